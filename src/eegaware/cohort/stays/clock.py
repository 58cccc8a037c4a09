"""One clock for all recordings of a case: their order, their offsets and the gaps between them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eegaware.cohort.stays.timing import DAY, Timing
from eegaware.errors import listed
from eegaware.recordings.recording import Recording

SEAM = 10.0
"""A file follows another if it starts within so many seconds of its end. Recorders need a moment to change files."""
_ROUNDING = 1.0
"""Headers state whole seconds, so a shorter gap is none."""


@dataclass(frozen=True)
class Part:
    """A recording's place on the clock of its case. Times are in seconds from the case's first sample."""

    recording: Recording
    timing: Timing
    offset: float
    """The time of the file's first sample, which is before ``start`` for a span of a file."""
    timed: bool
    """Whether the file's own start time put it there. Otherwise its place is assumed from its name."""
    follows: bool = False
    """Whether it is known to carry on where the previous file of the same task ended."""

    def at(self, seconds: ArrayLike, ending: bool = False) -> np.ndarray:
        """The time on the case's clock of some seconds of the file's stored signal."""
        return self.offset + self.timing.elapsed(seconds, ending)

    @cached_property
    def start(self) -> float:
        return float(self.at(self.timing.span[0]))

    @cached_property
    def stop(self) -> float:
        return float(self.at(self.timing.span[1], ending=True))

    @property
    def runs(self) -> list[tuple[float, float]]:
        """The start and stop of each stretch between the recording's pauses."""
        first, last = self.timing.span
        edges = [first, *(at for at, _ in self.timing.pauses if first < at < last), last]
        return [(float(self.at(a)), float(self.at(b, ending=True))) for a, b in pairwise(edges)]


@dataclass(frozen=True)
class CaseClock:
    """The recordings of a case in order of time, on a clock that starts at the first sample."""

    parts: tuple[Part, ...]
    day: date | None = None
    time_of_day: float | None = None
    """Seconds since midnight at the first sample."""
    since_injury: float | None = None
    """Seconds from the injury to the first sample, where the files count from it."""
    notes: tuple[str, ...] = ()
    """What was assumed, for the page."""

    def __getitem__(self, recording: Recording) -> Part:
        return self._by_recording[recording]

    @cached_property
    def _by_recording(self) -> dict[Recording, Part]:
        return {part.recording: part for part in self.parts}

    @cached_property
    def _untimed(self) -> list[Part]:
        return [part for part in self.parts if not part.timed]

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the last, with the gaps."""
        return max(part.stop for part in self.parts)

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The start and stop of each time in which nothing was recorded, between files or within one."""
        gaps, reached = [], 0.0
        for start, stop in sorted(run for part in self.parts for run in part.runs):
            if start > reached + _ROUNDING:
                gaps.append((reached, start))
            reached = max(reached, stop)
        return gaps

    def wall(self, seconds: float) -> str:
        """What the recorder's clock showed, with the date if there is one. Empty where the files do not say."""
        if self.time_of_day is None or any(part.start <= seconds < part.stop for part in self._untimed):
            return ""
        midnight = datetime.fromordinal(self.day.toordinal() if self.day else 2)
        moment = midnight + timedelta(seconds=round(self.time_of_day + seconds))
        return moment.isoformat(" ") if self.day else moment.time().isoformat()


def name_order(path: Path) -> list[str | int]:
    """The sort key of a path, by which 2 comes before 10."""
    return [
        int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", path.as_posix()))
    ]


def case_clock(timings: Mapping[Recording, Timing]) -> CaseClock:
    """Put the recordings of one case on one clock.

    A file lies where its start time says. Files without a credible one are laid end to end in the order of their
    names. The result does not depend on the order of ``timings``.

    One date for a night that runs past midnight counts as no date. Undated files without numbers are put as close
    together as their times of day allow.
    """
    recordings = sorted(timings, key=lambda recording: (name_order(recording.path), recording.start or 0.0))
    files = {recording.path: timings[recording] for recording in recordings}
    notes: list[str] = []
    stated = _stated_starts(files, notes)
    if _contradict_each_other(stated, files):
        notes[:] = [
            "The files state the same start, or nearly so, as anonymised files do. They are laid end to end in the "
            "order of their names, and the time between them is unknown."
        ]
        stated = {}
    elif len(files) > 1 and (untimed := [path.name for path in files if path not in stated]):
        notes.append(
            f"No start time that fits those of the other files was found for {listed(untimed, 3)}. Their place is "
            "assumed from the order of the names."
            if stated
            else "The files state no start time. They are laid end to end in the order of their names, and the time "
            "between them is unknown."
        )
    starts = _with_assumed_starts(stated, files)
    parts = [Part(r, timings[r], starts[r.path], r.path in stated) for r in recordings]
    zero = min(part.start for part in parts)
    parts = sorted((replace(part, offset=part.offset - zero) for part in parts), key=lambda part: part.start)
    clock = CaseClock(tuple(_with_succession(parts)), notes=(*notes, *_overlap_notes(parts)))
    if not stated:
        return clock
    example = files[next(iter(stated))]
    if example.since_injury is not None:
        return replace(clock, since_injury=zero)
    days, time_of_day = divmod(zero, DAY)
    first_day = min(filter(None, (files[path].day for path in stated)), default=None)
    return replace(clock, day=first_day and first_day + timedelta(days), time_of_day=time_of_day)


def _stated_starts(files: Mapping[Path, Timing], notes: list[str]) -> dict[Path, float]:
    """The start of each file that states one, in seconds from the injury or from the first midnight.

    Clocks of different kinds cannot be compared, so only the most telling kind counts.
    """
    if hours := {path: file.since_injury for path, file in files.items() if file.since_injury is not None}:
        notes.append("The files count their hours from the cardiac arrest, as those of I-CARE do.")
        return _without_repeats(hours)
    dated = {
        path: (file.day, file.clock)
        for path, file in files.items()
        if file.day is not None and file.clock is not None
    }
    if not dated:
        return _undated_starts(files, notes)
    first_day = min(day for day, _ in dated.values())
    starts = {path: (day - first_day).days * DAY + clock for path, (day, clock) in dated.items()}
    if len(starts) == 1 and (first_day.month, first_day.day, *starts.values()) == (1, 1, 0.0):
        return {}  # New Year's midnight is what anonymisers write
    passes_midnight = any(
        abs(starts[a] + files[a].duration - starts[b] - DAY) <= SEAM for a, b in pairwise(starts)
    )
    if passes_midnight and max(starts.values()) < DAY and _is_series(list(files)):
        return _undated_starts(files, notes)  # all files were given one date
    return starts


def _without_repeats(starts: dict[Path, float]) -> dict[Path, float]:
    """The starts without those that repeat another, as where only the names give the hour."""
    first = {start: path for path, start in reversed(starts.items())}
    return {path: start for path, start in starts.items() if first[start] == path}


def _undated_starts(files: Mapping[Path, Timing], notes: list[str]) -> dict[Path, float]:
    """The starts of files that state a time of day and no date, in seconds from the first midnight."""
    clocks = {path: file.clock for path, file in files.items() if file.clock is not None}
    if not clocks or len(files) == 1:
        return clocks
    # A header without a date cannot tell midnight from no time. Between files with a time, it is midnight.
    paths, formats = list(files), {path.suffix for path in clocks}
    clocks = {
        path: clocks.get(path, 0.0)
        for at, path in enumerate(paths)
        if path in clocks
        or (path.suffix in formats and all(p in clocks or p == path for p in paths[max(at - 1, 0) : at + 2]))
    }
    if _is_series(list(clocks)):
        notes.append(
            "The files state a time of day but no date of their own. They are taken in the order of their names, "
            "each less than a day after the one before."
        )
        days = np.cumsum([0, *(later < earlier - SEAM for earlier, later in pairwise(clocks.values()))])
        return {path: clock + DAY * int(day) for (path, clock), day in zip(clocks.items(), days, strict=True)}
    notes.append(
        "The files state a time of day but no date. They are taken to lie as close together as they can."
    )
    times = np.sort(list(clocks.values()))
    first = times[np.diff(times, prepend=times[-1] - DAY).argmax()]
    return {path: clock + DAY * bool(clock < first) for path, clock in clocks.items()}


def _is_series(paths: Sequence[Path]) -> bool:
    """Whether the paths differ only in their numbers."""
    return len({re.sub(r"\d+", "0", path.as_posix()) for path in paths}) == 1


def _contradict_each_other(starts: Mapping[Path, float], files: Mapping[Path, Timing]) -> bool:
    """Whether every file would lie mostly on top of the one before, which no single recorder produces."""
    ordered = sorted(starts, key=starts.__getitem__)
    return len(ordered) > 1 and all(
        starts[b] - starts[a] < min(files[a].duration, files[b].duration) / 2 for a, b in pairwise(ordered)
    )


def _with_assumed_starts(stated: Mapping[Path, float], files: Mapping[Path, Timing]) -> dict[Path, float]:
    """A start for every file. One that states none goes after the previous name if it fits there, or else last."""
    starts, previous_end = dict(stated), None
    taken = [(start, start + files[path].duration) for path, start in stated.items()]
    latest = max((stop for _, stop in taken), default=0.0)
    for path, file in files.items():
        if path not in starts:
            start = min(stated.values(), default=file.duration) - file.duration
            start = start if previous_end is None else previous_end
            stop = start + file.duration
            if stated and any(a + _ROUNDING < stop and start < b - _ROUNDING for a, b in taken):
                start, stop = latest, latest + file.duration
            starts[path], latest = start, max(latest, stop)
            taken.append((start, stop))
        previous_end = starts[path] + file.duration
    return starts


def _with_succession(parts: Sequence[Part]) -> list[Part]:
    """The parts, each knowing whether it carries on the last one of its task.

    Spans of one file never do, since the user has cut them apart.
    """
    latest: dict[str, Part] = {}
    marked = []
    for part in parts:
        before = latest.get(part.recording.task)
        follows = (
            before is not None
            and before.timed
            and part.timed
            and before.recording.path != part.recording.path
            and abs(part.start - before.stop) <= SEAM
        )
        marked.append(replace(part, follows=follows))
        latest[part.recording.task] = part
    return marked


def _overlap_notes(parts: Sequence[Part]) -> list[str]:
    pairs, longest = [], parts[0]
    for part in parts[1:]:
        shared = min(longest.stop, part.stop) - part.start
        if shared > SEAM and longest.recording.path != part.recording.path:
            pairs.append(f"{longest.recording.name} and {part.recording.name} ({shared:.0f} s)")
        longest = max(longest, part, key=lambda member: member.stop)
    note = (
        f"By their start times, these files overlap: {listed(pairs, 3)}. All their signal is used, so a copy counts "
        "twice. A recorder's clock that was put back, as in autumn, looks the same."
    )
    return [note] if pairs else []
