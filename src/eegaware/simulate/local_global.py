"""The local-global paradigm of Bekinschtein et al. (2009): series of five tones, of which the last may differ."""

import math
from collections.abc import Sequence

import numpy as np

from eegaware.simulate import head
from eegaware.simulate.brain import Brain
from eegaware.simulate.oddball import tone_sequence
from eegaware.simulate.takes import SimulatedRecording, with_added

ATTENDS_FROM = 0.5
"""The level of consciousness from which a subject has a global effect and a CNV."""
_BLOCKS = (("LSGS", "LDGD"), ("LDGS", "LSGD")) * 2
"""The frequent and the rare series of each block."""
_HABITUATION, _FREQUENT, _RARE = 10, 80, 20
_TONES = 0.15 * np.arange(5)
_INTERVAL = (2.0, 2.3)
"""The shortest and the longest time from the start of one series to that of the next, in seconds."""
_PAUSE = 10


def series_sequence(
    rng: np.random.Generator, interval: tuple[float, float] = _INTERVAL
) -> list[tuple[float, str]]:
    """Draw the time of each series' first tone, and its code. A block opens with frequent series alone."""
    events, time = [], 0.0
    for frequent, rare in _BLOCKS:
        time += _PAUSE
        for is_rare in [False] * _HABITUATION + list(tone_sequence(_FREQUENT, _RARE, 2, rng)):
            events.append((round(time, 2), rare if is_rare else frequent))
            time += rng.uniform(*interval)
    return events


def evoked_courses(events: Sequence[tuple[float, str]], seconds: int, sfreq: float) -> np.ndarray:
    """The (4, samples) courses of the N1s, the local effect, the global effect and the CNV, each with a peak of 1."""
    time = np.arange(round(1.6 * sfreq)) / sfreq

    def bump(latency: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((time - latency) / width) ** 2)

    n1 = sum(bump(tone + 0.1, 0.02) * (0.4 if tone else 1) for tone in _TONES)
    local, late = bump(0.76, 0.03) - 0.6 * bump(0.9, 0.035), bump(1.1, 0.09)
    ramp = np.interp(time, [0, 0.65, 0.9], [0, 1, 0])
    courses = np.zeros((4, round(seconds * sfreq)))
    for start, code in events:
        first = round(start * sfreq)
        waves = np.array([n1, local * ("LD" in code), late * ("GD" in code), ramp])
        courses[:, first : first + len(time)] += waves
    return courses


def scalp_maps(channels: tuple[str, ...]) -> np.ndarray:
    """The (4, channels) maps of the ``evoked_courses``: broad fields with a peak of 1 at FCz, FCz, CPz and Fz."""
    return head.directions(("FCz", "FCz", "CPz", "Fz")) @ head.directions(channels).T


def local_global_recording(brain: Brain, sfreq: int, rng: np.random.Generator) -> SimulatedRecording:
    """Ongoing EEG plus the responses to four blocks. Everyone has a local effect, of the size of their MMN."""
    person, events = brain.person, series_sequence(rng)
    seconds = math.ceil(events[-1][0]) + _PAUSE
    late = -person.n1_amplitude * (person.level >= ATTENDS_FROM)
    amplitudes = np.array([person.n1_amplitude, person.mmn_amplitude, 1.5 * late, -late])
    courses = amplitudes[:, None] * evoked_courses(events, seconds, sfreq)
    blocks = with_added(brain.blocks(seconds, sfreq, rng), scalp_maps(brain.channels), courses)
    return SimulatedRecording(brain.channels, sfreq, seconds, blocks, tuple(events))
