"""Blinks: found by their shape and their field, and subtracted where they occur.

A blink is a brief positive wave at the forehead that falls off steeply towards the back. Frontal slow waves
swing both ways, last longer or reach further back, and are left alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from eegaware.cleaning.filters import analytic_band, gain
from eegaware.cleaning.interpolation import Sensors
from eegaware.cleaning.recipe import FEWEST_CHANNELS
from eegaware.cleaning.resampling import high_pass
from eegaware.cleaning.spans import any_between
from eegaware.recordings.channel_names import standard_positions

_FALL_OFF = 0.06
"""A blink's field falls by a factor of e over this many metres from Fp1 or Fp2."""
_HALF_LENGTH = 0.4
_WIDTHS = (0.06, 0.35)
"""The least and the greatest width of a blink at half its height, in seconds."""
_HIGHEST_FREQUENCY = 12.0
_MARGIN = 4.0
"""Finding a blink and fitting its course need this many seconds of signal on either side."""


@dataclass(frozen=True)
class _BlinkFinder:
    """Finds blinks by their shape in time and by their field on the scalp."""

    sfreq: float
    template: np.ndarray
    """(channels,): the expected field; NaN for channels that say nothing about it."""

    def trace(self, data: np.ndarray) -> np.ndarray:
        """Return the smoothed difference between the forehead and the back half of the head."""
        front, back = self._front_and_back()
        return _smooth((front / front.sum() - back / back.sum()).astype(np.float32) @ data, self.sfreq)

    def find(self, data: np.ndarray, trace: np.ndarray, height: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the samples at which blinks peak, and the blinks' fields as (blinks, channels)."""
        half, top = round(_HALF_LENGTH * self.sfreq), max(1, round(0.05 * self.sfreq))
        lags = np.arange(-2 * half, 2 * half + 1)
        peaks = 1 + np.flatnonzero((trace[1:-1] > trace[:-2]) & (trace[1:-1] >= trace[2:]))
        feet = trace[np.clip(peaks[:, None] + [-half, half], 0, len(trace) - 1)]
        peaks = peaks[trace[peaks] > feet.min(axis=1) + height / 2]
        around = np.clip(peaks[:, None] + lags, 0, len(trace) - 1)
        waves = trace[around] - np.median(trace[around], axis=1, keepdims=True)
        size = waves[:, 2 * half]
        above = waves > size[:, None] / 2
        width = sum(
            np.cumprod(side, axis=1).sum(1) for side in (above[:, lags < 0][:, ::-1], above[:, lags >= 0])
        )
        shaped = (
            (size > height)
            & (size >= waves[:, np.abs(lags) <= half // 2].max(axis=1))
            & (waves[:, np.abs(lags) <= half].min(axis=1) > -0.6 * size)
            & (width >= _WIDTHS[0] * self.sfreq)
            & (width <= _WIDTHS[1] * self.sfreq)
        )
        pieces = data[:, around[shaped]]
        fields = (pieces[..., np.abs(lags) <= top].mean(axis=2) - np.median(pieces, axis=2)).T
        ocular = self._is_ocular(fields.astype(float))
        return peaks[shaped][ocular], fields[ocular]

    def _front_and_back(self) -> tuple[np.ndarray, np.ndarray]:
        return self.template >= 0.7 * np.nanmax(self.template), self.template <= np.nanmedian(self.template)

    def _is_ocular(self, fields: np.ndarray) -> np.ndarray:
        """Tell which (events, channels) fields cover both sides of the forehead and fall off as a blink does."""
        front, back = self._front_and_back()
        known = np.isfinite(self.template)
        fields = fields - np.median(fields[:, back], axis=1, keepdims=True)
        size = fields[:, front].mean(axis=1)
        behind = np.sort(fields[:, self.template < 0.45 * np.nanmax(self.template)], axis=1)[:, -3:]
        centred = fields[:, known] - fields[:, known].mean(axis=1, keepdims=True)
        expected = self.template[known] - self.template[known].mean()
        return (
            (fields[:, front].min(axis=1) > 0.4 * np.abs(size))
            & (behind.mean(axis=1) < 0.65 * size)
            & (centred @ expected > 0.8 * np.linalg.norm(centred, axis=1) * np.linalg.norm(expected))
        )


@dataclass(frozen=True)
class BlinkModel:
    """What has been learned about one recording's blinks, in order to subtract them."""

    finder: _BlinkFinder
    height: float
    field: np.ndarray
    """(channels,): the mean field of the blinks, scaled to unit length."""
    weights: np.ndarray
    """(channels,): the spatial filter that passes ``field`` and as little else as it can."""
    kernel: np.ndarray
    """The high-pass filter that the signal went through, and with it each blink."""

    @property
    def reach(self) -> int:
        """How many samples to either side affect a corrected one."""
        return round(_MARGIN * self.finder.sfreq) + len(self.kernel) // 2

    def correct(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (channels, samples) ``data`` without its blinks, and the samples at which they peaked."""
        peaks, _ = self.finder.find(data, self.finder.trace(data), self.height)
        n = data.shape[1]
        during = _within_blinks(peaks, n, self.finder.sfreq)
        if during.all() or not during.any():
            return data, peaks[:0]
        course = _smooth(self.weights @ data, self.finder.sfreq)
        size = fft.next_fast_len(n + len(self.kernel), real=True)
        response = gain(self.kernel, size)[: size // 2 + 1]
        outside = np.flatnonzero(~during)
        blink = filtered = np.zeros(n)
        # The high-pass spread each blink into a shallow trough around it. Estimate the blink as it was before
        # that, above a straight baseline, and filter it likewise; the second round knows the trough.
        for _ in range(2):
            unfiltered = course + blink - filtered
            blink = unfiltered - np.interp(np.arange(n), outside, unfiltered[outside])
            filtered = fft.irfft(fft.rfft(blink, size) * response, size)[:n]
        return data - np.outer(self.field, filtered.astype(np.float32)), peaks


def fit_blinks(
    data: np.ndarray, sfreq: float, sensors: Sensors, threshold: float, low: float | None
) -> BlinkModel | None:
    """Learn the blinks of (channels, samples) ``data``, high-passed at ``low`` Hz.

    Return None if it has none.
    """
    template = _template(sensors)
    if template is None:
        return None
    finder = _BlinkFinder(sfreq, template)
    trace = finder.trace(data)
    height = threshold * 1.4826 * float(np.median(np.abs(trace - np.median(trace))))
    peaks, fields = finder.find(data, trace, height)
    between = data[:, ~_within_blinks(peaks, data.shape[1], sfreq)]
    if not len(peaks) or between.shape[1] < sfreq:
        return None
    field = fields.mean(axis=0, dtype=np.float64)
    field /= np.linalg.norm(field)
    covariance = np.cov(between)
    weights = np.linalg.solve(covariance + 0.1 * np.median(np.diag(covariance)) * np.eye(len(data)), field)
    weights /= weights @ field
    kernel = high_pass(sfreq, low) if low else np.ones(1)
    return BlinkModel(finder, height, field.astype(np.float32), weights.astype(np.float32), kernel)


def _template(sensors: Sensors) -> np.ndarray | None:
    """Return the field that a blink should have, or None if the cap has too few channels or none on the
    forehead.
    """
    forehead = standard_positions(["Fp1", "Fp2"])
    distance = np.linalg.norm(sensors.electrodes[:, :, None] - forehead, axis=3).min(axis=2)
    field = np.exp(-distance / _FALL_OFF)
    # On the cheeks the field has the other sign.
    field[(sensors.electrodes[..., 2] < forehead[0, 2] - 0.025) & (field > 0.2)] = np.nan
    template = field @ sensors.signs
    known = template[np.isfinite(template)]
    if len(known) < FEWEST_CHANNELS or known.max() < 0.55 or np.median(known) >= 0.45 * known.max():
        return None
    return template


def _within_blinks(peaks: np.ndarray, n: int, sfreq: float) -> np.ndarray:
    """Return a mask of those of ``n`` samples that lie within a blink."""
    half, samples = round(_HALF_LENGTH * sfreq), np.arange(n)
    return any_between(np.bincount(peaks, minlength=n), samples - half, samples + half + 1)


def _smooth(trace: np.ndarray, sfreq: float) -> np.ndarray:
    return analytic_band(trace, sfreq, 0, min(_HIGHEST_FREQUENCY, sfreq / 2)).real
