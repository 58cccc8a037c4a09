"""Checks of the arrays that the markers are given."""

import math

import numpy as np
from numpy.typing import ArrayLike

from eegaware.connectivity.batches import as_array
from eegaware.errors import check


def as_series(x: ArrayLike, least: int = 2, duration: str = "") -> np.ndarray:
    """Return ``x`` as a real, finite (..., samples) array, and refuse one of fewer than ``least`` samples.

    ``duration`` says in the message how long that many samples last.
    """
    expected = "A signal must be an array of real numbers shaped (..., samples)"
    series = as_array(x, expected)
    check(series.dtype.kind in "biuf" and series.ndim, f"{expected}, not {series.shape} of {series.dtype}.")
    check(
        series.shape[-1] >= least,
        f"This marker needs {least} samples{f' ({duration})' if duration else ''} along the last axis, but the "
        f"signal has the shape {series.shape}. Give a longer one, or transpose it.",
    )
    check(
        np.isfinite(series).all(), "The signal has NaN or infinite values. Remove or interpolate them first."
    )
    return series if series.dtype.kind == "f" else series.astype(np.float64)


def check_rate(sfreq: float) -> None:
    check(0 < sfreq < math.inf, f"sfreq={sfreq}: give the sampling rate in Hz.")
