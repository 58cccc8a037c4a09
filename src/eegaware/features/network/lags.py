"""The lag at which each channel is best recovered from each other one, and the directions that this supports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.connectivity import LagScan, lag_scan
from eegaware.connectivity.lags import SURROGATES, methods_by_lag, surrogate_shifts
from eegaware.connectivity.scores import Measure
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.exhibits import Exhibit, Networks
from eegaware.features.shared.columns import check_channels, chosen_bands, pair_columns, pair_indices
from eegaware.features.shared.state_figures import by_subject

MEASURE = "lag_scan"
"""The prefix of the names of this feature's measures."""


@dataclass(frozen=True)
class Lags(Feature):
    """Per case, band and ordered pair: the best lag in ms, and its score where that supports the direction, else 0.

    Each chunk stores its ``"count"`` of windows, and their sums of ``"scores"`` and ``"surrogates"``:
    (1, bands, layers, channels, channels).
    """

    methods_name = "the best lags of cross mapping and the directions that they support"
    per_window: ClassVar[bool] = False

    measure: Measure = "ccm"
    bands: tuple[str, ...] | None = None
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    """Settings of the cross map that differ from its defaults."""
    max_lag: float = 0.1
    """The longest lag that is scanned, in seconds."""

    def __post_init__(self) -> None:
        check(0 < self.max_lag <= 2, f"lag_scan.max_lag={self.max_lag}: give seconds up to 2, such as 0.1.")
        methods_by_lag(1, self.measure, self.options)

    def validate(self, space: Space) -> None:
        chosen_bands(self.bands, space)
        check_channels(space, 2, "lag_scan connects pairs of channels")
        surrogate_shifts(
            methods_by_lag(self._max_lag_samples(space), self.measure, self.options), space.window
        )

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        bands = chosen_bands(self.bands, space)
        names = (f"{MEASURE}_{self.measure}_{value}" for value in ("lag", "supported"))
        return [column for name in names for column in pair_columns(name, bands, space.channels, True)]

    def extract(self, chunk: Chunk) -> Arrays:
        space, reach = chunk.space, self._max_lag_samples(chunk.space)
        bands, pairs = chosen_bands(self.bands, space), (len(space.channels),) * 2
        scores, surrogates = (
            np.zeros((1, len(bands), n, *pairs), np.float32) for n in (2 * reach + 1, SURROGATES)
        )
        for index, band in enumerate(bands):
            for window in chunk.windows(chunk.analytic(band).real):
                scan = lag_scan(window, reach, measure=self.measure, **self.options)
                scores[0, index] += scan.scores
                surrogates[0, index] += scan.surrogates
        return {"count": np.array([len(chunk.starts)]), "scores": scores, "surrogates": surrogates}

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        scan, (rows, columns) = _mean_scan(entries), pair_indices(len(space.channels), directed=True)
        matrices = np.array([1000 * scan.best_lag / space.sfreq, scan.best_score * scan.supported])
        return [Values(matrices[..., rows, columns].ravel())] * len(states)

    def describe(self, examples: Sequence[Example], space: Space, state: Arrays, seed: int) -> list[Exhibit]:
        supported = by_subject(examples, (_mean_scan(example.entries).supported for example in examples))
        return [
            Networks(
                f"Directions that the lag scan supports, {band}",
                f"The share of subjects in whom a scan of {self.measure}, over lags of up to "
                f"{1000 * self._max_lag_samples(space) / space.sfreq:g} ms, supports each arrow. "
                "A bad channel supports none.",
                {label: group[:, index].mean(axis=0) for label, group in supported.items()},
                directed=True,
                scanned=True,
            )
            for index, band in enumerate(chosen_bands(self.bands, space))
        ]

    def _max_lag_samples(self, space: Space) -> int:
        return max(1, round(self.max_lag * space.sfreq))


def _mean_scan(entries: Sequence[Arrays]) -> LagScan:
    """Return the lag scan of a case, as the mean over its windows for each band."""
    count = sum(entry["count"].sum() for entry in entries)
    return LagScan(
        *(
            np.sum([entry[name].sum(axis=0, dtype=np.float64) for entry in entries], axis=0) / count
            for name in ("scores", "surrogates")
        )
    )
