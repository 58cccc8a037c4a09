"""Recordings as text: a column or a row per channel, with or without names, times and markers."""

import dataclasses
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from eegaware.errors import InputError, check
from eegaware.files.spreadsheets import MISSING, number, tidy
from eegaware.recordings.channel_names import interpret, says_eeg, split_unit
from eegaware.recordings.formats.arrays import array_contents
from eegaware.recordings.formats.clock import counted_rows, read_clock
from eegaware.recordings.formats.contents import (
    MAX_CHANNELS,
    Contents,
    Mark,
    boundary_marks,
    check_loadable,
    gap_notes,
)
from eegaware.recordings.formats.dialect import SPACES, Dialect, cells_of, count_names, sniff
from eegaware.recordings.recording import Recording

_TIME = re.compile(
    r"(?:(?:lsl|unix|elapsed)[\s_]?)?(?:time[\s_]?(?:stamp)?s?|t|seconds?|secs?|datetime|zeit)(?:[\W_]+(\w+)\W*)?",
    re.I,
)
_COUNTER = re.compile(r"|#|index|n|sample(?:s|[\s_]?(?:index|number|no))?|counter|unnamed:? ?\d+", re.I)
_CLOCK = re.compile(r"\d\d?:\d\d:\d\d(?:\.\d+)?|1\d{12}(?:\.\d+)?")
_ARRIVAL = "time of arrival"
"""An unnamed last column with the time of day, or Unix milliseconds. Too uneven for a rate, it shows pauses."""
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


def read_text(recording: Recording) -> Contents:
    check_loadable(2 * recording.path.stat().st_size)
    dialect = sniff(recording)
    table = _parse(recording, dialect)
    labels = dialect.header
    filled = table.dropna(how="all")
    first = filled.iloc[:, 0]
    if (
        first.dtype.kind not in "iuf"
        and count_names(first[:MAX_CHANNELS].fillna("").astype(str).tolist()) >= 2
    ):
        labels, table = [tidy(str(label)) for label in first], filled.iloc[:, 1:].T
    elif not labels:
        table = filled if len(filled) < table.shape[1] else table  # its rows are channels
        table, labels = _name_columns(table, list(recording.channels or ()), dialect.channels)
        if len(labels) != table.shape[1]:
            return array_contents(recording, table.to_numpy(), None, dialect.sfreq)
    return _contents(recording, dialect, labels, [table.iloc[:, index] for index in range(len(labels))])


def _name_columns(
    table: pd.DataFrame, given: list[str], stated: int | None
) -> tuple[pd.DataFrame, list[str]]:
    """Name the columns of a table without a header by the ``given`` names.

    A sample counter may come before them, and a clock after them.
    """
    if table.shape[1] == 1:
        return table, given or ["EEG"]
    if len(given) == table.shape[1]:
        return table, given
    steps = np.diff(_numbers(table.iloc[:, 0])[0])
    counted = int(max(np.mean(steps == 1), np.mean(steps == 2)) > 0.9)  # a counter may wrap round
    signals = table.iloc[:, counted:]
    if len(given) == len(table):
        return signals.T, given
    timed = int(bool(_CLOCK.fullmatch(str(table.iloc[0, -1]).strip())))
    if (
        given
        and len(given) in (stated, signals.shape[1], signals.shape[1] - timed)
        and len(given) <= signals.shape[1]
    ):
        after = signals.shape[1] - len(given)
        others = [f"unnamed {counted + len(given) + place + 1}" for place in range(after)]
        if after and timed:
            others[-1] = _ARRIVAL
        return table, ["counter"] * counted + given + others
    return signals, given


def _contents(
    recording: Recording, dialect: Dialect, labels: list[str], columns: list[pd.Series]
) -> Contents:
    """Sort labelled columns into signals, timestamps, counters and markers."""
    clock = next(
        (
            i
            for i, label in enumerate(labels)
            if _TIME.fullmatch(label) and interpret(label).kind == "unknown"
        ),
        None,
    )
    if clock is not None:
        empty = np.all([column.isna() for column in columns], axis=0)
        if empty.any():
            kept = counted_rows(_times(labels[clock], columns[clock])[0], empty)
            columns = [column[kept] for column in columns]
    signals, text_markers = {}, []
    for index, (label, column) in enumerate(zip(labels, columns, strict=True)):
        if index == clock or label == _ARRIVAL or _COUNTER.fullmatch(label):
            continue
        values, faults = _numbers(column)
        kind = interpret(label).kind
        if len(faults) and kind == "trigger":
            text_markers.append(column)
        elif len(faults) and (
            kind in ("site", "pair", "numbered") or (says_eeg(label) and np.isfinite(values).any())
        ):
            raise InputError(
                f"has {column.iloc[faults[0]]!r}, not a number, in sample {faults[0] + 1} of {label}. "
                "Correct it, or leave the cell empty."
            )
        else:
            signals[index] = values
    check(signals, "holds no column of numbers. Save one column per channel.")
    sfreq, notes = dialect.sfreq, list(dialect.notes)
    gaps = np.empty(0, int)
    if clock is not None:
        clock_rate, gaps = read_clock(*_times(labels[clock], columns[clock]), recording.sfreq or sfreq)
        sfreq = clock_rate or sfreq
        if clock_rate and not recording.sfreq:
            notes.append(f"The sampling rate, {clock_rate:g} Hz, is that of the column {labels[clock]}.")
    elif _ARRIVAL in labels:
        times, unit = _times(_ARRIVAL, columns[-1])
        gaps = np.flatnonzero(np.diff(times) * (unit or 1e-3) > 1) + 1
    counters = (
        column for label, column in zip(labels, columns, strict=True) if label and _COUNTER.fullmatch(label)
    )
    if lost := _count_skips(next(counters, None)):
        notes.append(
            f"The sample counter skips {lost} time(s), so samples were lost. Windows span these places."
        )
    notes += gap_notes(len(gaps))
    contents = array_contents(
        recording, np.array(list(signals.values())), [labels[i] for i in signals], sfreq
    )
    rate = contents.traces[0].sfreq
    traces = tuple(
        trace._replace(unit=split_unit(trace.label)[1] or dialect.unit) for trace in contents.traces
    )
    marks = [mark for column in text_markers for mark in _text_marks(column, rate)]
    return dataclasses.replace(
        contents, traces=traces, marks=(*boundary_marks(gaps / rate), *marks), notes=tuple(notes)
    )


def _count_skips(counter: pd.Series | None) -> int:
    """Count the places at which a counter that goes up by one leaves numbers out."""
    steps = np.empty(0) if counter is None else np.diff(_numbers(counter)[0])
    return int((steps > 1).sum()) if len(steps) and np.mean(steps == 1) > 0.9 else 0


def _parse(recording: Recording, dialect: Dialect) -> pd.DataFrame:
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
                    skip_blank_lines=dialect.width > 1,
                )
    except pd.errors.ParserError as error:
        raise InputError(f"has rows of different lengths ({str(error).strip()}). Export it again.") from error
    filled = table.notna().to_numpy()
    rows_used, columns_used = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    while len(rows_used) and _is_footer(table.iloc[rows_used[-1]]):
        rows_used = rows_used[:-1]
    check(len(rows_used) > 1, "holds no rows of numbers, so it is not a recording.")
    # An empty row is a sample without a value, unless it only stands under the header or follows every row.
    if np.diff(rows_used).min() == 1:
        rows_used = np.arange(rows_used[0] if rows_used[0] == 1 else 0, rows_used[-1] + 1)
    return table.iloc[rows_used, : max(columns_used[-1] + 1, len(dialect.header))]


def _long_rows(lines: Iterable[str], separator: str) -> pd.DataFrame:
    """Parse a table with one row per channel, in which only the first cell of a row may be a name."""
    firsts: list[str | float | None] = []
    rows: list[np.ndarray] = []
    for line in filter(str.strip, lines):
        plain = line.strip().split(None if separator == SPACES else separator)
        first, *cells = cells_of(line, separator) if '"' in line else plain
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
    """Return a column's values with NaN where missing, and the indices of cells that are not numbers or
    missing.
    """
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


def _text_marks(column: pd.Series, sfreq: float) -> list[Mark]:
    """Return an event wherever a marker column of words changes to a new word."""
    words = column.fillna("").astype(str).str.strip().to_numpy()
    starts = np.flatnonzero(words != np.concatenate([[""], words[:-1]]))
    return [
        Mark(start / sfreq, 0.0, words[start])
        for start in starts
        if words[start].lower() not in {*MISSING, "0"}
    ]
