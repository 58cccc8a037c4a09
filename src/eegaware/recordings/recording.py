"""One row of a cohort, and the file behind it once opened."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from eegaware.recordings.origin import Origin
from eegaware.recordings.tasks import REST

Stretch = tuple[int, int]
"""The (start, stop) of an unbroken run of samples."""
Renaming = tuple[tuple[str, str], ...]
"""(label in the file, name to use) for single channels. An empty name leaves the channel out."""


@dataclass(frozen=True)
class Decision:
    """That a channel, or else a span of a file in all channels, is bad or is to be kept."""

    keep: bool
    channel: str = ""
    """One or several channels, as the user wrote them."""
    start: float = 0.0
    stop: float = math.inf
    """``start`` and ``stop`` are in seconds of the file's stored signal."""
    place: str = field(default="", compare=False)
    """Where the user said so, as messages name it."""

    @property
    def is_span(self) -> bool:
        """Whether it is about a part of the file's time."""
        return (self.start, self.stop) != (0.0, math.inf)


@dataclass(frozen=True)
class Recording:
    """One file, or one span of it. An empty ``label`` means undiagnosed."""

    path: Path
    subject: str = ""
    visit: str = ""
    label: str = ""
    task: str = REST.name
    start: float | None = None
    stop: float | None = None
    sfreq: float | None = None
    channels: tuple[str, ...] | None = None
    unit: str | None = None
    rename: Renaming = ()
    decisions: tuple[Decision, ...] = ()
    """The user's decisions on cleaning, which ``open_recording`` applies."""

    @property
    def name(self) -> str:
        """The name by which messages refer to the recording."""
        return self.path.name


@dataclass(frozen=True)
class Source:
    """An opened file: scalp EEG only, under standard names and in standard order. Samples are read on demand.

    Sample numbers count from the start of the file, whatever span the cohort asks for.
    """

    files: tuple[Path, ...]
    """Every file whose bytes affect the signal or its events."""
    sfreq: float
    n_samples: int
    channels: tuple[str, ...]
    positions: np.ndarray
    """(channels, 3) in metres, in MNE's head frame; NaN where unknown."""
    read: Callable[[int, int], np.ndarray]
    """``read(start, stop)`` gives (channels, stop - start), in volts if ``unit_known``."""
    stretches: tuple[tuple[int, int], ...]
    """The (start, stop) runs of samples without a gap, a pause, an epoch edge or a BAD annotation."""
    events: tuple[tuple[int, str], ...] = ()
    """(sample, code), in order of time. A trigger channel is read only within the span in use."""
    unit_known: bool = True
    bipolar: bool = False
    cap: str = "10-20"
    """The cap whose names the channels have: ``10-20``, ``EGI 256``, ``BioSemi 128``, ... or ``unknown``.

    One name means one place only within one cap.
    """
    bad: tuple[str, ...] = ()
    """The channels that the file, its BIDS sidecar or the user marks as bad."""
    unwanted_channels: tuple[str, ...] = ()
    """Those of ``bad`` that the user marked."""
    unwanted_spans: tuple[Stretch, ...] = ()
    """The samples that the user marked as bad. ``stretches`` leave them out."""
    kept_channels: tuple[str, ...] = ()
    kept_spans: tuple[Stretch, ...] = ()
    """``kept_channels`` and ``kept_spans`` are what the user wants to be used, whatever cleaning finds."""
    renamed: dict[str, str] = field(default_factory=dict)
    """The standard name of each label that was changed."""
    derived_from: dict[str, list[str]] = field(default_factory=dict)
    """The file's channels behind each pair that was derived from them."""
    dropped: dict[str, str] = field(default_factory=dict)
    """The reason for each label that was left out."""
    notes: tuple[str, ...] = ()
    """What a user should know about how the file was read."""
    simulated: bool = False
    """Whether the header says that the signal is simulated."""
    annotations: tuple[tuple[float, float, str], ...] = ()
    """The file's annotations in order of time, as (onset, duration, text) in seconds of stored signal."""
    resolution: float = 0.0
    """The step between the values that the median channel can take, in the unit of ``read``; 0 without steps."""
    coarse: str = ""
    """The one of ``notes`` that says that the steps are too coarse for the signal, if they are."""
    origin: Origin = field(default_factory=Origin)
    pauses: tuple[tuple[float, float], ...] = ()
    """Where the stored signal jumps in time, and by how much, in seconds; 0 where the file does not say."""

    @property
    def started(self) -> datetime | None:
        """What the recorder's clock showed at the first sample, if the file states a date and a time."""
        return self.origin.moment


def within(stretches: Iterable[Stretch], start: int, stop: int) -> list[Stretch]:
    """The parts of ``stretches`` between two samples."""
    return [(max(a, start), min(b, stop)) for a, b in stretches if max(a, start) < min(b, stop)]
