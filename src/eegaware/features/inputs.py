"""The kinds of input that a feature can declare: windows, the trials of a task, or columns of the table."""

from collections import ChainMap, Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaware.errors import check

Arrays = Mapping[str, np.ndarray]
ANY_TASK = ""
"""The task of a feature that reads no signal, and so accepts a case with any recordings."""


@dataclass(frozen=True)
class Input:
    """What a feature reads of a case. The label is never part of it."""

    task: str
    """The task of the recordings that a case needs for this feature."""
    columns: tuple[str, ...] = ()
    """The columns of the cohort table that the feature reads."""

    has_windows: ClassVar[bool] = False
    """Whether the windows of these recordings are the rows that a model of windows sees."""
    is_eeg: ClassVar[bool] = True
    """Whether the values describe the EEG, as opposed to the clinical record."""

    def entries(self, recordings: Sequence[Arrays], cells: Mapping[str, str]) -> Sequence[Arrays]:
        """What ``fit`` and ``transform`` get of one case, given its extracted recordings and its cells."""
        return recordings


class Windows(Input):
    """The cleaned windows of a task's recordings. ``extract`` sees each chunk that has a window."""

    has_windows = True


class Trials(Input):
    """The signal around a task's events. ``extract`` sees each chunk that has an event or a window."""


class TableColumns(Input):
    """Columns of the cohort table. A case has one entry, which holds the text of its cell in each column."""

    is_eeg = False

    def entries(self, recordings: Sequence[Arrays], cells: Mapping[str, str]) -> Sequence[Arrays]:
        return [{name: np.array(text) for name, text in cells.items()}]


@dataclass(frozen=True)
class TableRows(Input):
    """Columns of the cohort table that hold features of the EEG, with a value in each of a case's rows.

    A case has one entry. Its ``numbers`` are (rows, columns) floats under the headers ``names``, and its ``texts``
    are the cells of the other columns, under the headers ``coded``.
    """

    wanted: tuple[str, ...] = ()
    """Headers or patterns, as are ``unwanted`` and ``categories``."""
    unwanted: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()


class Entry(dict[str, np.ndarray]):
    """The arrays that a feature's ``sources`` extracted from one recording, by name.

    A name that several sources use is ambiguous, and must be read from ``by_source``.
    """

    def __init__(self, window_times: Arrays, by_source: Sequence[Arrays]) -> None:
        self.by_source = [{**window_times, **arrays} for arrays in by_source]
        """The arrays of each source, in the order of ``sources``."""
        names = Counter(name for arrays in by_source for name in arrays)
        self._ambiguous = {name for name, sources in names.items() if sources > 1}
        merged = ChainMap(*map(dict, by_source), dict(window_times))
        super().__init__({name: array for name, array in merged.items() if name not in self._ambiguous})

    def __missing__(self, name: str) -> np.ndarray:
        check(
            name not in self._ambiguous,
            f"several of a feature's sources write {name!r}. Give the feature a transform that reads "
            f"entry.by_source[0][{name!r}] for the first source, and so on.",
        )
        raise KeyError(name)
