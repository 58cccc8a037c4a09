"""Checks of the arrays that the markers are given."""

import math

import numpy as np
from numpy.typing import ArrayLike

from eegaware.errors import InputError, check


def as_series(x: ArrayLike, least: int = 2, duration: str = "") -> np.ndarray:
    """``x`` as a real, finite (..., samples) array of at least ``least`` samples, which last ``duration``."""
    expected = "A signal must be an array of real numbers shaped (..., samples)"
    check(not np.ma.is_masked(x), f"{expected}, but some are masked. Cut or fill the masked stretches.")
    try:
        series = np.asarray(x)
    except ValueError as error:
        raise InputError(f"{expected}, with as many samples in every channel.") from error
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
