"""Bring each channel to a form that is the same in every unit."""

from typing import NamedTuple

import numpy as np

from eegaware.connectivity.lanes import (
    WIDTH,
    absolute,
    full,
    greatest,
    least,
    load,
    maximum,
    minimum,
    store,
    total,
    where,
)
from eegaware.runtime.jit import inlined, lean
from eegaware.runtime.threads import spread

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
    """(windows, channels): the size of one scaled step in the input's unit, or 0 for a flat channel."""
    deviation: np.ndarray
    """(windows, channels): the population SD of ``values``."""


def rescale(x: np.ndarray) -> Scaled:
    """Rescale each channel of finite (windows, channels, samples) on its own."""
    rows = x.reshape(-1, x.shape[-1])
    values, unit, deviation = np.zeros(rows.shape, np.float32), np.zeros(len(rows)), np.zeros(len(rows))

    def work(start: int, stop: int) -> None:
        part = slice(start, stop)
        # Padded with each row's last sample, which changes neither the range nor the smallest step.
        padded = np.empty((stop - start, rows.shape[1] + WIDTH))
        padded[:, :-WIDTH], padded[:, -WIDTH:] = rows[part], rows[part, -1:]
        _rescale(padded, values[part], unit[part], deviation[part])

    spread(work, len(rows), rows.shape[1] // 8)
    return Scaled(values.reshape(x.shape), unit.reshape(x.shape[:2]), deviation.reshape(x.shape[:2]))


@lean
def _rescale(x: np.ndarray, values: np.ndarray, unit: np.ndarray, deviation: np.ndarray) -> None:
    samples = values.shape[1]
    for row in range(len(x)):
        signal, out = x[row], values[row]
        last = signal[samples]
        lows = highs = full(last, np.float64)
        gaps, sums = full(np.inf, np.float64), full(0, np.float64)
        for t in range(0, samples, WIDTH):
            lanes = load(signal, t)
            step = absolute(load(signal, t + 1) - lanes)
            gaps = minimum(gaps, where(step > 0, step, np.inf))
            lows, highs, sums = minimum(lows, lanes), maximum(highs, lanes), sums + (lanes - last)
        low, high, gap = least(lows), greatest(highs), least(gaps)
        span, mean = high - low, total(sums) / samples + (last - low)
        if span <= 1e-15 * abs(high):
            continue
        levels = _quantisation_levels(signal, low, span, gap)
        gain = (levels or _CONTINUOUS_SPAN) / span
        # The nudge keeps a mean that lies midway between two levels from rounding differently in each unit.
        centre = np.rint(mean * gain + 1e-3) if levels else mean * gain
        for t in range(samples):
            value = (signal[t] - low) * gain
            value = np.rint(value) if levels else value
            out[t], signal[t] = value - centre, value - mean * gain
        store(signal, samples, full(0, np.float64))
        squares = full(0, np.float64)
        for t in range(0, samples, WIDTH):
            squares += load(signal, t) * load(signal, t)
        unit[row], deviation[row] = 1 / gain, np.sqrt(total(squares) / samples)


@inlined
def _quantisation_levels(signal: np.ndarray, low: float, span: float, gap: float) -> float:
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
