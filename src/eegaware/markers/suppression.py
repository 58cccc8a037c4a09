"""How much of the time the EEG is flat."""

import math

import numpy as np
from numpy.typing import ArrayLike

from eegaware.errors import check
from eegaware.markers.signals import as_series, check_rate

SUPPRESSION, LOW_VOLTAGE, SHORTEST = 5e-6, 10e-6, 0.5
SUPPRESSED_SWING = 10e-6
"""Below so many volts from peak to trough, on the bipolar chains, the ACNS calls a period suppressed."""
MOST_PAIRS = 0.8
"""The share of the pairs in which a period must be low to count for the whole head."""
STEP = 1 / 16
"""The seconds in a step of ``swings``."""
STEPS = round(SHORTEST / STEP)


def swings(x: ArrayLike, sfreq: float) -> np.ndarray:
    """Peak to trough in each half second, moved in steps of ``STEP``: (..., samples) -> (..., half seconds)."""
    check_rate(sfreq)
    check(sfreq * STEP >= 1, f"sfreq={sfreq:g}: suppression needs at least {1 / STEP:g} Hz.")
    return swings_between(*step_extremes(as_series(x, math.ceil(SHORTEST * sfreq), f"{SHORTEST:g} s"), sfreq))


def step_extremes(series: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The highest and the lowest sample of each whole ``STEP``, both as (..., steps)."""
    size = sfreq * STEP
    edges = (np.arange(int(series.shape[-1] / size + 1e-6) + 1) * size + 1e-6).astype(int)
    edges = edges.clip(max=series.shape[-1])
    highest = series[..., edges[:-1]].copy(order="C")
    lowest = highest.copy()
    for offset in range(1, math.ceil(size)):
        regular = slice(offset, edges[-1], int(size))  # far faster than a list of places
        samples = series[..., regular if size % 1 == 0 else np.minimum(edges[:-1] + offset, edges[1:] - 1)]
        np.maximum(highest, samples, out=highest)
        np.minimum(lowest, samples, out=lowest)
    return highest, lowest


def swings_between(highest: np.ndarray, lowest: np.ndarray, steps: int = STEPS) -> np.ndarray:
    """Peak to trough in each run of so many ``steps``, which is a power of two, from ``step_extremes``."""
    for reach in 2 ** np.arange(int(math.log2(steps))):
        highest = np.maximum(highest[..., reach:], highest[..., :-reach])
        lowest = np.minimum(lowest[..., reach:], lowest[..., :-reach])
    return highest - lowest


def head_swing(swing: np.ndarray, share: float = MOST_PAIRS) -> np.ndarray:
    """The swing that ``share`` of the pairs stay within: (..., pairs, times) -> (..., times).

    A pair that is NaN at a time is left out then. The result is NaN where all are.
    """
    ranks = np.ceil(share * (~np.isnan(swing)).sum(axis=-2, keepdims=True) - 1e-9).astype(int) - 1
    return np.take_along_axis(np.sort(swing, axis=-2), ranks.clip(0), axis=-2)[..., 0, :]


def periods(low: np.ndarray, steps: int = STEPS) -> np.ndarray:
    """Mark each step that lies in a run of ``steps`` that is marked in ``low``: (..., runs) -> (..., steps)."""
    covered = np.zeros((*low.shape[:-1], low.shape[-1] + steps - 1), bool)
    for offset in range(steps):
        covered[..., offset : offset + low.shape[-1]] |= low
    return covered


def suppression_ratio(
    x: ArrayLike, sfreq: float, limit: float = SUPPRESSION, duration: float = SHORTEST
) -> np.ndarray:
    """The share of time within ±``limit`` volts for ``duration`` seconds or longer: (..., samples) -> (...).

    ``x`` is in volts and high-passed: an offset hides suppression.

    Args:
        x: (..., samples).
        sfreq: The sampling rate in Hz.
        limit: The amplitude, in volts, within which the signal must stay.
        duration: The shortest pause that counts, in seconds.

    Returns:
        The share from 0 to 1, with the signal's leading axes.

    Example:
        >>> x = 50e-6 * np.sin(np.arange(1000.0))
        >>> x[:500] = 0
        >>> round(float(markers.suppression_ratio(x, 100)), 1)
        0.5
    """
    return suppressed(x, sfreq, limit, duration).mean(axis=-1)


def continuity(
    x: ArrayLike, sfreq: float, limit: float = LOW_VOLTAGE, duration: float = SHORTEST
) -> np.ndarray:
    """The share of time outside pauses of the whole head: (..., channels, samples) -> (...).

    In a pause every channel stays within ±``limit`` volts for ``duration`` seconds or longer.

    Args:
        x: (..., channels, samples), in volts and high-passed.
        sfreq: The sampling rate in Hz.
        limit: The amplitude, in volts, within which the signal must stay.
        duration: The shortest pause that counts, in seconds.

    Returns:
        The share from 0 to 1, with the signal's leading axes.

    Example:
        >>> x = 50e-6 * np.sin(np.arange(1000.0))
        >>> x[:500] = 0
        >>> round(float(markers.continuity([x, x], 100)), 1)
        0.5
    """
    series = as_series(x)
    return 1 - suppression_ratio(np.abs(np.atleast_2d(series)).max(axis=-2), sfreq, limit, duration)


def suppressed(
    x: ArrayLike, sfreq: float, limit: float = SUPPRESSION, duration: float = SHORTEST
) -> np.ndarray:
    """Return a mask of the samples that ``suppression_ratio`` counts as suppressed."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    check_rate(sfreq)
    check(0 < limit < 1e-3, f"limit={limit}: must be above 0 and in volts, such as 5e-6 for 5 uV.")
    check(0 < duration < math.inf, f"duration={duration}: must be above 0. It is in seconds.")
    size = max(1, math.ceil(duration * sfreq - 1e-9))
    quiet = np.abs(as_series(x, size, f"{duration:g} s")) <= limit
    cores = minimum_filter1d(quiet, size, mode="constant")
    return maximum_filter1d(cores, size, mode="constant", origin=size % 2 - 1)
