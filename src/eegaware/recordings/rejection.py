"""Seconds of signal that cannot come from a brain.

Size alone rejects nothing, because slow waves and bursts are large too. A second must be large for this
recording and also be confined to one electrode, be mostly fast activity, or differ between neighbours.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from eegaware.recordings.interpolation import Sensors
from eegaware.recordings.steps import Reject

_MUSCLE = 20.0
"""Hz from which activity counts as fast."""
_BLOCK = 10
_ROUGH = 0.7
"""Independent channels have a roughness of about 1.3, brain fields on 19 electrodes about 0.4."""


class _Seconds(NamedTuple):
    """Powers against the average reference: (channels, seconds) each."""

    power: np.ndarray
    fast: np.ndarray
    local: np.ndarray
    """Against the mean of the channel's neighbours."""
    peak: np.ndarray
    """The largest absolute value."""


@dataclass(frozen=True)
class Rejector:
    """One recording's limits."""

    second: int
    """Samples in a second."""
    contrast: np.ndarray
    pop: np.ndarray
    muscle: np.ndarray
    movement: float
    peak: float

    def judge(self, data: np.ndarray) -> dict[str, np.ndarray]:
        """Cause -> whether each second of ``data`` (channels, samples) shows it."""
        power, fast, local, peak = _measure(data, self.second, self.contrast)
        total = power.sum(axis=0)
        return {
            "electrode pop": pops(power, self.pop).any(axis=0),
            "muscle": ((fast > self.muscle) & (fast > 0.5 * power)).any(axis=0),
            "movement": (total > self.movement) & (local.sum(axis=0) > _ROUGH * total),
            "amplitude": (peak > self.peak).any(axis=0),
        }


def fit_rejector(data: np.ndarray, sfreq: float, sensors: Sensors, reject: Reject, volts: bool) -> Rejector:
    """Learn what is usual from ``data`` (channels, samples), which is in ``volts`` or an unknown unit."""
    neighbours = sensors.neighbours()
    contrast = (np.eye(len(data)) - neighbours / neighbours.sum(axis=1, keepdims=True)).astype(np.float32)
    seconds = _measure(data, round(sfreq), contrast)
    factor = reject.threshold**2
    return Rejector(
        round(sfreq),
        contrast,
        pop=factor * np.median(seconds.power, axis=1, keepdims=True),
        muscle=factor * _recurring(seconds.fast)[:, None],
        movement=factor * float(_recurring(seconds.power.sum(axis=0))),
        peak=reject.max_amplitude * 1e-6 if reject.max_amplitude and volts else np.inf,
    )


def cut_seconds(data: np.ndarray, second: int) -> np.ndarray:
    """``data`` against its average reference, as (channels, seconds, samples)."""
    whole = np.pad(data, ((0, 0), (0, -data.shape[1] % second)), mode="reflect")
    whole -= whole.mean(axis=0)
    return whole.reshape(len(data), -1, second)


def pops(power: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Where (channels, seconds) one channel is above its limit, and three times the size of any other."""
    # The average reference itself copies 1 / (channels - 1) of a pop into every other channel.
    lead = np.clip((len(power) - 1) / 1.5, 2, 3)
    return (power > limit) & (power > lead**2 * np.sort(power, axis=0)[-2])


def _recurring(values: np.ndarray) -> np.ndarray:
    """The level that a quarter of all ten-second blocks reach, so that bursts which recur are usual."""
    highest = np.maximum.reduceat(values, np.arange(0, values.shape[-1], _BLOCK), axis=-1)
    return np.quantile(highest, 0.75, axis=-1, method="lower")


def _measure(data: np.ndarray, second: int, contrast: np.ndarray) -> _Seconds:
    cells = cut_seconds(data, second)
    peak = np.abs(cells).max(axis=2)
    cells -= cells.mean(axis=2, keepdims=True)
    fast = fft.rfft(cells)[..., round(_MUSCLE) :]
    local = (contrast @ cells.reshape(len(data), -1)).reshape(cells.shape)
    return _Seconds(
        np.vecdot(cells, cells), np.vecdot(fast, fast).real * 2 / second, np.vecdot(local, local), peak
    )
