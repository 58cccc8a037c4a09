"""Seconds of signal that cannot come from a brain.

Size alone rejects nothing, because slow waves and bursts are large too. A second must be large for this
recording and also be confined to one electrode, be mostly fast activity, or differ between neighbours.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from eegaware.cleaning.interpolation import Sensors
from eegaware.cleaning.steps import Reject

_MUSCLE = 20.0
"""Activity from this frequency upwards, in Hz, counts as fast."""
_BLOCK = 10
_ROUGH = 0.9
"""Local over total power is about 1.3 for independent channels, and 0.6 for brain fields on 19 electrodes."""
_ROUGHER = 1.3
"""Few or bipolar channels are always rough, so a second must also be rougher than its recording."""


class _PowerPerSecond(NamedTuple):
    """The powers of each second against the average reference, as (channels, seconds)."""

    power: np.ndarray
    fast: np.ndarray
    local: np.ndarray
    """The power against the mean of the channel's neighbours."""


@dataclass(frozen=True)
class Rejector:
    """Decides which seconds of one recording hold artifacts, by limits learned from that recording."""

    second: int
    """Samples in a second."""
    peak: float
    usual: "_UsualLimits | None"
    """The limits learned from the recording, or None if only the absolute ``peak`` applies."""

    def judge(self, data: np.ndarray) -> dict[str, np.ndarray]:
        """Return, for each cause of rejection, a mask of the seconds of (channels, samples) ``data`` that
        show it.
        """
        causes = self.usual.exceeded(data, self.second) if self.usual else {}
        if np.isfinite(self.peak):
            # Without the other rules the reference stays, since it would cancel what few channels share.
            cells = cut_seconds(data, self.second, average=self.usual is not None)
            causes["amplitude"] = np.abs(cells).max(axis=(0, 2)) > self.peak
        return causes


@dataclass(frozen=True)
class _UsualLimits:
    """The limits beyond which a second is unusual for this recording."""

    contrast: np.ndarray
    pop: np.ndarray
    muscle: np.ndarray
    fast_share: np.ndarray
    movement: float
    rough: float

    def exceeded(self, data: np.ndarray, second: int) -> dict[str, np.ndarray]:
        power, fast, local = _power_per_second(data, second, self.contrast)
        total = power.sum(axis=0)
        # The kind of activity is judged over three seconds, since the first edge of a burst is abrupt too.
        mostly_fast = _sum_with_neighbours(fast - self.fast_share * power) > 0
        rough = _sum_with_neighbours(local.sum(axis=0) - self.rough * total) > 0
        return {
            "electrode pop": find_pops(power, self.pop).any(axis=0),
            "muscle": ((fast > self.muscle) & mostly_fast).any(axis=0),
            "movement": (total > self.movement) & rough,
        }


def fit_rejector(data: np.ndarray, sfreq: float, sensors: Sensors, reject: Reject, volts: bool) -> Rejector:
    """Learn what is usual from ``data`` (channels, samples), which is in ``volts`` or an unknown unit."""
    peak = reject.max_amplitude * 1e-6 if reject.max_amplitude and volts else np.inf
    usual = None if reject.rules == "gross" else _fit_usual(data, sfreq, sensors, reject)
    return Rejector(round(sfreq), peak, usual)


def _fit_usual(data: np.ndarray, sfreq: float, sensors: Sensors, reject: Reject) -> _UsualLimits:
    neighbours = sensors.neighbours()
    around = neighbours / np.maximum(1, neighbours.sum(axis=1, keepdims=True))
    contrast = (np.eye(len(data)) - around).astype(np.float32)
    seconds = _power_per_second(data, round(sfreq), contrast)
    factor, total = reject.threshold**2, seconds.power.sum(axis=0)
    # Muscle has more fast than slow power, and three times the channel's usual ratio of the two.
    fast, slow = (np.median(p, axis=1, keepdims=True) for p in (seconds.fast, seconds.power - seconds.fast))
    return _UsualLimits(
        contrast,
        pop=pop_limit(seconds.power, reject.threshold),
        muscle=factor * _recurring_level(seconds.fast)[:, None],
        fast_share=np.maximum(0.5, 3 * fast / (3 * fast + slow + np.finfo(np.float32).tiny)),
        movement=factor * float(_recurring_level(total)),
        rough=max(_ROUGH, _ROUGHER * float(np.median(seconds.local.sum(axis=0)) / (np.median(total) or 1))),
    )


def cut_seconds(data: np.ndarray, second: int, average: bool = True) -> np.ndarray:
    """Cut ``data`` into (channels, seconds, samples).

    With ``average``, several channels are re-referenced to their mean.
    """
    whole = np.pad(data, ((0, 0), (0, -data.shape[1] % second)), mode="reflect")
    if average and len(data) > 1:
        whole -= whole.mean(axis=0)
    return whole.reshape(len(data), -1, second)


def pop_limit(power: np.ndarray, threshold: float) -> np.ndarray:
    """Return the (channels, 1) power above which a second may be an electrode pop.

    It is that of ``threshold`` times the channel's usual amplitude, or that of the whole head's recurring
    bursts if they are larger.
    """
    return threshold**2 * np.maximum(
        np.median(power, axis=1, keepdims=True), _recurring_level(np.median(power, axis=0))
    )


def find_pops(power: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Mark the (channels, seconds) in which one channel is above its limit and far larger than any other."""
    if len(power) == 1:
        return np.zeros(power.shape, bool)
    # The average reference itself copies 1 / (channels - 1) of a pop into every other channel.
    lead = np.clip((len(power) - 1) / 1.5, 2, 3)
    return (power > limit) & (power > lead**2 * np.sort(power, axis=0)[-2])


def _recurring_level(values: np.ndarray) -> np.ndarray:
    """The level that a quarter of all ten-second blocks reach, so that bursts which recur are usual."""
    highest = np.maximum.reduceat(values, np.arange(0, values.shape[-1], _BLOCK), axis=-1)
    return np.quantile(highest, 0.75, axis=-1, method="lower")


def _sum_with_neighbours(values: np.ndarray) -> np.ndarray:
    """Add to each second's value those of the seconds before and after it."""
    summed = values.copy()
    summed[..., 1:] += values[..., :-1]
    summed[..., :-1] += values[..., 1:]
    return summed


def _power_per_second(data: np.ndarray, second: int, contrast: np.ndarray) -> _PowerPerSecond:
    cells = cut_seconds(data, second)
    cells -= cells.mean(axis=2, keepdims=True)
    fast = fft.rfft(cells)[..., round(_MUSCLE) :]
    local = (contrast @ cells.reshape(len(data), -1)).reshape(cells.shape)
    return _PowerPerSecond(
        np.vecdot(cells, cells), np.vecdot(fast, fast).real * 2 / second, np.vecdot(local, local)
    )
