"""Turn the spans that a file lists into spans that are in order, within the recording and without overlap."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from eegaware.cohort.timelines import Timeline
from eegaware.errors import InputError, check
from eegaware.recordings.origin import Origin

_ROUNDING = 0.051
"""Seconds by which spans may overlap because their times were rounded."""
_MANY_ROWS = 20


class Extent(NamedTuple):
    """What a timeline needs to know of its recording."""

    duration: float
    sfreq: float
    origin: Origin
    pauses: tuple[tuple[float, float], ...] = ()

    @property
    def clock_duration(self) -> float:
        """The seconds from the recording's start to its end, pauses included."""
        return self.duration + sum(length for _, length in self.pauses)


@dataclass(frozen=True)
class Spans:
    """Labels as typed, with seconds from the file's start. ``stop`` is NaN where no end is given."""

    start: np.ndarray
    stop: np.ndarray
    text: list[str]
    by_clock: bool = False
    """Whether a clock placed them, so that they may well begin before the recording or outlast it."""
    notes: list[str] = field(default_factory=list)
    heading: str = ""
    """The header of the texts' column, in lower case and without punctuation. Annotations have none."""
    by_mne: bool = False
    """Whether MNE saved them, which counts the time that was cropped from a recording."""
    removed: Sequence[str] = ()
    """The texts that the label map removes, also those that are no longer among the spans."""

    def only(self, kept: np.ndarray) -> "Spans":
        """The spans that a mask selects."""
        text = [self.text[place] for place in np.flatnonzero(kept)]
        return replace(self, start=self.start[kept], stop=self.stop[kept], text=text)

    def moved(self, seconds: float, *notes: str) -> "Spans":
        return replace(
            self, start=self.start + seconds, stop=self.stop + seconds, notes=[*self.notes, *notes]
        )


def from_first_sample(spans: Spans, extent: Extent, align: str | None) -> Spans:
    """Count from the first sample of a cropped recording, where the seconds may count from before the cut."""
    cut = extent.origin.cropped
    if spans.by_clock or not cut or align not in (None, "uncropped"):
        return spans
    if align == "uncropped":
        return spans.moved(-cut)
    end = np.fmax(spans.start, spans.stop).max()
    only_uncropped = extent.duration + 1 < end <= extent.duration + cut + 1
    saved_from_it = spans.by_mne and spans.start.min() > cut - 0.01 and extent.origin.day is None
    if saved_from_it and (only_uncropped or spans.start.min() < cut + 0.01):
        return spans.moved(
            -cut,
            f"is taken to count from before {cut:g} s were cropped from the recording, as MNE saves it. If it counts "
            "from the first sample, set data.timeline.align=elapsed.",
        )
    check(
        not only_uncropped and not saved_from_it,
        f"may count from the recording's first sample, or from before {cut:g} s were cropped from it. Set "
        "data.timeline.align=elapsed for the first, or data.timeline.align=uncropped for the second.",
    )
    return spans.moved(
        0,
        f"is taken to count from the recording's first sample. If it counts from before {cut:g} s were cropped "
        "from it, set data.timeline.align=uncropped.",
    )


def with_stops(spans: Spans, extent: Extent, numeric: bool) -> Spans:
    """Give an end to each label that has only a start.

    In a log of changes, a label holds until the next, and the last until the recording ends. In a trend, which is
    sampled, a value does not bridge a gap in the rows.
    """
    if not np.isnan(spans.stop).any():
        return spans
    if numeric:
        spans = _without_repeated_times(spans)
    moments, place = np.unique(spans.start, return_inverse=True)
    steps = np.diff(moments)
    ends = np.append(
        moments[1:], max(extent.clock_duration if spans.by_clock else extent.duration, moments[-1])
    )
    if len(steps) >= 2:
        step = float(np.median(steps))
        regular = np.mean(np.abs(steps - step) <= 0.25 * step) >= 0.7
        repeats = np.mean([a == b for a, b in zip(spans.text, spans.text[1:], strict=False)]) >= 0.25
        if (numeric or repeats) and (regular or len(moments) >= _MANY_ROWS):
            gap = np.append(steps > (1.75 if regular else 10) * step, True)
            ends = np.where(gap, moments + step, ends)
    return replace(spans, stop=np.where(np.isnan(spans.stop), ends[place], spans.stop))


def _without_repeated_times(spans: Spans) -> Spans:
    """Keep only the last of rows that share a time, as a monitor's clock now and then produces them."""
    repeated = np.append(np.diff(spans.start) == 0, False) & np.isnan(spans.stop)
    if not 0 < repeated.mean() <= 0.05:
        return spans
    return spans.only(~repeated).moved(0, "has rows with the same time, of which the last counts.")


def in_stored_seconds(spans: Spans, extent: Extent) -> Spans:
    """Convert clock times to seconds of stored signal. A clock runs on while the recording is paused."""
    if not extent.pauses:
        return spans
    if not spans.by_clock:
        return replace(
            spans, notes=[*spans.notes, "is taken to count the stored signal, without its pauses."]
        )
    known = list(takewhile(lambda pause: pause[1] > 0, extent.pauses))
    end, notes = np.inf, spans.notes
    if len(known) < len(extent.pauses):
        end = extent.pauses[len(known)][0]
        notes = [
            *notes,
            f"is used only up to {end:g} s, where the recording was paused for a time that it does not state. "
            "To label the rest, give seconds of stored signal.",
        ]
    paused_at, length = np.reshape(known, (-1, 2)).T
    lost = np.cumsum(length)
    clock, behind = (
        np.c_[paused_at + lost - length, paused_at + lost].ravel(),
        np.c_[lost - length, lost].ravel(),
    )
    start, stop = (
        np.minimum(times - (np.interp(times, clock, behind) if known else 0), end)
        for times in (spans.start, spans.stop)
    )
    return replace(spans, start=start, stop=stop, notes=notes)


def to_timeline(spans: Spans, labels: np.ndarray, extent: Extent, lag: float) -> tuple[Timeline, list[str]]:
    """The timeline of the spans that have a label, and notes on what was cut off it."""
    known = ~np.isnan(labels) if labels.dtype.kind == "f" else labels != ""
    check(known.any(), "holds no label. Check data.timeline.value and data.label_map.")
    order = np.flatnonzero(known)[np.argsort(spans.start[known], kind="stable")]
    start, stop, labels = spans.start[order], spans.stop[order], labels[order]
    notes = _check_against_recording(start, stop, extent, spans.by_clock)
    start, stop, labels = _without_overlap(start, stop, labels)
    timeline = Timeline(start - lag, stop - lag, labels).within(0, extent.duration)
    check(
        len(timeline.label),
        f"labels no time within the recording's {extent.duration:g} s. Check its times"
        + " and data.timeline.lag" * bool(lag)
        + ".",
    )
    return timeline, notes


def _check_against_recording(
    start: np.ndarray, stop: np.ndarray, extent: Extent, by_clock: bool
) -> list[str]:
    """Notes on spans that reach beyond the recording. Times that cannot be its seconds are refused."""
    first, end, length = start.min(), stop.max(), extent.duration
    lasts = f"runs to {end:.10g} s, but the recording lasts {length:.10g} s"
    if not by_clock and end > 2 * length:
        units = {"milliseconds": 1e3, f"samples at {extent.sfreq:g} Hz": extent.sfreq, "microseconds": 1e6}
        like = [name for name, per_second in units.items() if 0.05 < end / per_second / length < 1.25]
        raise InputError(
            f"{lasts}. Its times look like {' or '.join(like)}. Convert them to seconds, or state the unit "
            "in the headers, as in `onset (ms)` or `onset (samples)`."
            if like
            else f"{lasts}. Check that it belongs to this recording, and that its times are seconds from "
            "the file's start."
        )
    slack = min(max(float(np.median(stop - start)), 1.0), 30.0) / 2
    notes = []
    if end > length + slack:
        notes.append(f"{lasts}; the part past the end is not used. Check that the two start together.")
    if first < -slack:
        notes.append(f"begins {-first:.10g} s before the recording; that part is not used.")
    if not by_clock and 0 < start.max() < length / 25:
        notes.append(
            f"has its last label at {start.max():.10g} s of {length:.10g} s. If its times are minutes or "
            "epochs, say so in the header, as in `onset (min)`."
        )
    return notes


def _without_overlap(
    start: np.ndarray, stop: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Trim spans, given in order of their start, so that none overlap. Overlapping spans must have the same label."""
    lasting = stop > start
    start, stop, labels = start[lasting], stop[lasting], labels[lasting]
    if not len(start):
        return start, stop, labels
    reach = np.maximum.accumulate(stop)
    furthest = np.maximum.accumulate(np.where(stop == reach, np.arange(len(stop)), 0))
    shared = np.minimum(reach[:-1], stop[1:]) - start[1:]
    allowed = np.minimum(_ROUNDING, (stop - start)[1:] / 2)
    clashes = np.flatnonzero((shared > allowed) & (labels[1:] != labels[furthest[:-1]]))
    if len(clashes):
        one, other = (
            f"{labels[i]} ({start[i]:.10g}-{stop[i]:.10g} s)" for i in (furthest[clashes[0]], clashes[0] + 1)
        )
        more = f", as do {len(clashes) - 1} more" * (len(clashes) > 1)
        raise InputError(
            f"the spans {one} and {other} overlap{more}. A moment can have one label: correct the times, or "
            "list a text that is no state in data.timeline.events, as in 'data.timeline.events=[arousal]'."
        )
    return np.maximum(start, np.append(-np.inf, reach[:-1])), reach, labels
