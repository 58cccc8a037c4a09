"""Everything that decides how a recording becomes chunks. A saved run keeps its recipe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.cleaning.steps import Preprocess
from eegaware.errors import InputError, check
from eegaware.files.storage import file_digest, plain
from eegaware.recordings.tasks import REST, TaskName, has_trials

VERSION = 1
"""Raise this number whenever cleaned values change, since it is part of the cache key."""
REVISION = 2
"""The revision of the cleaning rules for new runs.

A saved model keeps the revision that it was trained with.
"""
FEWEST_CHANNELS = 8
"""With fewer, a channel has no near neighbours, and their average is no neutral reference."""
_FOREHEAD = ("Fp", "AF", "F7", "F8", "F9", "F10")

Bands = dict[str, tuple[float, float]]
Points = tuple[tuple[float, float, float] | None, ...]


@dataclass(frozen=True)
class Window:
    """How recordings are cut into windows: ``length`` is in seconds, and ``overlap`` is a share of it.

    With ``events``, a recording of a task gives one window for each such event, and so stands in for a resting
    recording. Resting recordings that are used beside it get windows of the same length, without overlap.
    """

    length: float = 10.0
    overlap: float = 0.5
    events: tuple[str | int, ...] | str | int | None = None
    """The codes of the events at which windows are cut."""
    start: float = 0.0
    """The seconds from an event to the start of its window."""
    stop: float | None = None
    """The seconds from an event to the end of its window. If given, it decides the ``length``."""
    first: int | None = None
    """How many of each recording's first usable trials are kept. None keeps all."""
    tasks: tuple[TaskName, ...] | None = None
    """The tasks whose recordings give the windows, which may include rest. None means every task with trials."""

    def __post_init__(self) -> None:
        if self.events is None:
            check(
                not self.start and (self.stop, self.first, self.tasks) == (None, None, None),
                "window.start, window.stop, window.first and window.tasks are for windows at events. "
                "Name the events, as in 'window.events=[LDGD]', or leave these settings out.",
            )
        else:
            self._settle_trials()
        check(0.1 <= self.length <= 3600, f"window.length={self.length}: must be from 0.1 to 3600 seconds.")
        check(
            0 <= self.overlap < 1,
            f"window.overlap={self.overlap}: must be a share of the window, at least 0 and below 1.",
        )

    def _settle_trials(self) -> None:
        """Check the settings of windows at events, and derive their length and overlap."""
        check(
            self.codes and all(self.codes), "window.events is empty. Name an event code, or set it to null."
        )
        check(abs(self.start) <= 3600, f"window.start={self.start}: give the seconds from the event.")
        check(self.first is None or self.first >= 1, f"window.first={self.first}: use 1 or more, or null.")
        check(
            self.tasks is None or any(map(has_trials, self.tasks)),
            "window.tasks names no task with events. Add one, such as local_global, or set it to null.",
        )
        if self.stop is not None:
            object.__setattr__(self, "length", round(self.stop - self.start, 9))
            check(
                0.1 <= self.length <= 60,
                f"window.stop={self.stop}: must be from 0.1 to 60 s after window.start={self.start}. "
                "Both are in seconds, not milliseconds.",
            )
        object.__setattr__(self, "overlap", 0.0)

    @property
    def codes(self) -> tuple[str, ...]:
        """The ``events`` as texts. There are none if windows slide through the recording."""
        events = () if self.events is None else self.events
        return tuple(map(str, events if isinstance(events, tuple | list) else [events]))

    def at_events(self, task: str) -> bool:
        """Whether the recordings of this task are cut at ``events``."""
        return bool(self.codes) and has_trials(task) and task in (self.tasks or [task])

    def reads(self, task: str) -> bool:
        """Whether the features of windows read the recordings of this task."""
        return self.at_events(task) or (task == REST.name and (not self.codes or task in (self.tasks or ())))

    def key(self) -> dict[str, Any]:
        """The settings as JSON, for the cache key. Those of events count only where they are used."""
        return plain(self) if self.codes else {"length": self.length, "overlap": self.overlap}


@dataclass(frozen=True)
class Layout:
    """The channels, and sometimes the rate, to which every recording of a cohort is brought."""

    channels: tuple[str, ...]
    positions: Points
    """In metres, in MNE's head frame; None where unknown."""
    bipolar: bool = False
    cap: str = "10-20"
    """The cap whose names the channels have, as in ``Source.cap``."""
    sfreq: float | None = None
    """The common rate, where the cohort and not ``Preprocess.sfreq`` decided it."""
    regions: tuple[str, ...] = ()
    """In source space, the regions that are estimated from the channels."""
    centroids: Points = ()
    ceiling: float | None = None
    """Half the rate of the slowest file, where the others keep higher frequencies after cleaning."""
    revision: int = 1
    """The revision of the rules.

    Revision 1 treats few channels like many, and interpolates a reference of zeros.
    """

    @property
    def sparse(self) -> bool:
        """Whether a recording goes on with its good channels, however many are bad."""
        return self.bipolar or len(self.channels) < FEWEST_CHANNELS

    @property
    def narrow(self) -> bool:
        """Whether the channels cover so little of the head that an artifact and a change of state look alike."""
        frontal = all(
            position is None or name.startswith(_FOREHEAD)
            for name, position in zip(self.channels, self.positions, strict=True)
        )
        return self.revision > 1 and len(self.channels) <= (4 if frontal else 2)


@dataclass(frozen=True)
class Recipe:
    """The cleaning settings, the bands and the windows, together with the cohort's layout."""

    preprocess: Preprocess
    bands: Bands
    window: Window
    layout: Layout

    @property
    def space(self) -> Space:
        """The channels, rate, bands and windows of the cleaned signal, on which features may rely."""
        layout = self.layout
        sfreq = self.preprocess.sfreq or layout.sfreq
        assert sfreq is not None
        window = round(self.window.length * sfreq)
        names, points = layout.regions or layout.channels, layout.centroids or layout.positions
        # Against itself, a single reference electrode is zero throughout.
        rows = [row for row, name in enumerate(names) if (name,) != self.preprocess.reference]
        return Space(
            channels=tuple(names[row] for row in rows),
            positions=as_array(points)[rows],
            sfreq=sfreq,
            bands=dict(self.bands),
            window=window,
            step=max(1, round(window * (1 - self.window.overlap))),
            scalp=not (layout.bipolar or layout.regions),
            passband=(self.preprocess.band_pass.low or 0.0, self.preprocess.band_pass.high or math.inf),
            ceiling=layout.ceiling or math.inf,
            at_events=bool(self.window.codes),
        )

    @property
    def reference(self) -> tuple[str, ...]:
        """The channels whose mean is subtracted; none if the signal stays as recorded."""
        layout, asked = self.layout, self.preprocess.reference
        if layout.bipolar or asked == "none":
            return ()
        if isinstance(asked, tuple):
            return asked
        # Against their average, one channel is zero and two are mirror images.
        fewest = FEWEST_CHANNELS if asked == "auto" else 3 if layout.revision > 1 else 2
        return layout.channels if len(layout.channels) >= fewest else ()

    @property
    def gross_only(self) -> bool:
        """Whether windows are rejected only by absolute rules, with no comparison to the rest of the
        recording.
        """
        rules = self.preprocess.reject.rules
        return rules == "gross" or (rules == "auto" and self.layout.narrow)

    def files(self) -> list[Path]:
        """The forward model and parcellation, if any."""
        source = self.preprocess.source
        return [Path(name) for name in (source.forward, *source.parcellation) if name]

    def with_files(self, moved: Mapping[Path, Path] | Mapping[str, str]) -> "Recipe":
        """Return the recipe with each of its ``files`` moved from a key of ``moved`` to that key's value."""
        if not self.files():
            return self
        places = {Path(old): new for old, new in moved.items()}
        forward, *parcellation = (str(places.get(path, path)) for path in self.files())
        source = replace(self.preprocess.source, forward=forward, parcellation=tuple(parcellation))
        return replace(self, preprocess=replace(self.preprocess, source=source))

    def key(self) -> dict[str, Any]:
        """Return everything that affects cleaned values as JSON, for the cache key.

        Files count by their content.
        """
        key = plain(self.with_files({path: Path(content_hash(path)) for path in self.files()}))
        return {**key, "window": self.window.key(), "version": VERSION}


def content_hash(path: Path) -> str:
    """SHA-256 of a file that the settings name."""
    try:
        return file_digest([path])
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Correct preprocess.source.") from error


def as_points(positions: np.ndarray) -> Points:
    """Turn (n, 3) positions into JSON values, rounded to a hundredth of a millimetre."""
    return tuple(None if math.isnan(x + y + z) else (x, y, z) for x, y, z in positions.round(5).tolist())


def as_array(points: Points) -> np.ndarray:
    """Turn the JSON values of ``as_points`` back into (n, 3) positions, with NaN where unknown."""
    return np.array([point or (np.nan,) * 3 for point in points], dtype=float).reshape(-1, 3)
