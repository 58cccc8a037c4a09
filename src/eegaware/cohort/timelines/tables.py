"""Timelines in tables: spans, a monitor's trend, or a hypnogram with one stage a line."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from eegaware.cohort.headers import header_key, role_columns, visit_key
from eegaware.cohort.settings import TimelineSettings
from eegaware.cohort.timelines.columns import implied_headers, roles_of, split_header, value_column
from eegaware.cohort.timelines.spans import Extent, Spans
from eegaware.cohort.timelines.times import Column, is_date, is_time, lengths, place
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.files.spreadsheets import MISSING, Row, grids
from eegaware.recordings.recording import Recording

_NO_STATE = re.compile(r"BAD[_ ].+|bad_.+|(EDGE )?boundary")
"""Breaks, as MNE and BIDS list them among the states."""


def table_spans(
    path: Path, recording: Recording, extent: Extent, settings: TimelineSettings, encoding: str | None
) -> Spans:
    """The spans that a table gives for one recording."""
    options = [split_header(rows, settings) for rows in grids(path, encoding) if rows]
    check(options, "is empty. List the times and their labels.")
    headers, rows = max(options, key=lambda option: len(roles_of(option[0], settings)))
    check(rows, "has a header and no rows. List the times and their labels.")
    if not headers:
        headers = implied_headers(rows, extent)
        settings = TimelineSettings(epoch=settings.epoch, align=settings.align)
    wide = [row.number for row in rows if any(row.cells[len(headers) :])]
    raise_all(
        [f"row {n} has more cells than the header. Quote any cell with the separator." for n in wide[:3]]
    )
    rows = _rows_of_recording(
        headers, [Row(n, cells + [""] * (len(headers) - len(cells))) for n, cells in rows], recording
    )
    roles = roles_of(headers, settings)
    for role, key in (("start", "time"), ("label", "value")):
        wanted = getattr(settings, key)
        check(
            not wanted or role in roles,
            f"data.timeline.{key} is {wanted!r}, but the columns are: {listed(headers, 30)}.",
        )
    if "start" not in roles and "epoch" not in roles and len(headers) > 1:
        stamped = [i for i, cell in enumerate(rows[0].cells) if ":" in cell and is_time(cell)]
        check(
            len(stamped) == 1,
            f"has no column of times among: {listed(headers, 30)}. Name it with data.timeline.time=NAME.",
        )
        roles["start"] = stamped
    value = value_column(headers, rows, roles)
    if "start" in roles:
        time = roles["start"][0]
        rows = [row for row in rows if not _is_remark(row, time, value, row is rows[0])]
        if "duration" in roles:
            rows = [row for row in rows if not _NO_STATE.fullmatch(row.cells[value])]
        check(rows, "has a header and no rows. List the times and their labels.")

    def column(index: int) -> Column:
        cells = [row.cells[index] for row in rows]
        if re.search(r"(?<![a-z:])(mm?|min):(ss?|sec)", headers[index].lower()):
            cells = [_as_seconds(cell) for cell in cells]
        return Column(headers[index], cells, [row.number for row in rows])

    text = list(column(value).cells)
    notes = [f"has several columns, of which {headers[value]!r} is read."] * (
        not settings.value
        and header_key(headers[value]) != "label"
        and len(headers) > sum(map(len, roles.values()))
    )
    if "start" not in roles:
        start = _epoch_numbers(column(roles["epoch"][0])) if "epoch" in roles else _epochs_of_lines(rows)
        return _epoch_spans(start, text, extent, settings.epoch, notes)
    check(
        len(roles["start"]) == 1 or len({tuple(column(i).cells) for i in roles["start"]}) == 1,
        f"the columns {listed(headers[i] for i in roles['start'])} could each be the time. Choose with "
        "data.timeline.time=NAME.",
    )
    columns = {role: column(found[0]) for role, found in roles.items()}
    return _timed_spans(columns, text, extent, settings, notes)


def _rows_of_recording(headers: Sequence[str], all_rows: list[Row], recording: Recording) -> list[Row]:
    """The rows that belong to ``recording``, in a table that may serve several recordings."""
    rows = all_rows
    for role, name in (("subject", recording.subject), ("visit", recording.visit), ("path", recording.name)):
        index = next(iter(role_columns(role, headers)), None)
        if index is None or len({row.cells[index] for row in all_rows} - {""}) < 2:
            continue
        cells = {row.cells[index] for row in rows}
        if role == "visit" and not name and len(cells) == 1:
            continue
        blank = [row.number for row in rows if not row.cells[index] and any(map(is_time, row.cells))]
        if name and blank:
            raise InputError(f"row {blank[0]} has no {headers[index]!r}. Fill it in on every row.")
        if role == "path":
            matching = cells & _same_files({row.cells[index] for row in all_rows}, recording.path)
        else:
            key = visit_key if role == "visit" else str
            matching = {cell for cell in cells if key(cell) == key(name)}
        check(
            matching,
            f"has several values of {headers[index]!r}, but not {name!r}. Add its rows, or use one spelling.",
        )
        rows = [row for row in rows if row.cells[index] in matching]
    return rows


def _same_files(cells: Collection[str], path: Path) -> set[str]:
    """The cells that name ``path``, with any extension. Between files of one name, their folders decide."""
    files = {cell: file for cell in cells if (file := PureWindowsPath(cell)).stem == path.stem}
    folders = {cell: file.parent.parts[bool(file.anchor) :] for cell, file in files.items()}
    while all(folders.values()) and len({parts[0] for parts in folders.values()}) == 1:
        folders = {cell: parts[1:] for cell, parts in folders.items()}  # what all share may have moved
    fitting = [parts for parts in folders.values() if path.parent.parts[::-1][: len(parts)] == parts[::-1]]
    return {cell for cell, parts in folders.items() if parts == max(fitting, key=len, default=None)}


def _is_remark(row: Row, time: int, value: int, first: bool) -> bool:
    """Whether a row holds no label: it gives units below the header, or a total, or neither a time nor a value."""
    if first and not any(re.search(r"\d", cell) for cell in row.cells) and row.cells[time]:
        return True
    total = re.fullmatch(r"(total|sum|mean|average)\W*", row.cells[0], re.IGNORECASE)
    return bool(total or row.cells[value].lower() in MISSING) and not re.search(r"\d", row.cells[time])


def _epoch_numbers(column: Column) -> np.ndarray:
    """The position of each row's epoch, counted from 0, whether the table counts from 0 or from 1."""
    for index, cell in enumerate(column.cells):
        if not re.fullmatch(r"[0-9]{1,9}", cell):
            raise column.fault(index, "is not an epoch's number. Correct it.")
    numbers = np.array(list(map(int, column.cells)))
    return numbers - min(numbers.min(), 1)


def _epochs_of_lines(rows: Sequence[Row]) -> np.ndarray:
    """The position of each line's epoch. An empty line is an epoch without a stage, unless one follows every line."""
    lines = np.array([row.number for row in rows]) - rows[0].number
    return lines // max(np.gcd.reduce(lines), 1)


def _as_seconds(cell: str) -> str:
    """A cell such as ``75:30``, from a column whose header says mm:ss, rewritten in seconds."""
    found = re.fullmatch(r"([0-9]{1,6}):([0-5][0-9])([.,][0-9]+)?", cell)
    return f"{int(found[1]) * 60 + int(found[2])}{found[3] or ''} s" if found else cell


def _epoch_spans(
    places: np.ndarray, text: list[str], extent: Extent, epoch: float, notes: list[str]
) -> Spans:
    """The spans of a hypnogram without times. Its epochs must roughly fill the recording."""
    count = int(places.max()) + 1
    check(
        0.75 * extent.duration - epoch <= count * epoch <= 1.25 * extent.duration + epoch,
        f"has {count} epochs and no times. At {epoch:g} s each they last {count * epoch:g} s, but the "
        f"recording lasts {extent.duration:g} s, or {extent.duration / count:.3g} s for each. Set "
        "data.timeline.epoch to their length, or add a column `onset` in seconds.",
    )
    if abs(count * epoch - extent.duration) > 2 * epoch:
        notes = [*notes, f"has {count} epochs of {epoch:g} s for a recording of {extent.duration:g} s."]
    return Spans(places * epoch, (places + 1.0) * epoch, text, notes=notes)


def _timed_spans(
    columns: dict[str, Column], text: list[str], extent: Extent, settings: TimelineSettings, notes: list[str]
) -> Spans:
    """The spans of a table that has a column of start times, and perhaps one of durations or ends."""
    first, last = columns["start"], columns.get("stop")
    dated = first
    if "date" in columns and all(map(is_date, columns["date"].cells)):
        pairs = zip(columns["date"].cells, first.cells, strict=True)
        dated = first._replace(
            cells=[f"{day} {time}" if re.match(r"\d+:", time) else time for day, time in pairs]
        )
    start, by_clock, time_notes = place(dated, extent, settings.epoch, settings.align, last)
    stop = np.full(len(start), np.nan)
    ends = columns.get("duration") or last
    given = [i for i, cell in enumerate(ends.cells) if cell.lower() not in MISSING] if ends else []
    if ends and given:
        ends = Column(ends.header, [ends.cells[i] for i in given], [ends.rows[i] for i in given])
        begins = Column(first.header, [first.cells[i] for i in given], ends.rows)
        if "duration" in columns:
            length = lengths(ends, extent, settings.epoch, begins)
        else:
            length = _durations(begins, ends, extent, settings.epoch)
        if (length < 0).any():
            raise ends.fault(int(np.argmax(length < 0)), "ends the span before it starts. Correct it.")
        if length.any():
            stop[given] = start[given] + length
        if length.any() and not length.all():
            notes = [*notes, "has rows that last no time, which label nothing."]
    return Spans(start, stop, text, by_clock, [*notes, *time_notes])


def _durations(first: Column, last: Column, extent: Extent, epoch: float) -> np.ndarray:
    """The seconds from each row's start, in ``first``, to its end, in ``last``."""
    if not any(":" in cell or is_date(cell) for cell in first.cells):
        return lengths(last, extent, epoch, first) - lengths(first, extent, epoch, last)
    # Read as one column, each end follows its start: past midnight too, and in the same order of day and month.
    cells = [cell for pair in zip(first.cells, last.cells, strict=True) for cell in pair]
    cells = [f"{cell}:00" if re.fullmatch(r"\d+:\d\d", cell) else cell for cell in cells]
    both = Column(last.header, cells, np.repeat(last.rows, 2).tolist())
    try:
        seconds = place(both, extent, epoch, "first_row").seconds
    except InputError as error:
        raise InputError(f"in {first.header} or {last.header}, {error}") from error
    return seconds[1::2] - seconds[::2]
