"""A cohort table in a file: its header, which may stand under a title, and the entries below it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from eegaware.cohort.headers import (
    ROLES,
    Entry,
    assign_roles,
    candidates,
    header_key,
    is_redcap,
    role_columns,
)
from eegaware.errors import check, raise_all
from eegaware.files.spreadsheets import SEPARATORS, Row, marked_encoding, number, readings
from eegaware.recordings.channel_names import interpret

# These may be a span, but also the time of day or of the injury, so they are only pointed out.
_SPAN_WORDS = {
    "start": "start|begin|beginning|onset|from|tmin",
    "stop": "stop|end|finish|offset|to|until|tmax",
}
_SPAN_HEADER = (
    r"(eeg|rec|recording|segment|span|window|epoch|rest|crop|time|t)?({})(time|point|at)?(in)?"
    r"(m?s|m?secs?|(milli)?seconds?|mins?|minutes?|h|hours?|hh?mmss|samples?)?"
)
_TIME_UNITS = {"min": "mins?|minutes?", "h": "h|hrs?|hours?", "": "ms|msecs?|milliseconds?|samples?"}
_ROWS_ABOVE_HEADER = 50


def is_table(path: Path, named: Mapping[str, str], encoding: str | None) -> bool:
    """Whether a text file is a table or a note, as against a recording, which is mostly numbers."""
    with path.open("rb") as file:
        start = file.read(2**16)
    text = start.decode(marked_encoding(start) or encoding or "utf-8", errors="replace")
    lines = [re.split(r"[\t;,|]", line) for line in text.splitlines()[:_ROWS_ABOVE_HEADER]]
    for index, cells in enumerate(lines):
        for column in candidates("subject", cells, named)[:1]:
            below = {line[column] for line in lines[index + 1 :] if len(line) == len(cells)}
            # Many rows of one subject may be samples, but a single row is no recording.
            people = len(below) > 1 or text.rstrip().count("\n") == index + 1
            people &= not any(re.search(r"\d\.\d|^-", name) for name in below)
            people &= bool(role_columns("subject", cells)) or text.count("\n") < 500  # `id` may count samples
            if candidates("path", cells, named) or (people and not _names_electrodes(cells)):
                return True
    words = re.findall(r"[^\s;,|\"]+", text)
    if sum(number(word) is not None for word in words) >= max(0.4 * len(words), 30):
        return False
    return not lines or not _names_electrodes(lines[0])


def _names_electrodes(cells: Sequence[str]) -> bool:
    return sum(interpret(cell[:40]).kind == "site" for cell in cells) >= 3


def read_table(
    path: Path, named: Mapping[str, str], needed: Sequence[str], encoding: str | None, notes: list[str]
) -> tuple[list[Entry], bool]:
    """The entries of a table, and whether it is a REDCap export.

    The header may stand under a title and on any sheet.
    """
    options = []
    for sheet, rows in readings(path, encoding):
        scores = [_header_score(row, named) for row in rows[:_ROWS_ABOVE_HEADER]]
        if scores:
            options.append((max(scores), sheet, rows[scores.index(max(scores)) :]))
    check(options, "is empty. Add a header row and one row per recording.")
    best, sheet, (header, *rows) = max(options, key=lambda option: option[0])
    if rivals := [name for score, name, _ in options if name != sheet and score[0] >= max(best[0], 2)]:
        notes.append(f"{path.name}: read the sheet {sheet!r}, and not {', '.join(map(repr, rivals))}.")
    width = max(len(row.cells) for row in (header, *rows)) if sheet else len(header.cells)
    if candidates("subject", header.cells, named) and named.get("path") in (None, ""):
        needed = [role for role in needed if role != "path"]  # files can be found by their subject's name
    names = assign_roles(header.cells + [""] * (width - len(header.cells)), named, needed)
    rows = [row for row in rows if row.cells != header.cells]
    remarks = [row.number for row in rows if _is_remark(dict(zip(names, row.cells, strict=False)))]
    if remarks and {"subject", "path"} & set(names):
        notes.append(f"{path.name}: row {', '.join(map(str, remarks))} names no recording and is left out.")
        rows = [row for row in rows if row.number not in remarks]
    check(rows, "has a header and no rows. Add one row per recording.")
    raise_all(
        [
            f"row {row.number} has more cells than the header. Quote any cell that holds the separator."
            for row in rows
            if any(row.cells[width:])
        ]
    )
    for row in rows:
        inner = [line for cell in row.cells if not cell.isprintable() for line in cell.splitlines()[1:]]
        swallowed = not sheet and any(
            line.count(sign) >= max(width - 1, 2) for line in inner for sign in SEPARATORS
        )
        check(not swallowed, f"a cell that ends in row {row.number} holds whole rows. Close its quote.")
    placed = [(f"{path.name}, row {row.number}", row.cells + [""] * width) for row in rows]
    return table_entries(path.name, header.cells, names, placed, named, notes), is_redcap(header.cells)


def table_entries(
    title: str,
    headers: Sequence[str],
    names: Sequence[str],
    rows: Sequence[tuple[str, Sequence[str]]],
    named: Mapping[str, str],
    notes: list[str],
) -> list[Entry]:
    """An entry for each row, which is given as its place and its cells. ``names`` come from ``assign_roles``."""
    table = [dict(zip(names, cells, strict=False)) for _, cells in rows]
    for role in _SPAN_WORDS:
        if role in names:
            apply_time_unit(table, role, headers[names.index(role)])
        elif role not in named and named.get("path") != "":
            notes += _notes_on_unused_spans(title, role, [name for name in names if name not in ROLES])
    unused = [
        name for name in names if name.startswith("column ") and not any(cells[name] for cells in table)
    ]
    return [
        Entry(place, {name: cell for name, cell in cells.items() if name not in unused})
        for (place, _), cells in zip(rows, table, strict=True)
    ]


def _notes_on_unused_spans(title: str, role: str, headers: Sequence[str]) -> Iterator[str]:
    """A note on each column that looks like the start or the stop of a span, but is not read as one."""
    for header in headers:
        if re.fullmatch(_SPAN_HEADER.format(_SPAN_WORDS[role]), header_key(header)):
            yield (
                f"{title}: the column {header!r} is not read as the {role} of a span, so it cuts nothing off "
                f'the recordings. If it is a time into the file, add "data.columns.{role}={header!r}"; if not, '
                f"\"data.columns.{role}=''\"."
            )


def apply_time_unit(table: Sequence[dict[str, str]], role: str, header: str) -> None:
    """Give plain numbers the unit that their header states, as in ``Start (min)``."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    for unit, spellings in _TIME_UNITS.items():
        if len(words) > 1 and words != ["t", "min"] and re.fullmatch(spellings, words[-1]):
            check(unit, f"the column {header!r} is not in seconds, minutes or hours. Convert it to seconds.")
            for cells in table:
                if re.fullmatch(r"[\d.,]+", cells[role]):
                    cells[role] += f" {unit}"


def _header_score(row: Row, named: Mapping[str, str]) -> tuple[int, int]:
    """How much a row looks like the header: the number of roles that it names, then the number of filled cells."""
    words = [
        cell for cell in dict.fromkeys(row.cells) if cell.strip("-+.,0123456789eE") or cell in named.values()
    ]
    roles = sum(bool(candidates(role, words, named)) for role in ROLES) if words else 0
    return roles, sum(map(bool, row.cells))


def _is_remark(cells: Mapping[str, str]) -> bool:
    """Whether a row is a comment, a footnote, a total or a row of units."""
    filled = {name: cells[name] for name in ("subject", "path", "label") if cells.get(name, "").strip("-")}
    unnamed = re.fullmatch(
        r"|(total|sum|mean|average)\W*|[#*(\[`].*|(\S+ ){3}.*", filled.get("subject", ""), re.IGNORECASE
    )
    return bool(unnamed) and not re.match(r"[^#(\[]", filled.get("path", "")) and "label" not in filled
