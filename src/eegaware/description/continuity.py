"""Suppression and attenuation by the ACNS, what may hide them, and the pattern that they make."""

from typing import NamedTuple

import numpy as np

from eegaware.cleaning.spans import any_between, runs
from eegaware.description.montage import RATE
from eegaware.description.spectra import SLOW_RATE, Filtered
from eegaware.markers.suppression import (
    MOST_PAIRS,
    STEP,
    STEPS,
    SUPPRESSED_SWING,
    head_swing,
    periods,
    step_extremes,
    swings_between,
)

PATTERNS = ("continuous", "nearly continuous", "discontinuous", "burst suppression", "suppressed")
MUSCLE, HEARTBEAT, BLINKS, NO_BURSTS = "muscle", "heartbeat", "blinks", "no bursts"
NO_UNIT, NO_SIGNAL, SLOW_FILE = "unknown unit", "no signal", "low sampling rate"
"""These seven are the reasons for which a pattern cannot be told."""
PER_SECOND = round(1 / STEP)
SUPPRESSED, LOW_VOLTAGE = 1e6 * SUPPRESSED_SWING, 20.0
"""In µV from peak to trough."""
SILENT, LOUD = 0.2, 1000.0
"""A pair that spans less or more µV than these records no scalp: it is shorted, or its electrode is loose."""
SURROUND = 30
"""The seconds on each side of a period that are its background."""
FEW_PAIRS = 6
_SHORTEST_ON_FEW_PAIRS = 2.0
"""Seconds of attenuation. One normal channel often halves for a moment, where a whole head does not."""
_HOP = 5
_QUARTER = STEPS // 2
_LEAST_HIDDEN = 0.1


class Steps(NamedTuple):
    """The state of each ``STEP`` of some seconds. A swing is that of the half second around the step."""

    swing: np.ndarray
    """(pairs, steps); NaN where a pair has no signal."""
    beneath: np.ndarray
    """The same, with only the slow band where there is muscle."""
    level: np.ndarray
    """The swing that 80% of the pairs stay within; NaN where none has signal."""
    suppressed: np.ndarray
    attenuated: np.ndarray
    under_muscle: np.ndarray
    """Whether the step would be suppressed without muscle."""
    under_beats: np.ndarray
    """Whether it would be suppressed without muscle and without a train of brief transients."""

    def between(self, first: int, last: int) -> "Steps":
        """The steps of the seconds ``first:last``."""
        return Steps(*(array[..., first * PER_SECOND : last * PER_SECOND] for array in self))


def classify(
    bands: Filtered,
    live: np.ndarray,
    muscle: tuple[np.ndarray, np.ndarray],
    unit_known: bool,
    kept: np.ndarray,
) -> Steps:
    """Classify every step. ``live`` is (pairs, samples), and the other masks are (pairs, seconds).

    ``kept`` marks what the user wants measured however large it is.
    """
    highest, lowest = step_extremes(bands.measured, RATE)
    slow_highest, slow_lowest = step_extremes(bands.slow, SLOW_RATE)
    highest[~live[:, :: RATE // PER_SECOND]] = np.nan
    if unit_known:
        swing = swings_between(highest, lowest)
        loud = periods(swing > LOUD) & ~kept.repeat(PER_SECOND, axis=1)
        highest[loud | periods(swing < SILENT)] = np.nan
    slow_highest[np.isnan(highest)] = np.nan
    adds, swamps = (mask.repeat(PER_SECOND, axis=1) for mask in muscle)
    without = np.where(adds, slow_highest, highest), np.where(adds, slow_lowest, lowest)
    swing, beneath = swings_between(highest, lowest), swings_between(*without)
    level = head_swing(swing)
    suppressed = periods(level < SUPPRESSED)
    slow = swings_between(slow_highest, slow_lowest)
    attenuated = _attenuation(swing, slow, level, adds[:, _QUARTER : 1 - _QUARTER], unit_known) & ~suppressed
    # Nothing can be seen in a swamped pair, so it may be suppressed.
    at_best = [np.where(swamps & ~np.isnan(highest), 0, extreme) for extreme in without]
    under_muscle = suppressed | periods(_in_most(swings_between(at_best[0], at_best[1]), SUPPRESSED))
    under_beats = under_muscle | _between_beats(swings_between(at_best[0], at_best[1], _QUARTER))
    swing, beneath, level = map(_centred, (swing, beneath, level))
    return Steps(swing, beneath, level, suppressed, attenuated, under_muscle, under_beats)


def _centred(swing: np.ndarray) -> np.ndarray:
    return np.pad(swing, [(0, 0)] * (swing.ndim - 1) + [(_QUARTER, STEPS - 1 - _QUARTER)], mode="edge")


def _in_most(swing: np.ndarray, limit: np.ndarray | float, share: float = MOST_PAIRS) -> np.ndarray:
    """Where at least ``share`` of the pairs that have signal stay below ``limit``."""
    return (swing < limit).sum(axis=0) >= np.maximum(share * (~np.isnan(swing)).sum(axis=0) - 1e-9, 1e-9)


def _attenuation(
    swing: np.ndarray, slow: np.ndarray, level: np.ndarray, muscle: np.ndarray, unit_known: bool
) -> np.ndarray:
    """The steps in which most pairs fall below half of their own background.

    The slow band must fall too, so that a pause of muscle is no attenuation. The background is the upper quartile
    of the surround. Where that is itself attenuated, the bursts are rare: then a period of low voltage also counts
    if it is below a third of the surround's top tenth.
    """
    (quartile, top), (slow_quartile, slow_top) = (_clean_backgrounds(band, muscle) for band in (swing, slow))
    low = _in_most(swing, quartile / 2) & _in_most(slow, slow_quartile / 2, 0.5)
    if unit_known and (faint := level < LOW_VOLTAGE).any():
        low |= faint & _in_most(swing, top / 3) & _in_most(slow, slow_top / 3, 0.5)
    attenuated, few = periods(low), _centred((~np.isnan(swing)).sum(axis=0) < FEW_PAIRS)
    for start, stop in runs(attenuated).tolist() if few.any() else ():
        if few[start] and (stop - start) * STEP < _SHORTEST_ON_FEW_PAIRS:
            attenuated[start:stop] = False
    return attenuated


def _clean_backgrounds(swing: np.ndarray, muscle: np.ndarray) -> np.ndarray:
    """``_backgrounds`` from the times without muscle, where that is lower.

    Otherwise the clean EEG between bouts of chewing or electrocautery would count as attenuated.
    """
    backgrounds = _backgrounds(swing)
    return (
        np.fmin(backgrounds, _backgrounds(np.where(muscle, np.nan, swing))) if muscle.any() else backgrounds
    )


def _backgrounds(swing: np.ndarray) -> np.ndarray:
    """Each pair's 75th and 90th percentile around each time: (2, pairs, times).

    It is the lower of those before and after, so that a lasting change of voltage is no attenuation. Near an end
    of the signal, the surround is moved inwards.
    """
    halves, per_second = swing[:, ::STEPS], PER_SECOND // STEPS
    size, hop = min(SURROUND * per_second, halves.shape[1]), _HOP * per_second
    windows = np.lib.stride_tricks.sliding_window_view(halves, size, axis=1)
    centres = np.arange(0, halves.shape[1], hop) + hop // 2
    starts, places = np.unique(
        np.clip([centres - size, centres], 0, windows.shape[1] - 1), return_inverse=True
    )
    ordered = np.sort(windows[:, starts])
    known = (~np.isnan(ordered)).sum(axis=2, keepdims=True)
    ranks = (np.array([0.75, 0.9]) * (known - 1)).astype(int).clip(0)
    sides = np.take_along_axis(ordered, ranks, axis=2)[:, places.reshape(2, -1)]
    lower = np.moveaxis(np.fmin(sides[:, 0], sides[:, 1]), 2, 0)
    return lower.repeat(_HOP * PER_SECOND, axis=2)[..., : swing.shape[1]]


def _between_beats(swing: np.ndarray) -> np.ndarray:
    """The steps that are below 10 µV but for a train of transients, from the swings of quarter seconds.

    A transient lasts at most a quarter second, is 1.5 times what lies on each side, and has another within 2 s.
    The heartbeat does this, and so do small periodic discharges.
    """
    quiet = periods(_in_most(swing, SUPPRESSED), _QUARTER)
    gaps = runs(~quiet)
    gaps = gaps[(np.diff(gaps)[:, 0] <= _QUARTER) & (gaps[:, 0] >= _QUARTER) & (gaps[:, 1] < swing.shape[1])]
    if len(gaps) < 2:
        return np.zeros_like(quiet)
    level = head_swing(swing)

    def around(starts: np.ndarray) -> np.ndarray:
        return level[(starts[:, None] + np.arange(_QUARTER)).clip(0, len(level) - 1)]

    floor = np.fmax(
        *(np.fmin.reduce(around(at), axis=1) for at in (gaps[:, 0] - 2 * _QUARTER + 1, gaps[:, 1]))
    )
    gaps = gaps[around(gaps[:, 0] - 2).max(axis=1) >= 1.5 * floor]
    near = np.diff(gaps[:, 0], prepend=-np.inf, append=np.inf) <= 2 * PER_SECOND
    beats = np.zeros_like(quiet)
    for start, stop in gaps[near[:-1] | near[1:]].tolist():
        beats[start:stop] = True
    filled = runs(quiet | beats)
    for start, stop in filled[any_between(beats, *filled.T)].tolist():
        beats[start:stop] = True
    return beats


def pattern_of(suppressed: float, attenuated: float = 0.0) -> str:
    """The ACNS category for these shares of the time."""
    if suppressed > 0.99:
        return PATTERNS[-1]
    return PATTERNS[int(np.searchsorted([0.01, 0.1, 0.5], suppressed + attenuated + 1e-9))]


def judge(steps: Steps, forehead_only: bool) -> dict[str, float | str]:
    """The pattern of a span with signal, or the ``doubt`` that leaves it open, and the figures behind it.

    With ``forehead_only``, the quiet EEG between blinks cannot be told from attenuation between bursts.
    """
    known = ~np.isnan(steps.level)
    suppressed, attenuated = float(steps.suppressed[known].mean()), float(steps.attenuated[known].mean())
    pattern, doubt, at_most = pattern_of(suppressed, attenuated), "", suppressed
    for cause, hidden in ((MUSCLE, steps.under_muscle), (HEARTBEAT, steps.under_beats)):
        at_most, rest = float(hidden[known].mean()), float((steps.attenuated & ~hidden)[known].mean())
        other = pattern_of(at_most, rest)
        if other != pattern and (
            at_most + rest - suppressed - attenuated > _LEAST_HIDDEN or other == PATTERNS[-1]
        ):
            doubt = doubt or cause
    bursts = known & ~steps.suppressed & ~steps.attenuated
    if not doubt and pattern in PATTERNS[2:4] and suppressed > attenuated and bursts.any():
        pauses = np.median(steps.level[known & steps.suppressed])
        doubt = NO_BURSTS if steps.level[bursts].mean() < min(2 * pauses, LOW_VOLTAGE) else ""
    if not doubt and forehead_only and pattern in PATTERNS[2:4] and pattern_of(suppressed) in PATTERNS[:2]:
        doubt = BLINKS
    return {
        "pattern": "" if doubt else pattern,
        "doubt": doubt,
        "suppressed_at_least": suppressed,
        "suppressed_at_most": at_most,
        "attenuated_share": attenuated,
        "burst_voltage": median(steps.swing[:, bursts][:, ::_QUARTER])
        if pattern in PATTERNS[2:4]
        else np.nan,
    }


def median(values: np.ndarray) -> float:
    """The median of the values that are not NaN, or NaN."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
