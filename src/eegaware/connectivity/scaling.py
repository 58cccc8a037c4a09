"""Bring each channel to a form that is the same in every unit."""

from typing import NamedTuple

import numpy as np

from eegaware.connectivity.lanes import inlined
from eegaware.jit import kernel
from eegaware.threads import spread

TIE = 2.0**-14
"""Sums of scaled values this close are equal but for rounding. Only a quantised channel comes so close."""
_CONTINUOUS_SPAN = 2.0**32
_MOST_LEVELS = 2**20
_MOST_STEPS_IN_GAP = 256


class Scaled(NamedTuple):
    """Channels centred near 0. A quantised channel holds whole numbers, so that its ties are exact."""

    values: np.ndarray
    """(windows, channels, samples), float32."""
    unit: np.ndarray
    """(windows, channels): what 1 is in the input's unit; 0 for a flat channel."""
    deviation: np.ndarray
    """(windows, channels): the population SD of ``values``."""


def rescale(x: np.ndarray) -> Scaled:
    """Rescale each channel of finite (windows, channels, samples) on its own."""
    rows = x.reshape(-1, x.shape[-1])
    values, unit, deviation = np.zeros(rows.shape, np.float32), np.zeros(len(rows)), np.zeros(len(rows))

    def work(start: int, stop: int) -> None:
        part = slice(start, stop)
        _rescale(np.array(rows[part], np.float64, order="C"), values[part], unit[part], deviation[part])

    spread(work, len(rows), rows.shape[1] // 8)
    return Scaled(values.reshape(x.shape), unit.reshape(x.shape[:2]), deviation.reshape(x.shape[:2]))


@kernel()
def _rescale(x: np.ndarray, values: np.ndarray, unit: np.ndarray, deviation: np.ndarray) -> None:
    samples = x.shape[1]
    for row in range(len(x)):
        signal, out = x[row], values[row]
        low = high = previous = signal[0]
        gap, mean = np.inf, 0.0
        for value in signal:
            step = abs(value - previous)
            step = step if step > 0 else np.inf
            gap = step if step < gap else gap
            low = value if value < low else low
            high = value if value > high else high
            mean += value - signal[0]
            previous = value
        span, mean = high - low, mean / samples + (signal[0] - low)
        if span <= 1e-15 * abs(high):
            continue
        levels = _levels(signal, low, span, gap)
        gain = (levels or _CONTINUOUS_SPAN) / span
        # The nudge keeps a mean that lies midway between two levels from rounding differently in each unit.
        centre = np.rint(mean * gain + 1e-3) if levels else mean * gain
        squares = 0.0
        for t in range(samples):
            value = (signal[t] - low) * gain
            value = np.rint(value) if levels else value
            out[t] = value - centre
            squares += (value - mean * gain) ** 2
        unit[row], deviation[row] = 1 / gain, np.sqrt(squares / samples)


@inlined
def _levels(signal: np.ndarray, low: float, span: float, gap: float) -> float:
    """The number of equal steps in ``span`` on which all samples lie, or 0 if the signal is not quantised.

    Ties are common only where the smallest change between samples, ``gap``, is not many steps.
    """
    for steps in range(1, _MOST_STEPS_IN_GAP + 1):
        levels = np.rint(steps * span / gap)
        if levels > _MOST_LEVELS:
            break
        for value in signal:
            level = (value - low) / span * levels
            if abs(level - np.rint(level)) > 1e-3:
                break
        else:
            return levels
    return 0.0
