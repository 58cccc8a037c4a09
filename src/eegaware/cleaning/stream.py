"""From an opened file to cleaned chunks, one chunk in memory at a time."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from eegaware.cleaning.artifacts.dropouts import MOSTLY_CLIPPED, overlap_lengths
from eegaware.cleaning.chunks import Chunk, Space
from eegaware.cleaning.common_channels import Montage, adapt, matches
from eegaware.cleaning.filters import band_reach
from eegaware.cleaning.inspection import calibrate
from eegaware.cleaning.quality import LostSpan, Quality
from eegaware.cleaning.rates import check_rate
from eegaware.cleaning.recipe import Recipe
from eegaware.cleaning.spans import any_between, requested, runs, trial_events, uncovered
from eegaware.errors import check, listed
from eegaware.recordings.events import code_timings, durations_of
from eegaware.recordings.recording import Recording, Source, Stretch, within
from eegaware.recordings.tasks import REST, TASKS, has_trials

CHUNK_SECONDS = 600
CHUNK_VALUES = 2**22
_MANY_REJECTED = 0.5
_LONG_REJECTION = 45.0
"""Rejected windows in a row that last this many seconds may be a change of state rather than an artifact."""


class _Quota:
    """Enforces ``span.first`` and ``window.first``: it takes windows in order while they cover at most so many
    seconds and are at most so many, and it takes at least one.
    """

    def __init__(self, space: Space, seconds: float | None, windows: int | None) -> None:
        self.met = False
        self._windows_left = windows or math.inf
        self._space = space
        self._left = max(space.window, round(seconds * space.sfreq)) if seconds else math.inf
        self._latest: dict[Stretch, int] = {}

    def take(self, stretch: Stretch, start: int) -> bool:
        """Whether the window at this sample of the stretch still fits. An overlap counts once."""
        self._left -= min(self._space.window, start - self._latest.get(stretch, -self._space.window))
        self._latest[stretch] = start
        self._windows_left -= 1
        self.met = self._left < self._space.step or self._windows_left < 1
        return self._left >= 0


class Cleaned:
    """One recording on its way through the steps. Iterate ``chunks()``; ``quality`` is known after that."""

    quality: Quality

    def __init__(self, source: Source, recording: Recording, recipe: Recipe) -> None:
        check_rate(recording.name, source.sfreq, recipe.bands)
        self._source, self._recording, self._recipe, self._space = source, recording, recipe, recipe.space
        self._pairs = matches(Montage.of(source, recording.name), recipe.layout)
        self._calibration = calibrate(adapt(source, recipe.layout, self._pairs), recording, recipe)
        self._events = np.array([sample for sample, _ in source.events], dtype=np.int64)
        sfreq = self._space.sfreq
        reaches = [band_reach(sfreq, *band) for band in [*recipe.bands.values(), (1, sfreq / 2)]]
        self._margin = max(reaches) + round(TASKS.get(recording.task, REST).reach * sfreq)
        self._durations = durations_of(source.events, source.annotations, source.sfreq)
        self.at_events = recipe.window.at_events(recording.task)
        self._trials = trial_events(source, recording, recipe.window.codes) if self.at_events else np.empty(0)

    @property
    def extent(self) -> tuple[float, float]:
        """The first and the last second of the signal in use."""
        stretches, sfreq = self._calibration.stretches, self._source.sfreq
        return stretches[0][0] / sfreq, stretches[-1][1] / sfreq

    @property
    def lost_spans(self) -> list[LostSpan]:
        """What was left out other than by the user's decision, in order of time. It is known after ``chunks``."""
        source, calibration = self._source, self._calibration
        cut = {
            "marked BAD in the file": uncovered(
                [requested(source, self._recording)], [*source.stretches, *source.unwanted_spans]
            ),
            "flat or NaN, so it cannot be kept": uncovered(calibration.selected, calibration.stretches),
        }
        spans = [
            (a / source.sfreq, b / source.sfreq, cause) for cause, parts in cut.items() for a, b in parts
        ]
        return sorted(spans + self._rejected_spans)

    @property
    def rejected_spans(self) -> list[tuple[float, float]]:
        """The start and stop in seconds of the rejected windows. They are known after ``chunks``."""
        return [(start, stop) for start, stop, _ in self._rejected_spans]

    def chunks(self, watch: Callable[[Chunk], None] | None = None) -> Iterator[Chunk]:
        """The chunks in order of time. Raises InputError at the end if nothing was usable.

        ``watch`` is shown them too, and also those in which nothing is usable.
        """
        self._counts: Counter[str] = Counter()
        self._rejected: Counter[str] = Counter()
        self._rejected_spans: list[LostSpan] = []
        first, trials = self._recipe.preprocess.span.first, has_trials(self._recording.task)
        self._quota = _Quota(
            self._space, None if trials else first, self._recipe.window.first if self.at_events else None
        )
        self._after_usable = False
        for stretch, start, stop in self._chunk_bounds():
            if self._quota.met and not trials:  # a task's own features need all of its events
                break
            chunk = self._chunk(stretch, start, stop)
            if watch:
                watch(chunk)
            if len(chunk.starts) or (trials and chunk.events):
                yield chunk
        causes = listed(f"{count} for {cause}" for cause, count in self._rejected.items())
        check(
            self._counts["usable"] or (trials and self._counts["events"] and not self.at_events),
            f"{self._recording.name}: no usable window. "
            + (
                f"All were rejected ({causes}). Relax preprocess.reject, or exclude this recording."
                if causes
                else "No trial lies whole within the signal: check window.start and window.stop, in seconds."
                if self.at_events
                else "It is too short: lower window.length, or exclude this recording."
            ),
        )
        self.quality = self._quality(causes)

    def _chunk_bounds(self) -> Iterator[tuple[Stretch, int, int]]:
        """Yield each chunk's stretch, and the start and stop of the filtered samples whose windows and events
        it owns.
        """
        space = self._space
        channels = max(len(space.channels), len(self._calibration.good))
        samples = min(CHUNK_SECONDS * space.sfreq, CHUNK_VALUES / channels)
        # Features copy each window, so a large overlap needs shorter chunks.
        hop = space.step * max(1, int(samples / max(space.step, space.window / 2)))
        for stretch in self._calibration.stretches:
            length = self._calibration.resampler.length(stretch)
            for start in range(0, length, hop):
                yield stretch, start, min(start + hop, length)

    def _chunk(self, stretch: Stretch, start: int, stop: int) -> Chunk:
        calibration, space = self._calibration, self._space
        length = calibration.resampler.length(stretch)
        offered = self._window_starts(stretch, start, min(stop, length - space.window + 1))
        begin = max(0, start - self._margin)
        end = min(length, stop + space.window - (0 if self.at_events else space.step) + self._margin)
        # Rejection judges whole seconds of the stretch, wherever the chunk starts.
        room, second = calibration.blinks.reach if calibration.blinks else 0, round(space.sfreq)
        origin = max(0, begin - room) // second * second
        data = self._filtered(stretch, origin, min(length, end + room))
        if calibration.blinks:
            data, peaks = calibration.blinks.correct(data)
            self._counts["blinks"] += int(((peaks >= start - origin) & (peaks < stop - origin)).sum())
        starts = self._usable(stretch, offered, self._faults(stretch, offered, data, origin))
        opens = self._opens(np.isin(offered, starts), start == 0) if space.at_events else None
        events = self._owned_events(stretch, start, stop)
        return Chunk(
            space,
            calibration.projection @ data[:, begin - origin : end - origin],
            starts - begin,
            onset=stretch[0] / self._source.sfreq + begin / space.sfreq,
            events=tuple((at - begin, self._source.events[index][1]) for at, index in events),
            durations=tuple(self._durations[index] for _, index in events),
            unit_known=self._source.unit_known and not self._recipe.layout.regions,
            name=self._recording.name,
            lacking=tuple(calibration.lacking),
            opens=opens,
        )

    def _window_starts(self, stretch: Stretch, start: int, stop: int) -> np.ndarray:
        """The first samples of the windows that begin between these two filtered samples of a stretch."""
        if not self.at_events:
            return np.arange(start, stop, self._space.step)
        events = self._trials[slice(*np.searchsorted(self._trials, stretch))]
        at = (
            self._calibration.resampler.index(stretch, events) + self._recipe.window.start * self._space.sfreq
        )
        starts = np.unique(np.rint(at).astype(np.int64))
        return starts[(starts >= start) & (starts < stop)]

    def _opens(self, usable: np.ndarray, after_break: bool) -> np.ndarray:
        """Given which of a chunk's windows are ``usable``, tell which of those have no usable one just before."""
        before = np.append(self._after_usable and not after_break, usable)
        self._after_usable = bool(before[-1])
        return ~before[:-1][usable]

    def _filtered(self, stretch: Stretch, start: int, stop: int) -> np.ndarray:
        calibration = self._calibration
        whole = calibration.filtered.get(stretch)
        data = (calibration.resampler.read(stretch, start, stop) if whole is None else whole[:, start:stop])[
            calibration.good
        ]
        return data if calibration.unmixing is None else calibration.unmixing @ data

    def _faults(
        self, stretch: Stretch, starts: np.ndarray, data: np.ndarray, origin: int
    ) -> dict[str, np.ndarray]:
        """Return a mask of the windows for each cause of rejection.

        ``data`` starts at the sample ``origin``.
        """
        calibration, stops = self._calibration, starts + self._space.window
        if calibration.rejector is None or not len(starts):
            return {}
        first, last = (
            (starts - origin) // calibration.rejector.second,
            -((origin - stops) // calibration.rejector.second),
        )
        allowed = 1e-6 + (MOSTLY_CLIPPED * self._space.window if self._recipe.gross_only else 0)
        clipped = np.zeros(len(starts), bool)
        for moments in calibration.clipped.values():
            if not len(moments := moments[~self._is_kept(*moments.T)]):
                continue
            clipped |= overlap_lengths(calibration.resampler.index(stretch, moments), starts, stops) > allowed
        faults, in_file = {"clipping": clipped}, self._source.sfreq / self._space.sfreq
        for cause, affected in calibration.rejector.judge(data).items():
            edges = (
                stretch[0] + (origin + calibration.rejector.second * np.arange(len(affected) + 1)) * in_file
            )
            faults[cause] = any_between(affected & ~self._is_kept(edges[:-1], edges[1:]), first, last)
        return faults

    def _is_kept(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """Whether each span of the file's samples reaches into one that the user keeps, by more than rounding does."""
        first, last = np.reshape(self._source.kept_spans, (-1, 2)).T[:, :, None]
        return (np.minimum(stops, last) - np.maximum(starts, first) > 0.02 * self._source.sfreq).any(axis=0)

    def _note_rejected(self, stretch: Stretch, start: int, cause: str) -> None:
        """Count a rejected window, and join it to the previous span of that cause if the two touch."""
        self._rejected[cause] += 1
        sfreq, spans = self._space.sfreq, self._rejected_spans
        onset = stretch[0] / self._source.sfreq + start / sfreq
        joins = spans and spans[-1][2] == cause and onset <= spans[-1][1] + 0.5 / sfreq
        spans.append((spans.pop()[0] if joins else onset, onset + self._space.window / sfreq, cause))

    def _usable(self, stretch: Stretch, starts: np.ndarray, faults: dict[str, np.ndarray]) -> np.ndarray:
        """Count and return the windows without a fault, until the quota is met."""
        causes = np.full(len(starts), "", dtype=object)
        for cause, affected in reversed(faults.items()):
            causes[affected] = cause
        usable = []
        for index, cause in enumerate(causes):
            if self._quota.met:
                break
            if cause:
                self._note_rejected(stretch, int(starts[index]), cause)
            elif self._quota.take(stretch, int(starts[index])):
                usable.append(index)
        self._counts["usable"] += len(usable)
        for first, last in runs(causes != ""):
            self._counts["in a row"] = max(self._counts["in a row"], int(last - first))
        return starts[usable]

    def _owned_events(self, stretch: Stretch, start: int, stop: int) -> list[tuple[int, int]]:
        """The filtered sample of each event that lies in a chunk, and its index among the file's events."""
        resampler = self._calibration.resampler
        inside = np.arange(*np.searchsorted(self._events, stretch))
        at = np.minimum(resampler.index(stretch, self._events[inside]).round(), resampler.length(stretch) - 1)
        owned = (at >= start) & (at < stop)
        self._counts["events"] += int(owned.sum())
        return [(int(sample), int(index)) for sample, index in zip(at[owned], inside[owned], strict=True)]

    def _quality(self, causes: str) -> Quality:
        source, calibration, pairs, spectrum = (
            self._source,
            self._calibration,
            self._pairs,
            self._calibration.spectrum,
        )
        start, stop = requested(source, self._recording)
        replaced = set(calibration.bad) - set(calibration.lacking)
        interpolated = {
            name: calibration.bad[name] for name in self._recipe.layout.channels if name in replaced
        }
        usable, rejected = self._counts["usable"], self._rejected.total()
        scale = 1e6 if source.unit_known else 1.0
        problems = [*source.notes, *calibration.problems]
        if interpolated:
            problems.append(
                f"Interpolated: {listed(f'{name} ({why})' for name, why in interpolated.items())}."
            )
        if calibration.lacking:
            problems.append(
                f"Left out: {listed(f'{name} ({why})' for name, why in calibration.lacking.items())}. "
                f"{len(self._space.channels) - len(calibration.lacking)} of {len(self._space.channels)} channels "
                "remain, and values that need the others count as missing."
            )
        cut_by_user = {first for first, _ in source.unwanted_spans}
        if breaks := sum(end not in cut_by_user for _, end in within(source.stretches, start, stop)[:-1]):
            problems.append(f"The file has {breaks} break(s), which no filter or window crosses.")
        if rejected > _MANY_REJECTED * (usable + rejected):
            problems.append(f"{rejected} of {usable + rejected} windows were rejected ({causes}).")
        longest = self._counts["in a row"] * self._space.step / self._space.sfreq
        if longest >= _LONG_REJECTION and not (self._recipe.gross_only or self.at_events):
            problems.append(
                f"At least {longest:.0f} s in a row were rejected. If that is arousal or induction, "
                "preprocess=monitor keeps it."
            )
        lost = int(np.diff(np.searchsorted(self._events, (start, stop)))[0]) - self._counts["events"]
        if lost and has_trials(self._recording.task):
            problems.append(f"{lost} event(s) fall where there is no signal.")
        if self.at_events and usable < (wanted := self._recipe.window.first or len(self._trials) - rejected):
            problems.append(
                f"Only {usable} trials are used, not {wanted}. Of its {len(self._trials)} trials, {rejected} were "
                f"rejected and {len(self._trials) - usable - rejected} do not lie whole within the signal."
            )
        return Quality(
            name=self._recording.name,
            sfreq=float(source.sfreq),
            duration=(stop - start) / source.sfreq,
            channels=source.channels,
            renamed=source.renamed | {name: site for name, site in pairs.items() if name != site},
            dropped=source.dropped
            | {name: "not in the layout" for name in source.channels if name not in pairs},
            interpolated=interpolated,
            events=code_timings([event for event in source.events if start <= event[0] < stop], source.sfreq),
            resolution=source.resolution * scale,
            amplitude=spectrum.amplitude * scale,
            unit_known=source.unit_known,
            mains=spectrum.mains,
            mains_share=spectrum.mains_share,
            windows=usable + rejected,
            usable_windows=usable,
            rejected_share=rejected / max(1, usable + rejected),
            frequencies=tuple(spectrum.frequencies.tolist()),
            spectrum=tuple((spectrum.density * scale**2).tolist()),
            problems=tuple(problems),
            blinks=self._counts["blinks"],
            components=calibration.components,
            rejected=dict(self._rejected),
            lacking=calibration.lacking,
        )


def clean(source: Source, recording: Recording, recipe: Recipe) -> Cleaned:
    """Learn how ``recording``, opened as ``source``, has to be cleaned. Its chunks are made on demand."""
    return Cleaned(source, recording, recipe)
