"""The recordings of a case that share one time axis on a page."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegaware.cohort.stays.clock import CaseClock, case_clock
from eegaware.cohort.stays.timing import DAY, Timing
from eegaware.cohort.timelines import Timeline
from eegaware.extraction.overview import MOST_COLUMNS, Overview
from eegaware.recordings.recording import Recording
from eegaware.report.parts.views import View

_MOST_AXES = 6


@dataclass(frozen=True)
class Stay:
    """Recordings in order of time, and the clock of their case. A lone recording keeps the time of its file."""

    views: tuple[View, ...]
    clock: CaseClock | None = None

    def at(self, view: View, seconds: ArrayLike, ending: bool = False) -> np.ndarray:
        """The time on the axis of some seconds of a recording's file."""
        return self.clock[view.recording].at(seconds, ending) if self.clock else np.asarray(seconds, float)

    @property
    def name(self) -> str:
        first, last = self.views[0].recording.name, self.views[-1].recording.name
        if len(self.views) == 1:
            return first
        return f"{len(self.views):,} " + (
            f"spans of {first}" if first == last else f"files, {first} to {last}"
        )

    @property
    def middle(self) -> View:
        return self.views[len(self.views) // 2]

    @property
    def rejected_share(self) -> float:
        windows = sum(view.quality.windows for view in self.views)
        return 1 - sum(view.quality.usable_windows for view in self.views) / windows if windows else 0.0

    def rows(self, windows: pd.DataFrame) -> pd.DataFrame:
        """The stay's part of a table of windows, with ``start`` and ``stop`` on the axis.

        ``onset`` stays the time in the file, and ``view`` is the place of that file in ``views``.
        """
        if windows.empty:
            return windows
        of_file = dict(iter(windows[windows["case"] == self.views[0].case].groupby("recording")))
        placed = []
        for index, view in enumerate(self.views):
            rows = view.rows(of_file.get(view.recording.name, windows.iloc[:0]))
            start, stop = (
                self.at(view, rows["start"].to_numpy()),
                self.at(view, rows["stop"].to_numpy(), True),
            )
            placed.append(rows.assign(start=start, stop=stop, view=index))
        return pd.concat(placed, ignore_index=True)

    @cached_property
    def timeline(self) -> Timeline | None:
        """The labels of all recordings. Where files overlap, the earlier one's count."""
        if self.clock is None:
            return self.views[0].timeline
        spans = []
        for view in self.views:
            if (timeline := view.timeline) is not None:
                first, last = (np.clip(t, *view.item.timing.span) for t in (timeline.start, timeline.stop))
                spans.append((self.at(view, first), self.at(view, last, True), timeline.label))
        if not spans:
            return None
        start, stop, label = map(np.concatenate, zip(*spans, strict=True))
        start, shown = _without_overlap(start, stop)
        return Timeline(start[shown], stop[shown], label[shown])

    @cached_property
    def overview(self) -> Overview:
        """The picture of all recordings, as large as that of one. They are read one at a time."""
        if self.clock is None:
            return self.views[0].overview
        parts = [self.clock[view.recording] for view in self.views]
        start, stop = parts[0].start, max(part.stop for part in parts)
        edges = np.linspace(start, stop, int(np.clip(stop - start, 1, MOST_COLUMNS)) + 1)
        volts = all(view.quality.unit_known for view in self.views)
        frequencies = self.views[0].overview.frequencies
        power, covered, rejected = np.zeros((len(edges) - 1, len(frequencies))), np.zeros(len(edges) - 1), []
        for view, part in zip(self.views, parts, strict=True):
            overview = replace(view).overview  # a copy, so that the view does not keep it
            known = ~np.isnan(overview.decibels).any(axis=1)
            begins = part.at(overview.edges[:-1][known])
            ends = begins + np.diff(overview.edges)[known]
            slots = np.flatnonzero((edges[1:] > part.start) & (edges[:-1] < part.stop))
            shared = np.minimum(ends, edges[slots + 1, None]) - np.maximum(begins, edges[slots, None])
            # Beside files of unknown unit, volts are shown as microvolts, which those most likely hold.
            decibels = overview.decibels[known] + 120 * (overview.unit_known and not volts)
            power[slots] += shared.clip(0) @ 10 ** (decibels / 10)
            covered[slots] += shared.clip(0).sum(axis=1)
            first, last = overview.rejected.T
            rejected.append(np.column_stack([part.at(first), part.at(last, ending=True)]))
        spans = np.concatenate(rejected)
        spans = spans[spans[:, 0].argsort()]
        spans[:, 0], shown = _without_overlap(*spans.T)
        with np.errstate(divide="ignore"):
            decibels = 10 * np.log10(power / np.where(covered > 1e-6, covered, np.nan)[:, None])
        return Overview(start, stop, frequencies, decibels, spans[shown], None, volts)


def stays_of(views: Sequence[View]) -> list[Stay]:
    """A stay for the recordings of each case and task.

    A gap of more than a day starts another, since recordings that are weeks apart would be too narrow to see.
    """
    groups, timings = defaultdict(list), defaultdict[int, dict[Recording, Timing]](dict)
    for view in views:
        timings[view.case][view.recording] = view.item.timing
        groups[view.case, view.recording.task].append(view)
    stays = []
    for (case, _), group in groups.items():
        if len(group) == 1:
            stays.append(Stay(tuple(group)))
            continue
        clock = case_clock(timings[case])
        start, stop = np.array(
            [(clock[view.recording].start, clock[view.recording].stop) for view in group]
        ).T
        cuts = np.flatnonzero(start[1:] - np.maximum.accumulate(stop)[:-1] > DAY) + 1
        bounds = [0, *(cuts if len(cuts) < _MOST_AXES else ()), len(group)]
        stays += [Stay(tuple(group[a:b]), clock) for a, b in pairwise(bounds)]
    return stays


def _without_overlap(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Delay each start until all earlier spans have ended. Return the starts, and which spans have anything left."""
    start = np.maximum(start, np.concatenate([[-np.inf], np.maximum.accumulate(stop)])[:-1])
    return start, start < stop
