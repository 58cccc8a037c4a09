"""The motor commands of Claassen et al. (2019): blocks in which "keep moving" alternates with "stop"."""

import numpy as np

from eegaware.simulate import head
from eegaware.simulate.brain import Brain
from eegaware.simulate.takes import SimulatedRecording, with_added

FOLLOWS_FROM = 0.5
"""The level of consciousness from which a subject follows the commands."""
_BLOCKS, _PAIRS = 3, 8
_COMMAND, _PAUSE = 10, 12
"""The seconds that a command lasts, and those before and after each block."""
_REACTION = 1
"""The seconds by which the sensorimotor rhythm trails the commands."""
_LEFT_WHILE_MOVING = 0.6
"""The share of its amplitude that the sensorimotor rhythm keeps during a movement."""


def commands_recording(brain: Brain, sfreq: int, rng: np.random.Generator) -> SimulatedRecording:
    """Ongoing EEG plus a rhythm of 11 Hz under C3 and C4, which weakens while a subject follows "move"."""
    block = _PAUSE + 2 * _PAIRS * _COMMAND
    seconds = _BLOCKS * block + _PAUSE
    events = tuple(
        (number * block + _PAUSE + index * _COMMAND, "rest" if index % 2 else "move")
        for number in range(_BLOCKS)
        for index in range(2 * _PAIRS)
    )
    amplitude = np.full(seconds * sfreq, brain.person.rhythm_amplitude / 2)
    if brain.person.level >= FOLLOWS_FROM:
        for start, _ in events[::2]:
            amplitude[(start + _REACTION) * sfreq :][: _COMMAND * sfreq] *= _LEFT_WHILE_MOVING
    frequencies = np.fft.rfftfreq(len(amplitude), 1 / sfreq)
    spectra = np.fft.rfft(rng.standard_normal((2, len(amplitude)))) * np.exp(-0.5 * (frequencies - 11) ** 2)
    rhythms = np.fft.irfft(spectra, len(amplitude))
    maps = head.lead_field(head.directions(brain.channels), head.directions(("C3", "C4"))).T
    blocks = with_added(brain.blocks(seconds, sfreq, rng), maps, amplitude * rhythms / rhythms.std())
    return SimulatedRecording(brain.channels, sfreq, seconds, blocks, events, _COMMAND)
