"""Timelines in tables: spans, a monitor's trend, or a hypnogram with one stage a line."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegaware.cohort.headers import key_of, role_columns
from eegaware.cohort.settings import TimelineSettings
from eegaware.cohort.timelines.spans import Extent, Spans
from eegaware.cohort.timelines.times import Column, is_date, is_time, lengths, place
from eegaware.cohort.timelines.values import is_stage
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.recordings.recording import Recording
from eegaware.spreadsheets import MISSING, Row, grids, number

_UNIT = (
    r"(in)?(minsec|[mu]?s|m?secs?|(milli|micro)?seconds?"
    r"|mins?|minutes?|h|hrs?|hours?|samples?|epochs?|h?h?mm(ss)?)?"
)
# For each role, the headers in order of preference.
_HEADERS = {
    "start": (
        rf"(onset|start|begin|from|tmin)(date)?(time)?{_UNIT}",
        rf"(elapsed|relative|rel)(time)?{_UNIT}|time(elapsed|sincestart|fromstart){_UNIT}",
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


def table_spans(
    path: Path, recording: Recording, extent: Extent, settings: TimelineSettings, encoding: str | None
) -> Spans:
    options = [_split(rows, settings) for rows in grids(path, encoding) if rows]
    check(options, "is empty. List the times and their labels.")
    headers, rows = max(options, key=lambda option: len(_roles(option[0], settings)))
    check(rows, "has a header and no rows. List the times and their labels.")
    if not headers:
        headers = _implied_headers(rows, extent)
        settings = TimelineSettings(epoch=settings.epoch, align=settings.align)
    wide = [row.number for row in rows if any(row.cells[len(headers) :])]
    raise_all(
        [f"row {n} has more cells than the header. Quote any cell with the separator." for n in wide[:3]]
    )
    rows = _own_rows(
        headers, [Row(n, cells + [""] * (len(headers) - len(cells))) for n, cells in rows], recording
    )
    roles = _roles(headers, settings)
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
    value = _value_column(headers, rows, roles)
    if "start" in roles:
        time = roles["start"][0]
        rows = [row for row in rows if not _is_aside(row, time, value, row is rows[0])]
        check(rows, "has a header and no rows. List the times and their labels.")

    def column(index: int) -> Column:
        cells = [row.cells[index] for row in rows]
        if re.search(r"(?<![a-z:])(mm?|min):(ss?|sec)", headers[index].lower()):
            cells = [_as_seconds(cell) for cell in cells]
        return Column(headers[index], cells, [row.number for row in rows])

    text = list(column(value).cells)
    notes = [f"has several columns, of which {headers[value]!r} is read."] * (
        not settings.value
        and key_of(headers[value]) != "label"
        and len(headers) > sum(map(len, roles.values()))
    )
    if "start" not in roles:
        start = _epoch_numbers(column(roles["epoch"][0])) if "epoch" in roles else _line_places(rows)
        return _epochs(start, text, extent, settings.epoch, notes)
    check(
        len(roles["start"]) == 1 or len({tuple(column(i).cells) for i in roles["start"]}) == 1,
        f"the columns {listed(headers[i] for i in roles['start'])} could each be the time. Choose with "
        "data.timeline.time=NAME.",
    )
    columns = {role: column(found[0]) for role, found in roles.items()}
    return _timed(columns, text, extent, settings, notes)


def _roles(headers: Sequence[str], settings: TimelineSettings) -> dict[str, list[int]]:
    keys = [key_of(header) for header in headers]
    named = {"start": settings.time, "label": settings.value}
    taken = {key_of(name) for name in named.values() if name}
    roles = {}
    for role, patterns in _HEADERS.items():
        if name := named.get(role):
            found = [i for i, header in enumerate(headers) if header == name]
            options = [found, [i for i, key in enumerate(keys) if key == key_of(name)]]
        else:
            free = [(i, key) for i, key in enumerate(keys) if key not in taken and len(key) < 40]
            options = [[i for i, key in free if re.fullmatch(pattern, key)] for pattern in patterns]
        if found := next(filter(None, options), []):
            roles[role] = found
    return roles


def _split(rows: list[Row], settings: TimelineSettings) -> tuple[list[str], list[Row]]:
    """The header, which may stand under a preamble, and the rows below it. No header is an empty list."""
    top = rows[:_ROWS_ABOVE_HEADER]
    scores = [0 if any(map(is_time, row.cells)) else len(_roles(row.cells, settings)) for row in top]
    if max(scores):
        at = max(range(len(top)), key=lambda i: (scores[i], sum(map(bool, top[i].cells))))
    else:
        rows = [row for row in rows if not row.cells[0].startswith(("#", "%"))]
        if all(len(row.cells) == 1 for row in rows):
            return [], _below_title(rows)
        at = next((i for i, row in enumerate(rows[:_ROWS_ABOVE_HEADER]) if is_time(row.cells[0])), 0) - 1
        if at < 0 and not (rows and len(rows[0].cells) > 1 and not any(map(is_time, rows[0].cells))):
            return [], rows
        at = max(at, 0)
        if len(rows[at].cells) == 1:  # a title
            return [], rows[at + 1 :]
    header = rows[at].cells
    below = [row for row in rows[at + 1 :] if row.cells != header and not row.cells[0].startswith("#")]
    return [name or f"column {i + 1}" for i, name in enumerate(header)], below


def _below_title(rows: list[Row]) -> list[Row]:
    """Of lines that are mostly stages, the first are a title if they are none and never recur."""
    counts = Counter(row.cells[0] for row in rows)
    stages = [is_stage(row.cells[0]) or is_time(row.cells[0]) for row in rows[:_ROWS_ABOVE_HEADER]]
    first = next((i for i, stage in enumerate(stages) if stage or counts[rows[i].cells[0]] > 1), 0)
    return rows[first:] if 2 * sum(stages) > len(stages) else rows


def _implied_headers(rows: Sequence[Row], extent: Extent) -> list[str]:
    width = max(len(row.cells) for row in rows)
    advice = "Add a first row such as: onset,duration,label"
    check(width <= 3, f"has {width} columns and no header. {advice}")
    if width == 1:
        return ["label"]
    first, second = (np.array([number("".join(row.cells[i : i + 1])) for row in rows], float) for i in (0, 1))
    if width == 2:
        counts = len(rows) > 2 and first[0] in (0, 1) and (np.diff(first) == 1).all()
        return ["epoch" if counts and len(rows) < extent.duration / 10 else "time", "label"]
    as_stop = (second > first).all() and (second[:-1] <= first[1:] + 1e-6).all()
    as_duration = ((first + second)[:-1] <= first[1:] + 1e-6).all() and np.isfinite(second).all()
    check(
        as_stop != as_duration or (as_stop and not first.any()),
        f"has no header, and its second column may be a duration or an end. {advice}",
    )
    return ["onset", "stop" if as_stop else "duration", "label"]


def _own_rows(headers: Sequence[str], rows: list[Row], recording: Recording) -> list[Row]:
    """Of a table that serves several recordings, the rows of this one."""
    own = {"path": recording.path.stem, "subject": recording.subject, "visit": recording.visit}
    for role, name in own.items():
        for index in role_columns(role, headers)[:1]:
            cells = [row.cells[index] for row in rows]
            cells = [Path(cell.replace("\\", "/")).stem for cell in cells] if role == "path" else cells
            if len(set(cells) - {""}) > 1:
                rows = [row for row, cell in zip(rows, cells, strict=True) if cell == name]
                check(rows, f"has several values of {headers[index]!r}, but not {name!r}. Use one spelling.")
    return rows


def _value_column(headers: Sequence[str], rows: Sequence[Row], roles: dict[str, list[int]]) -> int:
    used = {index for role in ("subject", "path", "visit") for index in role_columns(role, headers)}
    used |= {index for found in roles.values() for index in found}
    others = [i for i in range(len(headers)) if i not in used and any(row.cells[i] for row in rows)]
    found = roles.get("label", others)
    check(found, f"has no column of labels among: {listed(headers, 30)}. Add one called `label`.")
    check(
        len(found) == 1,
        f"the columns {listed((headers[i] for i in found), 30)} could each be the label. Choose with "
        "data.timeline.value=NAME.",
    )
    roles["label"] = found
    return found[0]


def _is_aside(row: Row, time: int, value: int, first: bool) -> bool:
    """Whether a row is one of units below the header, a total, or has neither a time nor a value."""
    if first and not any(re.search(r"\d", cell) for cell in row.cells) and row.cells[time]:
        return True
    total = re.fullmatch(r"(total|sum|mean|average)\W*", row.cells[0], re.IGNORECASE)
    return bool(total or row.cells[value].lower() in MISSING) and not re.search(r"\d", row.cells[time])


def _epoch_numbers(column: Column) -> np.ndarray:
    for index, cell in enumerate(column.cells):
        if not re.fullmatch(r"[0-9]{1,9}", cell):
            raise column.fault(index, "is not an epoch's number. Correct it.")
    numbers = np.array(list(map(int, column.cells)))
    return numbers - min(numbers.min(), 1)


def _line_places(rows: Sequence[Row]) -> np.ndarray:
    """An empty line is an epoch without a stage, unless one follows every line."""
    lines = np.array([row.number for row in rows]) - rows[0].number
    return lines // max(np.gcd.reduce(lines), 1)


def _as_seconds(cell: str) -> str:
    """``75:30`` under a header that says mm:ss."""
    found = re.fullmatch(r"([0-9]{1,6}):([0-5][0-9])([.,][0-9]+)?", cell)
    return f"{int(found[1]) * 60 + int(found[2])}{found[3] or ''} s" if found else cell


def _epochs(places: np.ndarray, text: list[str], extent: Extent, epoch: float, notes: list[str]) -> Spans:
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


def _timed(
    columns: dict[str, Column], text: list[str], extent: Extent, settings: TimelineSettings, notes: list[str]
) -> Spans:
    first, last = columns["start"], columns.get("stop")
    if "date" in columns and last is None and all(map(is_date, columns["date"].cells)):
        pairs = zip(columns["date"].cells, first.cells, strict=True)
        first = first._replace(cells=[f"{day} {at}" if re.match(r"\d+:", at) else at for day, at in pairs])
    start, by_clock, said = place(first, extent, settings.epoch, settings.align)
    stop = np.full(len(start), np.nan)
    ends = columns.get("duration") or last
    given = [i for i, cell in enumerate(ends.cells) if cell.lower() not in MISSING] if ends else []
    if ends and given:
        ends = Column(ends.header, [ends.cells[i] for i in given], [ends.rows[i] for i in given])
        begins = Column(first.header, [first.cells[i] for i in given], ends.rows)
        if "duration" in columns:
            length = lengths(ends, extent, settings.epoch, begins)
        else:
            length = _between(begins, ends, extent, settings.epoch)
        if (length < 0).any():
            raise ends.fault(int(np.argmax(length < 0)), "ends the span before it starts. Correct it.")
        if length.any():
            stop[given] = start[given] + length
        if length.any() and not length.all():
            notes = [*notes, "has rows that last no time, which label nothing."]
    return Spans(start, stop, text, by_clock, [*notes, *said])


def _between(first: Column, last: Column, extent: Extent, epoch: float) -> np.ndarray:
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
