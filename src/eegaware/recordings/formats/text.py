"""Recordings as text: a column or a row per channel, with or without names, times and markers."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegaware.errors import InputError, check
from eegaware.recordings.channel_names import interpret, split_unit
from eegaware.recordings.formats.arrays import array_contents
from eegaware.recordings.formats.clock import timing
from eegaware.recordings.formats.contents import (
    MAX_CHANNELS,
    Contents,
    Mark,
    check_loadable,
    cuts,
    gap_notes,
    standard_unit,
)
from eegaware.recordings.recording import Recording
from eegaware.spreadsheets import MISSING, SEPARATORS, marked_encoding, number, tidy

_TIME = re.compile(
    r"(?:(?:lsl|unix|elapsed)[\s_]?)?(?:time[\s_]?(?:stamp)?s?|t|seconds?|secs?|datetime|zeit)(?:[\W_]+(\w+)\W*)?",
    re.I,
)
_COUNTER = re.compile(r"|#|index|n|sample(?:s|[\s_]?(?:index|number|no))?|counter|unnamed: ?\d+", re.I)
_RATE = re.compile(
    r"(?:sampl\w*[\s_]?(?:rate|freq\w*)|\bsfreq|\bsrate|\bfs\b)[^\w\n]*(?:hz\W*)?(\d+(?:\.\d+)?)", re.I
)
_SECONDS = {
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "us": 1e-6,
    "µs": 1e-6,
    "ns": 1e-9,
}
_SPACES = r"\s+"
_LINES_EXAMINED = 200
_LETTERS_EXAMINED = 2**16


class _Dialect(NamedTuple):
    encoding: str
    separator: str
    decimal: str
    first_line: int
    """Lines before the numbers."""
    width: int
    header: list[str]
    unit: str
    sfreq: float | None


def read_text(recording: Recording) -> Contents:
    check_loadable(2 * recording.path.stat().st_size)
    dialect = _sniff(recording)
    table = _parse(recording, dialect)
    labels = dialect.header
    first = table.iloc[:, 0]
    if first.dtype.kind not in "iuf" and _count_names(first[:MAX_CHANNELS].astype(str).tolist()) >= 2:
        labels, table = [tidy(str(label)) for label in first], table.iloc[:, 1:].T
    elif not labels:
        if all(np.diff(_numbers(first)[0]) == 1) and table.shape[1] != len(recording.channels or ()):
            table = table.iloc[:, 1:]  # row numbers
        given = list(recording.channels or ())
        table = table.T if len(given) == len(table) else table
        if len(given) != table.shape[1]:
            return array_contents(recording, table.to_numpy(), None, dialect.sfreq)
        labels = given
    return _contents(recording, dialect, labels, [table.iloc[:, index] for index in range(len(labels))])


def _contents(
    recording: Recording, dialect: _Dialect, labels: list[str], columns: list[pd.Series]
) -> Contents:
    clock = next(
        (
            i
            for i, label in enumerate(labels)
            if _TIME.fullmatch(label) and interpret(label).kind == "unknown"
        ),
        None,
    )
    signals, worded = {}, []
    for index, (label, column) in enumerate(zip(labels, columns, strict=True)):
        if index == clock or _COUNTER.fullmatch(label):
            continue
        values, faults = _numbers(column)
        kind = interpret(label).kind
        if len(faults) and kind == "trigger":
            worded.append(column)
        elif len(faults) and kind in ("site", "pair", "numbered"):
            raise InputError(
                f"has {column.iloc[faults[0]]!r}, not a number, in sample {faults[0] + 1} of {label}. "
                "Correct it, or leave the cell empty."
            )
        else:
            signals[index] = values
    check(signals, "holds no column of numbers. Save one column per channel.")
    sfreq, notes = dialect.sfreq, []
    gaps = np.flatnonzero(np.diff(columns[0].index) > 1) + 1  # where rows of empty cells were
    if clock is not None:
        timed, gaps = timing(*_times(labels[clock], columns[clock]), recording.sfreq or sfreq)
        sfreq = timed or sfreq
        if timed and not recording.sfreq:
            notes.append(f"The sampling rate, {timed:g} Hz, is that of the column {labels[clock]}.")
    notes += gap_notes(len(gaps))
    contents = array_contents(
        recording, np.array(list(signals.values())), [labels[i] for i in signals], sfreq
    )
    rate = contents.traces[0].sfreq
    traces = tuple(
        trace._replace(unit=split_unit(trace.label)[1] or dialect.unit) for trace in contents.traces
    )
    marks = [mark for column in worded for mark in _worded_marks(column, rate)]
    return dataclasses.replace(
        contents, traces=traces, marks=(*cuts(gaps / rate), *marks), notes=tuple(notes)
    )


def _cells(line: str, separator: str) -> list[str]:
    """Quotes matter only around a cell that holds the separator, as a decimal comma can be."""
    pattern = (
        r'"[^"]*"|\S+' if separator == _SPACES else rf'(?:^|(?<=[{separator}])) *(?:"[^"]*")?[^{separator}]*'
    )
    return [tidy(cell).strip('"').strip() for cell in re.findall(pattern, line)]


def _count_numbers(cells: list[str]) -> int:
    return sum(number(cell) is not None for cell in cells)


def _count_names(cells: list[str]) -> int:
    return sum(
        number(cell) is None and interpret(cell).kind in ("site", "pair", "numbered") for cell in cells
    )


def _sniff(recording: Recording) -> _Dialect:
    """Find the separator, the decimal sign, the first row of numbers and the header above it."""
    with recording.path.open("rb") as file:
        start = file.read(2**16)
    legacy = "\ufffd" in start.decode(errors="replace")[:-1]
    encoding = marked_encoding(start[:512]) or ("cp1252" if legacy else "utf-8")
    lines: list[str] = []
    with recording.path.open(encoding=encoding, errors="replace") as text:
        while (
            len(lines) < _LINES_EXAMINED
            and sum(map(len, lines[3:])) < _LETTERS_EXAMINED
            and (line := text.readline())
        ):
            cut = len(line) > _LETTERS_EXAMINED
            lines.append(line[:_LETTERS_EXAMINED].rstrip("0123456789.eE+-") if cut else line.rstrip("\n"))
    check(not any("\0" in line for line in lines), "is not a text file. Check its extension.")
    body = [line for line in lines if _count_numbers(re.split(r"[\s;,|\"]+", line)) >= 2][-5:]
    check(body, "holds no rows of numbers, so it is not a recording.")

    def fits(separator: str) -> bool:
        rows = [[cell for cell in _cells(line, separator) if cell.lower() not in MISSING] for line in body]
        return 2 * sum(_count_numbers(row) >= max(2, len(row) / 2) for row in rows) > len(rows)

    separator = next(filter(fits, (*SEPARATORS, _SPACES)), None)
    if separator is None:
        raise InputError("holds no rows of numbers, so it is not a recording.")
    rows = [_cells(line, separator) for line in lines]
    usual = Counter(_count_numbers(_cells(line, separator)) for line in body).most_common(1)[0][0]
    first = next(
        n
        for n, row in enumerate(rows)
        if _count_numbers(row) >= max(2, usual / 2) and not _count_names(row[1:])
    )
    if rows[first][1:] and _is_column_numbers(rows[first]):
        first += 1
    named = [row for row in rows[:first] if sum(map(bool, row)) >= max(2, usual / 2)]
    header = max(reversed(named), key=_count_names, default=[])
    if _is_column_numbers(header) or (
        recording.channels and not _count_names(header) and len(header) == len(recording.channels)
    ):
        header = []
    if header:
        header[0] = header[0].lstrip("#% ")
    units = [unit for row in named for cell in row if (unit := standard_unit(cell.strip("[]()")))]
    rate = _RATE.search("\n".join(lines[:first]))
    return _Dialect(
        encoding,
        separator,
        "," if any("," in cell and number(cell) is not None for row in rows[first:] for cell in row) else ".",
        first,
        max(len(row) for row in [header, *rows[first:]]),
        header,
        max(units, key=units.count, default=""),
        float(rate[1]) if rate else None,
    )


def _is_column_numbers(cells: list[str]) -> bool:
    """Whether a row is 0, 1, 2, ... or 1, 2, 3, ..., as pandas and R head unnamed columns."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 2 and any(
        filled == [str(n + origin) for n in range(len(filled))] for origin in (0, 1)
    )


def _parse(recording: Recording, dialect: _Dialect) -> pd.DataFrame:
    try:
        with recording.path.open(encoding=dialect.encoding, errors="replace") as text:
            for _ in range(dialect.first_line):
                text.readline()
            if dialect.width > 2 * MAX_CHANNELS:  # pandas is slow on rows as long as a recording
                table = _long_rows(text, dialect.separator)
            else:
                table = pd.read_csv(
                    text,
                    sep=dialect.separator,
                    decimal=dialect.decimal,
                    names=range(dialect.width),
                    index_col=False,
                    skipinitialspace=True,
                    low_memory=False,
                    keep_default_na=False,
                    na_values=[""],
                )
    except pd.errors.ParserError as error:
        raise InputError(f"has rows of different lengths ({str(error).strip()}). Export it again.") from error
    filled = table.notna().to_numpy()
    rows_used, columns_used = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    while len(rows_used) and _is_footer(table.iloc[rows_used[-1]]):
        rows_used = rows_used[:-1]
    check(len(rows_used) > 1, "holds no rows of numbers, so it is not a recording.")
    return table.iloc[rows_used, : max(columns_used[-1] + 1, len(dialect.header))]


def _long_rows(lines: Iterable[str], separator: str) -> pd.DataFrame:
    """A row per channel. Only its first cell may be a name."""
    firsts: list[str | float | None] = []
    rows: list[np.ndarray] = []
    for line in filter(str.strip, lines):
        plain = line.strip().split(None if separator == _SPACES else separator)
        first, *cells = _cells(line, separator) if '"' in line else plain
        try:
            values = np.array(cells, float)
        except ValueError:
            values, faults = _numbers(pd.Series(cells))
            check(not len(faults), f"has a cell that is not a number in row {len(rows) + 1}. Correct it.")
        firsts.append(first if number(first) is None else number(first))
        rows.append(values)
    check(len({len(row) for row in rows}) == 1, "has rows of different lengths. Export it again.")
    return pd.concat([pd.Series(firsts), pd.DataFrame(np.array(rows))], axis=1, ignore_index=True)


def _is_footer(row: pd.Series) -> bool:
    cells = [str(cell).strip() for cell in row.iloc[:8].dropna()]
    numeric = any(number(cell) is not None or cell.lower() in MISSING for cell in cells)
    return not numeric or cells[0].lower() in ("total", "sum", "mean", "average")


def _numbers(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """A column's values, NaN where missing, and the places of cells that are neither."""
    if column.dtype.kind in "iufb":
        return column.to_numpy(float), np.empty(0, int)
    text = column.fillna("").astype(str).str.strip()
    values = pd.to_numeric(text, errors="coerce").to_numpy(float, copy=True)
    odd = np.flatnonzero(np.isnan(values) & ~text.str.lower().isin(MISSING).to_numpy())
    values[odd] = np.array([number(tidy(cell)) for cell in text.iloc[odd]], float)
    return values, odd[np.isnan(values[odd])]


def _times(label: str, column: pd.Series) -> tuple[np.ndarray, float | None]:
    """A time column as numbers, and their unit in seconds if it is stated."""
    times, faults = _numbers(column)
    if len(faults) > len(times) / 2:
        moments = pd.to_datetime(column, errors="coerce", format="mixed", utc=True)
        return (moments - moments.min()).dt.total_seconds().to_numpy(), 1.0
    return times, _SECONDS.get(re.findall(r"[^\W_]+", label.lower())[-1])


def _worded_marks(column: pd.Series, sfreq: float) -> list[Mark]:
    words = column.fillna("").astype(str).str.strip().to_numpy()
    starts = np.flatnonzero(words != np.concatenate([[""], words[:-1]]))
    return [
        Mark(start / sfreq, 0.0, words[start])
        for start in starts
        if words[start].lower() not in {*MISSING, "0"}
    ]
