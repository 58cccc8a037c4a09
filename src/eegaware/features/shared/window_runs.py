"""How windows lie in time: which follow one another without a gap, and which do not overlap."""

from itertools import pairwise

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.features.base import Arrays


def runs(starts: np.ndarray, space: Space, opens: np.ndarray | None = None) -> list[slice]:
    """Split windows, given their first samples, wherever a break or a rejected window lies between two.

    ``opens`` marks the windows that directly follow a break, which need leave no gap in time.
    """
    apart = np.abs(np.diff(starts) - space.step) > 0.5
    cuts = np.flatnonzero(apart if opens is None else apart | opens[1:]) + 1
    return [slice(first, stop) for first, stop in pairwise([0, *cuts, len(starts)]) if stop > first]


def entry_runs(entry: Arrays, space: Space) -> list[slice]:
    """The ``runs`` of a recording's windows. Trials follow one another, however long the pauses between them."""
    starts = np.arange(len(entry["onset"])) * space.step if space.at_events else entry["onset"] * space.sfreq
    return runs(starts, space, entry.get("opens"))


def disjoint(starts: np.ndarray, length: int) -> np.ndarray:
    """Return the indices of spans that do not overlap: the first, and each next one that starts after the
    last taken.

    ``starts`` and ``length`` are in samples.
    """
    kept: list[int] = []
    for index, start in enumerate(starts):
        if not kept or start - starts[kept[-1]] > length - 0.5:
            kept.append(index)
    return np.array(kept, np.intp)
