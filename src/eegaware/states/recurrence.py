"""Data-driven windows: the spans between the moments at which the network changes fastest."""

import math
from typing import NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.runtime.jit import kernel
from eegaware.runtime.sampling import evenly
from eegaware.runtime.threads import spread
from eegaware.states.amplitude import AmplitudeCorrelation
from eegaware.states.blas import one_thread

SAMPLES_PER_CYCLE = 8
"""The coarsest grid on which a window of about one cycle is placed."""
_HELD_VALUES = 2**25
_HELD_ROWS = 1024
_PRODUCTS_PER_SEARCH = 8192  # as long as the neighbour search of one sample, the unit of ``spread``


class Windows(NamedTuple):
    """The data-driven windows of an unbroken signal."""

    spans: np.ndarray
    """(windows, 2): start and stop in seconds."""
    patterns: np.ndarray
    """(windows, edges), float32: the mean network of each."""


def recurrence_windows(
    iac: AmplitudeCorrelation,
    sfreq: float,
    band: tuple[float, float],
    *,
    rows_per_second: float | None = None,
    most: int | None = None,
) -> Windows:
    """Cut an unbroken signal of about a minute at the peaks of its recurrence plot's gradient.

    As in Nunez et al. 2025, with f0 the middle of the band: the gradient is smoothed over 0.2 / f0 seconds,
    peaks are more than 1 / f0 apart, and the pieces before the first peak and after the last are not used.
    Where a cycle has fewer than eight samples these lengths would be lost to rounding, so the signal is
    interpolated first.

    ``rows_per_second`` sums evenly spaced rows of the plot instead of all, which makes the work linear in the
    sampling rate. ``most`` keeps that many windows, evenly spread.

    Args:
        iac: The signal's ``AmplitudeCorrelation``.
        sfreq: The sampling rate in Hz.
        band: The edges in Hz of the band that the signal was filtered to.
        rows_per_second: How many rows of the plot are summed, or None for all.
        most: The most windows to keep, or None for all.

    Returns:
        ``Windows``: their ``spans`` in seconds, and the mean network of each in ``patterns``.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal((4, 1000))
        >>> iac = states.AmplitudeCorrelation.of(scipy.signal.hilbert(noise))
        >>> states.recurrence_windows(iac, 100, (8, 13), most=5).patterns.shape
        (5, 6)
    """
    check(0 <= band[0] < band[1] <= sfreq / 2, f"The band {band} Hz does not exist at {sfreq:g} Hz.")
    check(
        rows_per_second is None or rows_per_second > 0, "rows_per_second must be positive, or None for all."
    )
    centre = (band[0] + band[1]) / 2 / sfreq
    factor = math.ceil(SAMPLES_PER_CYCLE * centre)
    fine = iac.upsampled(factor, centre)
    rows = fine.samples if rows_per_second is None else math.ceil(rows_per_second * iac.samples / sfreq)
    peaks = boundaries(recurrence_gradient(fine, evenly(fine.samples, rows)), factor / centre)
    spans = np.column_stack([peaks[:-1], peaks[1:]])
    if most is not None:
        spans = spans[evenly(len(spans), most)]
    patterns = np.empty((len(spans), iac.edges), np.float32)
    for pattern, (start, stop) in zip(patterns, spans, strict=True):
        pattern[:] = fine.at(slice(start, stop)).mean(axis=0)
    return Windows(spans / (sfreq * factor), patterns)


def recurrence_gradient(iac: AmplitudeCorrelation, rows: np.ndarray) -> np.ndarray:
    """g[t] = sum over u in ``rows`` of |R[u, t+1] - R[u, t-1]| / 2, one-sided at the ends.

    R[u, t] is the Pearson correlation of the networks at u and t. With n the networks centred and scaled to
    unit length, the term is |n(u) . (n(t+1) - n(t-1))| / 2, so R itself is never formed.
    """
    gradient = np.zeros(iac.samples)
    rows_at_once = min(_HELD_ROWS, max(1, _HELD_VALUES // iac.edges))
    tiles = list(iac.tiles())

    def work(start: int, stop: int, reference: np.ndarray) -> None:
        for tile in tiles[start:stop]:
            around = np.arange(tile.start - 1, tile.stop + 1).clip(0, iac.samples - 1)
            networks = _standardise(iac.at(around))
            gradient[tile] += _absolute_sums((networks[2:] - networks[:-2]) @ reference.T)

    with one_thread():
        for first in range(0, len(rows), rows_at_once):
            reference = _standardise(iac.at(rows[first : first + rows_at_once]))
            spread(work, len(tiles), tiles[0].stop * reference.size // _PRODUCTS_PER_SEARCH, reference)
    gradient[1:-1] /= 2
    return gradient


def boundaries(gradient: np.ndarray, cycle: float) -> np.ndarray:
    """Return the windows' boundaries, which are the peaks of the smoothed gradient.

    Smoothing and peaks follow MATLAB's conventions. ``cycle`` is the band's period in samples.
    """
    from scipy.signal import find_peaks

    span, distance = int(0.2 * cycle + 0.5), int(cycle + 0.5)
    times = np.arange(len(gradient))
    reach = np.minimum(max(span - 1, 0) // 2, np.minimum(times, times[::-1]))
    running = np.concatenate([[0.0], np.cumsum(gradient)])
    smooth = (running[times + reach + 1] - running[times - reach]) / (2 * reach + 1)
    return find_peaks(smooth, distance=distance + 1)[0]


@kernel(fastmath=True)
def _standardise(networks: np.ndarray) -> np.ndarray:
    """Centre each row and scale it to unit length, in place."""
    for t in range(len(networks)):
        row = networks[t]
        total = squares = np.float32(0)
        for edge in range(len(row)):
            total += row[edge]
        mean = total / np.float32(len(row))
        for edge in range(len(row)):
            squares += (row[edge] - mean) * (row[edge] - mean)
        scale = np.float32(1 / np.sqrt(squares) if squares > 0 else 0)
        for edge in range(len(row)):
            row[edge] = (row[edge] - mean) * scale
    return networks


@kernel(fastmath=True)
def _absolute_sums(matrix: np.ndarray) -> np.ndarray:
    sums = np.empty(len(matrix), np.float32)
    for row in range(len(matrix)):
        total = np.float32(0)
        for column in range(matrix.shape[1]):
            total += abs(matrix[row, column])
        sums[row] = total
    return sums
