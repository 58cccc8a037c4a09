"""The spectrum as a power-law background, and the rhythms that stand above it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eegaware.errors import check
from eegaware.markers.network import halves, has_both_halves
from eegaware.markers.periodogram import hann_taper, periodogram
from eegaware.markers.signals import as_series, check_rate

SEGMENT = 2.0
"""Seconds in a segment of Welch's spectrum, whose bins are therefore 0.5 Hz apart."""
ALPHA = (8.0, 13.0)
_PEAK_THRESHOLDS = (1.5, 3, 3)  # residual SDs that mark a peak, in each round of the fit
_FEWEST_BINS = 4
_LEAST_SPREAD = 0.6
"""The fitted bins must keep this share of the spread of all: a line through one end misses the other."""
_LEAST_HEIGHT = 2.0  # dB
_FLANK = (1.5, 6.0)  # Hz from a peak, on either side
_FALSE_PEAK_RATE = 1e-4  # that one bin of a smooth spectrum reaches the height of a peak


class WelchSpectrum(NamedTuple):
    """A power spectral density, averaged over segments by Welch's method."""

    frequencies: np.ndarray
    density: np.ndarray
    """(..., frequencies)"""
    segments: float
    """The number of segments that were averaged, which tells how rough the density is by chance."""


class Peak(NamedTuple):
    """The dominant rhythm of a spectrum. Each field has the signal's leading axes."""

    frequency: np.ndarray
    """Hz; NaN where there is no peak."""
    height: np.ndarray
    """dB above the background; 0 where there is no peak."""
    present: np.ndarray


def spectral_exponent(x: ArrayLike, sfreq: float, band: tuple[float, float] = (1.0, 40.0)) -> np.ndarray:
    """The slope of log power over log frequency, peaks set aside: (..., samples) -> (...).

    It is 0 for white noise, -2 for a random walk, negative for EEG, and NaN for a flat signal. Every octave of
    ``band`` weighs the same.

    Args:
        x: Real signals, (..., samples).
        sfreq: The sampling rate in Hz.
        band: The range in Hz over which the slope is fitted.

    Returns:
        The slope, with the signal's leading axes.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal(6000)
        >>> round(float(markers.spectral_exponent(noise.cumsum(), 100)))
        -2
    """
    return fit_background(spectrum(x, sfreq, band[1]), band)[0]


def dominant_peak(
    x: ArrayLike,
    sfreq: float,
    band: tuple[float, float] = (1.0, 40.0),
    search: tuple[float, float] = (2.0, 30.0),
) -> Peak:
    """The rhythm within ``search`` Hz that stands highest above the background fitted over ``band``.

    A peak is at least 2 dB high, and higher than chance makes the spectrum of so short a signal. It must
    stand that much above both of its flanks too, so a bend of the background is no peak.

    Args:
        x: Real signals, (..., samples).
        sfreq: The sampling rate in Hz.
        band: The range in Hz over which the background is fitted.
        search: The range in Hz in which a peak may lie.

    Returns:
        A ``Peak``: its ``frequency`` and ``height``, and whether one is ``present``.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal(6000)
        >>> x = noise + np.sin(2 * np.pi * 10 * np.arange(6000) / 100)
        >>> round(float(markers.dominant_peak(x, 100).frequency))
        10
    """
    return find_peak(spectrum(x, sfreq, band[1]), band, search)


def alpha_ratio(
    x: ArrayLike,
    sfreq: float,
    channels: Sequence[str],
    positions: np.ndarray | None = None,
    band: tuple[float, float] = ALPHA,
) -> np.ndarray:
    """Posterior over anterior power in ``band``: (..., channels, samples) -> (...).

    Each half of the head has the geometric mean of its channels, which are placed by name or else by position.

    Args:
        x: Real signals, (..., channels, samples).
        sfreq: The sampling rate in Hz.
        channels: The name of each channel.
        positions: (channels, 3) in the head frame, for channels whose names do not place them.
        band: Its edges in Hz.

    Returns:
        The ratio, with the signal's leading axes.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal(1000)
        >>> round(float(markers.alpha_ratio([noise, 2 * noise], 100, ["Fz", "Pz"])), 2)
        4.0
    """
    welch, front = spectrum(x, sfreq, band[1]), anterior_or_posterior(channels, positions)
    check(
        welch.density.shape[-2:-1] == (len(channels),),
        f"{len(channels)} channels are named, but the signal has the shape {np.shape(x)}.",
    )
    check(has_both_halves(front), "The alpha ratio needs channels in front of and behind the central row.")
    return posterior_over_anterior(welch, front, band)


def anterior_or_posterior(channels: Sequence[str], positions: np.ndarray | None) -> np.ndarray:
    """Return 1 for each anterior channel, -1 for each posterior one and 0 for the others."""
    return np.where([name.lower() == "oz" for name in channels], -1, halves(channels, positions).front)


def posterior_over_anterior(
    welch: WelchSpectrum, front: np.ndarray, band: tuple[float, float] = ALPHA
) -> np.ndarray:
    """Return posterior over anterior power in ``band``.

    Channels without power are left out, and the ratio is NaN if that empties one half of the head.
    """
    power = welch.density[..., _within(welch.frequencies, band)].sum(axis=-1)
    logs, live = np.log(np.where(power > 0, power, 1)), power > 0
    with np.errstate(invalid="ignore"):
        posterior, anterior = (
            logs[..., front == s].sum(axis=-1) / live[..., front == s].sum(axis=-1) for s in (-1, 1)
        )
    return np.exp(posterior - anterior)


def spectrum(x: ArrayLike, sfreq: float, top: float) -> WelchSpectrum:
    """Welch's density above 0 and up to ``top`` Hz, from Hann segments that overlap by half.

    It is that of the first differences, divided by their gain. Otherwise slow waves would leak into the lowest
    bins, and steepen an exponent of -2 by 0.1.
    """
    check_rate(sfreq)
    check(top <= sfreq / 2, f"At {sfreq:g} Hz there is no spectrum up to {top:g} Hz. Give a lower band.")
    size = round(SEGMENT * sfreq)
    series = as_series(x, size, f"{SEGMENT:g} s")
    frequencies = fft.rfftfreq(size, 1 / sfreq)[1:]
    frequencies = frequencies[frequencies <= top + 1e-9]
    taper, starts = hann_taper(size, periodic=True), range(0, series.shape[-1] - size + 1, size - size // 2)
    power = np.zeros((*series.shape[:-1], len(frequencies)))
    for start in starts:
        piece = series[..., start : start + size].astype(np.float64)
        steps = np.diff(piece, prepend=piece[..., :1])
        power += periodogram(steps, taper, bins=slice(1, 1 + len(frequencies)), remove_mean=False)
    gain = (2 * np.sin(np.pi * frequencies / sfreq)) ** 2
    return WelchSpectrum(frequencies, power * 2 / (gain * sfreq * len(starts) * (taper @ taper)), len(starts))


def fit_background(welch: WelchSpectrum, band: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Fit a power law, and return its exponent and the spectrum's excess over it in dB within ``band``.

    After each fit, every stretch above the line that somewhere stands out is set aside whole, flanks included.
    """
    inside = _within(welch.frequencies, band)
    check(
        band[0] > 0 and inside.sum() >= _FEWEST_BINS,
        f"band={list(band)}: must start above 0 Hz and span at least {_FEWEST_BINS / SEGMENT:g} Hz.",
    )
    frequencies, density = welch.frequencies[inside], welch.density[..., inside]
    rows = density.reshape(-1, len(frequencies)).astype(np.float64)
    greatest = rows.max(axis=1, keepdims=True)
    live = greatest > 0
    level = 10 * np.log10(np.maximum(np.where(live, rows, 1) / np.where(live, greatest, 1), 1e-30))
    log_frequency, kept = 10 * np.log10(frequencies), np.ones(level.shape, bool)

    def centred(bins: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the weights of a fit on these bins, the centred log frequencies and their variance."""
        weights = bins / frequencies
        weights /= weights.sum(axis=1, keepdims=True)
        dx = log_frequency - (weights @ log_frequency)[:, None]
        return weights, dx, np.vecdot(weights * dx, dx)

    narrowest = _LEAST_SPREAD**2 * centred(kept[:1])[2]
    for limit in (*_PEAK_THRESHOLDS, None):
        weights, dx, variance = centred(kept)
        dy = level - np.vecdot(weights, level)[:, None]
        slope = np.vecdot(weights * dx, dy) / variance
        excess = dy - slope[:, None] * dx
        if limit:
            scatter = np.sqrt((excess**2).mean(axis=1, where=kept, keepdims=True))
            rest = ~_runs_containing(excess > 0, excess > limit * scatter)
            rest[rest.sum(axis=1) < _FEWEST_BINS] = True
            kept = np.where((centred(rest)[2] >= narrowest)[:, None], rest, kept)
    return np.where(live[:, 0], slope, np.nan).reshape(density.shape[:-1]), excess.reshape(density.shape)


def find_peak(
    welch: WelchSpectrum, band: tuple[float, float], search: tuple[float, float] = (2.0, 30.0)
) -> Peak:
    """Find the peak that ``dominant_peak`` describes in a spectrum that is already computed."""
    from scipy.special import gammainccinv

    frequencies, excess = welch.frequencies[_within(welch.frequencies, band)], fit_background(welch, band)[1]
    wanted = _within(frequencies, search)
    check(wanted[1:-1].any(), f"search={list(search)}: must lie within the band {list(band)}.")
    rare, usual = gammainccinv(welch.segments, [_FALSE_PEAK_RATE, 0.5])
    least_height = max(_LEAST_HEIGHT, 10 * np.log10(rare / usual))
    (near, far), count = (round(hertz * SEGMENT) for hertz in _FLANK), len(frequencies)
    padded = np.pad(excess, [(0, 0)] * (excess.ndim - 1) + [(far, far)], mode="edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * far + 1, axis=-1)
    flanks = [np.median(side, axis=-1) for side in (around[..., : far - near + 1], around[..., far + near :])]
    local_maximum = (excess >= around[..., far - 1]) & (excess >= around[..., far + 1])
    peaks = wanted & local_maximum & (excess - np.maximum(np.maximum(*flanks), 0) >= least_height)
    best = np.clip(np.where(peaks, excess, -np.inf).argmax(axis=-1), 1, count - 2)
    left, top, right = (np.take_along_axis(excess, best[..., None] + k, axis=-1)[..., 0] for k in (-1, 0, 1))
    shift = (right - left) / 2 / np.maximum(2 * top - left - right, 1e-12)  # to the vertex of a parabola
    present = peaks.any(axis=-1)
    frequency = frequencies[best] + shift * (frequencies[1] - frequencies[0])
    return Peak(np.where(present, frequency, np.nan), np.where(present, top, 0), present)


def _within(frequencies: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    return (frequencies >= band[0] - 1e-9) & (frequencies <= band[1] + 1e-9)


def _runs_containing(above: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """Return a mask of those runs of ``above`` (rows, bins) that contain a marked bin."""
    breaks = ~above
    breaks[:, 0] = True
    run = breaks.cumsum().reshape(above.shape)
    chosen = np.zeros(above.size + 1, bool)
    chosen[run[marked]] = True
    return above & chosen[run]
