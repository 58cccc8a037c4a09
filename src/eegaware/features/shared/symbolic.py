"""What the features on ordinal symbols share: their settings, wSMI, and batches of windows."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.connectivity.wsmi import wsmi
from eegaware.errors import check
from eegaware.features.base import Feature
from eegaware.markers.laplacian import MIN_ELECTRODES, laplacian_matrix

log = logging.getLogger(__name__)
_BATCH_SAMPLES = 2**19


@dataclass(frozen=True)
class Symbolic(Feature):
    """The settings of measures on ordinal symbols. The delay, not a band, selects the frequencies."""

    tau: float = 0.032
    """Seconds between the samples of a symbol, rounded to whole samples."""
    dimension: int = 3
    csd: bool = True
    """Compute wSMI on current source density, if the channels allow it."""

    def __post_init__(self) -> None:
        check(0 < self.tau < 1, f"tau={self.tau}: must be above 0 and below 1. It is in seconds.")
        check(3 <= self.dimension <= 5, f"dimension={self.dimension}: must be 3, 4 or 5.")

    def validate(self, space: Space) -> None:
        lag = self.options(space)["lag"]
        check(
            lag >= 1,
            f"tau={self.tau}: less than a sample at {space.sfreq:g} Hz. Raise it or preprocess.sfreq.",
        )
        check(
            space.window > 2 * (self.dimension - 1) * lag,
            f"tau={self.tau}: one symbol would span half a window or more. Lower it or raise window.length.",
        )
        if self.csd and len(space.channels) > 1 and not _has_laplacian(space):
            log.warning(
                "wSMI uses the channels as they are: current source density needs at least %d scalp "
                "electrodes, all with positions.",
                MIN_ELECTRODES,
            )

    def options(self, space: Space) -> dict[str, Any]:
        """Return the keyword arguments for ``wsmi`` and ``permutation_entropy`` at this sampling rate."""
        return {"lag": round(self.tau * space.sfreq), "dimension": self.dimension}

    def connect(self, windows: np.ndarray, space: Space) -> np.ndarray:
        """Compute wSMI of (windows, channels, samples), as (windows, channels, channels)."""
        if self.csd and _has_laplacian(space):
            windows = laplacian_matrix(space.positions) @ windows
        return wsmi(windows, **self.options(space))


def window_batches(chunk: Chunk) -> Iterator[np.ndarray]:
    """The chunk's windows, a few at a time: (windows, channels, samples)."""
    size = max(1, _BATCH_SAMPLES // (len(chunk.data) * chunk.space.window))
    for first in range(0, len(chunk.starts), size):
        yield replace(chunk, starts=chunk.starts[first : first + size]).windows(chunk.data)


def _has_laplacian(space: Space) -> bool:
    return space.scalp and len(space.channels) >= MIN_ELECTRODES and bool(np.isfinite(space.positions).all())
