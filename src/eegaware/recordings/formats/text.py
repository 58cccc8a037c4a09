"""Recordings as text: a column or a row per channel, with or without names, times and markers."""

import csv
import dataclasses
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegaware.errors import InputError, check
from eegaware.recordings.channels import interpret, split_unit
from eegaware.recordings.formats.arrays import array_contents
from eegaware.recordings.formats.contents import (
    MAX_CHANNELS,
    Contents,
    Mark,
    check_loadable,
    cuts,
    standard_unit,
)
from eegaware.recordings.recording import Recording
from eegaware.recordings.tables import MISSING, SEPARATORS, marked_encoding, number, tidy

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
_EEG_RATES = (20, 20_000)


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
                f"has {column.iloc[faults[0]]!r}, which is not a number, in sample {faults[0] + 1} of {label}. "
                "Correct it, or leave the cell empty."
            )
        else:
            signals[index] = values
    check(signals, "holds no column of numbers. Save one column per channel.")
    sfreq, gaps, notes = dialect.sfreq, np.empty(0), ()
    if clock is not None:
        timed, gaps, notes = _timing(labels[clock], columns[clock], recording.sfreq or sfreq)
        sfreq = timed or sfreq
    contents = array_contents(
        recording, np.array(list(signals.values())), [labels[i] for i in signals], sfreq
    )
    rate = contents.traces[0].sfreq
    traces = tuple(
        trace._replace(unit=split_unit(trace.label)[1] or dialect.unit) for trace in contents.traces
    )
    marks = [mark for column in worded for mark in _worded_marks(column, rate)]
    return dataclasses.replace(contents, traces=traces, marks=(*cuts(gaps / rate), *marks), notes=notes)


def _cells(line: str, separator: str) -> list[str]:
    cells = (
        line.split()
        if separator == _SPACES
        else next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    )
    return [tidy(cell) for cell in cells]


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
        while len(lines) < _LINES_EXAMINED and sum(map(len, lines[3:])) < 2**20 and (line := text.readline()):
            lines.append(line.rstrip("\n"))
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
        max(len(header), *map(len, rows[first:] or [[]])),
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
            if dialect.width > 4 * MAX_CHANNELS:  # pandas is slow on rows as long as a recording
                rows = [_cells(line, dialect.separator) for line in text]
                table = pd.DataFrame(np.array([row for row in rows if any(row)], dtype=object), dtype=object)
                table = table.where(table != "")
            else:
                table = pd.read_csv(
                    text,
                    sep=dialect.separator,
                    decimal=dialect.decimal,
                    names=range(dialect.width),
                    index_col=False,
                    skipinitialspace=True,
                    low_memory=False,
                )
    except ValueError as error:
        raise InputError(f"has rows of different lengths ({str(error).strip()}). Export it again.") from error
    filled = table.notna().to_numpy()
    rows_used, columns_used = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    check(len(rows_used) > 1, "holds no rows of numbers, so it is not a recording.")
    return table.iloc[rows_used, : max(columns_used[-1] + 1, len(dialect.header))]


def _numbers(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """A column's values, NaN where missing, and the places of cells that are neither."""
    if column.dtype.kind in "iufb":
        return column.to_numpy(float), np.empty(0, int)
    text = column.astype(str).str.strip().str.replace("\u2212", "-").str.replace(",", ".")
    values = pd.to_numeric(text, errors="coerce").to_numpy(float)
    missing = (column.isna() | text.str.lower().isin(MISSING)).to_numpy()
    return values, np.flatnonzero(np.isnan(values) & ~missing)


def _worded_marks(column: pd.Series, sfreq: float) -> list[Mark]:
    words = column.fillna("").astype(str).str.strip().to_numpy()
    starts = np.flatnonzero(words != np.concatenate([[""], words[:-1]]))
    return [
        Mark(start / sfreq, 0.0, words[start])
        for start in starts
        if words[start].lower() not in {*MISSING, "0"}
    ]


def _timing(
    label: str, column: pd.Series, stated: float | None
) -> tuple[float | None, np.ndarray, tuple[str, ...]]:
    """The rate that a time column shows, the samples that follow a gap, and a note."""
    times, faults = _numbers(column)
    found = _TIME.fullmatch(label)
    factor = _SECONDS.get((found and found[1]) or "")
    if len(faults) > len(times) / 2:
        clock = pd.to_datetime(column, errors="coerce", format="mixed", utc=True)
        times, factor = (clock - clock.min()).dt.total_seconds().to_numpy(), 1.0
    known = np.flatnonzero(np.isfinite(times))
    steps = np.diff(times[known]) / np.diff(known)
    step = float(np.median(steps)) if len(steps) else 0.0
    counts_samples = factor is None and step == 1
    if step <= 0:
        return None, np.empty(0), ()
    # Wireless headsets stamp samples in bursts, so a gap must stand out from the usual jitter.
    jitter = np.percentile(np.abs(steps - step), 99, method="lower")
    gap = np.abs(steps - step) > 0.75 * step + 5 * jitter
    gaps = known[1:][gap]
    notes = (
        (f"The time column jumps {len(gaps)} time(s). Times count the stored signal.",) if len(gaps) else ()
    )
    rate = 1 / np.mean(steps[~gap])
    if factor is None:
        low, high = (stated / 30, stated * 30) if stated else _EEG_RATES
        factor = next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low <= rate / unit < high), None)
    if factor is None or counts_samples:
        return None, gaps, notes
    rate /= factor
    # The ends of the column are only as exact as its jitter, and amplifiers' clocks drift.
    slack = 5e-4 + jitter / (step * len(steps))
    rate = float(round(rate)) if abs(rate - round(rate)) <= slack * rate else round(float(rate), 3)
    return (
        rate,
        gaps,
        notes if stated else (*notes, f"The sampling rate, {rate:g} Hz, is that of the column {label}."),
    )
