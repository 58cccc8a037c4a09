"""The exact nearest neighbours of every delay vector, from a tree whose leaves are one register wide."""

import functools
from typing import Any, NamedTuple

import numpy as np

from eegaware.connectivity.batches import aligned_empty
from eegaware.connectivity.embedding import Embedding
from eegaware.connectivity.lanes import (
    WIDTH,
    any_lane,
    astype,
    full,
    greatest,
    item,
    join,
    lane_bits,
    least,
    load,
    lowest_bit,
    maximum,
    minimum,
    put,
    registers,
    sqrt,
    store,
    view,
    where,
)
from eegaware.jit import inlined, lean
from eegaware.threads import spread

_MOST_CHILDREN = 12
_FAR = int(np.float32(np.inf).view(np.int32))


class Neighbours(NamedTuple):
    """Each channel's vectors in the order of its tree, ``WIDTH`` to a leaf. The last leaf is padded."""

    times: np.ndarray
    """(channels, leaves, 1 + neighbours, WIDTH), int32: own time, then the neighbours', nearest first."""
    distances: np.ndarray
    """(channels, leaves, neighbours, WIDTH), float32, squared."""


class _Tree(NamedTuple):
    """Room for the search of one channel. All is in the order of the leaves, unless it says otherwise."""

    axes: np.ndarray
    """(dimension, padded vectors): coordinates along the tree's axes, in order of time.

    Once the tree is grown, the search reuses this room for the vectors themselves.
    """
    placed: np.ndarray
    """The same in the order of the leaves."""
    order: np.ndarray
    """(padded vectors,): the time at each place."""
    boxes: np.ndarray
    """(groups, dimension, 2, WIDTH): the lower and upper corners of ``WIDTH`` leaves side by side, padded with NaN."""
    hulls: np.ndarray
    """The same for the boxes around those groups."""
    corners: np.ndarray
    """(2, dimension): the box of one node."""
    waiting: np.ndarray
    """(leaves, 2): of each node that is yet to be cut, the first leaf and the one after the last."""
    scratch: np.ndarray
    """(3, padded vectors + 1): a sort's bucket counts, its keys, and the order before it."""
    queue: np.ndarray
    """(vectors of a group + 1, WIDTH): the squared distances of the candidates that wait to be ranked."""


def find_neighbours(signals: np.ndarray, embedding: Embedding) -> Neighbours:
    """The ``dimension + 1`` neighbours in each row of float32 (channels, samples); ties go to the earlier."""
    channels, samples = signals.shape
    dimension, offsets = embedding.dimension, embedding.offsets
    leaves = -(-(samples - offsets[-1]) // WIDTH)
    padded, groups = leaves * WIDTH, -(-leaves // WIDTH)
    table = Neighbours(
        np.empty((channels, leaves, dimension + 2, WIDTH), np.int32),
        np.empty((channels, leaves, dimension + 1, WIDTH), np.float32),
    )

    def work(start: int, stop: int) -> None:
        tree = _Tree(
            aligned_empty((dimension, padded)),
            aligned_empty((dimension, padded)),
            np.empty(padded, np.int32),
            np.full((groups, dimension, 2, WIDTH), np.nan, np.float32),
            np.full((-(-groups // WIDTH), dimension, 2, WIDTH), np.nan, np.float32),
            np.empty((2, dimension), np.float32),
            np.empty((leaves, 2), np.int64),
            np.empty((3, padded + 1), np.int32),
            aligned_empty((WIDTH * WIDTH + 1, WIDTH)),
        )
        _find(start, stop, signals, offsets, _cosine_axes(dimension), int(embedding.exclusion), tree, table)

    spread(work, channels, samples)
    return table


@functools.cache
def _cosine_axes(dimension: int) -> np.ndarray:
    """The orthonormal cosine basis: level, slope, curvature and so on.

    Vectors of a smooth signal lie near the diagonal. Boxes along these axes fit them closely.
    """
    axes = np.cos(np.pi * np.outer(np.arange(dimension), np.arange(dimension) + 0.5) / dimension)
    return (axes / np.linalg.norm(axes, axis=1, keepdims=True)).astype(np.float32)


@lean
def _find(
    start: int, stop: int, signals: Any, offsets: Any, basis: Any, exclusion: int, tree: _Tree, table: Any
) -> None:
    for channel in range(start, stop):
        _grow(signals[channel], offsets, basis, tree)
        _search(signals[channel], offsets, exclusion, tree, table.times[channel], table.distances[channel])


@inlined
def _grow(signal: np.ndarray, offsets: Any, basis: np.ndarray, tree: _Tree) -> None:
    """Cut each node into slabs across its longest side, as many as make the leaves roughly cubes."""
    axes, placed, order, boxes, hulls, corners, waiting, scratch, _ = tree
    dimension, vectors, padded = len(offsets), len(signal) - offsets[-1], len(order)
    for axis in range(dimension):
        for t in range(vectors):
            value = np.float32(0)
            for e in range(dimension):
                value += basis[axis, e] * item(signal, t + offsets[e])
            put(axes, axis * padded + t, value)
    for t in range(vectors):
        put(order, t, t)

    waiting[0, 0], waiting[0, 1] = 0, padded // WIDTH
    count, slack = 1, np.float32(0)
    while count:
        count -= 1
        first, last = waiting[count, 0], waiting[count, 1]
        for place in range(vectors, last * WIDTH):
            put(order, place, item(order, vectors - 1))
        for place in range(first * WIDTH, last * WIDTH):
            t = item(order, place)
            for axis in range(dimension):
                put(placed, axis * padded + place, item(axes, axis * padded + t))
        longest: Any = np.int64(0)  # a literal 0 would compile the callees twice
        for axis in range(dimension):
            low = high = load(placed, axis * padded + first * WIDTH)
            for leaf in range(first + 1, last):
                values = load(placed, axis * padded + leaf * WIDTH)
                low, high = minimum(low, values), maximum(high, values)
            corners[0, axis], corners[1, axis] = least(low), greatest(high)
            if _side(corners, axis) > _side(corners, longest):
                longest = axis
            if last - first == padded // WIDTH:
                slack += np.float32(2e-7 * (dimension + 2) * max(-corners[0, axis], corners[1, axis]))
        if last - first > 1:
            low, side = corners[0, longest], _side(corners, longest)
            _sort(placed[longest], low, side, first * WIDTH, min(last * WIDTH, vectors), order, scratch)
            slabs = _slabs(corners, longest, last - first)
            for slab in range(slabs, 0, -1):
                waiting[count, 0] = first + (last - first) * (slab - 1) // slabs
                waiting[count, 1] = first + (last - first) * slab // slabs
                count += 1
            continue
        # Boxes are widened by more than any rounding error, so that the rotation cannot hide a neighbour.
        group, lane = first // WIDTH, first % WIDTH
        for axis in range(dimension):
            low, high = corners[0, axis] - slack, corners[1, axis] + slack
            at = _corner(offsets, group, axis) + lane
            put(boxes, at, low)
            put(boxes, at + WIDTH, high)
            at = _corner(offsets, group // WIDTH, axis) + group % WIDTH
            put(hulls, at, low if lane == 0 or low < item(hulls, at) else item(hulls, at))
            at += WIDTH
            put(hulls, at, high if lane == 0 or high > item(hulls, at) else item(hulls, at))


@inlined
def _corner(offsets: Any, row: int, axis: int) -> int:
    """Where the lower corners lie in a row of boxes or hulls. The upper ones follow."""
    return (row * len(offsets) + axis) * 2 * WIDTH


@inlined
def _side(corners: np.ndarray, axis: int) -> float:
    return corners[1, axis] - corners[0, axis]


@inlined
def _slabs(corners: np.ndarray, longest: int, leaves: int) -> int:
    """The fewest slabs across the longest side for which cubes of that thickness number ``leaves``."""
    slabs = 2
    while slabs < min(leaves, _MOST_CHILDREN):
        cubes = 1.0
        for axis in range(corners.shape[1]):
            cubes *= max(1.0, (slabs + 0.5) * _side(corners, axis) / _side(corners, longest))
        if cubes >= leaves:
            break
        slabs += 1
    return slabs


@inlined
def _sort(values: Any, low: float, side: float, start: int, stop: int, order: Any, scratch: Any) -> None:
    """One pass of a counting sort. Disorder within a bucket can cost speed, but never a neighbour."""
    counts, keys, before = scratch[0], scratch[1], scratch[2]
    buckets = (stop - start) // 2
    gain = np.float32(buckets - 1) / (side + np.float32(1e-30))
    for place in range(start, stop, WIDTH):
        store(keys, place, astype(minimum((load(values, place) - low) * gain, buckets), np.int32))
        store(before, place, load(order, place))
        store(counts, place - start, full(0, np.int32))
    for place in range(start, stop):
        put(counts, item(keys, place), item(counts, item(keys, place)) + 1)
    filled = start
    for bucket in range(buckets + 1):
        size = item(counts, bucket)
        put(counts, bucket, filled)
        filled += size
    for place in range(start, stop):
        key = item(keys, place)
        to = item(counts, key)
        put(order, to, item(before, place))
        put(counts, key, to + 1)


@inlined
def _search(
    signal: np.ndarray, offsets: Any, exclusion: int, tree: _Tree, times: Any, distances: Any
) -> None:
    """Search for a whole leaf of vectors at once, each in its lane.

    A candidate is one int64: its squared distance, then its time. So comparing candidates also breaks ties.
    Distances come from the samples, not the rotated coordinates, and are exact for quantised signals.
    Each sieve goes through a whole group before the next starts, since a branch per leaf is often mispredicted.
    """
    points, placed, order, boxes, hulls, _, _, queued, queue = tree
    dimension, vectors, padded = len(offsets), len(signal) - offsets[-1], len(order)
    for place in range(padded):
        t = item(order, place)
        for e in range(dimension):
            put(points, e * padded + place, item(signal, t + offsets[e]))
    own, turned = registers(offsets, np.float32), registers(offsets, np.float32)
    lows, highs = registers(offsets, np.float32), registers(offsets, np.float32)
    best = registers((*offsets, 0), np.int64)

    for leaf in range(padded // WIDTH):
        now = load(order, leaf * WIDTH)
        for e in range(dimension):
            own[e] = load(points, e * padded + leaf * WIDTH)
            turned[e] = load(placed, e * padded + leaf * WIDTH)
            lows[e], highs[e] = full(-np.inf, np.float32), full(np.inf, np.float32)
        for rank in range(dimension + 1):
            best[rank] = full(_FAR << 32, np.int64)
        reach = full(np.inf, np.float32)

        # Near leaves shorten the reach, so two rounds come first: this leaf, then the rest of its group.
        home, itself = leaf // WIDTH, 1 << leaf % WIDTH
        for row in range(-2, len(hulls)):
            first, groups, wanted = home, 1, itself if row == -2 else ~itself
            if row >= 0:
                first, groups, wanted = row * WIDTH, _overlaps(hulls, row, offsets, lows, highs), -1
                groups &= ~((row == home // WIDTH) << home % WIDTH)
            while groups:
                group = first + lowest_bit(groups)
                groups &= groups - 1
                leaves = _overlaps(boxes, group, offsets, lows, highs) & wanted
                leaves = _within_reach(boxes, group, leaves, offsets, turned, reach)
                if not leaves:
                    continue
                count = 0
                while leaves:
                    start = (group * WIDTH + lowest_bit(leaves)) * WIDTH
                    leaves &= leaves - 1
                    for lane in range(WIDTH):
                        apart = full(0, np.float32)
                        for e in range(dimension):
                            gap = own[e] - item(points, e * padded + start + lane)
                            apart += gap * gap
                        store(queue, count * WIDTH, apart)
                        put(queued, count, item(order, start + lane))
                        count += any_lane(apart <= reach) & (start + lane < vectors)
                for index in range(count):
                    then = full(item(queued, index), np.int32)
                    bits = view(load(queue, index * WIDTH), np.int32)
                    candidate = join(where(maximum(now - then, then - now) > exclusion, bits, _FAR), then)
                    for rank in range(dimension + 1):
                        best[rank], candidate = minimum(best[rank], candidate), maximum(best[rank], candidate)
                reach = view(astype(best[dimension] >> 32, np.int32), np.float32)
                radius = sqrt(reach) * 1.00001
                for e in range(dimension):
                    lows[e] = full(least(turned[e] - radius), np.float32)
                    highs[e] = full(greatest(turned[e] + radius), np.float32)

        store(times, leaf * (dimension + 2) * WIDTH, now)
        for rank in range(dimension + 1):
            store(times, (leaf * (dimension + 2) + rank + 1) * WIDTH, astype(best[rank], np.int32))
            squared = view(astype(best[rank] >> 32, np.int32), np.float32)
            store(distances, (leaf * (dimension + 1) + rank) * WIDTH, squared)


@inlined
def _overlaps(boxes: np.ndarray, row: int, offsets: Any, lows: Any, highs: Any) -> int:
    """A bit for each box of the row that meets the box from ``lows`` to ``highs``."""
    bits = -1
    for e in range(len(offsets)):
        at = _corner(offsets, row, e)
        bits &= lane_bits((load(boxes, at) <= highs[e]) & (lows[e] <= load(boxes, at + WIDTH)))
    return bits


@inlined
def _within_reach(boxes: np.ndarray, group: int, leaves: int, offsets: Any, turned: Any, reach: Any) -> int:
    """Those of the group's ``leaves``, given as bits, that some lane reaches."""
    reached = 0
    while leaves:
        lane = lowest_bit(leaves)
        leaves &= leaves - 1
        apart = full(0, np.float32)
        for e in range(len(offsets)):
            at = _corner(offsets, group, e) + lane
            gap = turned[e] - minimum(maximum(turned[e], item(boxes, at)), item(boxes, at + WIDTH))
            apart += gap * gap
        reached |= any_lane(apart <= reach) << lane
    return reached
