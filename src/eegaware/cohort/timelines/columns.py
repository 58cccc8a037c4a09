"""The header of a timeline's table, and which of its columns hold the times and the labels."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from eegaware.cohort.headers import header_key, role_columns
from eegaware.cohort.settings import TimelineSettings
from eegaware.cohort.timelines.clock_cells import is_clock, is_time
from eegaware.cohort.timelines.values import is_stage
from eegaware.errors import check, listed
from eegaware.files.spreadsheets import Row, number

_UNIT = (
    r"(in)?(minsec|[mu]?s|m?secs?|(milli|micro)?seconds?"
    r"|mins?|minutes?|h|hrs?|hours?|samples?|epochs?|h?h?mm(ss)?)?"
)
# For each role, the headers in order of preference.
_HEADERS = {
    "start": (
        rf"(onset|start|begin|from|tmin)(date)?(time)?{_UNIT}",
        rf"(elapsed|relative|rel|recordingonset)(time)?{_UNIT}|time(elapsed|sincestart|fromstart){_UNIT}",
        rf"(date|dateand|clock|local|system|unix)?(time|timestamp)(ofday|utc)?{_UNIT}",
        rf"(t|clock|zeit|uhrzeit|heure|temps|hora|tiempo|ora|tempo|tijd){_UNIT}",
        r"secs?|seconds?|ms|milliseconds?|minutes?|samples?",
    ),
    "duration": (rf"(duration|dur|length|dauer){_UNIT}",),
    "stop": (rf"(stop|end|offset|finish|to|until|tmax)(date)?(time)?{_UNIT}",),
    "date": (r"(start)?(date|datum|fecha)",),
    "epoch": (r"(epoch|page)(no|nr|number|index)?",),
    "label": (
        r"label",
        r"(sleep)?stages?|state|class|hypnogram|description|annotation|trialtype",
        r"value|score|level",
        r"(bis)+(index|value|1)?|db1[13]u01|psi|qcon|stateentropy|narcotrend(index)?|rass|gcs|crsr(total)?|moaas",
        r"event|condition|index",
    ),
}
_ROWS_ABOVE_HEADER = 100
_COMBINED = re.compile(r"ch(an|annel)?12|combined|both|overall|mean|average|avg")
"""The block of a monitor's export that joins its channels."""
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)|\*\w")
"""Matches the start of a comment line, but not a spreadsheet's error such as #REF!."""


def column_key(header: str) -> str:
    """The key of a header without the name of its block."""
    return header_key(header.partition("@")[0])


def stated_edge(header: str) -> str | None:
    """Whether a header calls its times a ``start`` or an ``end``. An offset may be either."""
    if re.search(r"onset|start|begin|from|tmin", key := column_key(header)):
        return "start"
    return "end" if re.fullmatch(_HEADERS["stop"][0], key) and "offset" not in key else None


def roles_of(headers: Sequence[str], settings: TimelineSettings) -> dict[str, list[int]]:
    """For each role that the table has, such as start or label, the indices of the columns that fit it best."""
    keys = [column_key(header) for header in headers]
    named = {"start": settings.time, "label": settings.value}
    taken = {header_key(name) for name in named.values() if name}
    roles = {}
    for role, patterns in _HEADERS.items():
        if name := named.get(role):
            found = [i for i, header in enumerate(headers) if header == name]
            in_block = [i for i, header in enumerate(headers) if header_key(header) == header_key(name)]
            options = [found, in_block, [i for i, key in enumerate(keys) if key == header_key(name)]]
        else:
            free = [(i, key) for i, key in enumerate(keys) if key not in taken and len(key) < 40]
            options = [[i for i, key in free if re.fullmatch(pattern, key)] for pattern in patterns]
        if found := next(filter(None, options), []):
            roles[role] = found
    return roles


def split_header(rows: list[Row], settings: TimelineSettings) -> tuple[list[str], list[Row]]:
    """The header, which may stand under a preamble or be empty, and the rows below it."""
    top = rows[:_ROWS_ABOVE_HEADER]
    scores = [0 if any(map(is_time, row.cells)) else len(roles_of(row.cells, settings)) for row in top]
    if max(scores):
        header_row = max(range(len(top)), key=lambda i: (scores[i], sum(map(bool, top[i].cells))))
    else:
        rows = [row for row in rows if not (_COMMENT.match(row.cells[0]) or row.cells[0][:1] == "%")]
        if all(len(row.cells) == 1 for row in rows):
            return [], _split_at_space(rows) or _below_title(rows)
        timed = [[is_time(cell) for cell in row.cells] for row in rows[:_ROWS_ABOVE_HEADER]]
        in_first_column = (i for i, cells in enumerate(timed) if cells[0])
        header_row = next(in_first_column, next((i for i, cells in enumerate(timed) if any(cells)), 0)) - 1
        if header_row < 0 and not (rows and len(rows[0].cells) > 1 and not any(timed[0])):
            return [], rows
        header_row = max(header_row, 0)
        if len(rows[header_row].cells) == 1:  # a title
            return [], rows[header_row + 1 :]
    header = rows[header_row].cells
    below = [
        row for row in rows[header_row + 1 :] if row.cells != header and not _COMMENT.match(row.cells[0])
    ]
    if all(len(row.cells) == len(header) + 1 and row.cells[0].isdigit() and row.cells[-1] for row in below):
        header = ["", *header]  # R gives the numbers of the rows no header
    return _distinct(header, rows[header_row - 1].cells if header_row else []), below


def _distinct(header: Sequence[str], above: Sequence[str]) -> list[str]:
    """A name for each column. Repeated names gain their block's, from the row above or by number: ``BIS@Left``."""
    names, block = [], ""
    for i, name in enumerate(header):
        block = re.sub(r"\W", "", "".join(above[i : i + 1])) or block
        names.append(f"{name}@{block}" if name and header.count(name) > 1 else name or f"column {i + 1}")
    return [
        f"{header[i]}@{header[: i + 1].count(header[i])}"
        if names.count(name) > 1 or name.endswith("@")
        else name
        for i, name in enumerate(names)
    ]


def _split_at_space(rows: list[Row]) -> list[Row]:
    """Lines such as ``N2 180`` as a label and a time, if the numbers only go up. Otherwise there are none."""
    split = [Row(row.number, [cell.strip() for cell in row.cells[0].rpartition(" ")[::2]]) for row in rows]
    timed = all(row.cells[0] for row in split) and rises(split, 1) and numbers_of(split, 1)[-1] > 9
    return split if timed else []


def _below_title(rows: list[Row]) -> list[Row]:
    """The lines of a hypnogram without its title: the first lines, if they are no stages and never recur."""
    counts = Counter(row.cells[0] for row in rows)
    stages = [is_stage(row.cells[0]) or is_time(row.cells[0]) for row in rows[:_ROWS_ABOVE_HEADER]]
    first = next((i for i, stage in enumerate(stages) if stage or counts[rows[i].cells[0]] > 1), 0)
    return rows[first:] if 2 * sum(stages) > len(stages) else rows


def numbers_of(rows: Sequence[Row], index: int) -> np.ndarray:
    """A column as numbers, with NaN for other cells."""
    return np.array([number("".join(row.cells[index : index + 1])) for row in rows], float)


def rises(rows: Sequence[Row], index: int) -> bool:
    """Whether a column holds numbers that only go up, as times and the numbers of rows do."""
    return len(rows) > 1 and bool((np.diff(numbers_of(rows, index)) > 0).all())


def implied_headers(rows: Sequence[Row]) -> list[str]:
    """Headers for a table that has none, inferred from its one to three columns. The labels come first or last."""
    width = max(i + 1 for row in rows for i, cell in enumerate(row.cells) if cell)
    advice = "Add a first row such as: onset,duration,label"
    check(width <= 3, f"has {width} columns and no header. {advice}")
    if width == 1:
        return ["label"]
    in_words = not any(is_time(row.cells[0]) for row in rows)
    leading = numbers_of(rows, 0)
    in_codes = set(leading.tolist()) <= set(range(-2, 10)) and (np.diff(leading) != 1).any()
    label_first = in_words or (width == 2 and in_codes and rises(rows, 1) and numbers_of(rows, 1)[-1] > 9)
    if width == 2:
        return ["label", "time"] if label_first else ["time", "label"]
    first, second = (numbers_of(rows, label_first + i) for i in (0, 1))
    as_stop = (second > first).all() and (second[:-1] <= first[1:] + 1e-6).all()
    as_duration = ((first + second)[:-1] <= first[1:] + 1e-6).all() and np.isfinite(second).all()
    check(
        as_stop != as_duration or (as_stop and not first.any()),
        f"has no header, and its second column may be a duration or an end. {advice}",
    )
    times = ["onset", "stop" if as_stop else "duration"]
    return ["label", *times] if label_first else [*times, "label"]


def is_unnamed(header: str) -> bool:
    """Whether a header is none, or one that programs give to the numbers of the rows."""
    return bool(
        re.fullmatch(r"(column|unnamed|x)?\d*|index|idx|row(no|nr|number)?|n[or]?", header_key(header))
    )


def value_column(headers: Sequence[str], rows: Sequence[Row], roles: dict[str, list[int]]) -> int:
    """The index of the column that holds the labels. It is also entered in ``roles``."""
    used = {index for role in ("subject", "path", "visit") for index in role_columns(role, headers)}
    used |= {index for found in roles.values() for index in found}
    others = [i for i in range(len(headers)) if i not in used and any(row.cells[i] for row in rows)]
    others = [i for i in others if not all(is_clock(row.cells[i]) for row in rows)]
    unnumbered = [i for i in others if not (is_unnamed(headers[i]) and rises(rows, i))]
    found = roles.get("label", unnumbered or others)
    if len({tuple(row.cells[i] for row in rows) for i in found}) == 1:
        found = found[:1]
    found = [i for i in found if _COMBINED.fullmatch(header_key(headers[i].partition("@")[2]))] or found
    check(found, f"has no column of labels among: {listed(headers, 30)}. Add one called `label`.")
    check(
        len(found) == 1,
        f"the columns {listed((headers[i] for i in found), 30)} could each be the label. Choose with "
        "data.timeline.value=NAME.",
    )
    roles["label"] = found
    return found[0]
