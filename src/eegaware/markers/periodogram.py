"""The tapered Fourier transform and the periodogram, on which the spectra of cleaning and features rest."""

import numpy as np
from scipy import fft


def hann_taper(size: int, *, periodic: bool) -> np.ndarray:
    """Return a Hann taper of ``size`` samples.

    The periodic one starts at 0, as in ``scipy.signal.welch``. The other is symmetric and has no zero.
    """
    return np.hanning(size + 1)[:-1] if periodic else np.hanning(size + 2)[1:-1]


def tapered_fft(
    segments: np.ndarray, taper: np.ndarray, *, remove_mean: bool = True, n_fft: int | None = None
) -> np.ndarray:
    """Taper and transform real (..., samples) segments into complex (..., frequencies).

    ``n_fft`` pads the segments with zeros. Single precision is kept if segments and taper both have it.
    """
    if remove_mean:
        segments = segments - segments.mean(axis=-1, keepdims=True)
    return fft.rfft(segments * taper, n_fft)


def periodogram(
    segments: np.ndarray,
    taper: np.ndarray,
    *,
    bins: np.ndarray | slice = slice(None),
    remove_mean: bool = True,
    n_fft: int | None = None,
) -> np.ndarray:
    """Return the squared magnitude of ``tapered_fft`` at the frequency ``bins``.

    It is not scaled: times 2 / (sampling rate x sum of the squared taper), it is the one-sided density.
    """
    return np.abs(tapered_fft(segments, taper, remove_mean=remove_mean, n_fft=n_fft)[..., bins]) ** 2


def median_power(power: np.ndarray, axis: int) -> np.ndarray:
    """The median of periodograms without NaN. On a short axis, this is several times as fast as ``np.median``."""
    ordered, count = np.sort(power, axis), power.shape[axis]
    return (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2
