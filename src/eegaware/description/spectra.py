"""The spectrum of each second, muscle, the amplitude-integrated EEG, and the peaks of the ABCD classes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from eegaware.cleaning.filters import WIDEST_TRANSITION, gain, low_pass, reach
from eegaware.description.montage import MEASURED, RATE
from eegaware.markers.aperiodic import SEGMENT, WelchSpectrum, fit_background
from eegaware.markers.periodogram import hann_taper, tapered_fft

FREQUENCIES = np.arange(1, 44.5, 1 / SEGMENT)
BANDS = {"delta": (1.0, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}
SLOW_RATE, SLOW_EDGE = 64, 13.0
"""The rate and the upper edge of the slow band, in which muscle is weak."""
RATE_FOR_BETA, RATE_FOR_MUSCLE = 56.0, 90.0
"""A file needs these rates to show a peak at 24 Hz, and to tell muscle from beta."""
_FASTEST = (31.0, 43.0)
_FAINTEST_MUSCLE = 1.0
"""In µV² within ``_FASTEST``. Less cannot lift a pair over 10 µV."""
_PEAK_BANDS = {**BANDS, "beta": (13.0, 24.0)}
_FLANK = round(6 * SEGMENT)
"""The bins on each side of a peak in which the spectrum must fall again."""
_LEAST_PROMINENCE, _ROUGHNESS = 1.5, 18.0
"""A peak stands out by the first, in dB, and by the second over the root of the number of segments."""


class Filtered(NamedTuple):
    measured: np.ndarray
    """The pairs within ``MEASURED``, at ``RATE``."""
    slow: np.ndarray
    """The pairs below ``SLOW_EDGE``, at ``SLOW_RATE``."""
    envelope: np.ndarray
    """(chosen pairs, seconds): the amplitude-integrated EEG before its smoothing, as peak to trough."""


def filtered(wide: np.ndarray, chosen: list[int]) -> Filtered:
    """Split whole seconds of the ``WIDE`` signal into the bands that are measured."""
    seconds = wide.shape[1] // RATE
    padded = fft.next_fast_len(seconds + 2, real=True)
    spectra = fft.rfft(np.pad(wide, ((0, 0), (RATE, RATE)), mode="reflect"), padded * RATE)

    def band(rows: np.ndarray, response: np.ndarray, rate: int) -> np.ndarray:
        return fft.irfft(rows[:, : len(response)] * response, padded * rate)[:, rate : (seconds + 1) * rate]

    measured, slow, integrated = _responses(padded)
    rectified = np.abs(band(spectra[chosen], integrated, SLOW_RATE)).reshape(len(chosen), seconds, SLOW_RATE)
    return Filtered(
        band(spectra, measured, RATE), band(spectra, slow, SLOW_RATE), np.pi * rectified.mean(axis=2)
    )


@lru_cache(maxsize=8)
def _responses(seconds: int) -> list[np.ndarray]:
    """The gains of the three bands. That of the aEEG passes 2-15 Hz, rises by 12 dB a decade and is 1 at 10 Hz."""
    size, slow_bins = seconds * RATE, seconds * SLOW_RATE // 2 + 1

    def below(edge: float | None) -> np.ndarray:
        return gain(low_pass(RATE, edge or RATE / 2, reach(RATE, WIDEST_TRANSITION)), size)[: size // 2 + 1]

    integrated = (below(15.0) - below(2.0)) * (fft.rfftfreq(size, 1 / RATE) / 10) ** 0.6
    slower = [response[:slow_bins] * SLOW_RATE / RATE for response in (below(SLOW_EDGE), integrated)]
    return [response.astype(np.float32) for response in (below(MEASURED.high), *slower)]


def second_spectra(wide: np.ndarray) -> np.ndarray:
    """The power density of the 2 s around each second: (pairs, samples) -> (pairs, seconds, ``FREQUENCIES``)."""
    size = round(SEGMENT * RATE)
    taper = hann_taper(size, periodic=True)
    taper = (taper * np.sqrt(2 / (RATE * (taper @ taper)))).astype(np.float32)
    padded = np.pad(wide, ((0, 0), (RATE // 2, RATE // 2)), mode="reflect")
    first = round(FREQUENCIES[0] * SEGMENT)
    density = np.empty((len(wide), wide.shape[1] // RATE, len(FREQUENCIES)), np.float32)
    for pair, row in zip(padded, density, strict=True):  # one pair fits in the processor's cache
        segments = np.lib.stride_tricks.sliding_window_view(pair, size)[::RATE]
        np.abs(tapered_fft(segments, taper, remove_mean=False)[:, first : first + len(FREQUENCIES)], out=row)
    return np.square(density, out=density)


def band_power(density: np.ndarray, *bands: tuple[float, float]) -> np.ndarray:
    """Integrate (..., ``FREQUENCIES``) over each band, without its upper edge: (bands, ...)."""
    inside = np.array([(low <= FREQUENCIES) & (high > FREQUENCIES) for low, high in bands], density.dtype)
    return np.moveaxis(density @ inside.T / SEGMENT, -1, 0)


def find_muscle(density: np.ndarray, unit_known: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return where muscle adds much to a pair's voltage, and where it swamps even the slow band.

    EEG has tens of times less power density above 30 Hz than below 13 Hz, and that of muscle is level or rises.
    The beta of sedatives is no muscle, as it falls steeply above its peak.
    """
    bands = (_FASTEST, BANDS["beta"], (1.0, SLOW_EDGE))
    powers = band_power(density, *bands)
    fastest, beta, slow = (power / (high - low) for power, (low, high) in zip(powers, bands, strict=True))
    muscle = (fastest > np.maximum(beta, slow) / 5) & (powers[0] > _FAINTEST_MUSCLE * unit_known)
    return muscle, muscle & (fastest > 2 * slow)


class Rhythms(NamedTuple):
    """What stands above the background of each spectrum."""

    frequency: np.ndarray
    """That of the peak with the most power, or NaN."""
    abcd: list[str]
    peaks: list[tuple[str, ...]]
    """The bands that have a peak."""


def find_rhythms(log_density: np.ndarray, segments: np.ndarray, sfreq: float) -> Rhythms:
    """Find the peaks of (spectra, ``FREQUENCIES``) log10 densities, each a mean of so many ``segments``.

    A peak stands out on both sides, from the spectrum or from its fitted power law. The spectrum must rise or level
    off towards it, so a mere bend is no peak.

    Class A claims that there is none, so it also needs no doubtful peak, and most of the power in delta.
    """
    known = np.isfinite(log_density).all(axis=1)
    density = 10 ** np.where(known[:, None], log_density, 0).astype(float)
    fitted = (1.5, min(30.0, sfreq / 2 - WIDEST_TRANSITION))
    inside = (fitted[0] <= FREQUENCIES) & (fitted[1] >= FREQUENCIES)
    level = _smoothed(10 * np.log10(density[:, inside]))
    excess = _smoothed(fit_background(WelchSpectrum(FREQUENCIES, density, 1), fitted)[1])
    prominence, shift = np.concatenate([_summits(excess), _summits(level)], axis=2)
    prominence /= np.maximum(_LEAST_PROMINENCE, _ROUGHNESS / np.sqrt(segments))[:, None]
    frequency = (np.tile(FREQUENCIES[inside], 2) + shift / SEGMENT).round(1)
    levels_off = level >= _flanks(level)[0][..., :-1].min(axis=2) - 0.5
    peak, level = (prominence >= 1) & np.tile(levels_off, 2), np.tile(level, 2)
    in_band = np.array([peak & (low <= frequency) & (frequency < high) for low, high in _PEAK_BANDS.values()])
    heights = np.where(in_band, level, -np.inf)
    _, theta, alpha, _ = height = heights.max(axis=2)
    has, power = np.isfinite(height), band_power(density, *BANDS.values())
    featureless = ~((prominence >= 0.75) & (frequency >= 4) & (frequency < 24)).any(axis=1)
    classes = {
        "A": featureless & (power[0] > power[1:].sum(axis=0)),
        "B": has[1] & ~has[2] & ~has[3],
        "C": (theta > alpha) & has[3],
        "D": (alpha >= theta) & has[2] & has[3],
    }
    abcd = np.select([fits & (sfreq >= RATE_FOR_BETA) for fits in classes.values()], list(classes), "")
    heights[3, power.argmax(axis=0) != 3] = -np.inf  # a bump of beta on slow waves is no dominant rhythm
    best = heights.max(axis=0)
    dominant = np.take_along_axis(frequency, best.argmax(axis=1)[:, None], axis=1)[:, 0]
    peaks = [tuple(name for name, there in zip(BANDS, row, strict=True) if there) for row in has.T]
    return Rhythms(np.where(np.isfinite(best.max(axis=1)), dominant, np.nan), abcd.tolist(), peaks)


def _smoothed(rows: np.ndarray) -> np.ndarray:
    return np.hstack([rows[:, :1], (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 4, rows[:, -1:]])


def _summits(rows: np.ndarray) -> np.ndarray:
    """The prominence of each local maximum, and the bins from it to the vertex of a parabola. Elsewhere both are 0."""
    left, right = _flanks(rows)
    before, after = left[..., -1], right[..., 0]
    prominence = rows - np.maximum(_valley(left[..., ::-1], rows), _valley(right, rows))
    shift = (after - before) / 2 / np.maximum(2 * rows - before - after, 1e-9)
    return np.array([prominence, shift]) * ((rows > before) & (rows >= after))


def frequency_asymmetry(log_density: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Left minus right peak frequency, from (spectra, sides, ``FREQUENCIES``).

    It is NaN where the two lie over 1 Hz apart although both sides have much the same power at both frequencies.
    The sides then share two rhythms, and chance decides which is the higher.
    """
    bins = np.searchsorted(FREQUENCIES, np.nan_to_num([left, right]).T - 0.25)
    contrast = 10 * np.take_along_axis(log_density[:, 0] - log_density[:, 1], bins, axis=1)
    difference = (left - right).round(1)
    return np.where((abs(difference) <= 1) | (contrast[:, 0] - contrast[:, 1] >= 6), difference, np.nan)


def _flanks(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ``_FLANK`` bins below and above each bin, both as (rows, bins, flank) in order of frequency."""
    padded = np.pad(rows, ((0, 0), (_FLANK, _FLANK)), mode="edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _FLANK + 1, axis=1)
    return around[..., :_FLANK], around[..., _FLANK + 1 :]


def _valley(outwards: np.ndarray, summit: np.ndarray) -> np.ndarray:
    """The lowest point on the way outwards from each summit, before the ground rises above it."""
    below = np.logical_and.accumulate(outwards <= summit[..., None], axis=2)
    return np.minimum(outwards.min(axis=2, where=below, initial=np.inf), summit)
