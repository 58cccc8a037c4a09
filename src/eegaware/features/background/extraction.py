"""The cached stage of the background: the markers of each channel and window, and a network."""

import math
from dataclasses import dataclass, replace

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.cleaning.filters import WIDEST_TRANSITION, analytic_band
from eegaware.features.base import Arrays, Feature
from eegaware.features.connectivity import Pairwise
from eegaware.features.shared.columns import spread_channels
from eegaware.features.shared.symbolic import window_batches
from eegaware.features.wsmi import WSMI
from eegaware.markers import lempel_ziv
from eegaware.markers.aperiodic import (
    ALPHA,
    anterior_or_posterior,
    fit_background,
    posterior_over_anterior,
    spectrum,
)
from eegaware.markers.network import has_both_halves
from eegaware.markers.suppression import LOW_VOLTAGE, suppressed

Span = tuple[float, float]
RANGES = ((1.0, 40.0), (1.0, 20.0), (20.0, 40.0))
_LEAST_COVER = 0.5  # of a range's octaves
_DEAD = 1e-12  # of the strongest channel's power


def flat_range(space: Space) -> Span:
    """The part of 1-40 Hz that neither a filter's slope nor a slow file bends, in whole and half hertz."""
    low, high = space.passband
    bottom = low + min(low, WIDEST_TRANSITION) / 2
    top = min(high, min(space.ceiling, space.sfreq / 2) - WIDEST_TRANSITION / 2) - WIDEST_TRANSITION / 2
    return max(RANGES[0][0], math.ceil(2 * bottom) / 2), min(RANGES[0][1], math.floor(2 * top) / 2)


def exponent_ranges(space: Space) -> list[Span]:
    """Return ``RANGES`` cut to ``flat_range``, without any range that loses more than half of its octaves."""
    bottom, top = flat_range(space)
    cut = [((max(low, bottom), min(high, top)), high / low) for low, high in RANGES]
    return list(dict.fromkeys(band for band, ratio in cut if band[1] / band[0] >= ratio**_LEAST_COVER))


def has_alpha_ratio(space: Space) -> bool:
    bottom, top = flat_range(space)
    return (
        bottom <= ALPHA[0]
        and ALPHA[1] <= top
        and has_both_halves(anterior_or_posterior(space.channels, space.positions))
    )


@dataclass(frozen=True)
class WindowMarkers(Feature):
    """Extracts the background's markers of each window, over the channels that carry signal.

    ``"exponents"`` is (windows, ranges). ``"spectrum"`` is (windows, frequencies): the mean of the channels'
    spectra, each divided by its background. One value a window is in ``"segments"``, which counts Welch's
    segments, in ``"lempel_ziv"`` and ``"alpha_ratio"``, and in ``"suppression_ratio"`` and ``"continuity"``,
    which are NaN if the unit is unknown.
    """

    def extract(self, chunk: Chunk) -> Arrays:
        space, good = chunk.space, chunk.good
        chunk = replace(chunk, data=chunk.data[good])
        front = anterior_or_posterior(space.channels, space.positions)[good]
        parts = [_spectral_markers(windows, space, front) for windows in window_batches(chunk)]
        # Above the range only the faster files may hold anything, which complexity would give away.
        low_passed = replace(chunk, data=analytic_band(chunk.data, space.sfreq, 0, flat_range(space)[1]).real)
        markers = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        markers["lempel_ziv"] = np.concatenate(
            [lempel_ziv(batch).mean(axis=1) for batch in window_batches(low_passed)]
        )
        return {
            name: values.astype(np.float32) for name, values in (markers | _voltage_markers(chunk)).items()
        }


@dataclass(frozen=True)
class ThinnedNetwork(Feature):
    """Stores the ``"values"`` of a measure on some channels, and which of them are ``"good"`` in each window."""

    measure: Pairwise | WSMI
    max_channels: int | None

    def space(self, space: Space) -> Space:
        picks = spread_channels(space, self.max_channels)
        return replace(
            space, channels=tuple(space.channels[i] for i in picks), positions=space.positions[picks]
        )

    def extract(self, chunk: Chunk) -> Arrays:
        picks = spread_channels(chunk.space, self.max_channels)
        good = np.tile(chunk.good[picks], (len(chunk.starts), 1))
        if len(picks) < 2:
            return {"good": good}
        if len(picks) < len(chunk.data):
            chunk = replace(chunk, space=self.space(chunk.space), data=chunk.data[picks])
        return {"good": good, **self.measure.extract(chunk)}


def nan_mean(values: np.ndarray, axis: int) -> np.ndarray:
    """Return the mean of the values that are not NaN, or NaN if all are."""
    live = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return values.sum(axis=axis, where=live, dtype=np.float64) / live.sum(axis=axis)


def _spectral_markers(windows: np.ndarray, space: Space, front: np.ndarray) -> dict[str, np.ndarray]:
    ranges = exponent_ranges(space)
    welch = spectrum(windows, space.sfreq, flat_range(space)[1])
    power = welch.density.sum(axis=-1, keepdims=True)
    live = power > _DEAD * power.max(axis=1, keepdims=True)
    welch = welch._replace(density=welch.density * live)
    fits = [fit_background(welch, band) for band in ranges]
    return {
        "exponents": np.column_stack([nan_mean(exponent, 1) for exponent, _ in fits]),
        "spectrum": np.nan_to_num(nan_mean(np.where(live, 10 ** (fits[0][1] / 10), np.nan), 1)),
        "segments": np.full(len(windows), welch.segments),
        "alpha_ratio": posterior_over_anterior(welch, front),
    }


def _voltage_markers(chunk: Chunk) -> dict[str, np.ndarray]:
    """Return each window's suppression ratio and continuity, or NaN if the unit is unknown.

    Suppressions are found in the whole chunk, so that a window's edge cuts none short.
    """
    shares = np.full((2, len(chunk.starts)), np.nan)
    if chunk.unit_known:
        sfreq = chunk.space.sfreq
        flat = suppressed(chunk.data, sfreq).mean(axis=0)
        pauses = suppressed(np.abs(chunk.data).max(axis=0), sfreq, LOW_VOLTAGE)
        shares = chunk.windows(np.stack([flat, ~pauses])).mean(axis=-1).T
    return {"suppression_ratio": shares[0], "continuity": shares[1]}
