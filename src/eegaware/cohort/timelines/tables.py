"""Timelines in tables: spans, a monitor's trend, or a hypnogram with one stage a line."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from eegaware.cohort.headers import role_columns, visit_key
from eegaware.cohort.settings import TimelineSettings
from eegaware.cohort.timelines.clock_cells import Column, is_clock, is_time, with_colons
from eegaware.cohort.timelines.columns import (
    column_key,
    implied_headers,
    is_unnamed,
    numbers_of,
    rises,
    roles_of,
    split_header,
    value_column,
)
from eegaware.cohort.timelines.layouts import spans_of_columns
from eegaware.cohort.timelines.spans import Extent, Spans
from eegaware.cohort.timelines.values import is_stage
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.files.spreadsheets import MISSING, Row, grids
from eegaware.recordings.recording import Recording

_NO_STATE = re.compile(r"BAD[_ ].+|bad_.+|(EDGE )?boundary")
"""Breaks, as MNE and BIDS list them among the states."""


class Table(NamedTuple):
    """A timeline's table, which may serve several recordings."""

    headers: list[str]
    owners: dict[str, int]
    """The columns that tell recordings apart, under their roles: subject, visit and path."""
    rows: dict[tuple[str, ...], list[Row]]
    """The rows under their cells in those columns."""
    has_header: bool


def read_table(path: Path, settings: TimelineSettings, encoding: str | None) -> Table:
    """Parse a table, or the sheet of a workbook that looks most like a timeline."""
    sheets = [rows for rows in grids(path, encoding) if rows]
    options = [split_header(rows, settings) for rows in sheets]
    check(options, "is empty. List the times and their labels.")
    stated, rows = max(options, key=lambda option: len(roles_of(option[0], settings)))
    check(rows, "has a header and no rows. List the times and their labels.")
    if len(stated) > 1 and _gives_units(rows):
        rows = rows[1:]
    headers = stated or implied_headers(rows)
    if not stated and len(headers) == 2 and sheets[0][0].cells[0].lower().startswith("*duration"):
        stated = headers = ["stage", "end"]  # Visbrain's hypnogram
    wide = [row.number for row in rows if any(row.cells[len(headers) :])]
    raise_all(
        [f"row {n} has more cells than the header. Quote any cell with the separator." for n in wide[:3]]
    )
    rows = [Row(n, cells + [""] * (len(headers) - len(cells))) for n, cells in rows]
    owners = {
        role: index
        for role in ("subject", "visit", "path")
        for index in role_columns(role, headers)[:1]
        if len({row.cells[index] for row in rows} - {""}) > 1
    }
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.cells[index] for index in owners.values())].append(row)
    return Table(headers, owners, groups, bool(stated))


def table_spans(
    table: Table, recording: Recording, extent: Extent, settings: TimelineSettings, numeric: bool
) -> Spans:
    """All marks that a table gives for one recording."""
    headers, rows = table.headers, _rows_of_recording(table, recording)
    scale = (
        settings.value if numeric and settings.value and "label" not in roles_of(headers, settings) else ""
    )
    if not table.has_header:
        settings = replace(settings, time=None, value=None)
    elif scale and any(cell.lower().startswith(scale.lower()) for row in rows for cell in row.cells):
        settings = replace(settings, value=None)  # it names a scale within the cells, as in RASS -2
    roles = _roles(headers, rows, settings)
    value = value_column(headers, rows, roles)
    if "start" in roles:
        time = roles["start"][0]
        rows = [row for row in rows if not _is_remark(row, time, value)]
        rows = [row for row in rows if not _NO_STATE.fullmatch(row.cells[value])]
        check(rows, "has a header and no rows. List the times and their labels.")

    def column(index: int) -> Column:
        header = headers[index] if table.has_header or len(headers) > 2 else f"column {index + 1}"
        return Column(header, [row.cells[index] for row in rows], [row.number for row in rows])

    check(
        len({tuple(column(i).cells) for i in roles.get("start", ())}) < 2,
        f"the columns {listed(headers[i] for i in roles.get('start', ()))} could each be the time. Choose with "
        "data.timeline.time=NAME.",
    )
    columns = {
        role: with_colons(column(found[0])) if role in ("start", "stop", "duration") else column(found[0])
        for role, found in roles.items()
    }
    spans = spans_of_columns(columns, extent, settings, numeric, doubtful=not table.has_header and value == 0)
    among_others = not settings.value and len(headers) > sum(map(len, roles.values())) + len(table.owners)
    if among_others and column_key(headers[value]) != "label":
        spans = spans.moved(0, f"has several columns, of which {headers[value]!r} is read.")
    return replace(spans, heading=column_key(headers[value]))


def _roles(headers: Sequence[str], rows: Sequence[Row], settings: TimelineSettings) -> dict[str, list[int]]:
    """The columns of each role, by their headers. Without a header for the times, the cells tell."""
    roles = roles_of(headers, settings)
    for role, key in (("start", "time"), ("label", "value")):
        wanted = getattr(settings, key)
        check(
            not wanted or role in roles,
            f"data.timeline.{key} is {wanted!r}, but the columns are: {listed(headers, 30)}.",
        )
    if {"start", "epoch", "stop"} & roles.keys() or len(headers) == 1:
        return roles
    free = [i for i, header in enumerate(headers) if [i] not in roles.values() or is_unnamed(header)]
    stamped = [i for i in free if is_clock(rows[0].cells[i])]
    rising = [i for i in free if rises(rows, i) and numbers_of(rows, i)[-1] > 1]  # a confidence stays below
    numbering = [i for i in rising if is_unnamed(headers[i])][:1]
    options = [headers[i] for i in stamped + rising if i not in numbering]
    check(
        len(stamped) == 1 or not options,
        f"has no column that is called a time. If one of {listed(options)} holds the times, name it with "
        "data.timeline.time=NAME.",
    )
    if times := stamped or numbering * ("duration" not in roles):
        roles = {role: found for role, found in roles.items() if found != times} | {"start": times}
    return roles


def _rows_of_recording(table: Table, recording: Recording) -> list[Row]:
    """The rows that belong to ``recording``, in a table that may serve several recordings."""
    groups = list(table.rows)
    for place, (role, index) in enumerate(table.owners.items()):
        name, header = recording.name if role == "path" else getattr(recording, role), table.headers[index]
        cells = {group[place] for group in groups}
        if role == "visit" and not name and len(cells) == 1:
            continue
        unowned = (row for group in groups if not group[place] for row in table.rows[group])
        blank = [row.number for row in unowned if any(map(is_time, row.cells))]
        if name and blank:
            raise InputError(f"row {min(blank)} has no {header!r}. Fill it in on every row.")
        if role == "path":
            matching = cells & _same_files({group[place] for group in table.rows}, recording.path)
        else:
            key = visit_key if role == "visit" else str
            matching = {cell for cell in cells if key(cell) == key(name)}
        check(
            matching,
            f"has several values of {header!r}, but not {name!r}. Add its rows, or use one spelling.",
        )
        groups = [group for group in groups if group[place] in matching]
    return sorted(row for group in groups for row in table.rows[group])


def _same_files(cells: Collection[str], path: Path) -> set[str]:
    """The cells that name ``path``, with any extension. Between files of one name, their folders decide."""
    files = {
        cell: file
        for cell in cells
        if path.stem in cell and (file := PureWindowsPath(cell)).stem == path.stem
    }
    folders = {cell: file.parent.parts[bool(file.anchor) :] for cell, file in files.items()}
    while all(folders.values()) and len({parts[0] for parts in folders.values()}) == 1:
        folders = {cell: parts[1:] for cell, parts in folders.items()}  # what all share may have moved
    fitting = [parts for parts in folders.values() if path.parent.parts[::-1][: len(parts)] == parts[::-1]]
    return {cell for cell, parts in folders.items() if parts == max(fitting, key=len, default=None)}


def _gives_units(rows: Sequence[Row]) -> bool:
    """Whether the first row only gives units: it has no number, no stage and no sign for a missing value."""
    cells = list(filter(None, rows[0].cells))
    if any(
        re.search(r"\d", cell) or is_stage(cell) or cell.lower() in MISSING - {"-", "--"} for cell in cells
    ):
        return False
    below = rows[1].cells if len(rows) > 1 else []
    return any(unit and is_time(cell) for unit, cell in zip(rows[0].cells, below, strict=False))


def _is_remark(row: Row, time: int, value: int) -> bool:
    """Whether a row holds no label: it gives a total, or neither a time nor a value."""
    total = re.fullmatch(r"(total|sum|mean|average)\W*", row.cells[0], re.IGNORECASE)
    return bool(total or row.cells[value].lower() in MISSING) and not re.search(r"\d", row.cells[time])
