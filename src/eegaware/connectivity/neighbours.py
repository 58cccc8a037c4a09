"""The exact nearest neighbours of every delay vector, from a tree whose leaves are one register wide."""

import functools
from typing import Any, NamedTuple

import numpy as np

from eegaware.connectivity.embedding import Embedding
from eegaware.connectivity.lanes import (
    WIDTH,
    any_lane,
    astype,
    full,
    greatest,
    inlined,
    join,
    least,
    load,
    lowest_bit,
    maximum,
    minimum,
    registers,
    store,
    view,
    where,
)
from eegaware.jit import kernel
from eegaware.threads import spread

_MOST_CHILDREN = 12
_LANES = tuple(range(WIDTH))
_FAR = int(np.float32(np.inf).view(np.int32))


class Neighbours(NamedTuple):
    """Each channel's vectors in the order of its tree, ``WIDTH`` to a leaf. The last leaf is padded."""

    times: np.ndarray
    """(channels, leaves, 1 + neighbours, WIDTH), int32: own time, then the neighbours', nearest first."""
    distances: np.ndarray
    """(channels, leaves, neighbours, WIDTH), float32, squared."""


class _Tree(NamedTuple):
    """Nodes are in depth-first order, and each covers a run of leaves."""

    axes: np.ndarray
    """(dimension, padded vectors): coordinates along the tree's axes, in order of time.

    Once the tree is grown, the search reuses this room for the vectors themselves.
    """
    placed: np.ndarray
    """The same in the order of the leaves."""
    order: np.ndarray
    """(padded vectors,): the time at each place."""
    boxes: np.ndarray
    """(nodes, 2, dimension): lower and upper corners."""
    spans: np.ndarray
    """(nodes, 2): the first leaf, and the one after the last."""
    entry: np.ndarray
    """(leaves + 1,): the first node that starts at a leaf."""
    scratch: np.ndarray
    """(3, padded vectors + 1): a sort's bucket counts, its keys, and the order before it."""


def find_neighbours(signals: np.ndarray, embedding: Embedding) -> Neighbours:
    """The ``dimension + 1`` neighbours in each row of float32 (channels, samples); ties go to the earlier."""
    channels, samples = signals.shape
    dimension, offsets = embedding.dimension, embedding.offsets
    leaves = -(-(samples - offsets[-1]) // WIDTH)
    padded = leaves * WIDTH
    table = Neighbours(
        np.empty((channels, leaves, dimension + 2, WIDTH), np.int32),
        np.empty((channels, leaves, dimension + 1, WIDTH), np.float32),
    )

    def work(start: int, stop: int) -> None:
        tree = _Tree(
            np.empty((dimension, padded), np.float32),
            np.empty((dimension, padded), np.float32),
            np.empty(padded, np.uint32),
            np.empty((2 * leaves, 2, dimension), np.float32),
            np.empty((2 * leaves, 2), np.uint32),
            np.empty(leaves + 1, np.uint32),
            np.empty((3, padded + 1), np.uint32),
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


@kernel()
def _find(
    start: int, stop: int, signals: Any, offsets: Any, basis: Any, exclusion: int, tree: _Tree, table: Any
) -> None:
    for channel in range(start, stop):
        _grow(signals[channel], offsets, basis, tree)
        _search(signals[channel], offsets, exclusion, tree, table.times[channel], table.distances[channel])


@kernel()
def _grow(signal: np.ndarray, offsets: Any, basis: np.ndarray, tree: _Tree) -> None:
    """Cut each node into slabs across its longest side, as many as make the leaves roughly cubes."""
    axes, placed, order, boxes, spans, entry, scratch = tree
    dimension, vectors, padded = len(offsets), len(signal) - offsets[-1], len(order)
    for axis in range(dimension):
        for t in range(vectors):
            value = np.float32(0)
            for e in range(dimension):
                value += basis[axis, e] * signal[np.uint64(t + offsets[e])]
            axes[axis, t] = value
    for t in range(padded):
        order[t] = min(t, vectors - 1)

    # Nodes that wait are stacked at the far end of spans.
    node, waiting, reached = np.int64(0), len(spans) - 1, 0
    spans[waiting, 0], spans[waiting, 1] = 0, padded // WIDTH
    while waiting < len(spans):
        first, last = np.int64(spans[waiting, 0]), np.int64(spans[waiting, 1])
        waiting += 1
        spans[node, 0], spans[node, 1] = first, last
        if first == reached:
            entry[first] = node
            reached += 1
        for place in range(np.uint64(first * WIDTH), np.uint64(last * WIDTH)):
            t = order[np.uint64(min(np.int64(place), vectors - 1))]
            order[place] = t
            for axis in range(dimension):
                placed[axis, place] = axes[axis, t]
        longest: Any = np.int64(0)  # a literal 0 would compile the callees twice
        for axis in range(dimension):
            low = high = load(placed, axis * padded + first * WIDTH)
            for leaf in range(first + 1, last):
                values = load(placed, axis * padded + leaf * WIDTH)
                low, high = minimum(low, values), maximum(high, values)
            boxes[node, 0, axis], boxes[node, 1, axis] = least(low), greatest(high)
            if _side(boxes, node, axis) > _side(boxes, node, longest):
                longest = axis
        if last - first > 1:
            low, side = boxes[node, 0, longest], _side(boxes, node, longest)
            _sort(placed, longest, low, side, first * WIDTH, min(last * WIDTH, vectors), order, scratch)
            slabs = _slabs(boxes, node, longest, last - first)
            for slab in range(slabs, 0, -1):
                waiting -= 1
                spans[waiting, 0] = first + (last - first) * (slab - 1) // slabs
                spans[waiting, 1] = first + (last - first) * slab // slabs
        node += 1
    entry[reached] = node

    # Boxes are widened by more than any rounding error, so that the rotation cannot hide a neighbour.
    slack = np.float32(0)
    for axis in range(dimension):
        slack += np.float32(2e-7 * (dimension + 2) * max(-boxes[0, 0, axis], boxes[0, 1, axis]))
    for index in range(node):
        for axis in range(dimension):
            boxes[index, 0, axis] -= slack
            boxes[index, 1, axis] += slack


@inlined
def _side(boxes: np.ndarray, node: int, axis: int) -> float:
    return boxes[node, 1, axis] - boxes[node, 0, axis]


@inlined
def _slabs(boxes: np.ndarray, node: int, longest: int, leaves: int) -> int:
    """The fewest slabs across the longest side for which cubes of that thickness number ``leaves``."""
    slabs = 2
    while slabs < min(leaves, _MOST_CHILDREN):
        cubes = 1.0
        for axis in range(boxes.shape[2]):
            cubes *= max(1.0, (slabs + 0.5) * _side(boxes, node, axis) / _side(boxes, node, longest))
        if cubes >= leaves:
            break
        slabs += 1
    return slabs


@inlined
def _sort(
    placed: Any, axis: int, low: float, side: float, start: int, stop: int, order: Any, scratch: Any
) -> None:
    """One pass of a counting sort. Disorder within a bucket can cost speed, but never a neighbour."""
    buckets = (stop - start) // 2
    gain = np.float32(buckets - 1) / (side + np.float32(1e-30))
    for bucket in range(buckets + 1):
        scratch[0, bucket] = 0
    for place in range(np.uint64(start), np.uint64(stop)):
        scratch[1, place] = min(np.uint32((placed[axis, place] - low) * gain), np.uint32(buckets))
        scratch[2, place] = order[place]
    for place in range(np.uint64(start), np.uint64(stop)):
        scratch[0, scratch[1, place]] += 1
    filled = start
    for bucket in range(buckets + 1):
        scratch[0, bucket], filled = filled, filled + scratch[0, bucket]
    for place in range(np.uint64(start), np.uint64(stop)):
        key = scratch[1, place]
        order[scratch[0, key]] = scratch[2, place]
        scratch[0, key] += 1


@kernel()
def _search(
    signal: np.ndarray, offsets: Any, exclusion: int, tree: _Tree, times: Any, distances: Any
) -> None:
    """Search for a whole leaf of vectors at once, each in its lane.

    A candidate is one int64: its squared distance, then its time. So comparing candidates also breaks ties.
    Distances come from the samples, not the rotated coordinates, and are exact for quantised signals.
    """
    points, placed, order, boxes, spans, entry, _ = tree
    dimension, vectors, padded = len(offsets), len(signal) - offsets[-1], len(order)
    nodes = np.int64(entry[-1])
    for place in range(padded):
        for e in range(dimension):
            points[e, place] = signal[np.uint64(order[place] + offsets[e])]
    own, turned = registers(offsets, np.float32), registers(offsets, np.float32)
    best = registers((*offsets, 0), np.int64)
    found = registers(_LANES, np.float32)

    for leaf in range(padded // WIDTH):
        now = view(load(order, leaf * WIDTH), np.int32)
        for e in range(dimension):
            own[e], turned[e] = (
                load(points, e * padded + leaf * WIDTH),
                load(placed, e * padded + leaf * WIDTH),
            )
        for rank in range(dimension + 1):
            best[rank] = full(_FAR << 32, np.int64)
        reach = full(np.inf, np.float32)

        # From this leaf's node to the last node, then from the first: near leaves come early.
        home = np.int64(entry[leaf + 1]) - 1
        node, end = home, nodes
        while node < end:
            apart = full(0, np.float32)
            for e in range(dimension):
                gap = turned[e] - minimum(maximum(turned[e], boxes[node, 0, e]), boxes[node, 1, e])
                apart += gap * gap
            first, last = np.int64(spans[node, 0]), np.int64(spans[node, 1])
            node += 1
            if not any_lane(apart <= reach):
                node = np.int64(entry[last])
            elif last - first == 1:
                # Most of a leaf is out of every lane's reach, and is spared the insertion.
                promising = 0
                for lane in range(WIDTH):
                    apart = full(0, np.float32)
                    for e in range(dimension):
                        gap = own[e] - points[e, np.uint64(first * WIDTH + lane)]
                        apart += gap * gap
                    found[lane] = apart
                    promising |= any_lane(apart <= reach) << lane
                promising &= (1 << min(WIDTH, vectors - first * WIDTH)) - 1
                while promising:
                    lane = lowest_bit(promising)
                    promising &= promising - 1
                    then = full(order[np.uint64(first * WIDTH + lane)], np.int32)
                    bits = view(found[lane], np.int32)
                    candidate = join(where(maximum(now - then, then - now) > exclusion, bits, _FAR), then)
                    for rank in range(dimension + 1):
                        best[rank], candidate = minimum(best[rank], candidate), maximum(best[rank], candidate)
                reach = view(astype(best[dimension] >> 32, np.int32), np.float32)
            if node == nodes:
                node, end = np.int64(0), home

        store(times, leaf * (dimension + 2) * WIDTH, now)
        for rank in range(dimension + 1):
            store(times, (leaf * (dimension + 2) + rank + 1) * WIDTH, astype(best[rank], np.int32))
            squared = view(astype(best[rank] >> 32, np.int32), np.float32)
            store(distances, (leaf * (dimension + 1) + rank) * WIDTH, squared)
