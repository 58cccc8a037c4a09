"""The spectral markers of Engemann et al. 2018."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eegaware.errors import check

# 128 samples, a step of 28 and an FFT of 4096 at 250 Hz, kept in seconds and hertz at other rates.
SEGMENT = 0.512
_STEP = 0.112
_RESOLUTION = 250 / 4096
_EDGES = (0.5, 0.9, 0.95)


class SpectralMarkers(NamedTuple):
    """The markers of a spectrum. Each has the signal's leading axes, and is 0 for a flat signal."""

    power: np.ndarray
    """(..., bands), in the signal's unit squared."""
    share: np.ndarray
    """(..., bands): each band's share of the power in the whole range."""
    entropy: np.ndarray
    """The entropy of the normalised spectrum, divided by ln(bins)."""
    edges: np.ndarray
    """(..., 3): the frequencies with 50, 90 and 95% of the power below them."""


def spectral_markers(x: np.ndarray, sfreq: float, bands: Iterable[tuple[float, float]]) -> SpectralMarkers:
    """Markers of (..., samples) from its Welch spectrum, over the range from the lowest band to the highest.

    A band includes both of its edges.

    Args:
        x: Real signals, (..., samples).
        sfreq: The sampling rate in Hz.
        bands: The lower and the upper edge of each band, in Hz.

    Returns:
        ``SpectralMarkers``: each band's ``power`` and ``share``, the ``entropy`` and the spectral ``edges``.

    Example:
        >>> x = np.sin(2 * np.pi * 10 * np.arange(1000) / 100)
        >>> int(markers.spectral_markers(x, 100, [(1, 4), (8, 13)]).share.argmax())
        1
    """
    limits = np.array(list(bands), dtype=float)
    check(limits.max() <= sfreq / 2, f"At {sfreq:g} Hz there is no spectrum up to {limits.max():g} Hz.")
    frequencies = np.arange(int(limits.max() / _RESOLUTION) + 1) * _RESOLUTION
    frequencies = frequencies[frequencies >= limits.min()]
    density = welch_density(x, sfreq, frequencies)
    inside = (frequencies[:, None] >= limits[:, 0]) & (frequencies[:, None] <= limits[:, 1])
    total = density.sum(axis=-1, keepdims=True)
    p = density / np.where(total > 0, total, 1)
    entropy = -np.einsum("...f,...f->...", p, np.log(np.maximum(p, 1e-300))) / np.log(len(frequencies))
    cumulative_share = p.cumsum(axis=-1)
    edges = np.stack(
        [frequencies[np.abs(cumulative_share - edge).argmin(axis=-1)] for edge in _EDGES], axis=-1
    )
    share = p @ inside
    return SpectralMarkers(share * total * _RESOLUTION, share, entropy, edges * (total > 0))


def welch_density(x: np.ndarray, sfreq: float, frequencies: np.ndarray) -> np.ndarray:
    """Welch's one-sided density at any frequencies: (..., samples) -> (..., frequencies).

    Segments lose their mean and get a Hamming taper. The result equals ``scipy.signal.welch`` with heavy
    zero padding, but comes from the segments' mean autocorrelation: one transform instead of one a segment.
    """
    size, step = round(SEGMENT * sfreq), max(round(_STEP * sfreq), 1)
    check(x.shape[-1] >= size, f"The spectrum needs {SEGMENT} s ({size} samples), not {x.shape[-1]} samples.")
    taper, lags = np.hamming(size + 1)[:-1], np.arange(size)
    tapers, distances = np.outer(taper, taper), np.abs(lags[:, None] - lags).ravel()
    rows = x.reshape(-1, x.shape[-1]).astype(np.float64)
    views = np.lib.stride_tricks.sliding_window_view(rows - rows[:, :1], size, axis=-1)[:, ::step]
    means = views.mean(axis=-1, keepdims=True)
    correlation = np.empty((len(rows), size))
    for row in range(len(rows)):
        segments = views[row] - means[row]
        correlation[row] = np.bincount(distances, (segments.T @ segments * tapers).ravel())
    waves = np.cos(2 * np.pi * np.outer(lags, frequencies) / sfreq)
    density = correlation @ (waves * 2 / (sfreq * views.shape[1] * (taper @ taper)))
    return np.maximum(density, 0).reshape(*x.shape[:-1], len(frequencies))
