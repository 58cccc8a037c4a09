"""How much of each window is suppressed, and how much it resembles white noise, whatever the features are.

Most features ignore the size of the signal, so that to them a silent brain looks like an alert one. These
measures are therefore taken in the one pass over every recording, and are cached with its quality.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import minimum_filter1d

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.cleaning.filters import analytic_band
from eegaware.cleaning.quality import Quality
from eegaware.cleaning.recipe import Recipe
from eegaware.extraction.store import Item, Store
from eegaware.features.background.extraction import flat_range
from eegaware.markers.periodogram import hann_taper, periodogram
from eegaware.markers.suppression import STEP, STEPS, SUPPRESSED_SWING, head_swing, swings
from eegaware.recordings.bipolar import bipolar_chains

ARRAYS = ("swing", "white")
"""The names of the cached arrays. Change a name when its values change, and recordings are read again."""
SUPPRESSED = 0.2
"""From this share of suppressed time on, a window counts as suppressed."""
NOISY = 0.5
"""From this share of white channels on, a window counts as noise where nothing says what is usual."""
MUCH_NOISE = 120
"""The seconds of noise that are worth a remark. A patient who wakes and moves makes about a minute of it."""
_FLAT = "The EEG is flat or suppressed"
_BAND = (1.0, 30.0)
_PARTS = 20
"""A window's swings are kept as so many quantiles, each of which stands for an equal part of its time."""
_MOST_ROWS = 32
_BETWEEN_BEATS = 2.5
"""The narrowest range with 60% of a second's samples, times this, is 4 SD, as noise spans in half a second."""
_OF_THE_USUAL = 0.1
"""Without a unit, suppression is below this share of the swing that a fifth of the recording exceeds."""
_LOWEST_HZ, _BANDS = 3, 6
_EVEN = 1.0
"""The SD in decibels by which the bands of a white channel may differ, beyond what chance explains."""


@dataclass(frozen=True)
class Activity:
    """Two values for each window of some recordings. Either is NaN where it cannot be measured."""

    suppressed: np.ndarray
    """The share of the window's time that is suppressed."""
    white: np.ndarray
    """The share of the channels whose spectrum is as flat as that of white noise."""

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray], recipe: Recipe, unit_known: bool) -> Self:
        """Read the cached arrays of one recording."""
        swing, white = (np.array(arrays[name]) for name in ARRAYS)
        measured = ~np.isnan(swing).any(axis=1)
        limit = SUPPRESSED_SWING
        if measured.any() and not _in_volts(recipe, unit_known):
            limit = _OF_THE_USUAL * float(np.quantile(swing[measured], 0.8))
        return cls(np.where(measured, (swing < limit).mean(axis=1), np.nan), white)


def activity_of(store: Store, items: Sequence[Item]) -> Activity:
    """The windows of one or more recordings, in turn."""
    summaries = ((store.cache.read(store.key(item)), store.quality(item).unit_known) for item in items)
    parts = [Activity.of(arrays, store.recipe, unit_known) for arrays, unit_known in summaries]
    return Activity(*np.hstack([[part.suppressed, part.white] for part in parts]))


def with_problems(quality: Quality, arrays: Mapping[str, np.ndarray], recipe: Recipe) -> Quality:
    """A recording's report, with its suppression and its noise among the problems."""
    activity, volts = Activity.of(arrays, recipe, quality.unit_known), _in_volts(recipe, quality.unit_known)
    suppressed, total = activity.suppressed >= SUPPRESSED, len(activity.suppressed)
    noisy = (activity.white >= NOISY) & ~suppressed
    found = []
    if noteworthy(suppressed, recipe.space):
        size = "under 10 uV" if volts else "under a tenth of its usual size"
        found.append(
            f"{_FLAT} ({size}) in {suppressed.sum()} of {total} windows, for "
            f"{activity.suppressed[suppressed].mean():.0%} of their time. If that is unexpected, check the unit "
            "and the electrodes."
        )
    if noteworthy(noisy, recipe.space, MUCH_NOISE):
        flat = "" if volts else " A flat EEG looks the same, and its voltage cannot be determined here."
        found.append(
            f"{noisy.sum()} of {total} windows look like white noise, as from a loose electrode or muscle.{flat}"
        )
    return replace(quality, problems=(*found, *quality.problems))


def flatness(quality: Quality) -> str:
    """The problem of a recording that tells of its suppression, or an empty text."""
    return next((problem for problem in quality.problems if problem.startswith(_FLAT)), "")


def noteworthy(marked: np.ndarray, space: Space, seconds: float = 60) -> bool:
    """Whether the ``marked`` windows are a tenth of all, or come to so many ``seconds``."""
    return bool(marked.sum() >= max(1, min(len(marked) / 10, seconds * space.sfreq / space.step)))


def measure_activity(chunk: Chunk) -> dict[str, np.ndarray]:
    """The arrays to cache for a chunk: (windows, ``_PARTS``) swings, and (windows,) shares of white channels."""
    space, count = chunk.space, len(chunk.starts)
    swing, white = np.full((count, _PARTS), np.nan, np.float32), np.full(count, np.nan, np.float32)
    if count and space.sfreq * STEP >= 1 and chunk.data.shape[1] >= space.sfreq + 1:
        steps = _swing_per_step(_pairs(chunk), space.sfreq)
        inside = _covered(chunk, space.sfreq * STEP, len(steps))
        places = ((np.arange(_PARTS) + 0.5) / _PARTS * inside.shape[1]).astype(int)
        swing[:] = np.sort(steps[inside], axis=1)[:, places]
        white[:] = _white_share(chunk)
    return dict(zip(ARRAYS, (swing, white), strict=True))


def _in_volts(recipe: Recipe, unit_known: bool) -> bool:
    """Whether the limit of 10 µV applies: the signal is the scalp's, in volts, and its filter leaves most of it."""
    space = recipe.space
    broad = space.passband[0] <= 2 and min(space.passband[1], space.sfreq / 2) >= 15
    return unit_known and broad and not recipe.layout.regions


def _pairs(chunk: Chunk) -> np.ndarray:
    """The bipolar chains, or the good channels themselves where no pair remains."""
    chains = bipolar_chains(chunk.space.channels, chunk.space.positions, chunk.lacking)
    return _thinned(chains.derive(chunk.data) if chains.pairs else chunk.data[chunk.good])


def _thinned(rows: np.ndarray) -> np.ndarray:
    return rows[:: -(-len(rows) // _MOST_ROWS)]


def _covered(chunk: Chunk, samples: float, pieces: int) -> np.ndarray:
    """(windows, n): which of the chunk's ``pieces``, each of so many ``samples``, make up each window."""
    first = np.rint(chunk.starts / samples).astype(int)
    return (first[:, None] + np.arange(max(1, int(chunk.space.window / samples)))).clip(max=pieces - 1)


def _swing_per_step(pairs: np.ndarray, sfreq: float) -> np.ndarray:
    """For each ``STEP``, the limit in volts above which it would count as suppressed.

    That is the lowest swing of a half second that holds the step. A heartbeat can break every such half second, so
    the swing of each second without its extreme samples counts too.
    """
    pairs = analytic_band(pairs, sfreq, _BAND[0], min(_BAND[1], sfreq / 2)).real
    halves = np.pad(head_swing(swings(pairs, sfreq)), (0, STEPS - 1), constant_values=np.inf)
    steps = minimum_filter1d(halves, STEPS, mode="constant", cval=np.inf, origin=(STEPS - 1) // 2)
    seconds = np.sort(_seconds(pairs, sfreq), axis=-1)
    most = round(0.6 * seconds.shape[-1])
    central = head_swing(_BETWEEN_BEATS * (seconds[..., most:] - seconds[..., :-most]).min(axis=-1))
    second = (np.arange(len(steps)) * STEP * sfreq / seconds.shape[-1]).astype(int)
    return np.minimum(steps, central[second.clip(max=len(central) - 1)])


def _white_share(chunk: Chunk) -> np.ndarray | float:
    """For each window, the share of the channels that have the same power in six equal bands within 3-40 Hz.

    A window's power in a band is the median over its seconds, so that a few loud ones do not decide.
    """
    bottom, top = flat_range(chunk.space)
    seconds = _seconds(_thinned(chunk.data[chunk.good]), chunk.space.sfreq)
    first, size = math.ceil(max(_LOWEST_HZ, bottom)), seconds.shape[-1]
    if (width := int(top + 1 - first) // _BANDS) < 2:
        return np.nan
    taper, bins = hann_taper(size, periodic=True).astype(np.float32), slice(first, first + _BANDS * width)
    power = periodogram(seconds, taper, bins=bins).reshape(len(seconds), -1, _BANDS, width).mean(axis=-1)
    inside = _covered(chunk, size, seconds.shape[1])
    decibels = 10 * np.log10(np.median(power[:, inside], axis=2) + np.finfo(np.float32).tiny)
    # The Hann taper halves the independent bins, and a median varies pi / 2 times as much as a mean.
    chance = (10 / np.log(10)) ** 2 * np.pi / (width * inside.shape[1])
    return (decibels.var(axis=-1, ddof=1) < _EVEN**2 + 2 * chance).mean(axis=0)


def _seconds(rows: np.ndarray, sfreq: float) -> np.ndarray:
    """Cut (rows, samples) into (rows, whole seconds, samples)."""
    size = round(sfreq)
    return rows[:, : rows.shape[1] // size * size].reshape(len(rows), -1, size)
