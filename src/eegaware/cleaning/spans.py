"""Which samples of a file are used."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from eegaware.cleaning.steps import Span
from eegaware.errors import check, listed
from eegaware.recordings.events import event_code
from eegaware.recordings.recording import Recording, Source, Stretch, within
from eegaware.recordings.tasks import has_trials

_KEPT_BY_TRIM = 60.0
_MOST_LOST = 1 / 3
_CODES_SHOWN = 20
_ROUNDING = 1.0
"""A stop up to this many seconds past the end of the file is taken for a rounded duration, and accepted."""


def requested(source: Source, recording: Recording) -> Stretch:
    """The samples that the cohort table asks for."""
    duration = source.n_samples / source.sfreq
    start, stop = recording.start or 0.0, duration if recording.stop is None else recording.stop
    check(
        0 <= start < min(stop, duration) and stop <= duration + _ROUNDING,
        f"{recording.name}: the span {start:g}-{stop:g} s is not within the file, which lasts {duration:g} "
        "s. Correct the start and stop columns; they are in seconds.",
    )
    return round(start * source.sfreq), min(round(stop * source.sfreq), source.n_samples)


def select(
    source: Source, recording: Recording, span: Span, window: float
) -> tuple[list[Stretch], list[str]]:
    """The stretches that ``span`` leaves, and remarks where it does not fit. ``window`` is in seconds."""
    start, stop = requested(source, recording)
    if has_trials(recording.task):
        return check_signal(within(source.stretches, start, stop), source, recording, window), []
    remarks = []
    duration = (stop - start) / source.sfreq
    trim = min(span.trim, max(0.0, duration - max(_KEPT_BY_TRIM, window)) / 2)
    if trim < span.trim:
        remarks.append(f"Too short to trim {span.trim:g} s from each end: {trim:.0f} s were trimmed.")
    kept = duration - 2 * trim
    if span.central and kept < span.central:
        remarks.append(f"Shorter than the central {span.central:g} s: all {kept:.0f} s were used.")
    length = round(min(kept, span.central or kept) * source.sfreq)
    start += (stop - start - length) // 2
    return check_signal(within(source.stretches, start, start + length), source, recording, window), remarks


def check_signal(
    stretches: Sequence[Stretch], source: Source, recording: Recording, window: float
) -> list[Stretch]:
    """The stretches that hold ``window`` seconds, or all of them for a task with trials. There has to be one."""
    check(
        stretches,
        f"{recording.name}: has no signal; the part in use is flat, NaN or marked BAD. Exclude this "
        f"recording. {source.coarse}".strip(),
    )
    if has_trials(recording.task):
        return list(stretches)
    longest = max(b - a for a, b in stretches) / source.sfreq
    kept = [(a, b) for a, b in stretches if b - a >= round(window * source.sfreq)]
    check(
        kept,
        f"{recording.name}: its longest unbroken stretch of signal lasts {longest:.4g} s, which is shorter "
        f"than a window ({window:g} s). Lower window.length, or exclude this recording. {source.coarse}".strip(),
    )
    return kept


def trial_events(source: Source, recording: Recording, codes: Sequence[str]) -> np.ndarray:
    """The samples of the recording's events with one of ``codes``, in order and each once. There has to be one."""
    start, stop = requested(source, recording)
    events = [(sample, code) for sample, code in source.events if start <= sample < stop]
    wanted = {event_code(code).lower() for code in codes}
    samples = np.unique([sample for sample, code in events if code.lower() in wanted])
    found = Counter(code for _, code in events).most_common()
    advice = (
        f"Codes found: {listed((f'{code} ({count}x)' for code, count in found), _CODES_SHOWN)}. Set "
        "window.events to some of them, or name the tasks to read in window.tasks."
        if found
        else "It has no events at all. Use the file with the markers, or exclude this recording."
    )
    check(len(samples), f"{recording.name}: no event has the code {' or '.join(codes)}. {advice}")
    return samples


def uncovered(stretches: Sequence[Stretch], covering: Sequence[Stretch]) -> list[Stretch]:
    """The parts of ``stretches`` that lie in none of ``covering``."""
    gaps, reached = [], 0
    for start, stop in sorted(covering):
        gaps.append((reached, start))
        reached = max(reached, stop)
    gaps.append((reached, max((stop for _, stop in stretches), default=0)))
    return [part for stretch in stretches for part in within(gaps, *stretch)]


def evenly_spaced_parts(
    stretches: Sequence[Stretch], total: int, piece: int
) -> list[tuple[Stretch, Stretch]]:
    """Choose about ``total`` samples in evenly spaced parts, or all if there are no more.

    Each item is a stretch and the part of it that was chosen.
    """
    if sum(b - a for a, b in stretches) <= total:
        return [(stretch, stretch) for stretch in stretches]
    parts = [((a, b), (s, min(s + piece, b))) for a, b in stretches for s in range(a, b, piece)]
    count = max(1, round(total / np.mean([b - a for _, (a, b) in parts])))
    return [parts[int((i + 0.5) * len(parts) / count)] for i in range(count)]


def runs(mask: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of True, as (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def any_between(mask: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """``mask[start:stop].any()`` for each pair of bounds, which may lie outside the mask."""
    counts = np.concatenate([[0], np.cumsum(mask)])
    return counts[np.clip(stops, 0, len(mask))] > counts[np.clip(starts, 0, len(mask))]


def spoils_too_many_windows(faults: np.ndarray, reach: int) -> np.ndarray:
    """Tell for each row of (channels, moments) whether its faults spoil so many windows that it is better
    dropped.

    A window reaches so many moments to either side of its centre.
    """
    moments = np.arange(faults.shape[1])
    return np.array(
        [
            row.any() and any_between(row, moments - reach, moments + reach).mean() > _MOST_LOST
            for row in faults
        ]
    )
