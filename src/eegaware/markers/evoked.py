"""Evoked responses: wavelet filtering of an average, and its peaks."""

import numpy as np

from eegaware.errors import check

_NOISE_EPOCHS = 64
_STANDARD_ERRORS = 3
_PEAK_GRID = 0.0005


def evoked_response(
    epochs: np.ndarray,
    sfreq: float,
    *,
    minus: np.ndarray | None = None,
    wavelet: str | None = "rbio6.8",
    keep_below: float = 12.5,
) -> np.ndarray:
    """The wavelet-filtered mean of (epochs, channels, samples), less that of ``minus``: (channels, samples).

    The mean goes through the stationary wavelet transform. Scales below about ``keep_below`` Hz (the nearest
    sfreq / 2^k) stay as they are. A finer coefficient stays only if it exceeds three standard errors, which
    come from the epochs' spread. So noise goes, but a sharp peak that the data support keeps its height.

    Args:
        epochs: (epochs, channels, samples).
        sfreq: The sampling rate in Hz.
        minus: Epochs of another kind, such as the standards, whose mean is subtracted.
        wavelet: A wavelet of PyWavelets, or None for the plain mean.
        keep_below: The frequency in Hz below which nothing is filtered.

    Returns:
        (channels, samples), in the epochs' unit.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal((40, 3, 128))
        >>> markers.evoked_response(noise, 128).shape
        (3, 128)
    """
    groups = [epochs] if minus is None else [epochs, minus]
    check(min(map(len, groups)) >= 2, "An evoked response needs at least 2 epochs of each kind.")
    means = [group.mean(axis=0, dtype=np.float64) for group in groups]
    wave = means[0] if minus is None else means[0] - means[1]
    levels = round(np.log2(sfreq / (2 * keep_below)))
    if wavelet is None or levels < 1:
        return wave
    import pywt

    samples = wave.shape[-1]
    margin = samples  # mirrored, because the transform wraps around
    inner = slice(margin, margin + samples)

    def transform(x: np.ndarray) -> list[np.ndarray]:
        padded = np.pad(x, [(0, 0), (margin, margin + -3 * samples % 2**levels)], mode="symmetric")
        return pywt.swt(padded, wavelet, level=levels, trim_approx=True)

    variance = np.zeros((levels, len(wave), 1))
    for group, mean in zip(groups, means, strict=True):
        sampled_epochs = group[:: -(-len(group) // _NOISE_EPOCHS)]
        for epoch in sampled_epochs:
            details = np.array(transform(epoch - mean)[1:])[..., inner]
            variance += (details**2).mean(axis=-1, keepdims=True) / (len(sampled_epochs) * (len(group) - 1))
    coarse, *fine = transform(wave)
    kept = np.where(np.abs(fine) > _STANDARD_ERRORS * np.sqrt(variance), fine, 0)
    return pywt.iswt([coarse, *kept], wavelet, axis=-1)[:, inner]


def negative_peak(
    waves: np.ndarray, times: np.ndarray, window: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Amplitude and latency of the deepest trough within ``window``: (..., times) -> two arrays of (...).

    A cubic spline places the peak between samples. A slope into the window's edge is no trough; where there
    is none at all, the lowest point stands in. For a positive peak, negate the waves.

    Args:
        waves: (..., times).
        times: The time of each sample, in seconds.
        window: The first and the last time at which the trough may lie.

    Returns:
        The amplitudes, and the latencies in seconds.

    Example:
        >>> times = np.arange(50) / 100
        >>> amplitude, latency = markers.negative_peak(-np.exp(-(((times - 0.1) / 0.03) ** 2)), times, (0.05, 0.2))
        >>> round(float(amplitude), 2), round(float(latency), 2)
        (-1.0, 0.1)
    """
    from scipy.interpolate import CubicSpline

    start, stop = window
    check(
        times[0] - 1e-9 <= start < stop <= times[-1] + 1e-9,
        f"The search window {start:g} to {stop:g} s must lie within {times[0]:g} to {times[-1]:g} s.",
    )
    grid = np.linspace(start, stop, round((stop - start) / _PEAK_GRID) + 1)
    fine = CubicSpline(times, waves, axis=-1)(grid)
    trough = np.zeros(fine.shape, dtype=bool)
    trough[..., 1:-1] = (fine[..., 1:-1] < fine[..., :-2]) & (fine[..., 1:-1] <= fine[..., 2:])
    best = np.where(trough | ~trough.any(axis=-1, keepdims=True), fine, np.inf).argmin(axis=-1)
    return np.take_along_axis(fine, best[..., None], axis=-1)[..., 0], grid[best]
