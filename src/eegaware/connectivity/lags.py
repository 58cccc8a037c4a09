"""Which of two channels leads: cross maps over a range of lags."""

import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegaware.connectivity.batches import as_signals, map_windows
from eegaware.connectivity.scores import CrossMapSettings, Measure, cross_map
from eegaware.connectivity.surrogates import draw_shifts
from eegaware.errors import check

SURROGATES = 30
_ALPHA = 0.05


@dataclass(frozen=True)
class LagScan:
    """The cross-map scores at each lag, and those of surrogates.

    Entry [c, j] is about "c drives j". A positive lag means that c comes so many samples before j.
    """

    scores: np.ndarray
    """(..., lags, channels, channels)"""
    surrogates: np.ndarray
    """(..., shifts, channels, channels): the scores of drivers that are shifted far out of step."""

    @property
    def lags(self) -> np.ndarray:
        reach = self.scores.shape[-3] // 2
        return np.arange(-reach, reach + 1)

    @property
    def best_score(self) -> np.ndarray:
        """(..., channels, channels): the highest score over all lags."""
        return self.scores.max(axis=-3)

    @property
    def best_lag(self) -> np.ndarray:
        """(..., channels, channels): where the score peaks; of equal peaks, the nearest to 0."""
        order = np.argsort(np.abs(self.lags), kind="stable")
        return self.lags[order][np.take(self.scores, order, axis=-3).argmax(axis=-3)]

    @property
    def chance(self) -> np.ndarray:
        """(..., channels, channels): a bound on the peaks of unrelated channels, at 5% over all lags."""
        return self.surrogates.mean(axis=-3) + self._margin

    @property
    def supported(self) -> np.ndarray:
        """(..., channels, channels): whether the scan supports "the row drives the column". Both ways can hold.

        The best lag must not be negative, and a score must beat chance and, clearly, one of two rivals:

        - The row leads: its best positive lag beats the opposite lag. A source that two electrodes share scores
          alike at opposite lags, wherever noise puts its peak.
        - The link is one-way: its best score beats the reverse direction, which stays at chance from lag 0 up.
        """
        reach, chance, clear_gap = len(self.lags) // 2, self.chance, math.sqrt(2) * self._margin
        earlier, later = self.scores[..., reach + 1 :, :, :], self.scores[..., reach - 1 :: -1, :, :]
        peak_lag = earlier.argmax(axis=-3, keepdims=True)
        peak, opposite = (
            np.take_along_axis(side, peak_lag, axis=-3).squeeze(-3) for side in (earlier, later)
        )
        leads = (peak > chance) & (peak - opposite > clear_gap)
        best = self.scores[..., reach:, :, :].max(axis=-3)
        beats_chance = best > chance
        one_way = beats_chance & ~beats_chance.swapaxes(-1, -2) & (best - best.swapaxes(-1, -2) > clear_gap)
        return (self.best_lag >= 0) & (leads | one_way)

    @property
    def _margin(self) -> np.ndarray:
        """How far above the surrogates' mean a score must lie to be significant, corrected for the number of
        lags.
        """
        from scipy.stats import t

        count, comparisons = self.surrogates.shape[-3], len(self.lags) - 1
        return (
            t.isf(_ALPHA / comparisons, count - 1)
            * math.sqrt(1 + 1 / count)
            * self.surrogates.std(axis=-3, ddof=1)
        )

    def mean(self) -> "LagScan":
        """Average the scan over all windows, which makes it steadier than that of any one."""
        leading = tuple(range(self.scores.ndim - 3))
        return LagScan(self.scores.mean(axis=leading), self.surrogates.mean(axis=leading))


def lag_scan(x: ArrayLike, reach: int = 10, *, measure: Measure = "ccm", **options: Any) -> LagScan:
    """Cross-map (..., channels, samples) at each lag from ``-reach`` to ``reach`` samples.

    An effect holds a record of its cause's past, so a true driver is estimated best at an earlier time. The
    higher of two scores at one lag shows no such thing: a driver also predicts its effect's future.

    Lag l scores the driver's whole vector at ``horizon=-l``, so that a copy delayed by d samples peaks at d.
    CCM estimates one coordinate, so its score is the mean over the vector's. ``options`` are the measure's.

    Args:
        x: Real signals, (..., channels, samples).
        reach: The longest lag, in samples.
        measure: ``ccm``, ``sccm`` or ``fuzzsccm``.
        **options: The arguments of that measure.

    Returns:
        A ``LagScan``, with the scores at each lag and those of surrogates.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal(1003)
        >>> scan = connectivity.lag_scan([noise[3:], noise[:-3]], reach=5)  # row 1 is row 0, delayed
        >>> int(scan.best_lag[0, 1])
        3
    """
    signals, methods = as_signals(x), methods_by_lag(reach, measure, options)
    shifts = surrogate_shifts(methods, signals.shape[-1])

    def layers(batch: np.ndarray) -> np.ndarray:
        scores = {method: cross_map(batch, method) for method in set().union(*methods)}
        means = [np.mean([scores[method] for method in at_lag], axis=0) for at_lag in methods]
        # The surrogates are dealt among the positive lags, since FuzzSCCM's level at chance depends on the lag.
        dealt = zip(methods[reach + 1 :], range(len(shifts)), strict=False)
        surrogates = [cross_map(batch, at_lag[0], shifts[first::reach]) for at_lag, first in dealt]
        return np.concatenate([*means, *surrogates], axis=1)

    stacked = map_windows(layers, signals, (len(methods) + len(shifts),))
    return LagScan(*np.split(stacked, [len(methods)], axis=-3))


def methods_by_lag(reach: int, measure: str, options: dict[str, Any]) -> list[list[CrossMapSettings]]:
    """Return, for each lag from ``-reach`` to ``reach``, the cross maps whose mean is its score."""
    check(
        isinstance(reach, Integral) and reach >= 1,
        f"reach={reach!r}: give the longest lag, as 1 or more whole samples.",
    )
    check("horizon" not in options, "horizon: the lag scan tries every horizon within its reach. Remove it.")
    method = CrossMapSettings.named(measure, options)
    offsets = method.offsets if measure == "ccm" else (0,)
    return [[replace(method, horizon=-lag - back) for back in offsets] for lag in range(-reach, reach + 1)]


def surrogate_shifts(methods: list[list[CrossMapSettings]], samples: int) -> list[int]:
    """Draw the surrogates' shifts. They are at least a tenth of the window, and must lie beyond the scan."""
    reach = len(methods) // 2
    vectors = methods[-1][0].vectors(samples)
    least = max(10 * (2 * reach + 1), 2 * SURROGATES)
    check(
        vectors >= least,
        f"A window of {samples} samples is too short for lags of up to {reach} samples, which need "
        f"{least + samples - vectors}. Use longer windows or a smaller reach.",
    )
    methods[-1][-1].check_length(samples)
    return draw_shifts(vectors, "long", SURROGATES).tolist()
