"""The cross-map scores of a batch of windows, from one neighbour search per channel."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np

from eegaware.connectivity import estimates
from eegaware.connectivity.batches import aligned_empty
from eegaware.connectivity.dispersion import class_moments
from eegaware.connectivity.embedding import Embedding
from eegaware.connectivity.estimates import Lookup
from eegaware.connectivity.information import adjusted_information
from eegaware.connectivity.lanes import WIDTH
from eegaware.connectivity.neighbours import find_neighbours
from eegaware.connectivity.scaling import Scaled, rescale
from eegaware.errors import check
from eegaware.runtime.threads import spread

# One increment has no correlation, so the paper's FuzzSCCM needs two. SCCM counts pairs of ordinal patterns,
# of which dimension 6 already has half a million. The kernels are unrolled over the dimension.
_DIMENSIONS = {"ccm": (1, 20), "sccm": (2, 6), "paper": (3, 20), "pooled": (2, 20), "dispersion": (1, 20)}
_MEASURE_OPTIONS = {"ccm": ("normalise",), "sccm": ("symbols", "classes"), "fuzzsccm": ("score", "k")}
_COUNTS_AT_ONCE = 2**16

Measure = Literal["fuzzsccm", "sccm", "ccm"]
_MEASURES = get_args(Measure)
Scorer = Callable[[Lookup], np.ndarray]


@dataclass(frozen=True)
class CrossMapSettings(Embedding):
    """A cross map with all of its settings."""

    measure: str = "fuzzsccm"
    score: str = "paper"
    k: float = 0.5
    normalise: bool = True
    symbols: str = "ordinal"
    classes: int = 6

    def __post_init__(self) -> None:
        super().__post_init__()
        check(self.measure in _MEASURES, f"measure={self.measure!r}: choose one of {', '.join(_MEASURES)}.")
        check(self.score in ("paper", "pooled"), f"score={self.score!r}: choose paper or pooled.")
        check(
            isinstance(self.k, Real) and 0 < self.k <= 1, f"k={self.k!r}: it must be above 0 and at most 1."
        )
        check(self.normalise in (True, False), f"normalise={self.normalise!r}: choose True or False.")
        check(
            self.symbols in ("ordinal", "dispersion"),
            f"symbols={self.symbols!r}: choose ordinal or dispersion.",
        )
        check(
            isinstance(self.classes, Integral) and 2 <= self.classes <= 32,
            f"classes={self.classes!r}: use a whole number from 2 to 32.",
        )
        low, high = _DIMENSIONS[self.kind]
        option = _MEASURE_OPTIONS[self.measure][0]
        name = self.measure if self.kind == self.measure else f"{self.measure} with {option}={self.kind}"
        check(low <= self.dimension <= high, f"dimension={self.dimension}: {name} takes {low} to {high}.")

    @classmethod
    def named(cls, measure: str, options: Mapping[str, Any]) -> "CrossMapSettings":
        """Build the method from a measure's name and the keyword arguments of its function."""
        known = [*(field.name for field in fields(Embedding)), *_MEASURE_OPTIONS.get(measure, ())]
        for name in options:
            check(name in known, f"{name}: {measure} has no such option. Remove it, or check its spelling.")
        return cls(measure=measure, **options)

    @property
    def kind(self) -> str:
        """The score that is computed: ccm, sccm, dispersion, or FuzzSCCM's paper or pooled."""
        if self.measure == "sccm" and self.symbols == "dispersion":
            return self.symbols
        return self.score if self.measure == "fuzzsccm" else self.measure


def cross_map(x: np.ndarray, method: CrossMapSettings, shifts: Sequence[int] = (0,)) -> np.ndarray:
    """Cross-map (windows, channels, samples) into (windows, shifts, channels, channels), diagonals included.

    Under a shift s, the driver's vector t + s, counted round the window, stands in for its vector t.
    """
    searched, estimated = method.align(x)
    library = rescale(searched)
    targets = rescale(estimated) if method.horizon else library
    live = (targets.unit[:, :, None] > 0) & (library.unit[:, None, :] > 0)
    lookup = _look_up(library, targets, method)
    if not method.normalise:  # such weights carry a channel's offset into its estimate
        peak = np.abs(estimated, dtype=np.float64).max(axis=-1, keepdims=True)
        lookup = lookup._replace(targets=_side_by_side(_divide(estimated, peak).astype(np.float32)))
    scorer = _scorer(lookup, targets, live, method)
    scores = np.stack([scorer(_shifted(lookup, shift)) for shift in shifts], axis=1)
    return np.where(live[:, None], scores, 0)


def _look_up(library: Scaled, targets: Scaled, method: CrossMapSettings) -> Lookup:
    """Find the library's neighbours and weights, and lay out the targets for the kernels."""
    windows, channels, samples = library.values.shape
    times, weights = find_neighbours(library.values.reshape(-1, samples), method)
    spread(estimates.weigh, len(weights), samples // 32, weights, method.normalise and method.kind != "paper")
    offsets, lag = method.offsets, method.lag
    if method.kind == "ccm":
        rows, steps = targets.values, offsets[-1:]
    else:
        rows, steps = targets.values[..., lag:] - targets.values[..., :-lag], offsets[:-1]
    side_by_side = _side_by_side(rows)
    times, weights = (table.reshape(windows, channels, *table.shape[1:]) for table in (times, weights))
    ranks = tuple(range(method.dimension + 1))
    return Lookup(side_by_side, side_by_side, steps, times, weights, ranks, samples - offsets[-1])


def _side_by_side(rows: np.ndarray) -> np.ndarray:
    """Rearrange (windows, channels, length) into the kernels' (windows, blocks, length, WIDTH)."""
    windows, channels, length = rows.shape
    laid_out = aligned_empty((windows, math.ceil(channels / WIDTH), length, WIDTH))
    laid_out[:, -1] = 0
    estimates.lay_out(rows, laid_out)
    return laid_out


def _shifted(lookup: Lookup, shift: int) -> Lookup:
    if shift % lookup.vectors == 0:
        return lookup
    # The unsigned difference wraps round to a huge number unless it is the remainder; far faster than %.
    times = lookup.times.view(np.uint32) + np.uint32(shift % lookup.vectors)
    return lookup._replace(times=np.minimum(times, times - np.uint32(lookup.vectors)).view(np.int32))


def _scorer(lookup: Lookup, targets: Scaled, live: np.ndarray, method: CrossMapSettings) -> Scorer:
    """Prepare what all shifts share, and return the function that scores one shifted lookup."""
    k = np.float32(method.k)
    if method.kind == "sccm":
        return _ordinal_sccm
    if method.kind == "ccm":
        return lambda shifted: _correlation(*_moments(shifted))
    if method.kind == "dispersion":
        return lambda shifted: _correlation(*class_moments(shifted, targets, method.offsets, method.classes))
    if method.kind == "pooled":
        gain = _padded_to_lanes(_divide(1, targets.deviation))
        codes = aligned_empty(lookup.targets.shape)
        estimates.encode(lookup.targets, gain, k, codes)
        return lambda shifted: _correlation(*_moments(shifted._replace(truth=codes), gain, k))

    # The deltas come from the unshifted signals, so a surrogate differs in its timing alone.
    unit = _divide(targets.unit, targets.unit.max(axis=1, keepdims=True))
    windows, channels = unit.shape
    true = np.empty((2, windows, lookup.truth.shape[1] * WIDTH))
    estimates.sum_true_sizes(lookup, true)
    sizes = true[..., :channels, None], _reduce(estimates.sum_sizes, 2, lookup)
    gains = [_gain(sums / (lookup.vectors * len(lookup.steps)), unit, live) for sums in sizes]
    agreement, truth = estimates.sum_agreement, lookup.truth
    if len(lookup.steps) == 2:
        agreement, truth = estimates.sum_order_agreement, aligned_empty(truth.shape)
        estimates.encode_order(lookup, gains.pop(0), k, truth)
    return lambda shifted: _reduce(agreement, 1, shifted._replace(truth=truth), *gains, k)[0] / lookup.vectors


def _gain(moments: np.ndarray, unit: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Return the factor that turns each channel's increments into multiples of delta, their SD over live
    pairs.
    """
    mean, square = _divide((moments * live).sum(axis=3), live.sum(axis=(1, 2))[:, None])
    power = (unit**2 * square).sum(axis=1)
    variance = power - (unit * mean).sum(axis=1) ** 2
    delta = np.sqrt(np.maximum(variance, 1e-12 * power))
    return _padded_to_lanes(_divide(unit, delta[:, None]))


def _moments(lookup: Lookup, gain: np.ndarray | None = None, k: float | np.float32 = 0) -> np.ndarray:
    gain = _padded_to_lanes(np.ones(lookup.times.shape[:2])) if gain is None else gain
    sums = _reduce(estimates.sum_moments, 5, lookup, gain, np.float32(k))
    return sums / (lookup.vectors * len(lookup.steps))


def _correlation(a: np.ndarray, b: np.ndarray, aa: np.ndarray, bb: np.ndarray, ab: np.ndarray) -> np.ndarray:
    """Return Pearson's r from the means of a, b, a^2, b^2 and ab, or 0 where either is constant."""
    variance_a, variance_b = aa - a * a, bb - b * b
    varies = (variance_a > 1e-6 * aa) & (variance_b > 1e-6 * bb)
    return _divide(ab - a * b, np.sqrt(np.where(varies, variance_a * variance_b, 0))).clip(-1, 1)


def _ordinal_sccm(lookup: Lookup) -> np.ndarray:
    patterns = math.factorial(len(lookup.steps) + 1)
    at_once = max(1, _COUNTS_AT_ONCE // (patterns**2 * WIDTH))

    def work(start: int, stop: int, lookup: Lookup, information: np.ndarray) -> None:
        for first in range(start, stop, at_once):
            last = min(first + at_once, stop)
            counts = np.zeros((last - first, patterns, patterns, WIDTH), np.int32)
            estimates.count_patterns(first, last, lookup, counts)
            information[first:last, 0] = adjusted_information(counts, lookup.vectors)

    return np.sqrt(-np.expm1(-2 * _reduce(work, 1, lookup)[0].clip(0, 1)))


def _reduce(work: Callable[..., None], values: int, lookup: Lookup, *arguments: object) -> np.ndarray:
    """Run a kernel over all tasks, and arrange its sums as (values, windows, target, library)."""
    (windows, blocks), channels = lookup.targets.shape[:2], lookup.times.shape[1]
    sums = np.zeros((windows * blocks * channels, values, WIDTH))
    spread(work, len(sums), lookup.vectors // 8, lookup, *arguments, sums)
    arranged = sums.reshape(windows, blocks, channels, values, WIDTH).transpose(3, 0, 1, 4, 2)
    return arranged.reshape(values, windows, blocks * WIDTH, channels)[:, :, :channels]


def _padded_to_lanes(per_channel: np.ndarray) -> np.ndarray:
    windows, channels = per_channel.shape
    padded = np.ones((windows, math.ceil(channels / WIDTH) * WIDTH), np.float32)
    padded[:, :channels] = per_channel
    return padded


def _divide(a: np.ndarray | float, b: np.ndarray) -> np.ndarray:
    """Return a / b, or 0 where b is 0."""
    return a / np.where(b == 0, np.inf, b)
