"""One pass over the raw samples, for where they are flat, NaN or clipped."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from eegaware.cleaning.spans import runs, spoils_too_many_windows
from eegaware.recordings.recording import Source, Stretch

MOSTLY_CLIPPED = 0.75
"""The gross rules reject a window once more than this share of its quarter seconds is clipped."""
_CELLS_PER_SECOND = 4
_BLOCK_VALUES = 2**22
_WIDESPREAD = 0.3
"""A fault in a larger share of the channels is a fault of that moment, and not of the channels."""
_PLATEAU = 0.02
"""A cell counts as clipped if the channel spends this many seconds at its highest or lowest value."""


@dataclass(frozen=True)
class Dropouts:
    """The channels and the times at which a recording has no real samples, and what remains."""

    bad: dict[str, str]
    """The reason for each bad channel: flat, NaN or saturated."""
    stretches: list[Stretch]
    """The stretches in which all good channels have signal."""
    clipped: dict[str, np.ndarray]
    """For each good channel that ever clips, the (n, 2) starts and stops of those moments, in order."""
    constant: dict[str, float]
    """The bad channels that hold one value throughout, and that value."""


def find_dropouts(
    source: Source, stretches: Sequence[Stretch], window: float, clipping: bool, gross: bool, sparse: bool
) -> Dropouts:
    """Scan ``stretches`` for flat, NaN and clipped samples, in cells of a quarter second.

    ``window`` is in seconds.

    Clipping condemns a channel only if ``clipping``, and if ``gross`` only where it fills most of a window.
    In a ``sparse`` montage one electrode can take most channels with it. A channel that the user keeps is bad only
    if it has next to no signal; otherwise the moments at which it has none are left out.
    """
    cell = max(4, round(source.sfreq / _CELLS_PER_SECOND))
    grids = [np.append(np.arange(a, max(a + 1, b - cell + 1), cell), b) for a, b in stretches]
    bounds = np.concatenate([np.column_stack([grid[:-1], grid[1:]]) for grid in grids])
    constant, missing, clipped = _classify_cells(source, grids, cell)
    # Coarse quantisation can hold one channel still for a moment, but not for a second.
    flat = np.array([_lasting_runs(row) for row in constant])
    if not gross:
        flat |= (constant | missing).all(axis=0)
    dead = flat | missing
    alive = (~dead).sum(axis=1)
    good = alive > 0.1 * alive.max()
    if not good.any():
        return Dropouts({}, [], {}, {})
    reach = round(window * _CELLS_PER_SECOND / 2)
    counted = clipped
    if gross:
        counted = (
            uniform_filter1d(clipped, 2 * reach + 1, output=np.float32, mode="constant") > MOSTLY_CLIPPED
        )
    faults = dead | counted if clipping else dead
    not_widespread = faults[good].sum(axis=0) <= min(
        good.sum() - 1, np.inf if sparse else max(1, _WIDESPREAD * good.sum())
    )
    spoiling = spoils_too_many_windows(faults[:, not_widespread], reach)
    if (spared := good & (~spoiling | np.isin(source.channels, source.kept_channels))).any():
        good = spared
    causes = np.array([(clipped & (alive > 0)[:, None]).sum(1), missing.sum(1), (flat & ~clipped).sum(1)])
    reasons = np.where(causes.any(axis=0), np.array(["saturated", "NaN", "flat"])[causes.argmax(0)], "flat")
    bad = {source.channels[row]: str(reasons[row]) for row in np.flatnonzero(~good)}
    flat &= good[:, None] & ~missing
    # Padding can be a channel's extreme value, and what reaches into the next cell is cut off below.
    clipped[:, 1:] &= ~flat[:, :-1]
    clipped[:, :-1] &= ~flat[:, 1:]
    per_stretch = np.cumsum([len(grid) - 1 for grid in grids])[:-1]
    live = []
    for grid, gap, flat_cells in zip(
        grids, np.split(dead[good].any(axis=0), per_stretch), np.split(flat, per_stretch, axis=1), strict=True
    ):
        live += [_exact_stretch(source, grid, flat_cells, first, last) for first, last in runs(~gap)]
    values = {}
    if len(rows := np.flatnonzero(constant.all(axis=1) & ~good)):
        first = source.read(stretches[0][0], stretches[0][0] + 1)
        values = {source.channels[row]: float(first[row, 0]) for row in rows}
    moments = {source.channels[row]: bounds[clipped[row]] for row in np.flatnonzero(good & clipped.any(1))}
    return Dropouts(bad, [(a, b) for a, b in live if a < b], moments, values)


def overlap_lengths(moments: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return how much of each span from ``starts`` to ``stops`` lies within the ordered (n, 2) ``moments``."""
    total = np.cumsum(np.diff(moments), axis=0)
    so_far = np.hstack([total - np.diff(moments), total]).ravel()
    return np.interp(stops, moments.ravel(), so_far) - np.interp(starts, moments.ravel(), so_far)


def _classify_cells(
    source: Source, grids: Sequence[np.ndarray], cell: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three (channels, cells) masks: constant, not finite, and resting on the channel's extreme value."""
    per_block = max(1, _BLOCK_VALUES // (cell * len(source.channels)))
    plateau = max(3, round(_PLATEAU * source.sfreq))
    constant, missing, rails, resting = [], [], [], []
    for grid in grids:
        for first in range(0, len(grid) - 1, per_block):
            edges = grid[first : first + per_block + 1]
            data = np.ascontiguousarray(source.read(int(edges[0]), int(edges[-1])))
            starts = edges[:-1] - edges[0]
            high, low = np.maximum.reduceat(data, starts, axis=1), np.minimum.reduceat(data, starts, axis=1)
            finite = np.isfinite(high) & np.isfinite(low)
            constant.append(finite & (high == low))
            missing.append(~finite)
            peaks = np.where(finite, np.stack([high, -low]), -np.inf)
            rails.append(peaks.max(axis=2, keepdims=True))
            at_rail = (peaks == rails[-1]) & finite
            for side, row in np.argwhere(at_rail.any(axis=2)):
                hits = np.flatnonzero(data[row] == rails[-1][side, row, 0] * (1 - 2 * side))
                at_rail[side, row] = np.diff(np.searchsorted(hits, edges - edges[0])) >= plateau
                if at_rail[side, row].any():
                    at_rail[side, row] &= _piles_up(data[row] * (1 - 2 * side))
            resting.append(at_rail)
    extreme = np.max(rails, axis=0)
    clipped = [(rest & (rail == extreme)).any(axis=0) for rail, rest in zip(rails, resting, strict=True)]
    return np.hstack(constant), np.hstack(missing), np.hstack(clipped)


def _piles_up(samples: np.ndarray) -> bool:
    """Whether a plateau at the highest value means clipping. A peak with few levels is flat by itself."""
    counts = np.unique(samples[np.isfinite(samples)], return_counts=True)[1]
    return bool(len(counts) > 256 or counts[-1] > counts[-4:-1].sum())


def _lasting_runs(constant: np.ndarray) -> np.ndarray:
    """Keep only those runs of constant cells that last at least a second."""
    lasting = np.zeros_like(constant)
    for first, last in runs(constant):
        lasting[first:last] = last - first >= _CELLS_PER_SECOND
    return lasting


def _exact_stretch(source: Source, grid: np.ndarray, flat: np.ndarray, first: int, last: int) -> Stretch:
    """Return the samples of the live cells ``first:last``, less those that belong to an adjoining flat run."""
    start, stop = int(grid[first]), int(grid[last])
    if first and flat[:, first - 1].any():
        start += _count_unchanged(source.read(start - 1, int(grid[first + 1]))[flat[:, first - 1]])
    if last < flat.shape[1] and flat[:, last].any():
        stop -= _count_unchanged(source.read(int(grid[last - 1]), stop + 1)[flat[:, last], ::-1])
    return start, stop


def _count_unchanged(data: np.ndarray) -> int:
    """Count the samples after the first for which some channel keeps its value."""
    return int(np.cumprod(data[:, 1:] == data[:, :1], axis=1).sum(axis=1).max())
