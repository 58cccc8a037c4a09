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
from eegaware.markers.aperiodic import ALPHA, back_over_front, fit_background, front_or_back, spectrum
from eegaware.markers.network import has_both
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
    """``RANGES``, cut to ``flat_range``. One that loses half of its octaves is left out."""
    bottom, top = flat_range(space)
    cut = [((max(low, bottom), min(high, top)), high / low) for low, high in RANGES]
    return list(dict.fromkeys(own for own, ratio in cut if own[1] / own[0] >= ratio**_LEAST_COVER))


def has_alpha_ratio(space: Space) -> bool:
    bottom, top = flat_range(space)
    return bottom <= ALPHA[0] and ALPHA[1] <= top and has_both(front_or_back(space.channels, space.positions))


@dataclass(frozen=True)
class WindowMarkers(Feature):
    """For each window, over the channels that carry signal:

    ``"exponents"``: (windows, ranges); ``"spectrum"``: (windows, frequencies), the mean of the channels' spectra,
    each over its own background; ``"segments"`` behind it; ``"lempel_ziv"``; ``"alpha_ratio"``;
    ``"suppression_ratio"`` and ``"continuity"``, which are NaN if the unit is unknown.
    """

    def extract(self, chunk: Chunk) -> Arrays:
        space, good = chunk.space, chunk.good
        chunk = replace(chunk, data=chunk.data[good])
        front = front_or_back(space.channels, space.positions)[good]
        parts = [_spectral(windows, space, front) for windows in window_batches(chunk)]
        # Above the range only the faster files may hold anything, which complexity would give away.
        slow = replace(chunk, data=analytic_band(chunk.data, space.sfreq, 0, flat_range(space)[1]).real)
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        found["lempel_ziv"] = np.concatenate([lempel_ziv(own).mean(axis=1) for own in window_batches(slow)])
        return {name: values.astype(np.float32) for name, values in (found | _voltage(chunk)).items()}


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


def live_mean(values: np.ndarray, axis: int) -> np.ndarray:
    """The mean of what is not NaN, or else NaN."""
    live = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return values.sum(axis=axis, where=live, dtype=np.float64) / live.sum(axis=axis)


def _spectral(windows: np.ndarray, space: Space, front: np.ndarray) -> dict[str, np.ndarray]:
    ranges = exponent_ranges(space)
    found = spectrum(windows, space.sfreq, flat_range(space)[1])
    power = found.density.sum(axis=-1, keepdims=True)
    live = power > _DEAD * power.max(axis=1, keepdims=True)
    found = found._replace(density=found.density * live)
    fits = [fit_background(found, band) for band in ranges]
    return {
        "exponents": np.column_stack([live_mean(exponent, 1) for exponent, _ in fits]),
        "spectrum": np.nan_to_num(live_mean(np.where(live, 10 ** (fits[0][1] / 10), np.nan), 1)),
        "segments": np.full(len(windows), found.segments),
        "alpha_ratio": back_over_front(found, front),
    }


def _voltage(chunk: Chunk) -> dict[str, np.ndarray]:
    """Stretches are found in the whole chunk, so that a window's edge cuts none short."""
    shares = np.full((2, len(chunk.starts)), np.nan)
    if chunk.unit_known:
        sfreq = chunk.space.sfreq
        flat = suppressed(chunk.data, sfreq).mean(axis=0)
        pauses = suppressed(np.abs(chunk.data).max(axis=0), sfreq, LOW_VOLTAGE)
        shares = chunk.windows(np.stack([flat, ~pauses])).mean(axis=-1).T
    return {"suppression_ratio": shares[0], "continuity": shares[1]}
