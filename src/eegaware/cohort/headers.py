"""A cohort table: finding its header, and which column is which."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from eegaware.errors import check, raise_all
from eegaware.recordings.channel_names import interpret
from eegaware.spreadsheets import SEPARATORS, Row, marked_encoding, number, readings

# A header that is the role's own name always wins. Weak names count only where no other fits.
_HEADERS = {
    "subject": r"(subject|subj|sub|participant|patient|pat|person)(id|code|no|nr|number|name)?",
    "path": r"(eeg|edf|data|recording)?(file|path|filename|filepath)|(eeg)?recording",
    "label": r"(clinical|crsr)?diagnosis|dx|group|class",
    "visit": r"(visit|session|ses)(id|no|nr|number)?|timepoint",
    "site": r"(site|centre|center|hospital)(id|name)?",
    "task": r"paradigm",
    "start": r"(start|tmin)(s|sec|seconds)?",
    "stop": r"(stop|end|tmax)(s|sec|seconds)?",
    "sfreq": r"(sfreq|fs|srate|samplerate|samplingrate|samplingfrequency)(hz)?",
    "channels": r"channelnames|channellabels|chnames|channelorder",
    "unit": r"units",
    "timeline": r"timeline(file|path)",
}
_WEAK_HEADERS = {
    "subject": r"id|code|name|case|caseid",
    "path": r"eeg|edf",
    "label": r"state|condition|category|target",
}
_LAST_HEADERS = {"subject": r"recordid|studyid|mrn"}
REDCAP_REPEAT = r"(redcap)?repeat(instrument|instance)"
_REDCAP_HEADERS = {
    "subject": r"recordid",
    "visit": r"(redcap)?eventname",
    "site": r"(redcap)?dataaccessgroup",
}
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
ROLES = tuple(_HEADERS)
_KNOWN_EXTRAS = ("age", "sex", "aetiology", "etiology", "simulated")
_ROWS_ABOVE_HEADER = 50


class Entry(NamedTuple):
    """One recording as its cohort describes it, all in text."""

    place: str
    """Where it is described, for messages."""
    cells: dict[str, str]


def key_of(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


def is_redcap(headers: Iterable[str]) -> bool:
    """Whether a table is a REDCap export, whose first column names the person."""
    return any(re.fullmatch(f"redcap.+|{REDCAP_REPEAT}", key_of(header)) for header in headers)


def _candidates(role: str, headers: Sequence[str], named: Mapping[str, str]) -> list[int]:
    keys = [key_of(header) for header in headers]
    if named.get(role) == "":
        return []
    if role in named:
        exact = [index for index, header in enumerate(headers) if header == named[role]]
        return exact or [index for index, key in enumerate(keys) if key == key_of(named[role])]
    taken = {key_of(header) for header in named.values()}
    patterns = [role, _HEADERS[role], _WEAK_HEADERS.get(role, role), _LAST_HEADERS.get(role, role)]
    if is_redcap(headers):
        patterns.insert(2, _REDCAP_HEADERS.get(role, role))
        if role == "subject" and not any(role_columns(other, headers[:1]) for other in ROLES):
            patterns.insert(3, re.escape(keys[0]) if not is_redcap(headers[:1]) else role)
    for pattern in patterns:
        if found := [
            index for index, key in enumerate(keys) if re.fullmatch(pattern, key) and key not in taken
        ]:
            return found
    return []


def role_columns(role: str, headers: Sequence[str]) -> list[int]:
    """The columns whose header plainly names a role."""
    return [i for i, header in enumerate(headers) if re.fullmatch(f"{role}|{_HEADERS[role]}", key_of(header))]


def assign_roles(
    headers: Sequence[str], named: Mapping[str, str], needed: Sequence[str], roles: Sequence[str] = ROLES
) -> list[str]:
    """The name of each column in the cohort: its role, or else its header, made unique."""
    names = [""] * len(headers)
    faults = []
    listed = ", ".join(filter(None, headers))
    for role in roles:
        found = _candidates(role, headers, named)
        if len(found) == 1:
            names[found[0]] = role
        elif found:
            options = " and ".join(repr(headers[index]) for index in found)
            faults.append(
                f"the columns {options} could each be the {role}. Choose with data.columns.{role}=NAME."
            )
        elif named.get(role):
            faults.append(f"data.columns.{role} is {named[role]!r}, but the columns are: {listed}.")
        elif role in needed and not (role == "label" and _candidates("timeline", headers, named)):
            faults.append(
                f"no `{role}` column among: {listed}. Add one, or name it with data.columns.{role}=NAME."
            )
    raise_all(faults)
    for index, header in enumerate(headers):
        name = header or f"column {index + 1}"
        name = name.lower() if name.lower() in _KNOWN_EXTRAS else name
        while not names[index]:
            if name in names or name in ROLES:
                name += "_"
            else:
                names[index] = name
    return names


def is_table(path: Path, named: Mapping[str, str], encoding: str | None) -> bool:
    """Whether a text file is a table or a note, as against a recording, which is mostly numbers."""
    with path.open("rb") as file:
        start = file.read(2**16)
    text = start.decode(marked_encoding(start) or encoding or "utf-8", errors="replace")
    lines = [re.split(r"[\t;,|]", line) for line in text.splitlines()[:_ROWS_ABOVE_HEADER]]
    for at, cells in enumerate(lines):
        for column in _candidates("subject", cells, named)[:1]:
            below = {line[column] for line in lines[at + 1 :] if len(line) == len(cells)}
            people = len(below) > 1 and not any(re.search(r"\d\.\d|^-", name) for name in below)
            people &= bool(role_columns("subject", cells)) or text.count("\n") < 500  # `id` may count samples
            if _candidates("path", cells, named) or (people and not _names_electrodes(cells)):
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
    """The rows below the header, which may stand under a title and on any sheet, and whether it is REDCap's."""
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
    if _candidates("subject", header.cells, named) and named.get("path") in (None, ""):
        needed = [role for role in needed if role != "path"]  # files can be found by their subject's name
    names = assign_roles(header.cells + [""] * (width - len(header.cells)), named, needed)
    rows = [row for row in rows if row.cells != header.cells]
    if remarks := [row.number for row in rows if _is_remark(dict(zip(names, row.cells, strict=False)))]:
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
        inner = [line for cell in row.cells for line in cell.splitlines()[1:]]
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
    """``names`` are those of ``assign_roles``, and each row is its place and its cells."""
    table = [dict(zip(names, cells, strict=False)) for _, cells in rows]
    for role in _SPAN_WORDS:
        if role in names:
            _apply_time_unit(table, role, headers[names.index(role)])
        elif role not in named:
            notes += _unused_spans(title, role, [name for name in names if name not in ROLES])
    unused = [
        name for name in names if name.startswith("column ") and not any(cells[name] for cells in table)
    ]
    return [
        Entry(place, {name: cell for name, cell in cells.items() if name not in unused})
        for (place, _), cells in zip(rows, table, strict=True)
    ]


def _unused_spans(title: str, role: str, headers: Sequence[str]) -> Iterator[str]:
    for header in headers:
        if re.fullmatch(_SPAN_HEADER.format(_SPAN_WORDS[role]), key_of(header)):
            yield (
                f"{title}: the column {header!r} is not read as the {role} of a span, so it cuts nothing off "
                f'the recordings. If it is a time into the file, add "data.columns.{role}={header!r}"; if not, '
                f"\"data.columns.{role}=''\"."
            )


def _apply_time_unit(table: Sequence[dict[str, str]], role: str, header: str) -> None:
    """Give plain numbers the unit that their header states, as in ``Start (min)``."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    for unit, spellings in _TIME_UNITS.items():
        if len(words) > 1 and words != ["t", "min"] and re.fullmatch(spellings, words[-1]):
            check(unit, f"the column {header!r} is not in seconds, minutes or hours. Convert it to seconds.")
            for cells in table:
                if re.fullmatch(r"[\d.,]+", cells[role]):
                    cells[role] += f" {unit}"


def _header_score(row: Row, named: Mapping[str, str]) -> tuple[int, int]:
    """How many roles a row names, then, for a row that names none, how wide it is."""
    roles = sum(bool(_candidates(role, row.cells, named)) for role in ROLES)
    return roles, sum(map(bool, row.cells))


def _is_remark(cells: Mapping[str, str]) -> bool:
    """Whether a row is a comment, a footnote, a total or a row of units."""
    filled = {name: cell for name, cell in cells.items() if cell.strip("-")}
    unnamed = re.fullmatch(
        r"|(total|sum|mean|average)\W*|[#*(\[`].*|(\S+ ){3}.*", filled.get("subject", ""), re.IGNORECASE
    )
    return bool(unnamed) and not re.match(r"[^#(\[]", filled.get("path", "")) and "label" not in filled
