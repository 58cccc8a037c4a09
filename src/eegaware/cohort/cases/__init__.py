"""The table of cases: the one place that says what the cohort's columns mean, and what a case's value is.

``roles`` recognises a column by its header, ``cells`` reads one cell, ``columns`` types a column, and ``coding`` is
the reading that a model saves. ``selection`` and ``measures`` choose and read the columns that hold EEG features.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from eegaware.cohort.cases.cells import category_key, cell_text
from eegaware.cohort.cases.coding import Coding
from eegaware.cohort.cases.columns import ABOUT_RECORDINGS, typed, with_plain_numbers
from eegaware.cohort.cases.roles import NO_ROLE, role_of
from eegaware.errors import check, listed, raise_all
from eegaware.files.spreadsheets import number

CaseKey = tuple[str, str, str]
"""The subject, visit and label of a case."""
READING_VERSION = 2
"""Part of the cache key of all that is computed from cells. Raise it when a cell comes to be read differently."""
_KEYS = ["subject", "visit", "label"]


@dataclass(frozen=True)
class SavedReading:
    """How a saved model reads a new cohort, so that a patient's answer does not depend on the other rows."""

    classes: Sequence[str] = ()
    codings: Mapping[str, Coding] = field(default_factory=dict)
    """The coding of each clinical column, by its name."""
    measures: Mapping[str, Sequence[Coding]] = field(default_factory=dict)
    """For each feature that reads rows of the table, all of its columns in the model's order."""


@dataclass(frozen=True, eq=False)
class CaseTable:
    """The cohort's rows, reduced to one for each case. Nothing is reduced or typed until it is asked for."""

    rows: pd.DataFrame
    """Every listed row, with the user's columns as text. A row of a task that no feature reads counts too."""
    model_columns: Collection[str] = ()
    """The headers of the columns that features read."""
    categories: Collection[str] = ()
    """The headers of the columns whose numbers the user has declared to be codes."""

    def written(self, cases: Sequence[CaseKey]) -> pd.DataFrame:
        """A row for each of ``cases``: subject, visit, label, and the user's columns as they were written."""
        return self._written.reindex(pd.MultiIndex.from_tuples(cases, names=_KEYS)).reset_index()

    def typed(self, cases: Sequence[CaseKey]) -> pd.DataFrame:
        """Like ``written``, with each column that has a role, or that a feature reads, as numbers or categories."""
        return self._typed.reindex(pd.MultiIndex.from_tuples(cases, names=_KEYS)).reset_index()

    def disputed(self, header: str) -> dict[CaseKey, str]:
        """The cases whose rows disagree on a column, each with a message."""
        first, faults = dict[CaseKey, str](), {}
        keys = self.rows[_KEYS].itertuples(index=False, name=None)
        for case, text in zip(keys, self.rows[header].map(cell_text), strict=True):
            if text and category_key(text) != category_key(first.setdefault(case, text)):
                faults[case] = (
                    f"The cohort's column {header} has both {first[case]} and {text} for one case of subject "
                    f"{case[0]}. Correct one, or tell the rows apart in a `visit` column."
                )
        return faults

    def cells(self, header: str, saved: bool = False, coding: Coding | None = None) -> dict[CaseKey, str]:
        """The text that a feature reads for each case that has a value. All that is in doubt is refused.

        For a ``saved`` model each cell is judged alone, by the model's ``coding``. Otherwise the column as a whole
        must be fit to learn from.
        """
        raise_all(list(self.disputed(header).values()))
        cells = _first_given(self.rows, [header])[header].dropna().to_dict()
        if coding:
            for text in self.rows[header].map(cell_text):
                coding.check(text)
        if not saved and typed(pd.Series(cells, name=header), header in self.categories).dtype.kind != "f":
            _check_categories(header, cells)
        return {case: _with_decimal_point(cell_text(text)) for case, text in cells.items()}

    @cached_property
    def _written(self) -> pd.DataFrame:
        rows = with_plain_numbers(self.rows.drop(columns=list(ABOUT_RECORDINGS), errors="ignore"))
        values = _first_given(rows, [header for header in rows if header not in _KEYS])
        texts = [header for header in rows.select_dtypes(exclude="number") if header not in _KEYS]
        for header, first in rows.groupby(_KEYS)[texts].first().items():
            values[header] = values[header].fillna(first)  # a case without a value keeps its "unknown"
        return values

    @cached_property
    def _typed(self) -> pd.DataFrame:
        table = self._written.copy()
        for header in table:
            if header in self.model_columns or role_of(header) is not NO_ROLE:
                table[header] = typed(table[header], header in self.categories, strict=False)
        return table


def _first_given(rows: pd.DataFrame, headers: Sequence[str]) -> pd.DataFrame:
    """The value of each case: that of the first of its rows that has one."""
    values = rows[[*_KEYS, *headers]].copy()
    for header in values[list(headers)].select_dtypes(exclude="number"):
        values[header] = values[header].where(values[header].map(cell_text) != "")
    return values.groupby(_KEYS).first()


def _with_decimal_point(text: str) -> str:
    """A plain number as Python reads it. Other text, and a code with leading zeros, stays as it is."""
    value = None if re.match(r"0\d", text) else number(text)
    return text if value is None else f"{value:.15g}"


def _check_categories(header: str, cells: Mapping[CaseKey, str]) -> None:
    check(
        cells, f"The cohort's column {header} is empty. Fill it in, or leave it out of the feature's columns."
    )
    subjects = Counter(key for _, key in {(case[0], category_key(cell)) for case, cell in cells.items()})
    check(
        max(subjects.values()) > 1,
        f"The cohort's column {header} is no number, and no two subjects share a value "
        f"({listed(sorted(set(cells.values())), 3)}). Turn it into a number or a few categories, or leave it out.",
    )
