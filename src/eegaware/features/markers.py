"""The 17 resting markers of the DoC-Forest (Engemann et al. 2018)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.cleaning.filters import analytic_band
from eegaware.errors import check, listed
from eegaware.features.base import Arrays, Column, Feature, Level, Values
from eegaware.features.shared.symbolic import Symbolic, window_batches
from eegaware.markers import kolmogorov_complexity, permutation_entropy, spectral_markers
from eegaware.markers.spectral import SEGMENT

_PAPER_BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 12.0),
    "beta": (12.0, 30.0),
    "gamma": (30.0, 45.0),
}
_BROADBAND = (
    *("spectral_entropy", "median_frequency", "sef90", "sef95"),
    *("permutation_entropy", "kolmogorov", "wsmi"),
)
_TRIM = 0.1
_POWER_FLOOR = 1e-15  # of the greatest power in the window, for a flat channel
_FLAT_POWER = 1e-12  # for a window that is flat in every channel


@dataclass(frozen=True)
class ChannelMarkers(Symbolic):
    """Extracts ``"markers"`` for the cache, as (windows, markers, channels) with NaN where there is no
    signal.
    """

    bands: Literal["paper", "run"] = "paper"

    def validate(self, space: Space) -> None:
        super().validate(space)
        check(
            self.band_limits(space),
            f"None of the markers' bands exists in {_describe_range(space)}. "
            "Set features.markers.bands=run to use the run's bands.",
        )
        check(
            space.window >= round(SEGMENT * space.sfreq),
            f"The markers' spectrum needs windows of at least {SEGMENT} s. Raise window.length.",
        )

    def band_limits(self, space: Space) -> dict[str, tuple[float, float]]:
        """Return the bands of the power markers: the run's, or those of the paper that every cleaned
        recording holds.
        """
        if self.bands == "run":
            return space.bands
        return {
            name: (low, high)
            for name, (low, high) in _PAPER_BANDS.items()
            if high <= min(space.ceiling, space.sfreq / 2)
            and space.passband[0] < high
            and low < space.passband[1]
        }

    def reach(self, space: Space) -> float:
        return max(high for _, high in self.band_limits(space).values())

    def notes(self, space: Space) -> list[str]:
        lost = [name for name in _PAPER_BANDS if name not in self.band_limits(space)]
        note = f"The markers leave out {listed(lost)}: no such band exists in {_describe_range(space)}."
        notes = [note] if lost and self.bands == "paper" else []
        if len(space.channels) == 1:
            notes.append("The markers leave out wSMI, which needs two channels.")
        return notes

    def extract(self, chunk: Chunk) -> Arrays:
        if (top := self.reach(chunk.space)) < _PAPER_BANDS["gamma"][1]:
            # Only the faster files may hold anything above it, which complexity would give away.
            chunk = replace(chunk, data=analytic_band(chunk.data, chunk.space.sfreq, 0, top).real)
        parts = [self._measure(windows, chunk) for windows in window_batches(chunk)]
        return {"markers": np.concatenate(parts, dtype=np.float32)}

    def _measure(self, windows: np.ndarray, chunk: Chunk) -> np.ndarray:
        space = chunk.space
        spectral = spectral_markers(windows, space.sfreq, self.band_limits(space).values())
        power = spectral.power * (1e12 if chunk.unit_known else 1)
        markers = [
            _decibels(power),
            spectral.share,
            spectral.entropy,
            spectral.edges,
            permutation_entropy(windows, **self.options(space)),
            kolmogorov_complexity(windows),
        ]
        good = chunk.good
        if len(good) > 1:
            markers.append(np.full(windows.shape[:2], np.nan))
        if good.sum() > 1:
            partners = np.outer(good, good) & ~np.eye(len(good), dtype=bool)
            links = self.connect(windows, space)[:, partners].reshape(len(windows), good.sum(), -1)
            markers[-1][:, good] = np.median(links, axis=-1)
        return np.where(good, np.dstack(markers).transpose(0, 2, 1), np.nan)


@dataclass(frozen=True)
class Markers(ChannelMarkers):
    """A window gives each marker's mean and SD over the good channels.

    A case first takes each channel's trimmed mean and SD over windows, then the mean and SD of both over
    channels: ``alpha`` ``power_sd_mean`` is the channels' mean of the SD over windows.
    """

    methods_name = "spectral, complexity and connectivity markers"

    absolute_power: bool = True
    """Whether to include absolute band powers, the only markers that depend on the signal's unit and gain."""
    per_channel: bool = False
    """Add each channel's value; for a case, its trimmed mean over windows."""

    def sources(self) -> tuple[Feature, ...]:
        return (ChannelMarkers(**{f.name: getattr(self, f.name) for f in fields(ChannelMarkers)}),)

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        powers = ("power", "relative_power") if self.absolute_power else ("relative_power",)
        markers = [(name, band) for name in powers for band in self.band_limits(space)]
        markers += [(name, "") for name in _BROADBAND if name != "wsmi" or len(space.channels) > 1]
        reductions = ("mean", "sd") if level == "window" else ("mean_mean", "mean_sd", "sd_mean", "sd_sd")
        columns = [Column(f"{name}_{how}", band) for how in reductions for name, band in markers]
        if self.per_channel:
            columns += [Column(name, band, channel) for name, band in markers for channel in space.channels]
        return columns

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        first = 0 if self.absolute_power else len(self.band_limits(space))
        x = np.concatenate([entry["markers"][:, first:] for entry in entries], dtype=np.float64)
        cut = int(_TRIM * len(x))
        typical, spread = np.sort(x, axis=0)[cut : len(x) - cut].mean(axis=0), x.std(axis=0)
        typical[np.isnan(spread)] = np.nan  # a channel that any of the case's recordings lacks
        windows, case = _over_channels(x), [*_over_channels(typical), *_over_channels(spread)]
        if self.per_channel:
            windows.append(x.reshape(len(x), -1))
            case.append(typical.ravel())
        return [Values(np.concatenate(case), np.hstack(windows, dtype=np.float32))] * len(states)

    def methods_bands(self, space: Space) -> dict[str, tuple[float, float]]:
        return self.band_limits(space)


def _over_channels(values: np.ndarray) -> list[np.ndarray]:
    """The mean and SD of the known values along the last axis."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # none is known: NaN
        return [np.nanmean(values, axis=-1), np.nanstd(values, axis=-1)]


def _describe_range(space: Space) -> str:
    top = min(space.passband[1], space.ceiling, space.sfreq / 2)
    return f"the {space.passband[0]:g}-{top:g} Hz that the band-pass and the slowest rate leave"


def _decibels(power: np.ndarray) -> np.ndarray:
    """Convert (windows, channels, bands) powers to decibels.

    The floor is relative, since the unit may be unknown.
    """
    greatest = power.max(axis=(1, 2), keepdims=True)
    return 10 * np.log10(np.maximum(power, np.where(greatest > 0, _POWER_FLOOR * greatest, _FLAT_POWER)))
