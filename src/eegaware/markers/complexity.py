"""The information markers of Engemann et al. 2018, and Lempel-Ziv complexity."""

import math
import zlib

import numpy as np
from numpy.typing import ArrayLike

from eegaware.connectivity.wsmi import ordinal_symbols
from eegaware.markers.phrases import phrases
from eegaware.markers.signals import as_series

_LEVELS = 32


def permutation_entropy(
    x: np.ndarray, *, lag: int = 8, dimension: int = 3, lowpass: bool = True
) -> np.ndarray:
    """Entropy of the ordinal symbols over ln(dimension!) (Bandt and Pompe 2002): (..., samples) -> (...).

    The options are those of ``eegaware.connectivity.wsmi``.

    Args:
        x: Real signals, (..., samples).
        lag: The samples between the values of an ordinal symbol.
        dimension: The values in a symbol, from 3 to 5.
        lowpass: Whether to filter first, against aliasing.

    Returns:
        The entropy from 0 to 1, with the signal's leading axes.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal(1000)
        >>> round(float(markers.permutation_entropy(noise, lag=1, lowpass=False)), 1)
        1.0
    """
    symbols = ordinal_symbols(x, lag=lag, dimension=dimension, lowpass=lowpass)
    count = math.factorial(dimension)
    p = np.array([(symbols == symbol).mean(axis=-1) for symbol in range(count)])
    return -(p * np.log(np.where(p > 0, p, 1))).sum(axis=0) / math.log(count)


def kolmogorov_complexity(x: np.ndarray) -> np.ndarray:
    """Compressed length over raw length (Sitt et al. 2014): (..., samples) -> (...).

    Each sample becomes one byte: one of 32 equal bins from the 10th to the 90th percentile, with the
    samples outside in the end bins. zlib's fixed overhead makes short signals score higher.

    Args:
        x: Real signals, (..., samples).

    Returns:
        The ratio, with the signal's leading axes.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal(1000)
        >>> bool(markers.kolmogorov_complexity(noise) > markers.kolmogorov_complexity(np.sort(noise)))
        True
    """
    rows = np.asarray(x, dtype=np.float64).reshape(-1, np.shape(x)[-1])
    low, high = np.percentile(np.sort(rows), [10, 90], axis=-1, keepdims=True)
    bins = (rows - low) * (_LEVELS / np.where(high > low, high - low, np.inf))
    symbols = np.clip(bins, 0, _LEVELS - 1).astype(np.uint8, order="C")
    return np.reshape([len(zlib.compress(row)) for row in symbols], np.shape(x)[:-1]) / rows.shape[1]


def lempel_ziv(x: ArrayLike) -> np.ndarray:
    """LZ76 complexity of the signal cut at its median, over n / log2(n): (..., samples) -> (...).

    It is about 1 for white noise, and near 0 for a regular signal. It depends on the rate and the filters.

    Args:
        x: Real signals, (..., samples).

    Returns:
        The complexity, with the signal's leading axes.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal(1000)
        >>> round(float(markers.lempel_ziv(noise)))
        1
    """
    series = as_series(x)
    n = series.shape[-1]
    rows = series.reshape(-1, n)
    # No sample lies between the two middle ones, so the lower serves as the median.
    symbols = (rows > np.sort(rows)[:, (n - 1) // 2, None]).astype(np.int64, order="C")
    symbols[:, -1] = 2  # a new symbol ends the last phrase, so that it counts
    return np.reshape([phrases(row, 3) for row in symbols], series.shape[:-1]) * np.log2(n) / n
