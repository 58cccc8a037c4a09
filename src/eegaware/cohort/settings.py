"""The ``data`` settings: where the cohort is and how to read it."""

import codecs
import math
from dataclasses import dataclass, field
from typing import Literal

from eegaware.cohort.headers import ROLES
from eegaware.errors import InputError, check
from eegaware.files.storage import plain
from eegaware.recordings.tasks import TaskName
from eegaware.recordings.units import unit_name

_CLINICAL_COLUMNS = ("since_injury", "withdrawal")
"""Columns that keep their own header in the cohort. ``cases.roles`` recognises them unless they are named."""
IN_MEMORY = "DataFrame:"
"""How ``data.path`` begins where the cohort was given from Python."""


@dataclass(frozen=True)
class TimelineSettings:
    """How to read a timeline, where its file leaves that open."""

    time: str | None = None
    value: str | None = None
    missing: tuple[str | int | float, ...] | str | int | float | None = None
    lag: float = 0.0
    epoch: float = 30.0
    align: Literal["time_of_day", "first_row", "elapsed", "uncropped"] | None = None
    marks: Literal["start", "end"] | None = None
    events: tuple[str | int, ...] | str | int | None = None

    def __post_init__(self) -> None:
        check(math.isfinite(self.lag), f"data.timeline.lag={self.lag}: give it in seconds.")
        check(0 < self.epoch < math.inf, f"data.timeline.epoch={self.epoch}: give its length in seconds.")

    @property
    def codes(self) -> list[str]:
        """The declared codes for no value, as text."""
        return _texts(self.missing)

    @property
    def remarks(self) -> list[str]:
        """The texts that are declared to be events, and no states."""
        return _texts(self.events)


def _texts(given: object) -> list[str]:
    return [] if given is None else [str(item) for item in (given if isinstance(given, tuple) else (given,))]


@dataclass(frozen=True)
class DataSettings:
    """Where the cohort is and how to read it. conf/data/cohort.yaml explains each setting."""

    path: str | int | None = None
    columns: dict[str, str | None] = field(default_factory=dict)
    label_map: dict[str | int, str | int | None] | None = None
    task_map: dict[str | int, TaskName | None] | None = None
    sfreq: float | None = None
    channels: tuple[str, ...] | str | None = None
    unit: str | None = None
    encoding: str | None = None
    on_error: Literal["stop", "skip"] = "stop"
    order: tuple[str | int | float, ...] | None = None
    timeline: TimelineSettings = field(default_factory=TimelineSettings)
    rename: dict[str | int, str | int | None] | None = None
    one_patient: bool | None = None
    decisions: str | None = None
    hours: tuple[float | tuple[float, float], ...] | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            known = (*ROLES, *_CLINICAL_COLUMNS)
            check(role in known, f"data.columns.{role}: no such column. The columns are {', '.join(known)}.")
        check(
            all(0 <= start < stop < math.inf for start, stop in self.periods.values())
            and len(self.periods) == len(self.hours or ()),
            f"data.hours={plain(self.hours)}: give rising hours since the injury, such as [24,48,72], or periods that "
            "end at different hours, such as [[18,24],[42,48]].",
        )
        check(self.sfreq is None or self.sfreq > 0, f"data.sfreq={self.sfreq}: give the sampling rate in Hz.")
        unit_name(self.unit)
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError as error:
            raise InputError(
                f"data.encoding={self.encoding}: no such encoding. Try cp1250 or gb18030."
            ) from error

    @property
    def named(self) -> dict[str, str]:
        """The header that the user gave for each role. An empty header means that there is no such column."""
        return {role: header for role, header in self.columns.items() if header is not None and role in ROLES}

    @property
    def periods(self) -> dict[str, tuple[float, float]]:
        """The name of each visit of ``hours``, with its start and stop in seconds since the injury."""
        periods, previous = {}, 0.0
        for hours in self.hours or ():
            start, previous = hours if isinstance(hours, tuple) else (previous, hours)
            periods[f"{previous:g} h"] = 3600 * start, 3600 * previous
        return periods

    @property
    def labels(self) -> dict[str, str]:
        """The label map in text; an empty class removes its label."""
        return {str(old): "" if new is None else str(new) for old, new in (self.label_map or {}).items()}


@dataclass(frozen=True)
class TableInMemory(DataSettings):
    """A cohort table given from Python. Its paths are relative to the current folder."""

    headers: tuple[str, ...] = ()
    rows: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """The name of each row, and its cells."""
