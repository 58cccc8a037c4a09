"""Cleaned signal as features see it: in chunks of bounded size, with its windows marked."""

import math
from dataclasses import dataclass, field

import numpy as np

from eegaware.cleaning.filters import analytic_band


@dataclass(frozen=True)
class Space:
    """The channels, rate, bands and windows that all chunks of a run have in common."""

    channels: tuple[str, ...]
    """Electrodes, bipolar pairs or source regions."""
    positions: np.ndarray
    """(channels, 3) in metres, in MNE's head frame; NaN where unknown."""
    sfreq: float
    bands: dict[str, tuple[float, float]]
    window: int
    """Samples in a window."""
    step: int
    """Samples from one window's start to the next."""
    scalp: bool = True
    """Whether the channels are single electrodes on the scalp."""
    passband: tuple[float, float] = (0.0, math.inf)
    """The edges of the band-pass, in Hz."""
    ceiling: float = math.inf
    """The highest frequency that every file holds, if a file with a low sampling rate limits it."""
    at_events: bool = False
    """Whether windows may be the trials of a task, which follow each other at any distance."""


@dataclass(frozen=True)
class Chunk:
    """An unbroken piece of a cleaned recording.

    Chunks overlap, so that filters have room. Each window and each event belongs to exactly one chunk.
    """

    space: Space
    data: np.ndarray
    """(channels, samples), float32; in volts if ``unit_known``."""
    starts: np.ndarray
    """The first sample of each usable window. May be empty only where there are events."""
    onset: float = 0.0
    """The time of the first sample, in seconds from the start of the file."""
    events: tuple[tuple[int, str], ...] = ()
    """(sample of ``data``, code)."""
    unit_known: bool = True
    name: str = ""
    """How messages refer to the recording."""
    lacking: tuple[str, ...] = ()
    """The channels that carry no real signal in this recording. Their rows of ``data`` are only finite."""
    durations: tuple[float, ...] = ()
    """How many seconds each event lasts by its annotation, or 0. It may be empty if none has a duration."""
    opens: np.ndarray | None = None
    """In a space ``at_events``, whether each window is the first after a break or after a rejected window."""
    _analytic: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def good(self) -> np.ndarray:
        """Per channel of the space, whether it is measured or soundly interpolated. At least one is."""
        return np.array([name not in self.lacking for name in self.space.channels])

    def analytic(self, band: str) -> np.ndarray:
        """The complex64 analytic signal of a band, shaped like ``data``; its real part is the band signal.

        It is computed once and shared by all features: do not write to it.
        """
        if band not in self._analytic:
            self._analytic[band] = analytic_band(self.data, self.space.sfreq, *self.space.bands[band])
        return self._analytic[band]

    def windows(self, signal: np.ndarray) -> np.ndarray:
        """Cut (channels, samples) into (windows, channels, window samples)."""
        view = np.lib.stride_tricks.sliding_window_view(signal, self.space.window, axis=-1)
        return view.transpose(1, 0, 2)[self.starts]
