"""The history of a window: exponential moving averages that never look ahead, nor across a gap between files."""

from collections.abc import Callable, Sequence

import numpy as np

from eegaware.extraction.store import Case, Item

_FORGOTTEN = 20  # time constants after which a window weighs less than single precision resolves
_WINDOWS_AT_ONCE = 256


def unbroken_series(case: Case, items: Sequence[Item]) -> tuple[np.ndarray, np.ndarray]:
    """Number the series of files that follow each other among some recordings of a case, which are in order of time.

    Return each recording's series, and the seconds to add to its onsets so that they run on from the previous file.
    Where labels divide a visit into several cases, each file is a series. Otherwise the moments at which a history
    starts afresh would show where the label changes.
    """
    series, shift = np.arange(len(items)), np.zeros(len(items))
    for at in range(1, len(items) if case.whole_visit else 0):
        before, part = case.clock[items[at - 1].recording], case.clock[items[at].recording]
        if part.follows:
            seam = max(part.start - before.stop, 0.0)
            series[at] = series[at - 1]
            shift[at] = shift[at - 1] + before.timing.span[1] + seam - part.timing.span[0]
    return series, shift


def with_past(
    read: Callable[[np.ndarray], np.ndarray],
    series: np.ndarray,
    onset: np.ndarray,
    windows: np.ndarray,
    history_seconds: Sequence[float],
    skipped: np.ndarray | None = None,
) -> np.ndarray:
    """The rows of ``windows``, each followed by its exponential average for each of ``history_seconds``.

    ``read`` gives the rows of any windows, and ``series`` and ``onset`` place all of them. A window t seconds
    back weighs exp(-t / constant), so a rejected stretch lets the past fade as time does. NaN is passed over,
    and so are the windows in the mask ``skipped``.
    """
    wanted, requested_order = np.unique(windows, return_inverse=True)
    first, constants = wanted[0], np.array(history_seconds, float)[:, None]
    remembered = (series == series[first]) & ~(onset < onset[first] - _FORGOTTEN * constants.max())
    needed = np.arange(remembered.argmax(), wanted[-1] + 1)
    gaps = np.where(np.diff(series, prepend=-1) == 0, np.diff(onset, prepend=0), np.inf)
    rows, total, weight = [], np.zeros(1), np.zeros(1)
    for block in np.array_split(needed, 1 + len(needed) // _WINDOWS_AT_ONCE):
        values = read(block)
        known = ~np.isnan(values) if skipped is None else ~np.isnan(values) & ~skipped[block, None]
        filled = np.nan_to_num(values) * known
        decays = np.exp(-gaps[block, None, None] / constants)
        for at, kept in enumerate(np.isin(block, wanted)):
            total, weight = total * decays[at] + filled[at], weight * decays[at] + known[at]
            if kept:
                past = total / np.where(weight > 0, weight, np.nan)
                rows.append(np.concatenate([values[at], past.ravel()], dtype=np.float32))
    return np.array(rows)[requested_order]
