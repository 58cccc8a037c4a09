"""Read the rows of a model from the cache."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from eegaware.extraction.signals import Signals
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.extraction.targets import Target
from eegaware.features.base import Level
from eegaware.models.base import Rows
from eegaware.runtime.sampling import evenly

_WORTH_OVER_TIME = 30
"""A recording that passes through several states says more than one sample does, and less than its windows would."""


def read_rows(
    table: Table, case: Case, level: Level, sequence_length: int, windows: np.ndarray
) -> np.ndarray:
    """The rows of ``windows``, each preceded by the ``sequence_length`` - 1 before it.

    A sequence never reaches across a gap or into another recording: it repeats its first window instead.
    """
    if table.signal:
        return _read(table, [case], level, sequence_length, [windows])
    if sequence_length == 1:
        return table.read(case, level, windows)
    lengths = table.runs(case)
    first = np.repeat(np.cumsum(lengths) - lengths, lengths)
    sequences = np.maximum(windows[:, None] - np.arange(sequence_length)[::-1], first[windows, None])
    return table.read(case, level, sequences.ravel()).reshape(len(windows), -1)


def gather(
    table: Table,
    cases: Sequence[Case],
    target: Target,
    level: Level,
    sequence_length: int = 1,
    most: int | None = None,
) -> Rows:
    """The labelled rows of ``cases``, with at most ``most`` evenly spaced windows from each."""
    labels = [table.labels(case, level, target) for case in cases]
    scored = [np.flatnonzero(target.scored(case_labels)) for case_labels in labels]
    picks = [indices[evenly(len(indices), most or len(indices))] for indices in scored]
    sizes = [len(pick) for pick in picks]
    x = _read(table, cases, level, sequence_length, picks)
    names, subject = np.unique([case.subject for case in cases], return_inverse=True)
    y = target.codes(
        np.concatenate([case_labels[pick] for case_labels, pick in zip(labels, picks, strict=True)])
    )
    worth = min(_WORTH_OVER_TIME, len(y) / len(cases)) if target.timeline else 1
    case_of_row = np.repeat(np.arange(len(cases)), sizes)
    return Rows(x, y, case_of_row, np.repeat(subject, sizes), worth, tuple(names.tolist()))


def _read(
    table: Table, cases: Sequence[Case], level: Level, sequence_length: int, picks: Sequence[np.ndarray]
) -> np.ndarray:
    if signal := table.signal:
        return cast(np.ndarray, Signals.of(table.store, signal, cases, picks))
    ends = np.cumsum([len(pick) for pick in picks])
    x = np.empty((ends[-1], sequence_length * len(table.columns(level))), np.float32)
    for case, pick, end in zip(cases, picks, ends, strict=True):
        if len(pick):
            x[end - len(pick) : end] = read_rows(table, case, level, sequence_length, pick)
    return x


def windows_within(megabytes: float, cases: int, columns: int) -> int:
    """How many windows each case may give, so that all rows fit in ``megabytes``."""
    return max(1, int(megabytes * 1e6 / (4 * cases * columns)))
