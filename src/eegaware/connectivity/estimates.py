"""Kernels that estimate every channel from every channel's neighbours, ``WIDTH`` target channels at a time.

No estimate is stored: each kernel reduces them over time as it goes. A task is one library channel and one
block of targets in one window, and writes only its own results, so the thread count changes nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from eegaware.connectivity.lanes import (
    WIDTH,
    absolute,
    astype,
    full,
    item,
    load,
    maximum,
    minimum,
    registers,
    row,
    sqrt,
    store,
    view,
    where,
)
from eegaware.connectivity.scaling import TIE
from eegaware.runtime.jit import inlined, kernel, lean

# (1 - exp(-w)) / w on [0, 1], to float32 precision; highest power first.
_DECAY = tuple(
    np.polynomial.Chebyshev.interpolate(lambda w: -np.expm1(-w) / w, 5, (0, 1))
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .astype(np.float32)
)
_SIGN = int(np.float32(-0.0).view(np.int32))
_NEGLIGIBLE = 40  # exp(-40) counts as 0, which keeps slow subnormal numbers out


class Lookup(NamedTuple):
    """The targets, neighbours and weights from which the kernels estimate a batch of windows."""

    targets: np.ndarray
    """(windows, blocks, rows, WIDTH), float32: the channels to estimate, side by side."""
    truth: np.ndarray
    """What the estimates are compared with: the targets themselves, or their codes."""
    steps: tuple[int, ...]
    """The target of vector t is the rows ``t + steps``."""
    times: np.ndarray
    """(windows, channels, leaves, 1 + neighbours, WIDTH), as in ``Neighbours``."""
    weights: np.ndarray
    """(windows, channels, leaves, neighbours, WIDTH)."""
    ranks: tuple[int, ...]
    """``range(neighbours)``. A tuple's length is known to the compiler, which then unrolls the loops."""
    vectors: int


@inlined
def _decay(w: Any) -> Any:
    """Approximate 1 - exp(-w) for w in [0, 1] by a polynomial."""
    series = full(_DECAY[0], np.float32)
    for index in range(1, len(_DECAY)):
        series = series * w + _DECAY[index]
    return series * w


@inlined
def _fuzzy_code(v: Any, k: float) -> Any:
    """The fuzzy code, less its constant 1, of an increment in units of delta."""
    size = where(absolute(v) < k, _decay(v * v), 1)
    return view(view(size, np.int32) | (view(v, np.int32) & _SIGN), np.float32)


@lean
def weigh(start: int, stop: int, distances: np.ndarray, normalise: bool) -> None:
    """Turn the squared distances of channels into weights exp(-d / d_1), in place.

    A neighbour as near as the nearest gets exp(-1). So if d_1 = 0, those at distance 0 share all the weight.
    """
    leaves, neighbours = distances.shape[1:3]
    for leaf in range(start * leaves, stop * leaves):
        first, last = leaf * neighbours * WIDTH, (leaf + 1) * neighbours * WIDTH
        nearest, total = load(distances, first), full(0, np.float32)
        for place in range(first, last, WIDTH):
            squared = load(distances, place)
            ratio = minimum(where(squared > nearest, sqrt(squared / nearest), 1), _NEGLIGIBLE)
            halvings = astype(ratio * (1 / np.log(2)), np.int32)
            weight = 1 - _decay(ratio - astype(halvings, np.float32) * np.log(2))
            weight = where(ratio < _NEGLIGIBLE, weight * view((127 - halvings) << 23, np.float32), 0)
            store(distances, place, weight)
            total += weight
        if normalise:
            for place in range(first, last, WIDTH):
                store(distances, place, load(distances, place) / total)


@lean
def lay_out(values: np.ndarray, targets: np.ndarray) -> None:
    """Copy (windows, channels, rows) into (windows, blocks, rows, WIDTH)."""
    for window in range(values.shape[0]):
        for channel in range(values.shape[1]):
            for t in range(values.shape[2]):
                targets[window, channel // WIDTH, t, channel % WIDTH] = values[window, channel, t]


@lean
def encode(targets: np.ndarray, gain: np.ndarray, k: float, codes: np.ndarray) -> None:
    """Write the fuzzy codes of the targets times ``gain`` into ``codes``.

    ``gain`` is (windows, blocks * WIDTH).
    """
    rows = targets.shape[2]
    for block in range(gain.size // WIDTH):
        for place in range(block * rows * WIDTH, (block + 1) * rows * WIDTH, WIDTH):
            store(codes, place, _fuzzy_code(load(targets, place) * load(gain, block * WIDTH), k))


@inlined
def _locate(task: int, lookup: Lookup) -> tuple[int, int]:
    """Return a task's block of targets and the first leaf of its library channel, both counted over all
    windows.
    """
    blocks, (channels, leaves) = lookup.targets.shape[1], lookup.times.shape[1:3]
    block = task // channels
    library = block // blocks * channels + task % channels
    return block, library * leaves


@inlined
def _estimate(lookup: Lookup, block: int, leaf: int, lane: int, true: Any, estimate: Any) -> None:
    """Fill the registers ``true`` and ``estimate`` with the targets of one vector."""
    steps, neighbours = lookup.steps, len(lookup.ranks)
    times = leaf * (neighbours + 1) * WIDTH + lane
    weights = leaf * neighbours * WIDTH + lane
    for e in range(len(steps)):
        origin = (block * lookup.targets.shape[2] + steps[e]) * WIDTH
        true[e] = row(lookup.truth, origin, item(lookup.times, times))
        for rank in range(neighbours):
            value = row(lookup.targets, origin, item(lookup.times, times + (rank + 1) * WIDTH))
            value = value * item(lookup.weights, weights + rank * WIDTH)
            estimate[e] = estimate[e] + value if rank else value


@lean
def sum_moments(start: int, stop: int, lookup: Lookup, gain: np.ndarray, k: float, sums: np.ndarray) -> None:
    """Sums of a, b, a^2, b^2 and ab over true values a and estimates b, into (tasks, 5, WIDTH) of zeros.

    If k > 0, b is the fuzzy code of the estimate, as in ``encode``.
    """
    true, estimate = registers(lookup.steps, np.float32), registers(lookup.steps, np.float32)
    for task in range(start, stop):
        block, first = _locate(task, lookup)
        scale = load(gain, block * WIDTH)
        for leaf in range(lookup.times.shape[2]):
            sum_a = sum_b = sum_aa = sum_bb = sum_ab = full(0, np.float32)
            for lane in range(min(WIDTH, lookup.vectors - leaf * WIDTH)):
                _estimate(lookup, block, first + leaf, lane, true, estimate)
                for e in range(len(lookup.steps)):
                    a, b = true[e], estimate[e]
                    if k > 0:
                        b = _fuzzy_code(b * scale, k)
                    sum_a, sum_b = sum_a + a, sum_b + b
                    sum_aa, sum_bb, sum_ab = sum_aa + a * a, sum_bb + b * b, sum_ab + a * b
            _accumulate(sums, 5 * task, sum_a)
            _accumulate(sums, 5 * task + 1, sum_b)
            _accumulate(sums, 5 * task + 2, sum_aa)
            _accumulate(sums, 5 * task + 3, sum_bb)
            _accumulate(sums, 5 * task + 4, sum_ab)


@lean
def sum_sizes(start: int, stop: int, lookup: Lookup, sums: np.ndarray) -> None:
    """Sums of the estimates and of their squares, into (tasks, 2, WIDTH) of zeros."""
    true, estimate = registers(lookup.steps, np.float32), registers(lookup.steps, np.float32)
    for task in range(start, stop):
        block, first = _locate(task, lookup)
        for leaf in range(lookup.times.shape[2]):
            sum_b = sum_bb = full(0, np.float32)
            for lane in range(min(WIDTH, lookup.vectors - leaf * WIDTH)):
                _estimate(lookup, block, first + leaf, lane, true, estimate)
                b, bb = estimate[0], estimate[0] * estimate[0]
                for e in range(1, len(lookup.steps)):
                    b, bb = b + estimate[e], bb + estimate[e] * estimate[e]
                sum_b, sum_bb = sum_b + b, sum_bb + bb
            _accumulate(sums, 2 * task, sum_b)
            _accumulate(sums, 2 * task + 1, sum_bb)


@lean
def sum_true_sizes(lookup: Lookup, sums: np.ndarray) -> None:
    """Sum the true values and their squares into (2, windows, blocks * WIDTH)."""
    windows, blocks, rows = lookup.truth.shape[0], lookup.truth.shape[1], lookup.truth.shape[2]
    for block in range(windows * blocks):
        sum_a = sum_aa = full(0, np.float64)
        for t in range(lookup.vectors):
            for e in range(len(lookup.steps)):
                a = astype(load(lookup.truth, (block * rows + t + lookup.steps[e]) * WIDTH), np.float64)
                sum_a, sum_aa = sum_a + a, sum_aa + a * a
        store(sums, block * WIDTH, sum_a)
        store(sums, (windows * blocks + block) * WIDTH, sum_aa)


@inlined
def _accumulate(sums: np.ndarray, index: int, part: Any) -> None:
    """Add a leaf's float32 sum to a float64 total, so that rounding does not grow with the window."""
    store(sums, index * WIDTH, load(sums, index * WIDTH) + astype(part, np.float64))


@lean
def sum_agreement(
    start: int, stop: int, lookup: Lookup, true_gain: Any, estimate_gain: Any, k: float, sums: np.ndarray
) -> None:
    """Sum over time the correlation of true and estimated codes, into (tasks, 1, WIDTH) of zeros."""
    true, estimate = registers(lookup.steps, np.float32), registers(lookup.steps, np.float32)
    for task in range(start, stop):
        block, first = _locate(task, lookup)
        gain_a, gain_b = load(true_gain, block * WIDTH), load(estimate_gain, block * WIDTH)
        for leaf in range(lookup.times.shape[2]):
            agreement = full(0, np.float32)
            for lane in range(min(WIDTH, lookup.vectors - leaf * WIDTH)):
                _estimate(lookup, block, first + leaf, lane, true, estimate)
                a, b, product = _code_variances(lookup.steps, true, estimate, gain_a, gain_b, k)
                correlation = product / (sqrt(a) * sqrt(b))
                agreement += where(a == 0, where(b == 0, 1, 0), where(b == 0, 0, correlation))
            _accumulate(sums, task, agreement)


@lean
def encode_order(lookup: Lookup, gain: np.ndarray, k: float, signs: np.ndarray) -> None:
    """Write 1 where a true vector's second code lies above its first, -1 where below, and 0 where they are
    equal.
    """
    rows, lag = signs.shape[2], lookup.steps[1]
    for block in range(gain.size // WIDTH):
        limit = k / load(gain, block * WIDTH)
        for place in range(block * rows * WIDTH, (block * rows + lookup.vectors) * WIDTH, WIDTH):
            first = _clip(load(lookup.targets, place), limit)
            second = _clip(load(lookup.targets, place + lag * WIDTH), limit)
            store(signs, place, where(second > first, 1, where(second < first, -1, 0)))


@lean
def sum_order_agreement(
    start: int, stop: int, lookup: Lookup, gain: np.ndarray, k: float, sums: np.ndarray
) -> None:
    """Do what ``sum_agreement`` does for vectors of two codes, whose correlation depends on their order
    alone.

    The truth of ``lookup`` must come from ``encode_order``.
    """
    true, estimate = registers(lookup.steps, np.float32), registers(lookup.steps, np.float32)
    for task in range(start, stop):
        block, first = _locate(task, lookup)
        limit = k / load(gain, block * WIDTH)
        for leaf in range(lookup.times.shape[2]):
            agreement = full(0, np.float32)
            for lane in range(min(WIDTH, lookup.vectors - leaf * WIDTH)):
                _estimate(lookup, block, first + leaf, lane, true, estimate)
                rise = _clip(estimate[1], limit) - _clip(estimate[0], limit)
                product = view(view(true[0], np.int32) ^ view(rise, np.int32) & _SIGN, np.float32)
                agreement += where(absolute(rise) < TIE, 1 - absolute(true[0]), product)
            _accumulate(sums, task, agreement)


@inlined
def _clip(v: Any, limit: Any) -> Any:
    return minimum(maximum(v, 0 - limit), limit)


@inlined
def _code_variances(steps: Any, true: Any, estimate: Any, gain_a: Any, gain_b: Any, k: float) -> Any:
    """Return both variances and the covariance of two code vectors, each times the vectors' length.

    A constant vector has a variance of exactly 0.
    """
    sum_a = sum_b = sum_aa = sum_bb = sum_ab = full(0, np.float32)
    first_a, first_b = _fuzzy_code(true[0] * gain_a, k), _fuzzy_code(estimate[0] * gain_b, k)
    for e in range(1, len(steps)):
        a, b = _fuzzy_code(true[e] * gain_a, k) - first_a, _fuzzy_code(estimate[e] * gain_b, k) - first_b
        b = where(absolute(estimate[e] - estimate[0]) < TIE, 0, b)
        sum_a, sum_b = sum_a + a, sum_b + b
        sum_aa, sum_bb, sum_ab = sum_aa + a * a, sum_bb + b * b, sum_ab + a * b
    share = 1 / len(steps)
    return sum_aa - sum_a * sum_a * share, sum_bb - sum_b * sum_b * share, sum_ab - sum_a * sum_b * share


@kernel()
def count_patterns(start: int, stop: int, lookup: Lookup, counts: np.ndarray) -> None:
    """Count (true, estimated) ordinal patterns into (stop - start, patterns, patterns, WIDTH) of zeros."""
    true, estimate = registers(lookup.steps, np.float32), registers(lookup.steps, np.float32)
    patterns, flat = counts.shape[1], counts.reshape(-1)
    cells = np.empty((WIDTH, WIDTH), np.uint32)
    for task in range(start, stop):
        block, first = _locate(task, lookup)
        origin = np.uint64((task - start) * patterns * patterns * WIDTH)
        for leaf in range(lookup.times.shape[2]):
            filled = min(WIDTH, lookup.vectors - leaf * WIDTH)
            for lane in range(filled):
                _estimate(lookup, block, first + leaf, lane, true, estimate)
                cell = _ordinal_pattern(lookup.steps, true) * patterns + _ordinal_pattern(
                    lookup.steps, estimate
                )
                store(cells, lane * WIDTH, view(cell * WIDTH, np.uint32))
            for lane in range(filled):
                for target in range(WIDTH):
                    flat[origin + cells[lane, target] + np.uint64(target)] += 1


@inlined
def _ordinal_pattern(steps: Any, increments: Any) -> Any:
    """Number a vector's ordinal pattern by its Lehmer code. Of equal values the earlier is the smaller."""
    code = full(0, np.int32)
    for first in range(len(steps)):
        code = code * (len(steps) + 1 - first)
        change = full(0, np.float32)
        for last in range(first, len(steps)):
            change += increments[last]
            code = where(change < -TIE, code + 1, code)
    return code
