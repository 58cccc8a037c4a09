"""The cleaned windows themselves, for the networks that learn their own filters."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Feature, Level

_LEAST_SHARE = 1e-6  # of a window's strongest channel


@dataclass(frozen=True)
class Signal(Feature):
    """The entry holds ``"signal"``: (windows, channels, samples), without each window's mean.

    The samples are never columns. Those only sum the signal up, for the pages and for the warning about unusual
    recordings: the logarithm of each channel's SD. A channel without signal is zero.
    """

    methods_name = "the cleaned signal"
    is_signal: ClassVar[bool] = True

    scale: Literal["window", "microvolts"] = "window"
    """``window`` divides a window by the median SD of its channels, so that neither unit nor gain matters."""

    def reach(self, space: Space) -> float:
        return min(space.passband[1], min(space.sfreq / 2, space.ceiling) - 1)

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return [Column("log amplitude", "", channel) for channel in space.channels]

    def extract(self, chunk: Chunk) -> Arrays:
        check(
            chunk.unit_known or self.scale == "window",
            f"{chunk.name}: its unit is unknown, so features.signal.scale=microvolts cannot be met. Set data.unit "
            "or the column unit, or use features.signal.scale=window.",
        )
        windows = chunk.windows(chunk.data)
        windows -= windows.mean(axis=-1, keepdims=True)
        windows[:, ~chunk.good] = 0
        spread = windows.std(axis=-1, dtype=np.float64)
        spread = np.maximum(spread, _LEAST_SHARE * spread.max(axis=1, keepdims=True) + 1e-30)
        unit = np.median(spread[:, chunk.good], axis=1) if self.scale == "window" else np.array([1e-6])
        windows /= unit[:, None, None]
        return {"signal": windows, "values": np.log(spread / unit[:, None], dtype=np.float32)}

    def methods_bands(self, space: Space) -> dict[str, tuple[float, float]]:
        return {}
