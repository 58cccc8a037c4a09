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
    halves,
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
from eegaware.runtime.jit import inlined, lean
from eegaware.runtime.threads import spread

_MOST_CHILDREN = 12
_MOST_WAITING = 2 * WIDTH  # candidates; ranking them narrows the search
_LARGEST = np.finfo(np.float32).max
_FAR = int(np.float32(np.inf).view(np.int32))
_NORMAL = 1 << 20
"""This offset keeps a candidate at distance 0 from being a subnormal float64, which a CPU may take for 0."""


class Neighbours(NamedTuple):
    """Each channel's vectors in the order of its tree, ``WIDTH`` to a leaf. The last leaf is padded."""

    times: np.ndarray
    """(channels, leaves, 1 + neighbours, WIDTH), int32: a vector's time, then its neighbours', nearest first."""
    distances: np.ndarray
    """(channels, leaves, neighbours, WIDTH), float32, squared."""


class _Tree(NamedTuple):
    """The working memory for the search of one channel. Every array is in the order of the leaves."""

    order: np.ndarray
    """(padded vectors,): the time at each place."""
    points: np.ndarray
    """(dimension, padded vectors): the vectors."""
    rotated: np.ndarray
    """(dimension, padded vectors): the vectors' coordinates along the tree's cosine axes."""
    boxes: np.ndarray
    """(groups, dimension, 2, WIDTH): the lower and upper corners of ``WIDTH`` leaves side by side."""
    hulls: np.ndarray
    """The corners of the boxes around those groups, laid out as ``boxes``.

    Both are padded with empty boxes.
    """
    corners: np.ndarray
    """(2, dimension): the box of one node."""
    waiting: np.ndarray
    """(nodes, 2): of each node that is yet to be cut, the first leaf and the one after the last."""
    scratch: np.ndarray
    """(4, padded vectors + 1): a sort's bucket counts and keys, the order before it, and ranks in a bucket."""
    queue: np.ndarray
    """(candidates, WIDTH): the squared distances of the candidates that wait to be ranked."""
    queued: np.ndarray
    """(candidates,): the times of those candidates."""


def find_neighbours(signals: np.ndarray, embedding: Embedding) -> Neighbours:
    """Find the ``dimension + 1`` neighbours of each delay vector in float32 (channels, samples).

    Of two equally near vectors, the earlier is chosen.
    """
    channels, samples = signals.shape
    dimension, offsets = embedding.dimension, embedding.offsets
    leaves = -(-(samples - offsets[-1]) // WIDTH)
    padded, groups = leaves * WIDTH, -(-leaves // WIDTH)
    # As one block, the allocator keeps this memory for the next call. Fresh pages cost most of a search.
    times, distances = np.split(aligned_empty((2 * dimension + 3, channels, leaves, WIDTH)), [dimension + 2])
    shape = channels, leaves, -1, WIDTH
    table = Neighbours(times.view(np.int32).reshape(shape), distances.reshape(shape))

    def work(start: int, stop: int) -> None:
        tree = _Tree(
            np.empty(padded, np.int32),
            aligned_empty((dimension, padded)),
            aligned_empty((dimension, padded)),
            _empty_boxes(groups, dimension),
            _empty_boxes(-(-groups // WIDTH), dimension),
            np.empty((2, dimension), np.float32),
            np.empty((leaves + 2, 2), np.int64),
            np.empty((4, padded + 1), np.int32),
            aligned_empty((_MOST_WAITING + WIDTH, WIDTH)),
            np.empty(_MOST_WAITING + WIDTH, np.int32),
        )
        _search_channels(
            start, stop, signals, offsets, _cosine_axes(dimension), int(embedding.exclusion), tree, table
        )

    spread(work, channels, samples)
    return table


def _empty_boxes(rows: int, dimension: int) -> np.ndarray:
    boxes = aligned_empty((rows, dimension, 2, WIDTH))
    boxes[:, :, 0], boxes[:, :, 1] = np.inf, -np.inf
    return boxes


@functools.cache
def _cosine_axes(dimension: int) -> np.ndarray:
    """The orthonormal cosine basis: level, slope, curvature and so on.

    Vectors of a smooth signal lie near the diagonal. Boxes along these axes fit them closely.
    """
    axes = np.cos(np.pi * np.outer(np.arange(dimension), np.arange(dimension) + 0.5) / dimension)
    return (axes / np.linalg.norm(axes, axis=1, keepdims=True)).astype(np.float32)


@lean
def _search_channels(
    start: int, stop: int, signals: Any, offsets: Any, basis: Any, exclusion: int, tree: _Tree, table: Any
) -> None:
    for channel in range(start, stop):
        _build_tree(signals[channel], offsets, basis, tree)
        slack = _enclose(offsets, tree)
        vectors = signals.shape[1] - offsets[-1]
        _search(vectors, offsets, exclusion, slack, tree, table.times[channel], table.distances[channel])


@inlined
def _build_tree(signal: np.ndarray, offsets: Any, basis: np.ndarray, tree: _Tree) -> None:
    """Build the tree: cut each node into slabs across its longest side, so that the leaves are roughly cubes."""
    order, _, rotated, _, _, corners, waiting, scratch, _, _ = tree
    dimension, vectors, padded = len(offsets), len(signal) - offsets[-1], len(order)
    for t in range(vectors):
        put(order, t, t)
    # The root comes up once more at the end, to be laid out in its final order.
    waiting[0, 0] = waiting[1, 0] = 0
    waiting[0, 1] = waiting[1, 1] = padded // WIDTH
    count = 1 if padded == WIDTH else 2
    while True:
        count -= 1
        first, last = waiting[count, 0], waiting[count, 1]
        _lay_out(signal, offsets, basis, first * WIDTH, last * WIDTH, tree)
        if not count:
            return
        longest: Any = np.int64(0)  # a literal 0 would compile the callees twice
        for axis in range(dimension):
            low = high = load(rotated, axis * padded + first * WIDTH)
            for leaf in range(first + 1, last):
                values = load(rotated, axis * padded + leaf * WIDTH)
                low, high = minimum(low, values), maximum(high, values)
            corners[0, axis], corners[1, axis] = least(low), greatest(high)
            if _side_length(corners, axis) > _side_length(corners, longest):
                longest = axis
        low, side = corners[0, longest], _side_length(corners, longest)
        _sort(rotated[longest], low, side, first * WIDTH, min(last * WIDTH, vectors), order, scratch)
        slabs = _slabs(corners, longest, last - first)
        for slab in range(slabs, 0, -1):
            waiting[count, 0] = first + (last - first) * (slab - 1) // slabs
            waiting[count, 1] = first + (last - first) * slab // slabs
            count += waiting[count, 1] - waiting[count, 0] > 1


@inlined
def _lay_out(signal: np.ndarray, offsets: Any, basis: np.ndarray, start: int, stop: int, tree: _Tree) -> None:
    """Fill in the vectors from ``start`` to ``stop`` in the tree's order.

    The last vector also pads its leaf.
    """
    order, points, rotated = tree.order, tree.points, tree.rotated
    dimension, vectors, padded = len(offsets), len(signal) - offsets[-1], len(order)
    for place in range(vectors, stop):
        put(order, place, item(order, vectors - 1))
    for place in range(start, stop):
        t = item(order, place)
        for e in range(dimension):
            put(points, e * padded + place, item(signal, t + offsets[e]))
    for place in range(start, stop, WIDTH):
        for axis in range(dimension):
            value = full(0, np.float32)
            for e in range(dimension):
                value += load(points, e * padded + place) * item(basis, axis * dimension + e)
            store(rotated, axis * padded + place, value)


@inlined
def _enclose(offsets: Any, tree: _Tree) -> float:
    """Compute the boxes and their hulls, and return a bound on the rounding error of the rotated coordinates."""
    padded, size = len(tree.order), 0.0
    for axis in range(len(offsets)):
        for leaf in range(padded // WIDTH):
            values = load(tree.rotated, axis * padded + leaf * WIDTH)
            at = _corner_index(offsets, leaf // WIDTH, axis) + leaf % WIDTH
            put(tree.boxes, at, least(values))
            put(tree.boxes, at + WIDTH, greatest(values))
        farthest = 0.0
        for group in range(len(tree.boxes)):
            at = _corner_index(offsets, group, axis)
            low, high = least(load(tree.boxes, at)), greatest(load(tree.boxes, at + WIDTH))
            at = _corner_index(offsets, group // WIDTH, axis) + group % WIDTH
            put(tree.hulls, at, low)
            put(tree.hulls, at + WIDTH, high)
            farthest = max(farthest, -low, high)
        size += farthest
    return 2e-7 * (len(offsets) + 2) * size


@inlined
def _corner_index(offsets: Any, row: int, axis: int) -> int:
    """Where the lower corners lie in a row of boxes or hulls. The upper ones follow."""
    return (row * len(offsets) + axis) * 2 * WIDTH


@inlined
def _side_length(corners: np.ndarray, axis: int) -> float:
    return corners[1, axis] - corners[0, axis]


@inlined
def _slabs(corners: np.ndarray, longest: int, leaves: int) -> int:
    """Return the fewest slabs across the longest side at whose thickness ``leaves`` cubes fill the box."""
    slabs = 2
    while slabs < min(leaves, _MOST_CHILDREN):
        cubes = 1.0
        for axis in range(corners.shape[1]):
            cubes *= max(1.0, (slabs + 0.5) * _side_length(corners, axis) / _side_length(corners, longest))
        if cubes >= leaves:
            break
        slabs += 1
    return slabs


@inlined
def _sort(values: Any, low: float, side: float, start: int, stop: int, order: Any, scratch: Any) -> None:
    """One pass of a counting sort. Disorder within a bucket can cost speed, but never a neighbour."""
    counts, keys, before, ranks = scratch[0], scratch[1], scratch[2], scratch[3]
    buckets = (stop - start) // 2
    gain = np.float32(buckets - 1) / (side + np.float32(1e-30))
    for place in range(start, stop, WIDTH):
        store(keys, place, astype(minimum((load(values, place) - low) * gain, buckets), np.int32))
        store(before, place, load(order, place))
        store(counts, place - start, full(0, np.int32))
    for place in range(start, stop):
        key = item(keys, place)
        rank = item(counts, key)
        put(counts, key, rank + 1)
        put(ranks, place, rank)
    filled = start
    for bucket in range(buckets + 1):
        size = item(counts, bucket)
        put(counts, bucket, filled)
        filled += size
    for place in range(start, stop):
        put(order, item(counts, item(keys, place)) + item(ranks, place), item(before, place))


@inlined
def _search(
    vectors: int, offsets: Any, exclusion: int, slack: float, tree: _Tree, times: Any, distances: Any
) -> None:
    """Search for a whole leaf of vectors at once, each in its lane.

    The leaf's own vectors give each lane a reach, and a box around all that is reached sifts hulls, leaves and
    vectors in turn. Distances come from the samples, not the rotated coordinates: quantised signals tie exactly.
    """
    order, points, rotated, boxes, hulls, _, _, _, queue, queued = tree
    dimension, padded = len(offsets), len(order)
    queries = registers(offsets, np.float32)
    lows, highs = registers(offsets, np.float32), registers(offsets, np.float32)
    best = registers((*offsets, 0), np.float64)

    for leaf in range(padded // WIDTH):
        query_times = load(order, leaf * WIDTH)
        for e in range(dimension):
            queries[e] = load(points, e * padded + leaf * WIDTH)
        for rank in range(dimension + 1):
            best[rank] = join(full(_FAR + _NORMAL, np.int32), query_times)
        count: Any = min(WIDTH, vectors - leaf * WIDTH)
        store(queued, 0, query_times)
        for lane in range(count):
            store(queue, lane * WIDTH, _squared_distances(offsets, queries, points, leaf * WIDTH + lane))
        reach = _rank(offsets, queue, queued, count, query_times, exclusion, best)
        _bound_search(offsets, rotated, leaf, reach, slack, lows, highs)

        count = np.int64(0)  # a literal 0 would compile _rank twice
        for row in range(len(hulls)):
            groups = _overlaps(hulls, row, offsets, lows, highs)
            while groups:
                group = row * WIDTH + lowest_bit(groups)
                groups &= groups - 1
                leaves = _overlaps(boxes, group, offsets, lows, highs)
                leaves &= ~((group == leaf // WIDTH) << leaf % WIDTH)
                while leaves:
                    start = (group * WIDTH + lowest_bit(leaves)) * WIDTH
                    leaves &= leaves - 1
                    inside = (1 << min(WIDTH, vectors - start)) - 1
                    for e in range(dimension):
                        values = load(rotated, e * padded + start)
                        inside &= lane_bits((lows[e] <= values) & (values <= highs[e]))
                    while inside:
                        place = start + lowest_bit(inside)
                        inside &= inside - 1
                        squared = _squared_distances(offsets, queries, points, place)
                        store(queue, count * WIDTH, squared)
                        put(queued, count, item(order, place))
                        count += any_lane(squared <= reach)
                    if count >= _MOST_WAITING:
                        reach, count = _rank(offsets, queue, queued, count, query_times, exclusion, best), 0
                        _bound_search(offsets, rotated, leaf, reach, slack, lows, highs)
        _rank(offsets, queue, queued, count, query_times, exclusion, best)

        store(times, leaf * (dimension + 2) * WIDTH, query_times)
        for rank in range(dimension + 1):
            bits, candidate_times = halves(best[rank])
            store(times, (leaf * (dimension + 2) + rank + 1) * WIDTH, candidate_times)
            store(distances, (leaf * (dimension + 1) + rank) * WIDTH, view(bits - _NORMAL, np.float32))


@inlined
def _squared_distances(offsets: Any, queries: Any, points: np.ndarray, place: int) -> Any:
    """The squared distance of each lane's vector from the one at ``place``."""
    squared = full(0, np.float32)
    for e in range(len(offsets)):
        gap = queries[e] - item(points, e * points.shape[1] + place)
        squared += gap * gap
    return squared


@inlined
def _rank(
    offsets: Any, queue: Any, queued: Any, count: int, query_times: Any, exclusion: int, best: Any
) -> Any:
    """Sort the queue into ``best``, and give each lane's squared distance to its last neighbour so far.

    A candidate is 64 bits: its squared distance, then its time. So comparing candidates also breaks ties.
    As a float64 it has the order of the integer, and a minimum in one instruction on every CPU.
    """
    for index in range(count):
        candidate_times = full(item(queued, index), np.int32)
        bits = view(load(queue, index * WIDTH), np.int32)
        candidate = join(
            where(
                maximum(query_times - candidate_times, candidate_times - query_times) > exclusion, bits, _FAR
            )
            + _NORMAL,
            candidate_times,
        )
        for rank in range(len(offsets) + 1):
            best[rank], candidate = minimum(best[rank], candidate), maximum(best[rank], candidate)
    return view(halves(best[len(offsets)])[0] - _NORMAL, np.float32)


@inlined
def _bound_search(
    offsets: Any, rotated: np.ndarray, leaf: int, reach: Any, slack: float, lows: Any, highs: Any
) -> None:
    """Set ``lows`` and ``highs`` to the corners of a box around every possible neighbour of the leaf's
    vectors.
    """
    radius = sqrt(minimum(reach, _LARGEST)) * 1.00001 + slack  # an endless box would meet the padding
    for e in range(len(offsets)):
        centre = load(rotated, e * rotated.shape[1] + leaf * WIDTH)
        lows[e] = full(least(centre - radius), np.float32)
        highs[e] = full(greatest(centre + radius), np.float32)


@inlined
def _overlaps(boxes: np.ndarray, row: int, offsets: Any, lows: Any, highs: Any) -> int:
    """A bit for each box of the row that meets the box from ``lows`` to ``highs``."""
    bits = -1
    for e in range(len(offsets)):
        at = _corner_index(offsets, row, e)
        bits &= lane_bits((load(boxes, at) <= highs[e]) & (lows[e] <= load(boxes, at + WIDTH)))
    return bits
