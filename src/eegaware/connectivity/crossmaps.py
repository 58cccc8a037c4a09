"""Directed coupling by cross mapping. In every matrix the row drives the column."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from eegaware.connectivity.batches import as_signals, map_windows
from eegaware.connectivity.scores import CrossMapSettings, Measure, cross_map
from eegaware.errors import check


def ccm(
    x: ArrayLike,
    *,
    dimension: int = 3,
    lag: int = 1,
    exclusion: int = 0,
    horizon: int = 0,
    normalise: bool = True,
) -> np.ndarray:
    """Convergent cross mapping (Sugihara et al. 2012), from -1 to 1.

    Each delay vector of channel j has ``dimension + 1`` nearest neighbours, with weights exp(-d / d_1) that
    are scaled to sum to 1. Channel c is estimated as the weighted sum of its values at the neighbours' times.
    Entry [c, j] is the Pearson correlation of that estimate with the truth: high if c drives j.

    Ties go to the earlier vector. A flat channel scores 0, and the unit of a channel does not matter.

    Args:
        x: Real signals, (..., channels, samples).
        dimension: The samples in a delay vector (E).
        lag: The samples between its coordinates (tau).
        exclusion: Vectors at most this many samples apart in time are not neighbours.
        horizon: The driver is estimated this many samples later; earlier if negative. Ge and Lin (2023)
            estimate the vector's oldest coordinate, which is ``(1 - dimension) * lag``.
        normalise: False leaves the weights as they are, as in eqs. 3-4 of Li et al. (2025). The score then
            falls with the driver's offset from 0.

    Returns:
        float32 (..., channels, channels), with diagonals of 0.

    Example:
        >>> scores = connectivity.ccm(simulate.henon(1000, coupling=0.4))  # row 0 drives row 1
        >>> bool(scores[0, 1] > scores[1, 0])
        True
    """
    return _matrices(x, CrossMapSettings(dimension, lag, exclusion, horizon, "ccm", normalise=normalise))


def sccm(
    x: ArrayLike,
    *,
    dimension: int = 3,
    lag: int = 1,
    exclusion: int = 0,
    horizon: int = 0,
    symbols: Literal["ordinal", "dispersion"] = "ordinal",
    classes: int = 6,
) -> np.ndarray:
    """Symbolic convergent cross mapping (Ge and Lin 2023), from 0 to 0.93. Shapes and settings as in ``ccm``.

    Whole vectors are estimated. The score is sqrt(1 - exp(-2a)), where a is the adjusted mutual information
    between the ordinal patterns of true and estimated vectors, clipped at 0. Of two equal samples, the earlier
    counts as smaller.

    ``symbols="dispersion"`` is the SCCM of Gu et al. (2023), reconstructed from Li et al. (2025). Each true and
    estimated coordinate gets the class round(classes F(v) + 0.5), where F is the normal distribution with the
    driver's mean and SD. The score, from -1 to 1, is the Pearson correlation of all those classes.

    Args:
        x: Real signals, (..., channels, samples).
        dimension, lag, exclusion, horizon: As in ``ccm``.
        symbols: ``ordinal`` or ``dispersion``.
        classes: The number of dispersion classes.

    Returns:
        float32 (..., channels, channels), where [c, j] is high if c drives j.

    Example:
        >>> scores = connectivity.sccm(simulate.henon(1000, coupling=0.4))  # row 0 drives row 1
        >>> bool(scores[0, 1] > scores[1, 0])
        True
    """
    return _matrices(
        x, CrossMapSettings(dimension, lag, exclusion, horizon, "sccm", symbols=symbols, classes=classes)
    )


def fuzzsccm(
    x: ArrayLike,
    *,
    dimension: int = 3,
    lag: int = 1,
    exclusion: int = 0,
    horizon: int = 0,
    score: Literal["paper", "pooled"] = "paper",
    k: float = 0.5,
) -> np.ndarray:
    """Fuzzy symbolic convergent cross mapping (Li et al. 2025), from -1 to 1. Shapes as in ``ccm``.

    Each increment v of a true or estimated vector becomes a code: sign(v) if |v| >= k delta, and otherwise
    sign(v) (1 - exp(-(v / delta)^2)). The authors' exponent, v^2 / delta, depends on the unit, but gives the same
    ``paper`` score at a dimension of 3.

    ``score="paper"`` follows the authors' script. The weights are not normalised. Delta is the SD of all true
    increments of all channels, or of all estimated ones. The score is the mean over time of the correlation
    of the two code vectors: 1 if both are constant, 0 if one is. All channels must share one unit.

    ``score="pooled"`` normalises the weights, takes each channel's own SD as delta, and correlates all
    codes of the window at once. It is near 0 without coupling, and does not depend on the other channels.

    Args:
        x: Real signals, (..., channels, samples).
        dimension, lag, exclusion, horizon: As in ``ccm``.
        score: ``paper`` or ``pooled``.
        k: Increments below so many SDs get a graded code.

    Returns:
        float32 (..., channels, channels), where [c, j] is high if c drives j.

    Example:
        >>> scores = connectivity.fuzzsccm(simulate.henon(1000, coupling=0.4))  # row 0 drives row 1
        >>> bool(scores[0, 1] > scores[1, 0])
        True
    """
    return _matrices(x, CrossMapSettings(dimension, lag, exclusion, horizon, "fuzzsccm", score, k))


def convergence(
    x: ArrayLike, lengths: Sequence[int], *, measure: Measure = "fuzzsccm", segments: int = 10, **options: Any
) -> np.ndarray:
    """Skill against library length: (..., channels, samples) -> (..., lengths, channels, channels).

    Each length, in samples, scores the mean of ``measure`` over ``segments`` evenly spaced stretches of that
    length. Skill that rises and levels off is the sign of a causal link. ``options`` are the measure's.

    Args:
        x: Real signals, (..., channels, samples).
        lengths: The library lengths, in samples.
        segments: The stretches that are averaged at each length.
        measure: ``ccm``, ``sccm`` or ``fuzzsccm``.
        **options: The arguments of that measure.

    Returns:
        (..., lengths, channels, channels).

    Example:
        >>> skill = connectivity.convergence(simulate.henon(1000, 0.4), [50, 1000], measure="ccm")
        >>> bool(skill[1, 0, 1] > skill[0, 0, 1])
        True
    """
    signals, method = as_signals(x), CrossMapSettings.named(measure, options)
    samples = signals.shape[-1]
    check(isinstance(segments, Integral) and segments >= 1, f"segments={segments!r}: use 1 or more.")
    check(np.ndim(lengths) == 1 and len(lengths), f"lengths={lengths!r}: give a list of library lengths.")
    for length in lengths:
        check(
            isinstance(length, Integral) and length <= samples,
            f"Library length {length}: use whole numbers of samples, at most the signal's {samples}.",
        )
        method.check_length(length)

    def skill(batch: np.ndarray, length: int) -> np.ndarray:
        starts = np.unique(np.linspace(0, samples - length, segments).astype(int))
        scores = (cross_map(batch[..., start : start + length], method)[:, 0] for start in starts)
        return sum(scores, np.zeros(())) / len(starts)

    return map_windows(
        lambda batch: np.stack([skill(batch, n) for n in lengths], 1), signals, (len(lengths),)
    )


def _matrices(x: ArrayLike, method: CrossMapSettings) -> np.ndarray:
    signals = as_signals(x)
    method.check_length(signals.shape[-1])
    return map_windows(lambda batch: cross_map(batch, method)[:, 0], signals)
