"""Connectivity of every channel pair, per band and window."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np

from eegaware import connectivity
from eegaware.cleaning.chunks import Chunk, Space
from eegaware.connectivity.scores import CrossMapSettings
from eegaware.connectivity.transfer import check_patterns, check_phases
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Feature, Level
from eegaware.features.shared.columns import (
    check_channels,
    chosen_bands,
    pair_columns,
    pair_indices,
    pair_matrices,
)
from eegaware.runtime.threads import spread


@dataclass(frozen=True)
class Pairwise(Feature):
    """The base of features with a connectivity matrix for each band and window.

    A subclass sets ``name`` and defines ``connect``.

    The entry holds ``"values"``: (windows, bands x pairs), band by band, pairs as in ``pair_indices``.
    """

    name: ClassVar[str]
    """The measure, as columns and messages call it."""
    directed: ClassVar[bool] = False

    bands: tuple[str, ...] | None = None
    """The names of the bands to measure. None means all bands."""

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        """The (windows, channels, channels) matrices of one band."""
        raise NotImplementedError

    def band_names(self, space: Space) -> tuple[str, ...]:
        """The bands of the columns, in order."""
        return chosen_bands(self.bands, space)

    def validate(self, space: Space) -> None:
        self.band_names(space)
        check_channels(space, 2, f"{self.name} connects pairs of channels")

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return pair_columns(self.name, self.band_names(space), space.channels, self.directed)

    def extract(self, chunk: Chunk) -> Arrays:
        bands = self.band_names(chunk.space)
        rows, columns = pair_indices(len(chunk.space.channels), self.directed)
        values = np.empty((len(chunk.starts), len(bands), len(rows)), np.float32)
        for index, band in enumerate(bands):
            values[:, index] = self.connect(chunk, band)[:, rows, columns]
        return {"values": values.reshape(len(values), len(bands) * len(rows))}

    def matrices(self, values: np.ndarray, space: Space) -> np.ndarray:
        """Unfold (windows, bands x pairs) into (windows, bands, channels, channels)."""
        by_band = values.reshape(*values.shape[:-1], len(self.band_names(space)), -1)
        return pair_matrices(by_band, len(space.channels), self.directed)


def _measure_windows(
    measure: Callable[..., np.ndarray], chunk: Chunk, signal: np.ndarray, **options: Any
) -> np.ndarray:
    """Apply ``measure`` to the signal's windows.

    Each thread cuts the windows that it measures, so that they are still in its cache.
    """
    channels = len(signal)
    matrices = np.empty((len(chunk.starts), channels, channels), np.float32)

    def work(start: int, stop: int) -> None:
        matrices[start:stop] = measure(
            replace(chunk, starts=chunk.starts[start:stop]).windows(signal), **options
        )

    spread(work, len(matrices), channels * chunk.space.window)
    return matrices


@dataclass(frozen=True)
class CrossMap(Pairwise):
    """A directed measure from delay vectors; the settings are those of ``connectivity.ccm``."""

    directed: ClassVar[bool] = True

    dimension: int = 3
    lag: int = 1
    exclusion: int = 0
    horizon: int | Literal["oldest"] = 0
    """``oldest`` stands for (1 - dimension) x lag, at which CCM estimates the vector's oldest coordinate."""

    def __post_init__(self) -> None:
        if self.horizon == "oldest":
            object.__setattr__(self, "horizon", (1 - self.dimension) * self.lag)
        CrossMapSettings.named(self.name, self.options())

    def options(self) -> dict[str, Any]:
        """The keyword arguments of the measure's function."""
        return {key: value for key, value in asdict(self).items() if key != "bands"}

    def validate(self, space: Space) -> None:
        super().validate(space)
        CrossMapSettings.named(self.name, self.options()).check_length(space.window)

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        return _measure_windows(
            getattr(connectivity, self.name), chunk, chunk.analytic(band).real, **self.options()
        )


@dataclass(frozen=True)
class FuzzSCCM(CrossMap):
    """Fuzzy symbolic convergent cross mapping (Li et al. 2025)."""

    methods_name = "fuzzy symbolic convergent cross mapping"
    name: ClassVar[str] = "fuzzsccm"

    score: Literal["paper", "pooled"] = "paper"
    k: float = 0.5


@dataclass(frozen=True)
class SCCM(CrossMap):
    """Symbolic convergent cross mapping (Ge and Lin 2023)."""

    methods_name = "symbolic convergent cross mapping"
    name: ClassVar[str] = "sccm"

    symbols: Literal["ordinal", "dispersion"] = "ordinal"
    classes: int = 6


@dataclass(frozen=True)
class CCM(CrossMap):
    """Convergent cross mapping."""

    methods_name = "convergent cross mapping"
    name: ClassVar[str] = "ccm"

    normalise: bool = True


@dataclass(frozen=True)
class WPLI(Pairwise):
    """Weighted phase lag index."""

    methods_name = "the weighted phase lag index"
    name: ClassVar[str] = "wpli"

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        return _measure_windows(connectivity.wpli, chunk, chunk.analytic(band))


@dataclass(frozen=True)
class DWPLI(Pairwise):
    """Debiased squared weighted phase lag index."""

    methods_name = "the debiased weighted phase lag index"
    name: ClassVar[str] = "dwpli"

    segment: float = 1.0
    """The seconds of signal that count as one observation. A window has at least two observations."""

    def __post_init__(self) -> None:
        check(self.segment >= 0.1, f"dwpli: segment={self.segment} must be at least 0.1. It is in seconds.")

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        segments = max(2, round(chunk.space.window / chunk.space.sfreq / self.segment))
        return _measure_windows(connectivity.dwpli, chunk, chunk.analytic(band), segments=segments)


@dataclass(frozen=True)
class PLI(Pairwise):
    """Phase lag index."""

    methods_name = "the phase lag index"
    name: ClassVar[str] = "pli"

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        return _measure_windows(connectivity.pli, chunk, chunk.analytic(band))


@dataclass(frozen=True)
class AEC(Pairwise):
    """Amplitude envelope correlation."""

    methods_name = "amplitude envelope correlation"
    name: ClassVar[str] = "aec"

    orthogonalize: bool = False

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        return _measure_windows(
            connectivity.aec, chunk, chunk.analytic(band), orthogonalize=self.orthogonalize
        )


@dataclass(frozen=True)
class Coherence(Pairwise):
    """Coherence of each band."""

    methods_name = "coherence"
    name: ClassVar[str] = "coherence"

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        return _measure_windows(connectivity.coherence, chunk, chunk.analytic(band))


@dataclass(frozen=True)
class PLV(Pairwise):
    """Phase-locking value."""

    methods_name = "the phase-locking value"
    name: ClassVar[str] = "plv"

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        return _measure_windows(connectivity.plv, chunk, chunk.analytic(band))


@dataclass(frozen=True)
class STE(Pairwise):
    """Symbolic transfer entropy."""

    methods_name = "symbolic transfer entropy"
    name: ClassVar[str] = "ste"
    directed: ClassVar[bool] = True

    dimension: int = 3
    lag: int = 1
    delay: int = 1

    def __post_init__(self) -> None:
        check_patterns(self.dimension, self.lag, self.delay)

    def validate(self, space: Space) -> None:
        super().validate(space)
        check_patterns(self.dimension, self.lag, self.delay, space.window)

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        return _measure_windows(
            connectivity.symbolic_transfer_entropy,
            chunk,
            chunk.analytic(band).real,
            dimension=self.dimension,
            lag=self.lag,
            delay=self.delay,
        )


@dataclass(frozen=True)
class PTE(Pairwise):
    """Phase transfer entropy."""

    methods_name = "phase transfer entropy"
    name: ClassVar[str] = "pte"
    directed: ClassVar[bool] = True

    bins: int = 8
    delay: int | None = None

    def __post_init__(self) -> None:
        check_phases(self.bins, self.delay)

    def validate(self, space: Space) -> None:
        super().validate(space)
        check_phases(self.bins, self.delay, space.window)

    def connect(self, chunk: Chunk, band: str) -> np.ndarray:
        return _measure_windows(
            connectivity.phase_transfer_entropy, chunk, chunk.analytic(band), bins=self.bins, delay=self.delay
        )
