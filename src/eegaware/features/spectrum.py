"""The robust log spectrum of each window, and how much it varies within the window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.markers.periodogram import hann_taper, median_power, periodogram

Part = Literal["absolute", "relative", "spread"]
_QUANTILES = (10, 25, 75, 90)
_LEAST_POWER = 1e-10  # of a window's strongest frequency
_SAMPLES_AT_ONCE = 2**21


@dataclass(frozen=True)
class Spectrum(Feature):
    """Periodograms of half-overlapping seconds give each window a spectrum in steps of 1 Hz.

    ``absolute`` is the natural logarithm of their median, and ``relative`` that of its share of the total.
    ``spread`` is, for each band, the logarithm of four percentiles of its power over their median: it tells burst
    suppression from a steady background. Only ``absolute`` depends on the gain, so it is missing in a recording
    whose unit is unknown where most training recordings have one, and the reverse.
    """

    fitted: ClassVar[bool] = True
    fit_can_leak: ClassVar[bool] = False  # it only learns whether most recordings have a unit

    parts: tuple[Part, ...] = ("absolute", "relative")
    high: int = 45
    """The highest frequency in Hz. The filter or the sampling rate may end the spectrum earlier."""
    per_channel: bool = True
    """Whether each channel has its own values, beside the median over the good channels."""

    def __post_init__(self) -> None:
        check(
            0 < len(self.parts) == len(set(self.parts)),
            "features.spectrum.parts: name some of absolute, relative and spread, each once.",
        )

    def reads_labels(self) -> bool:
        return False

    def ignores_gain(self) -> bool:
        return "absolute" not in self.parts

    def validate(self, space: Space) -> None:
        check(space.window >= 2 * round(space.sfreq), "spectrum needs windows of 2 s. Raise window.length.")
        check(
            len(self._frequencies(space)) >= 2,
            f"spectrum: the filter leaves fewer than two frequencies up to {self.high} Hz. Raise "
            "features.spectrum.high, or widen the band-pass.",
        )

    def reach(self, space: Space) -> float:
        return float(self._frequencies(space)[-1])

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        steps = [f"{frequency} Hz" for frequency in self._frequencies(space)]
        kinds = {
            "absolute": [("absolute power", step) for step in steps],
            "relative": [("relative power", step) for step in steps],
            "spread": [(f"power percentile {q}", band) for band in self._bands(space) for q in _QUANTILES],
        }
        places = ["", *space.channels] if self._by_channel(space) else [""]
        return [Column(*kind, place) for place in places for part in self.parts for kind in kinds[part]]

    def extract(self, chunk: Chunk) -> Arrays:
        space, rows = chunk.space, []
        pieces = 1 + len(chunk.starts) * len(space.channels) * space.window // _SAMPLES_AT_ONCE
        for starts in np.array_split(chunk.starts, min(pieces, len(chunk.starts))):
            values = self._values(self._powers(chunk, starts), space)
            pooled = np.median(values[:, chunk.good], axis=1)
            rows.append(
                np.hstack([pooled, values.reshape(len(starts), -1)]) if self._by_channel(space) else pooled
            )
        return {"values": np.concatenate(rows), "volts": np.array([chunk.unit_known])}

    def fit(self, examples: Sequence[Example], space: Space, seed: int) -> Arrays:
        known = [entry["volts"][0] for example in examples for entry in example.entries]
        return {"volts": np.array(np.mean(known) >= 0.5)}

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        absolute = np.array(
            [column.measure == "absolute power" for column in self.columns(space, "case", {})]
        )
        results = []
        for state in states:
            parts = [
                entry["values"]
                if entry["volts"][0] == state["volts"]
                else np.where(absolute, np.nan, entry["values"])
                for entry in entries
            ]
            windows = parts[0] if len(parts) == 1 else np.concatenate(parts)
            results.append(Values(windows.mean(axis=0, dtype=np.float64), windows))
        return results

    @property
    def methods_name(self) -> str:
        return "the power spectrum" if self.per_channel else "the median power spectrum over channels"

    def methods_bands(self, space: Space) -> dict[str, tuple[float, float]]:
        return space.bands if "spread" in self.parts else {}

    def _by_channel(self, space: Space) -> bool:
        return self.per_channel and len(space.channels) > 1

    def _frequencies(self, space: Space) -> np.ndarray:
        top = min(self.high, space.passband[1], min(space.sfreq / 2, space.ceiling) - 1)
        return np.arange(max(1, math.ceil(space.passband[0])), int(top) + 1)

    def _bands(self, space: Space) -> dict[str, np.ndarray]:
        frequencies = self._frequencies(space)
        inside = {
            name: (frequencies >= low) & (frequencies < high) for name, (low, high) in space.bands.items()
        }
        return {name: mask for name, mask in inside.items() if mask.any()}

    def _powers(self, chunk: Chunk, starts: np.ndarray) -> np.ndarray:
        """Return the power density as (windows, channels, frequencies, seconds).

        A second that two windows share is transformed once.
        """
        size = round(chunk.space.sfreq)
        offsets = (np.arange(2 * chunk.space.window // size - 1) * size) // 2
        firsts, place = np.unique(starts[:, None] + offsets, return_inverse=True)
        seconds = np.lib.stride_tricks.sliding_window_view(chunk.data, size, axis=1)[:, firsts]
        taper = hann_taper(size, periodic=True)
        taper *= (1e6 if chunk.unit_known else 1) * np.sqrt(2 / (size * taper @ taper))
        power = periodogram(seconds, taper.astype(np.float32), bins=self._frequencies(chunk.space))
        return np.ascontiguousarray(power[:, place.reshape(len(starts), -1)].transpose(1, 0, 3, 2))

    def _values(self, power: np.ndarray, space: Space) -> np.ndarray:
        """Reduce the densities of ``_powers`` to the chosen ``parts``, as (windows, channels, values)."""
        floor = np.maximum(_LEAST_POWER * power.max(axis=(2, 3), keepdims=True), np.finfo(np.float32).tiny)
        power = np.maximum(power, floor)
        median = median_power(power, -1)
        parts = {"absolute": np.log(median), "relative": np.log(median / median.sum(axis=-1, keepdims=True))}
        if "spread" in self.parts:
            bands = np.stack([power[:, :, mask].sum(axis=2) for mask in self._bands(space).values()], axis=2)
            middle, *others = np.percentile(np.log(bands), (50, *_QUANTILES), axis=-1)
            parts["spread"] = (np.stack(others, axis=-1) - middle[..., None]).reshape(*median.shape[:2], -1)
        return np.concatenate([parts[name] for name in self.parts], axis=-1, dtype=np.float32)
