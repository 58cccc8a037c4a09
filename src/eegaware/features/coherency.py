"""The matrix logarithm of complex coherency: how channels go together, with the lags between them."""

from dataclasses import dataclass

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Feature, Level
from eegaware.features.shared.columns import spread_channels
from eegaware.features.shared.cross_spectra import cross_spectra, narrow_bands
from eegaware.markers.riemann import matrix_function


@dataclass(frozen=True)
class Coherency(Feature):
    """A window's values are the triangles of log((1 - shrinkage) K + shrinkage I) in each band.

    K is the cross-spectral matrix scaled to a diagonal of 1, so no channel's gain matters. The logarithm maps such
    matrices to a space in which they may be added. Its imaginary part holds what happens
    with a lag, which volume conduction cannot cause.
    """

    methods_name = "the matrix logarithm of complex coherency"

    edges: tuple[float, ...] = (1, 2, 4, 6, 8, 10, 13, 20, 30, 45)
    shrinkage: float = 0.02
    max_channels: int | None = 32
    """A denser cap is thinned to this many evenly spread electrodes. None keeps all."""

    def __post_init__(self) -> None:
        check(
            1e-4 <= self.shrinkage < 1,
            f"features.coherency.shrinkage={self.shrinkage}: must be at least 0.0001 and below 1.",
        )
        check(
            self.max_channels is None or self.max_channels >= 2,
            f"features.coherency.max_channels={self.max_channels}: must be at least 2, or null for all.",
        )

    def validate(self, space: Space) -> None:
        narrow_bands(self.edges, space)

    def notes(self, space: Space) -> list[str]:
        return ["coherency needs two channels, so it adds nothing here."] * (len(space.channels) < 2)

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        names = [space.channels[index] for index in spread_channels(space, self.max_channels)]
        real = [("coherency", a, b if b != a else "") for i, a in enumerate(names) for b in names[i:]]
        lagged = [("lagged coherency", a, b) for i, a in enumerate(names) for b in names[i + 1 :]]
        bands = narrow_bands(self.edges, space)
        return [Column(measure, band, *pair) for band in bands for measure, *pair in real + lagged]

    def extract(self, chunk: Chunk) -> Arrays:
        picks = spread_channels(chunk.space, self.max_channels)
        size, rows = len(picks), []
        for matrices in cross_spectra(chunk, picks, self.edges):
            amplitudes = np.sqrt(np.einsum("...ii->...i", matrices).real)
            gains = chunk.good[picks] / np.where(amplitudes > 0, amplitudes, np.inf)
            matrices *= (1 - self.shrinkage) * gains[..., None] * gains[..., None, :]
            matrices[..., range(size), range(size)] = 1
            logarithm = matrix_function(matrices, np.log)
            parts = (
                logarithm.real[..., *np.triu_indices(size)],
                logarithm.imag[..., *np.triu_indices(size, 1)],
            )
            rows.append(np.concatenate(parts, axis=-1, dtype=np.float32).reshape(len(matrices), -1))
        return {"values": np.concatenate(rows)}

    def methods_bands(self, space: Space) -> dict[str, tuple[float, float]]:
        return narrow_bands(self.edges, space)
