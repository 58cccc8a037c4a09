"""Which cross-map edges are more than chance: time-shifted surrogates and a permutation test."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from eegaware.connectivity.batches import as_signals, map_windows
from eegaware.connectivity.scores import CrossMapSettings, Measure, cross_map
from eegaware.errors import check

__all__ = ["draw_shifts", "p_values", "prune", "surrogate_scores"]

Shifts = Literal["long", "short"]
_SHORTEST, _LONGEST_SHORT = 3, 100
_VALUES_AT_ONCE = 2**22


def draw_shifts(samples: int, kind: Shifts = "long", count: int = 50, seed: int = 0) -> np.ndarray:
    """Draw ``count`` distinct shifts for windows of ``samples``.

    "short" shifts are 3 to 100 samples, as in Li et al. 2025; they leave narrow-band signals correlated.
    "long" ones are at least a tenth of the window, whichever way round it they are counted.
    """
    check(kind in ("long", "short"), f"shifts={kind!r}: choose long or short.")
    check(isinstance(count, Integral) and count >= 1, f"count={count!r}: use at least 1 surrogate.")
    margin = max(_SHORTEST, samples // 10)
    low, high = (
        (margin, samples - margin) if kind == "long" else (_SHORTEST, min(_LONGEST_SHORT, samples // 2))
    )
    check(
        count <= high - low + 1,
        f"Windows of {samples} samples allow {max(0, high - low + 1)} {kind} shifts, not {count}. "
        "Use fewer surrogates, or long shifts in longer windows.",
    )
    return np.random.default_rng(seed).choice(np.arange(low, high + 1), count, replace=False)


def surrogate_scores(
    x: ArrayLike, shifts: Sequence[int] | np.ndarray, *, measure: Measure = "fuzzsccm", **options: Any
) -> np.ndarray:
    """The score, then its surrogates: (..., channels, samples) -> (..., 1 + shifts, channels, channels).

    A surrogate reads the driver's delay vectors ``shift`` samples later, wrapping round the window. The
    neighbours are searched once for all of them. ``options`` are the measure's.
    """
    signals, method = as_signals(x), CrossMapSettings.named(measure, options)
    method.check_length(signals.shape[-1])
    vectors = method.vectors(signals.shape[-1])
    check(np.ndim(shifts) == 1, f"shifts={shifts!r}: give a list of samples, such as draw_shifts makes.")
    for shift in shifts:
        check(
            isinstance(shift, Integral) and 0 < abs(int(shift)) < vectors,
            f"Shift {shift}: use a whole number other than 0, below the window's {vectors} vectors.",
        )
    layers = [0, *map(int, shifts)]
    return map_windows(lambda batch: cross_map(batch, method, layers), signals, (len(layers),))


def p_values(scores: ArrayLike, *, permutations: int = 1000, seed: int = 0) -> np.ndarray:
    """One-sided p of "the mean over windows beats the surrogates'": (windows, 1 + shifts, ...) -> (...).

    A permutation lets one of each window's scores, real or surrogate, play the real one. The windows must not
    overlap: the test takes them as independent.
    """
    values = np.asarray(scores)
    check(
        values.ndim >= 2 and len(values) and values.shape[1] >= 2,
        f"Scores must be (windows, 1 + shifts, ...) with a window and a surrogate, not {values.shape}.",
    )
    check(isinstance(permutations, Integral) and permutations >= 1, f"{permutations=}: use 1 or more.")
    windows, layers = values.shape[:2]
    edges = values.reshape(windows, layers, -1)
    picks = np.random.default_rng(seed).integers(layers, size=(windows, permutations))
    as_extreme = np.empty(edges.shape[-1])
    step = max(1, _VALUES_AT_ONCE // permutations)
    for first in range(0, len(as_extreme), step):
        part = edges[..., first : first + step]
        excess = np.zeros((permutations, part.shape[-1]), np.float32)
        for window, pick in zip(part, picks, strict=True):
            check(np.isfinite(window).all(), "The scores hold NaN or infinite values.")
            excess += (window - window[0])[pick]
        as_extreme[first : first + step] = (excess >= 0).sum(axis=0)
    return ((1 + as_extreme) / (1 + permutations)).reshape(values.shape[2:])


def prune(
    x: ArrayLike,
    *,
    measure: Measure = "fuzzsccm",
    shifts: Shifts = "long",
    count: int = 50,
    permutations: int = 1000,
    alpha: float = 0.05,
    seed: int = 0,
    **options: Any,
) -> np.ndarray:
    """The mean network of non-overlapping (windows, channels, samples), with 0 wherever p >= ``alpha``."""
    signals = as_signals(x)
    check(signals.ndim <= 3, f"Pruning takes (windows, channels, samples), not {signals.shape}.")
    check(0 < alpha < 1, f"alpha={alpha}: the level of the test lies between 0 and 1.")
    method = CrossMapSettings.named(measure, options)
    method.check_length(signals.shape[-1])
    drawn = draw_shifts(method.vectors(signals.shape[-1]), shifts, count, seed)
    scores = surrogate_scores(signals.reshape(-1, *signals.shape[-2:]), drawn, measure=measure, **options)
    significant = p_values(scores, permutations=permutations, seed=seed) < alpha
    return np.where(significant, scores[:, 0].mean(axis=0), 0)
