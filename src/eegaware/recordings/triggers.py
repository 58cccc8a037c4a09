"""Events from signals: trigger channels, BioSemi's status word, and pulses on analogue inputs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegaware.errors import listed
from eegaware.recordings.formats.contents import Contents, Mark, Trace, boundary_marks
from eegaware.recordings.trigger_words import onsets, senders, settled

_BLOCK = 2**20
_MOST_ANALOGUE_SAMPLES = 2**24
_CODE_BITS, _NEW_EPOCH, _CMS_IN_RANGE = 0xFFFF, 1 << 16, 1 << 20
_FEWEST_PULSES = 4
_MOST_LEVELS = 8
_HASTY_SECONDS = 0.02


class MarksAndNotes(NamedTuple):
    """The marks that were read from a signal, and notes for the user."""

    marks: Sequence[Mark] = ()
    notes: Sequence[str] = ()


class _Pulses(NamedTuple):
    onsets: np.ndarray
    """The time at which each pulse starts, in seconds."""
    ranks: np.ndarray
    """Each pulse's place among ``heights``."""
    heights: np.ndarray
    noise: float


def trigger_marks(contents: Contents, index: int, start: float, stop: float, mask: int = 0) -> MarksAndNotes:
    """The events and pauses on a trigger channel between two times. ``mask`` has the bits that form one code."""
    trace = contents.traces[index]
    biosemi = trace.label.lower() == "status" and contents.files[0].suffix.lower() == ".bdf"
    first, last = _sample_range(contents, trace, start, stop)
    steps = _steps(contents, index, first, last)
    words = None if steps is None else _codes(steps[1], trace, biosemi)
    if steps is None or words is None:
        return analogue_marks(contents, index, start, stop, trigger=True)
    if not len(words):
        return MarksAndNotes()
    pauses, notes = _biosemi_status(words, steps[0], last, trace.sfreq) if biosemi else MarksAndNotes()
    codes = words & _CODE_BITS if biosemi else words
    found, remarks = _word_events(np.append(steps[0], last), codes, trace, biosemi, mask)
    events = [Mark(at / trace.sfreq, 0.0, str(code)) for at, code in found if at > first or not start]
    return MarksAndNotes([*events, *pauses], [*notes, *remarks])


def _word_events(
    samples: np.ndarray, codes: np.ndarray, trace: Trace, biosemi: bool, mask: int
) -> tuple[list[tuple[int, int]], list[str]]:
    """The (sample, code) of each event in a trigger word, and notes on the changes that were no events."""
    levels, places = np.unique(codes, return_inverse=True)
    resting = 0 if 0 in levels else int(levels[np.bincount(places, np.diff(samples)).argmax()])
    if biosemi:  # inputs that are not wired stay high, and so do those of a button until it is pressed
        high = resting if (levels & resting == resting).all() else resting & 0xFF00
        codes, resting = codes ^ high, resting ^ high
    bits, words, notes = codes ^ resting, [codes], []
    if mask or (levels[0] >= 0 and not (bits & resting).any()):
        words = [
            (bits & part) ^ resting
            for part in ([mask, ~mask] if mask else senders(samples, bits, trace.sfreq))
        ]
    parts = [onsets(*settled(samples, word, resting, trace.sfreq), resting) for word in words]
    events = sorted(event for part in parts for event in part)
    if passed := sum(len(onsets(samples, word, resting)) for word in words) - len(events):
        notes.append(
            f"{trace.label} briefly shows another code {passed} time(s) before it settles, as when its bits do not "
            "switch at the same moment. These are not read as events."
        )
    if len(words) > 1 and not mask:
        notes.append(
            f"Signals on different bits of {trace.label} overlap, as a button and a tone do, and are read apart as "
            f"{listed(map(str, sorted({code for _, code in events})))}. If all its bits form one code, set "
            f"'data.rename={{{trace.label}:trigger/{2 ** max(int(bits.max()).bit_length(), 8) - 1}}}'."
        )
    if hasty := sum(
        int((np.diff([at for at, _ in part]) < _HASTY_SECONDS * trace.sfreq).sum()) for part in parts
    ):
        notes.append(
            f"{hasty} event(s) on {trace.label} follow another within {1000 * _HASTY_SECONDS:g} ms, so one stimulus "
            "may count twice. `eegaware check` shows each code's count and timing."
        )
    return events, notes


def _sample_range(contents: Contents, trace: Trace, start: float, stop: float) -> tuple[int, int]:
    return max(round(start * trace.sfreq) - 1, 0), round(min(stop, contents.duration) * trace.sfreq)


def _steps(contents: Contents, index: int, first: int, last: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the samples at which a channel changes and its new levels, or None if it keeps changing as noise
    does.
    """
    samples, levels, previous = [np.empty(0, int)], [np.empty(0)], np.nan
    for start in range(first, last, _BLOCK):
        values = _finite(contents.read([index], start, min(start + _BLOCK, last))[0])
        changes = np.flatnonzero(np.diff(values, prepend=previous) != 0)
        if len(changes) > max(len(values) // 4, 16):
            return None
        samples.append(changes + start)
        levels.append(values[changes])
        previous = values[-1]
    return np.concatenate(samples), np.concatenate(levels)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values, posinf=0, neginf=0).clip(-(2.0**53), 2.0**53)


def _codes(levels: np.ndarray, trace: Trace, biosemi: bool) -> np.ndarray | None:
    """The integers that were sent, or None if the levels are voltages.

    Some writers give a trigger channel the range of the EEG, so that the codes are the stored digits.
    """
    whole = np.rint(levels)
    apart = len(np.unique(whole)) == len(np.unique(levels))
    if trace.calibration:
        gain, zero = trace.calibration
        exact = apart and np.abs(levels - whole).max(initial=0) <= min(1.01 * abs(gain), 0.25)
        digits = np.rint((levels - zero) / gain).astype(np.int64)
        if not exact and (biosemi or (0 in digits and digits.min() >= 0 and digits.max() < 1000)):
            return digits
    return whole.astype(np.int64) if apart else None


def _biosemi_status(words: np.ndarray, samples: np.ndarray, last: int, sfreq: float) -> MarksAndNotes:
    """Read pauses and a lost CMS electrode from the bits that BioSemi keeps above the 16 trigger bits."""
    resumed = samples[1:][np.diff(words & _NEW_EPOCH) > 0]
    connected = words & _CMS_IN_RANGE > 0
    lost = np.diff([*samples, last])[~connected].sum() / sfreq if connected.any() else 0
    note = (
        f"The Status channel shows the CMS electrode out of range for {lost:.3g} s, which are not left out."
    )
    return MarksAndNotes(boundary_marks(resumed / sfreq), [note] if lost else [])


def analogue_marks(
    contents: Contents, index: int, start: float, stop: float, trigger: bool = False
) -> MarksAndNotes:
    """The events on an input that carries rectangular pulses. Heights are coded 1, 2, ..., lowest first.

    On a ``trigger`` channel, heights that are whole numbers are the codes themselves.
    """
    pulses = _find_pulses(contents, index, start, stop)
    if pulses is None:
        return MarksAndNotes()
    trace, whole = contents.traces[index], np.rint(pulses.heights)
    heights_are_codes = (
        trigger and pulses.noise < 0.2 and whole.all() and np.abs(pulses.heights - whole).max() < 0.1
    )
    codes = [str(int(code)) for code in (whole if heights_are_codes else range(1, len(whole) + 1))]
    meaning = (
        f"{height:.4g} {trace.unit}".strip() + f" as {code}"
        for height, code in zip(pulses.heights, codes, strict=True)
    )
    note = (
        f"{trace.label} is an analogue trigger. Its {len(pulses.onsets)} pulses were read as events: "
        f"{listed(meaning, _MOST_LEVELS)}."
    )
    marks = [Mark(float(onset), 0.0, codes[rank]) for onset, rank in zip(*pulses[:2], strict=True)]
    return MarksAndNotes(marks, [note])


def _find_pulses(contents: Contents, index: int, start: float, stop: float) -> _Pulses | None:
    """Find rectangular pulses.

    Return None unless the signal rests at one level and leaves it only for a few others, unlike an ECG.
    """
    trace = contents.traces[index]
    first, last = _sample_range(contents, trace, start, stop)
    if not 16 < last - first <= _MOST_ANALOGUE_SAMPLES:
        return None
    values = _finite(contents.read([index], first, last)[0])
    values -= np.median(values)
    sign = 1 if values.max() >= -values.min() else -1
    values *= sign
    noise = 1.4826 * float(np.median(np.abs(values)))
    # A pulse must reach twice the threshold, and ends only below half of it, so that noise does not split it.
    threshold = max(3.5 * noise, 0.04 * values.max())
    runs = np.flatnonzero(np.diff(values > threshold / 2, prepend=False, append=False)).reshape(-1, 2)
    tops = np.maximum.reduceat(values, runs[:, 0]) if len(runs) else np.empty(0)
    runs = runs[tops > 2 * threshold]
    if not _FEWEST_PULSES <= len(runs) <= 100_000 or (runs[0, 0], runs[-1, 1]) == (0, len(values)):
        return None  # a signal that begins and ends within a pulse rests at the other level
    between = np.ones(len(values), bool)
    for a, b in runs:
        between[a:b] = False
    above, below = ((side * values[between] > 0.85 * threshold).sum() for side in (1, -1))
    if above - below > 3 * np.sqrt(above + below) or (values < -0.7 * tops.max()).mean() > 0.01:
        return None  # some pulses are lost in the noise, or go the other way
    runs = runs[runs[:, 0] > 0]
    starts, heights, flat_topped = np.empty((3, len(runs)))
    for place, run in enumerate(runs):
        a, b = run[0] + np.flatnonzero(values[slice(*run)] > threshold)[[0, -1]] + [0, 1]
        pulse = values[a:b]
        high = pulse > pulse.max() / 2
        starts[place], heights[place] = a + high.argmax(), np.median(pulse[high])
        off_level = np.abs(pulse - heights[place]) > max(0.15 * heights[place], 3 * noise)
        flat_topped[place] = off_level.sum() <= max(2, 0.35 * len(pulse)) and off_level.mean() <= 0.5
    ordered = np.sort(heights)
    groups = np.split(
        ordered, np.flatnonzero(np.diff(ordered) > np.maximum(2 * noise, 0.08 * ordered[1:])) + 1
    )
    loose = any(np.ptp(group) > max(0.25 * group.mean(), 6 * noise) for group in groups)
    if (
        flat_topped.mean() < 0.9
        or loose
        or ordered[0] < 7 * noise
        or len(groups) > min(_MOST_LEVELS, len(runs) / 2)
    ):
        return None
    ranks = np.searchsorted([group[-1] for group in groups], heights)
    return _Pulses(
        (starts + first) / trace.sfreq, ranks, sign * np.array([np.median(g) for g in groups]), noise
    )
