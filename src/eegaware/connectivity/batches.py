"""Check arrays of windows, and work through them in small batches on several threads."""

import math
from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import ArrayLike

from eegaware.errors import InputError, check
from eegaware.runtime.threads import spread

_BATCH_SAMPLES = 2**17  # enough to hide Python's overhead, few enough to stay in the CPU's cache
_CACHE_LINE = 64


def as_array(x: ArrayLike, expected: str) -> np.ndarray:
    """Return ``x`` as an array, and refuse masked or ragged signals with a message that starts with
    ``expected``.
    """
    check(not np.ma.is_masked(x), f"{expected}, but some are masked. Cut or fill the masked stretches.")
    try:
        return np.asarray(x)
    except ValueError as error:
        raise InputError(f"{expected}, with as many samples in every channel.") from error


def as_signals(x: ArrayLike, *, analytic: bool = False) -> np.ndarray:
    """Return ``x`` as a numeric (..., channels, samples) array without copying it.

    It may be complex only if ``analytic`` is set.
    """
    expected = "Signals must be an array of numbers shaped (..., channels, samples)"
    signals = as_array(x, expected)
    check(signals.dtype.kind in "biufc", f"{expected}, not {type(x).__name__} of {signals.dtype}.")
    check(analytic or signals.dtype.kind != "c", "This measure takes real signals. Pass the real part.")
    check(signals.ndim >= 2 and signals.shape[-2], f"{expected}, not {signals.shape}.")
    channels, samples = signals.shape[-2:]
    check(samples >= 2, f"{expected}, with at least 2 samples, not {signals.shape}.")
    check(
        channels <= max(512, 4 * samples),
        f"{expected}, but {signals.shape} would be {channels} channels of {samples} samples. Transpose it.",
    )
    return signals


def map_windows(
    function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, layers: tuple[int, ...] = ()
) -> np.ndarray:
    """Apply ``function``, from (windows, channels, samples) to (windows, *layers, channels, channels).

    ``x`` has any leading axes and may be a view of overlapping windows: only a batch at a time is copied.
    The result is float32, with diagonals of 0.
    """
    *leading, channels, samples = x.shape
    windows = math.prod(leading)
    result = np.empty((windows, *layers, channels, channels), np.float32)
    stack = x if leading else x[None]
    size = max(1, _BATCH_SAMPLES // (channels * samples))

    def work(start: int, stop: int) -> None:
        for first in range(start * size, stop * size, size):
            last = min(first + size, windows)
            index = np.unravel_index(np.arange(first, last), stack.shape[:-2])
            batch = np.ascontiguousarray(stack[first:last] if stack.ndim == 3 else stack[index])
            _check_finite(batch, index if leading else ())
            result[first:last] = function(batch)

    # With too few batches the threads share each one instead, through the calls of spread in function.
    batches = math.ceil(windows / size)
    if batches >= numba.get_num_threads():
        spread(work, batches, _BATCH_SAMPLES)
    else:
        work(0, batches)
    result[..., range(channels), range(channels)] = 0
    return result.reshape(*leading, *result.shape[1:])


def aligned_empty(shape: tuple[int, ...]) -> np.ndarray:
    """Allocate float32 values that start on a cache line, so that no vector load straddles two lines."""
    size = math.prod(shape)
    buffer = np.empty(size + _CACHE_LINE, np.float32)
    start = -buffer.ctypes.data % _CACHE_LINE // buffer.itemsize
    return buffer[start : start + size].reshape(shape)


def _check_finite(batch: np.ndarray, index: tuple[np.ndarray, ...]) -> None:
    if np.isfinite(batch.view(batch.real.dtype)).all():
        return
    window, channel, sample = np.argwhere(~np.isfinite(batch))[0]
    place = ", ".join(str(i) for i in (*(axis[window] for axis in index), channel, sample))
    raise InputError(
        f"The signal is {batch[window, channel, sample]} at [{place}] (channel {channel}, sample {sample}). "
        "Remove or interpolate NaN and infinite values first."
    )
