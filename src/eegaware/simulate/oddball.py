"""The auditory oddball paradigm of Zhang et al. (2025): one tone a second, a few of them deviant."""

import numpy as np

from eegaware.simulate import head
from eegaware.simulate.brain import Brain
from eegaware.simulate.takes import SimulatedRecording, with_added

_MARGIN = 2
"""Seconds of silence before the first tone and after the last."""
_N1_WIDTH, _MMN_WIDTH = 0.02, 0.03


def tone_sequence(standards: int, deviants: int, gap: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a sequence of tones, as True for each deviant.

    At least ``gap`` standards come before every deviant.
    """
    free = standards - gap * deviants
    slots = np.sort(rng.choice(free + deviants, deviants, replace=False))
    deviant = np.zeros(standards + deviants, dtype=bool)
    deviant[slots + gap * np.arange(1, deviants + 1)] = True
    return deviant


def oddball_recording(
    brain: Brain, deviant: np.ndarray, sfreq: int, rng: np.random.Generator
) -> SimulatedRecording:
    """Ongoing EEG plus the responses to a sequence of tones.

    Every tone evokes an N1, and a deviant adds a mismatch negativity. Both are Gaussians, largest at FCz.
    """
    person = brain.person
    time = np.arange(sfreq) / sfreq
    n1 = person.n1_amplitude * np.exp(-0.5 * ((time - person.n1_latency) / _N1_WIDTH) ** 2)
    mmn = person.mmn_amplitude * np.exp(-0.5 * ((time - person.mmn_latency) / _MMN_WIDTH) ** 2)
    evoked = np.pad((n1 + np.outer(deviant, mmn)).ravel(), _MARGIN * sfreq)
    # The two auditory cortices together give a field as broad as that of one deep dipole: a cosine.
    scalp_map = head.directions(brain.channels) @ head.directions(("FCz",))[0]
    seconds = deviant.size + 2 * _MARGIN
    blocks = with_added(brain.blocks(seconds, sfreq, rng), scalp_map[None], evoked[None])
    events = tuple(
        (_MARGIN + i, "deviant" if is_deviant else "standard") for i, is_deviant in enumerate(deviant)
    )
    return SimulatedRecording(brain.channels, sfreq, seconds, blocks, events)
