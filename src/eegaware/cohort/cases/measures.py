"""Columns that hold features of the EEG, read a whole column at a time, and the rows that repeat each other."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegaware.cohort.cases.cells import category_key, cell_text, plain_floats
from eegaware.cohort.cases.coding import Coding, PlainNumbers
from eegaware.cohort.cases.columns import doubtful_thousands, typed
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.files.spreadsheets import number

_LARGEST = 1e30
_INFINITE = frozenset(("inf", "+inf", "-inf", "infinity", "-infinity", "#div/0!", "#num!"))
_RARE = 0.1  # the chance of a coincidence in one column, above which columns may be too dependent to multiply
_COINCIDENCES = 1e-4  # expected in a whole table


@dataclass(frozen=True)
class Measures:
    """Some columns of a table, row by row: plain numbers as such, and the others as text for a ``Coding``."""

    names: Sequence[str]
    numbers: np.ndarray
    """(rows, names), with NaN where a cell has no value."""
    coded: Sequence[str]
    """The columns that hold categories, or numbers with a unit."""
    texts: np.ndarray
    """(rows, coded)"""
    unusable: Mapping[str, str] = field(default_factory=dict)
    """The reason for each column that a pattern matched, and that cannot be learned from."""

    @property
    def filled(self) -> np.ndarray:
        """Whether each row has any value."""
        return ~np.isnan(self.numbers).all(axis=1) | (self.texts != "").any(axis=1)

    def row_hashes(self) -> list[str]:
        """A hash of each row's values, to which neither their spelling nor the order of the columns matters."""
        numbers = self.numbers[:, np.argsort(self.names)] + np.float32(0)  # -0.0 becomes 0.0
        keys = {text: category_key(text) for text in np.unique(self.texts).tolist()}
        texts = self.texts[:, np.argsort(self.coded)].tolist()
        return [
            hashlib.sha256(values.tobytes() + "\0".join(keys[cell] for cell in cells).encode()).hexdigest()
            for values, cells in zip(numbers, texts, strict=True)
        ]


def learn_measures(table: pd.DataFrame, chosen: Mapping[str, bool], categories: Collection[str]) -> Measures:
    """Read the ``chosen`` columns of a table to learn from. Each comes with whether it was named in full.

    A column that was only matched by a pattern is left out if it is empty or numbers the rows.
    """
    numbers, texts, unusable, faults = dict[str, np.ndarray](), dict[str, np.ndarray](), {}, []
    subjects = table["subject"].tolist()
    for header, named in chosen.items():
        try:
            values = _column(header, table[header].tolist(), header in categories)
        except InputError as error:
            faults.append(str(error))
            continue
        if reason := _why_unusable(values, subjects, named):
            unusable[header] = reason
        else:
            (numbers if values.dtype.kind == "f" else texts)[header] = values
    faults += [
        f"The cohort's column {header} cannot be a feature, because of its cells: {reason}. Correct "
        "it, or leave it out of the feature's columns."
        for header, reason in unusable.items()
        if chosen[header]
    ]
    raise_all(faults)
    return _measures(len(table), numbers, texts, unusable)


def read_measures(table: pd.DataFrame, codings: Sequence[Coding], headers: Mapping[str, str]) -> Measures:
    """Read a new table by a saved model's ``codings``, so that no cell's meaning depends on another row.

    ``headers`` gives the table's header for each coding's name. A column without one is empty.
    """
    numbers, texts, faults = {}, {}, []
    for coding in codings:
        cells = table[headers[coding.name]].tolist() if coding.name in headers else [""] * len(table)
        is_plain = isinstance(coding, PlainNumbers)
        # Only where the training values were large whole numbers may a point group thousands.
        counts = bool(coding.span and coding.span[1] >= 1000 and not any(end % 1 for end in coding.span))
        if is_plain and not counts and (values := plain_floats(cells)) is not None:
            numbers[coding.name] = values
            continue
        cells = [_text(cell) for cell in cells]
        for cell, subject in dict(zip(cells, table["subject"], strict=True)).items():
            try:
                if counts or not (is_plain and plain_floats([cell]) is not None):
                    coding.check(cell)
            except InputError as error:
                faults.append(f"Subject {subject}: {error}")
        if not is_plain:
            texts[coding.name] = np.array(cells)
        elif not faults:
            numbers[coding.name] = np.array([coding.encode(cell)[0] for cell in cells], float)
    raise_all(faults)
    return _measures(len(table), numbers, texts, {})


def identifying(measures: Measures, hashes: Sequence[str]) -> np.ndarray:
    """Whether each row is so particular that no other person would have the same values by chance.

    Two people may well share fifty findings of yes or no, but hardly three measurements to the last digit. The
    chance that another row has a row's value in one column is estimated from the distinct rows of the table.
    """
    _, first, distinct_row = np.unique(hashes, return_index=True, return_inverse=True)
    rows = measures.numbers[first]
    pairs, log_chance = max(len(rows) * (len(rows) - 1) / 2, 1), np.zeros(len(rows))
    for column in rows.T:
        _, value, counts = np.unique(column, return_inverse=True, return_counts=True)
        usual = ((counts * (counts - 1) / 2).sum() + 1) / pairs
        chance = np.maximum((counts[value] - 1) / len(rows), usual)
        log_chance += np.where((chance <= _RARE) & ~np.isnan(column), np.log(chance), 0)
    # A row of one or two values throughout, such as 0 or -999, is a code for a failed measurement.
    varied = np.array([len(np.unique(row[~np.isnan(row)])) > 2 for row in rows])
    return (varied & (log_chance + np.log(pairs) < np.log(_COINCIDENCES)))[distinct_row]


def repeated_rows(subjects: Sequence[str], hashes: Sequence[str], particular: np.ndarray) -> dict[int, str]:
    """For each ``particular`` row that another subject has too, that subject. The first by name keeps the row."""
    owners = defaultdict(set)
    for row in np.flatnonzero(particular).tolist():
        owners[hashes[row]].add(subjects[row])
    keepers = {row: min(owners[hashes[row]]) for row in np.flatnonzero(particular).tolist()}
    return {row: keeper for row, keeper in keepers.items() if keeper != subjects[row]}


def _text(cell: str) -> str:
    """A cell's text. A value that a program could not compute, such as the logarithm of no power, is missing."""
    return "" if cell.lower() in _INFINITE else cell_text(cell)


def _column(header: str, cells: list[str], as_category: bool) -> np.ndarray:
    """A column as floats if it holds plain numbers, and otherwise as text. Doubtful numbers are refused."""
    if not as_category and (values := plain_floats(cells)) is not None:
        # Whole numbers beside none but such as 1.200 may be thousands, which ``typed`` refuses.
        doubtful = doubtful_thousands(cell for cell in cells if cell[-1:].isdigit())
        return typed(pd.Series(cells, name=header)).to_numpy() if doubtful else values
    texts = {cell: _text(cell) for cell in set(cells)}
    cells = [texts[cell] for cell in cells]
    if as_category:
        return np.array(cells)
    if (values := plain_floats(cells)) is not None:
        return values
    with_commas = [cell for cell in texts.values() if "," in cell and number(cell) is not None]
    with_points = [cell for cell in texts.values() if "." in cell and "," not in cell]
    check(
        not (with_commas and with_points) or all("." in cell for cell in with_commas),
        f"The cohort's column {header} has both {listed(sorted(with_commas)[:1] + sorted(with_points)[:1])}. "
        "Write it with one decimal sign, and without a separator of thousands.",
    )
    if with_commas and not all(len(cell.rpartition(",")[2]) == 3 for cell in with_commas):
        values = plain_floats([cell.replace(",", ".") for cell in cells])
    if values is not None:
        return values
    column = typed(pd.Series(cells, name=header))
    without_units = column.dtype.kind == "f" and all(number(cell) is not None for cell in cells if cell)
    return column.to_numpy() if without_units else np.array(cells)


def _why_unusable(values: np.ndarray, subjects: Sequence[str], named: bool) -> str:
    given = ~np.isnan(values) if values.dtype.kind == "f" else values != ""
    if not given.any():
        return "they are empty"
    if values.dtype.kind != "f":
        owners = {(text, subject) for text, subject in zip(values.tolist(), subjects, strict=True) if text}
        shared = len({text for text, _ in owners}) < len(owners)
        numeric = not shared and typed(pd.Series(values), strict=False).dtype.kind == "f"
        return "" if shared or numeric else "they hold text that no two subjects share"
    if named or not given.all() or (values % 1).any():
        return ""
    distinct = np.unique(values)
    one_each = len(distinct) == len(values) or len(distinct) == len(set(subjects)) == len(
        set(zip(values.tolist(), subjects, strict=True))
    )
    counts_up = one_each and len(distinct) > 7 and np.ptp(distinct) == len(distinct) - 1
    same = values.tolist() == [number(subject) for subject in subjects]
    return "they number the rows or the subjects" if counts_up or same else ""


def _measures(
    rows: int, numbers: Mapping[str, np.ndarray], texts: Mapping[str, np.ndarray], unusable: Mapping[str, str]
) -> Measures:
    values = np.array(list(numbers.values()), float).reshape(len(numbers), rows).T
    values = np.where(np.abs(values) <= _LARGEST, values, np.nan).astype(np.float32, order="C")
    cells = np.array(list(texts.values()), str).reshape(len(texts), rows).T
    return Measures(list(numbers), values, list(texts), cells, unusable)
