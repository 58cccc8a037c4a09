"""How much of the time the EEG is flat."""

import math

import numpy as np
from numpy.typing import ArrayLike

from eegaware.errors import check
from eegaware.markers.signals import as_series, check_rate

SUPPRESSION, LOW_VOLTAGE, SHORTEST = 5e-6, 10e-6, 0.5


def suppression_ratio(
    x: ArrayLike, sfreq: float, limit: float = SUPPRESSION, duration: float = SHORTEST
) -> np.ndarray:
    """The share of time within ±``limit`` volts for ``duration`` seconds or longer: (..., samples) -> (...).

    ``x`` is in volts and high-passed: an offset hides suppression.
    """
    return suppressed(x, sfreq, limit, duration).mean(axis=-1)


def continuity(
    x: ArrayLike, sfreq: float, limit: float = LOW_VOLTAGE, duration: float = SHORTEST
) -> np.ndarray:
    """The share of time outside pauses of the whole head: (..., channels, samples) -> (...).

    In a pause every channel stays within ±``limit`` volts for ``duration`` seconds or longer.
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
