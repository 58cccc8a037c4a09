"""Whether the band powers change after marked stimuli more than after the same stimuli at other times."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from eegaware.description.measuring import REACTIVE_BANDS
from eegaware.recordings.events import event_code

LEVEL = 0.05
LONGEST, SHORTEST = 60, 10
"""The seconds that are compared before and after a stimulus. Close stimuli and short files shorten them."""
_STIMULUS = re.compile(
    r"\bstim|reactivity|noxious|nocicep|\bpain(?:ful)?\b|sternal|sternum|nail.?bed|trapez|supra.?orbital|pinch|"
    r"\bclap|\bshout|\bnoise test|\b(?:call\w*\W+(?:\w+\W+)?name|name\W+call)|^name$|\bvoice|auditory|tactile|"
    r"tickl|nasal swab|suction|passive eye",
    re.IGNORECASE,
)
_NO_STIMULUS = re.compile(
    r"\b(?:no|not|without|before|pre|post|after|end|ends|ended|stop|stopped|off|done|denies|meds?|medication)\b|"
    r"photic|^stimulus/\s*(?:s\s*)?\d+$",
    re.IGNORECASE,
)


class Reactivity(NamedTuple):
    """The test of all stimuli of a case together."""

    marked: int
    times: np.ndarray
    """Those of the stimuli that could be tested, on the case's clock."""
    seconds: int
    """How much was compared on each side."""
    changes: np.ndarray
    """(stimuli, ``REACTIVE_BANDS``): after minus before, in dB. NaN for a band that was left out."""
    p: float = np.nan

    @property
    def detected(self) -> bool:
        return bool(self.p <= LEVEL)


def stimuli_among(annotations: Iterable[tuple[float, str]], named: Sequence[str] | None) -> list[float]:
    """The times of the annotations whose text is one of those ``named``, or else reads like a stimulus."""
    if named is not None:
        wanted = {event_code(name).casefold() for name in named}
        return [at for at, text in annotations if event_code(text).casefold() in wanted]
    spaced = ((at, text.replace("_", " ")) for at, text in annotations)
    return [at for at, text in spaced if _STIMULUS.search(text) and not _NO_STIMULUS.search(text)]


def reactivity(powers: np.ndarray, stimuli: Sequence[float]) -> Reactivity:
    """Test the stimuli on (seconds, 1 + bands) ``powers``, whose first column is the time.

    A change is the mean after minus the mean before, in which a second weighs less the farther it lies from the
    stimulus. The statistic is the mean change in the band where it is largest, in units of that band's changes at
    all times. It is compared with its value for every circular shift of the whole series of stimuli. A shift keeps
    the EEG's own drifts and the spacing of the stimuli, so only their alignment is tested.
    """
    powers = powers[np.argsort(powers[:, 0], kind="stable")]
    times, logs = powers[:, 0], 10 * powers[:, 1:]
    ordered = np.sort(stimuli)
    # Stimuli in quick succession are one stimulation, which starts with the first.
    onsets = ordered[np.diff(ordered, prepend=-np.inf) >= 2 * SHORTEST]
    untested = Reactivity(len(stimuli), np.empty(0), 0, np.empty((0, len(REACTIVE_BANDS))))
    places = np.searchsorted(times, onsets)
    room = np.minimum(places, len(times) - places)
    if not (room >= SHORTEST).any():
        return untested
    spacing = np.median(np.diff(onsets)) / 2 if len(onsets) > 1 else np.inf
    size = int(max(SHORTEST, min(LONGEST, spacing, np.median(room[room >= SHORTEST]), len(times) / 3)))
    onsets, places = onsets[room >= size], places[room >= size]
    near = np.maximum(onsets - times[places - size], times[places + size - 1] - onsets) <= 2 * size
    if not near.any() or len(times) < 2 / LEVEL:
        return untested
    weights = np.arange(size, 0, -1) / (size * (size + 1) / 2)
    wrapped = np.pad(logs - logs.mean(axis=0), ((size, size - 1), (0, 0)), mode="wrap")
    change = np.column_stack([np.correlate(band, np.append(-weights[::-1], weights)) for band in wrapped.T])
    spread, train = change.std(axis=0), np.bincount(places[near], minlength=len(times))
    scores, length = change / np.maximum(spread, 1e-9), fft.next_fast_len(2 * len(times), real=True)
    products = fft.rfft(np.vstack([scores, scores]), length, axis=0) * fft.rfft(train, length).conj()[:, None]
    shifted = np.abs(fft.irfft(products, length, axis=0)[: len(times)]).max(axis=1)
    changes = np.where(spread > 1e-9, change[places[near]], np.nan)
    return Reactivity(len(stimuli), onsets[near], size, changes, float((shifted >= shifted[0] - 1e-9).mean()))
