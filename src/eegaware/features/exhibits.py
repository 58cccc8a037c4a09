"""What a feature can show about groups, as plain arrays for the report to draw."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Networks:
    """One (channels, channels) matrix per panel, drawn on the scalp."""

    title: str
    caption: str
    panels: dict[str, np.ndarray]
    directed: bool = False
    scanned: bool = False
    """Whether the directions come from a scan over lags."""


@dataclass(frozen=True)
class Matrices:
    """One square matrix per panel, such as transition probabilities from row to column."""

    title: str
    caption: str
    panels: dict[str, np.ndarray]
    ticks: tuple[str, ...]


@dataclass(frozen=True)
class Waveforms:
    """The (subjects, times) waves of each group in each panel, drawn as a mean with its standard error."""

    title: str
    caption: str
    panels: dict[str, dict[str, np.ndarray]]
    times: np.ndarray
    unit: str


@dataclass(frozen=True)
class Maps:
    """One value for each channel per panel, drawn on the scalp. NaN leaves a channel out."""

    title: str
    caption: str
    panels: dict[str, np.ndarray]
    unit: str


@dataclass(frozen=True)
class Samples:
    """One value for each subject, by panel and group, drawn as dots with their median."""

    title: str
    caption: str
    panels: dict[str, dict[str, np.ndarray]]


@dataclass(frozen=True)
class Curves:
    """The lines of each panel. A line maps positions on the horizontal ``axis`` to values."""

    title: str
    caption: str
    panels: dict[str, dict[str, dict[float, float]]]
    axis: str


Exhibit = Networks | Matrices | Waveforms | Maps | Samples | Curves
