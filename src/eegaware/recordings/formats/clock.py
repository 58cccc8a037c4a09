"""The sampling rate and the gaps that a column of timestamps shows."""

from typing import NamedTuple

import numpy as np

from eegaware.errors import check

_CUSTOMARY_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048]
)
_EEG_RATES = (20.0, 20_000.0)
_CLOCK_DRIFT = 5e-4
_FEW_TIMES = 5


class SampleClock(NamedTuple):
    sfreq: float | None
    """The sampling rate, or None if the times are too coarse or merely count the samples."""
    gaps: np.ndarray
    """The samples that follow a jump in time."""


def counted_rows(times: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """Which rows are samples: all but those ``empty`` rows for which the times around them leave no room."""
    known = np.flatnonzero(np.isfinite(times))
    rows, blanks, elapsed = np.diff(known), np.diff(np.cumsum(empty)[known]), np.diff(times[known])
    if blanks.all():
        return np.ones(len(times), bool)
    step = np.median((elapsed / rows)[blanks == 0])
    # Rows above the first time are samples if the times count from them.
    room = np.r_[
        abs(times[known[0]] - known[0] * step) < step / 2, elapsed > (rows - blanks / 2) * step, True
    ]
    return ~empty | room[np.searchsorted(known, np.arange(len(times)))]


def _check_even(times: np.ndarray, rows: np.ndarray) -> None:
    """Refuse a few times that disagree on the rate by more than their rounding, since rows must be missing."""
    rounding = next((10.0**-n for n in range(7) if np.abs(times - times.round(n)).max() < 1e-9), 1e-6)
    expected = np.diff(rows) * (times[-1] - times[0]) / (rows[-1] - rows[0])
    check(
        (np.abs(np.diff(times) - expected) <= rounding + 2 * _CLOCK_DRIFT * expected).all(),
        f"has a time on only {len(rows)} rows, and these are not evenly spaced: samples are missing, and nothing "
        "says where. Export it with a time on every row.",
    )


def read_clock(times: np.ndarray, seconds: float | None, expected: float | None) -> SampleClock:
    """Infer the sampling rate and the gaps from timestamps.

    ``seconds`` is the length of their unit. If it is None, the unit is the one that gives about the
    ``expected`` rate.
    """
    known = np.flatnonzero(np.isfinite(times))
    steps = np.diff(times[known]) / np.diff(known)
    step = float(np.median(steps)) if len(steps) else 0.0
    if step <= 0:
        return SampleClock(None, np.empty(0, int))
    if len(known) <= _FEW_TIMES < len(times) / 10:
        _check_even(times[known], known)
    # Wireless headsets stamp samples in bursts, so a gap must stand out from the usual jitter.
    jitter = np.percentile(np.abs(steps - step), 99, method="lower")
    jumps = np.flatnonzero(np.abs(steps - step) > 0.75 * step + 5 * jitter) + 1
    run = max(np.split(known, jumps), key=len)
    rate = 1 / np.polyfit(run, times[run] - times[run[0]], 1)[0]
    if seconds is None and step != 1:
        low, high = (expected / 30, expected * 30) if expected else _EEG_RATES
        seconds = next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low <= rate / unit < high), None)
    if seconds is None:
        return SampleClock(None, known[jumps])
    rate /= seconds
    slack = rate * (_CLOCK_DRIFT + jitter / (step * len(run)))
    nominal = (_CUSTOMARY_RATES[np.abs(_CUSTOMARY_RATES - rate).argmin()], round(rate), round(rate, 3))
    return SampleClock(
        float(next(value for value in nominal if abs(value - rate) <= max(slack, 1e-3))), known[jumps]
    )
