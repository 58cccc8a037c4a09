"""Shrunk band covariances in the tangent space at the training subjects' mean (Barachant et al. 2012)."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.shared.columns import chosen_bands, spread_channels
from eegaware.features.shared.cross_spectra import cross_spectra, narrow_bands
from eegaware.markers.riemann import riemannian_mean, tangent_vectors, upper_triangle

log = logging.getLogger(__name__)
_BATCH_VALUES = 2**20
_IMPUTATION_ROUNDS = 8  # rounds between the mean and the channels that some cases lack
_LEAST_POWER = 1e-12  # of a window's total, so that an empty band is still positive definite


@dataclass(frozen=True)
class BandCovariances(Feature):
    """Extracts ``"covariances"`` for the cache, as (windows, bands, upper triangle with diagonal)."""

    bands: tuple[str, ...] | None = None
    """The names of the bands to measure. None means all bands."""
    max_channels: int | None = 64
    """A denser cap is thinned to this many evenly spread electrodes. None keeps all."""
    edges: tuple[float, ...] | None = field(default=None, kw_only=True)
    """Unless ``bands`` names some, narrow bands between these frequencies take the place of the run's."""

    def band_names(self, space: Space) -> tuple[str, ...]:
        if self.edges and self.bands is None:
            return tuple(narrow_bands(self.edges, space))
        return chosen_bands(self.bands, space)

    def picks(self, space: Space) -> np.ndarray:
        return spread_channels(space, self.max_channels)

    def extract(self, chunk: Chunk) -> Arrays:
        picks, bands = self.picks(chunk.space), self.band_names(chunk.space)
        upper = upper_triangle(len(picks))
        if self.edges and self.bands is None:
            parts = [matrices.real[..., *upper] for matrices in cross_spectra(chunk, picks, self.edges)]
            return {"covariances": np.concatenate(parts, dtype=np.float32)}
        covariances = np.empty((len(chunk.starts), len(bands), len(upper[0])), np.float32)
        for index, band in enumerate(bands):
            signal = chunk.analytic(band).real[picks].astype(np.float64) * (1e6 if chunk.unit_known else 1)
            for row, start in enumerate(chunk.starts):
                window = signal[:, start : start + chunk.space.window]
                window = window - window.mean(axis=1, keepdims=True)
                covariances[row, index] = (window @ window.T)[upper] / chunk.space.window
        return {"covariances": covariances}


@dataclass(frozen=True)
class Covariance(BandCovariances):
    """A window's values are the upper triangle of log(R^-1/2 C R^-1/2), off-diagonal entries times sqrt 2.

    C is its covariance in a band, shrunk to (1 - shrinkage) C + shrinkage tr(C) / channels I, which makes it
    positive definite at any rank. R is the state ``"reference"``, (bands, channels, channels): the Riemannian
    mean of the training cases' mean C, with every subject weighing the same. A case is its windows' mean.
    Channels without signal are zero in C, and first get the covariances that R expects given the others.
    """

    methods_name = "band covariances in tangent space"
    fitted: ClassVar[bool] = True

    shrinkage: float = 0.01
    normalize: Literal["total", "band", "none"] = "total"
    """Divide by the trace summed over the window's bands, by each band's own trace, or by nothing."""

    def __post_init__(self) -> None:
        check(
            1e-4 <= self.shrinkage < 1,
            f"features.covariance.shrinkage={self.shrinkage}: must be at least 0.0001 and below 1, because "
            "re-referenced and interpolated signals have no full rank.",
        )
        check(
            self.max_channels is None or self.max_channels >= 2,
            f"features.covariance.max_channels={self.max_channels}: must be at least 2, or null for all.",
        )

    def reads_labels(self) -> bool:
        return False

    def sources(self) -> tuple[Feature, ...]:
        return (BandCovariances(self.bands, self.max_channels, edges=self.edges),)

    def validate(self, space: Space) -> None:
        self.band_names(space)
        if (used := len(self.picks(space))) < len(space.channels):
            log.info("covariance uses %d evenly spread electrodes of %d.", used, len(space.channels))

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        names = [space.channels[index] for index in self.picks(space)]
        pairs = [(a, b if b != a else "") for i, a in enumerate(names) for b in names[i:]]
        bands = self.band_names(space)
        return [Column("covariance", band, *pair) for band in bands for pair in pairs]

    def fit(self, examples: Sequence[Example], space: Space, seed: int) -> Arrays:
        size, cases = len(self.picks(space)), Counter(example.subject for example in examples)
        weights = np.array([1 / cases[example.subject] for example in examples])
        parts = [self._partial_means(example.entries, size) for example in examples]
        reference = []
        for band in range(len(self.band_names(space))):
            band_means = [[(share, _unfold(mean[[band]], size)) for share, mean in case] for case in parts]
            powers = np.array([np.diagonal(matrix[0]) for case in band_means for _, matrix in case])
            mean = np.eye(size) * powers[powers > 0].mean()
            for _ in range(1 if powers.all() else _IMPUTATION_ROUNDS):
                means = np.concatenate(
                    [sum(share * _with_imputed_channels(m, mean) for share, m in case) for case in band_means]
                )
                mean = riemannian_mean(means, weights)
            reference.append(mean)
        return {"reference": np.array(reference)}

    def _partial_means(self, entries: Sequence[Arrays], size: int) -> list[tuple[float, np.ndarray]]:
        """Group a case's windows by the channels that they have, and return each group's share and mean
        triangles.
        """
        totals: dict[bytes, np.ndarray] = {}
        counts: Counter[bytes] = Counter()
        for rows in self._shrunk(entries, size):
            key = (rows[0, 0, np.equal(*upper_triangle(size))] > 0).tobytes()
            totals[key] = totals.get(key, 0) + rows.sum(axis=0)
            counts[key] += len(rows)
        return [(counts[key] / counts.total(), total / counts[key]) for key, total in totals.items()]

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        size = len(self.picks(space))
        shape = (sum(len(entry["covariances"]) for entry in entries), *entries[0]["covariances"].shape[1:])
        vectors, done = np.empty((len(states), *shape), np.float32), 0
        for rows in self._shrunk(entries, size):
            for band in range(rows.shape[1]):
                matrices = _unfold(rows[:, band], size)
                for state, out in zip(states, vectors, strict=True):
                    mean = state["reference"][band]
                    out[done : done + len(rows), band] = tangent_vectors(
                        _with_imputed_channels(matrices, mean), mean
                    )
            done += len(rows)
        return [Values(w.mean(axis=0, dtype=np.float64), w) for w in vectors.reshape(len(states), done, -1)]

    def methods_bands(self, space: Space) -> dict[str, tuple[float, float]]:
        return (
            narrow_bands(self.edges, space)
            if self.edges and self.bands is None
            else super().methods_bands(space)
        )

    def _shrunk(self, entries: Sequence[Arrays], size: int) -> Iterator[np.ndarray]:
        """The normalised and shrunk triangles of a case, a few windows at a time."""
        diagonal = np.equal(*upper_triangle(size))
        for entry in entries:
            stored = entry["covariances"]
            step = max(1, _BATCH_VALUES // stored[0].size)
            for first in range(0, len(stored), step):
                rows = stored[first : first + step].astype(np.float64)
                live = diagonal & rows.any(axis=(0, 1)) if rows.any() else diagonal
                power = rows[..., live].mean(axis=-1, keepdims=True)
                total = power.sum(axis=1, keepdims=True)
                total[total == 0] = 1
                power = np.maximum(power, _LEAST_POWER * total)
                rows *= 1 - self.shrinkage
                rows[..., live] += self.shrinkage * power
                yield rows / {"total": total, "band": power, "none": 1}[self.normalize]


def _with_imputed_channels(matrices: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Fill in the all-zero channels of (n, channels, channels) covariances.

    They get the regression on the other channels, and the residual, that they have in ``mean``.
    """
    known = np.diagonal(matrices[0]) > 0
    if known.all():
        return matrices
    known_only = np.ix_(known, known)
    regression = np.linalg.solve(mean[known_only], mean[known]).T
    return mean + regression @ (matrices[:, known][:, :, known] - mean[known_only]) @ regression.T


def _unfold(triangles: np.ndarray, size: int) -> np.ndarray:
    rows, columns = upper_triangle(size)
    matrices = np.empty((len(triangles), size, size))
    matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
    return matrices
