"""The ways in which a table's cells write times of day and dates."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegaware.errors import InputError
from eegaware.files.spreadsheets import number
from eegaware.recordings.origin import full_year

UNIX = datetime.datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = r"(\d{1,4})[-/. ](\d\d?|[a-z]{3,9})[-/. ](\d{1,4})"
STAMP = re.compile(
    rf"(?:(?P<date>{_DATE})(?:[t_, ]+|$))?"
    r"(?:(?P<h>\d{1,3}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap])?(?(half)\.?m\.?) ?(?P<zone>z|utc|[+-]\d\d:?\d\d)?)?"
)
_DOTTED = re.compile(
    rf"((?:{_DATE}[t_, ]+)?\d{{1,2}})[.h-] ?([0-5]\d)[.m-] ?([0-5]\d(?:[.,]\d+)?)s?( ?[ap]\.?m\.?)?"
)
_DAYS_AND_TIME = re.compile(
    r"(?:(?P<days>\d+) days?,? |(?P<date>1899-12-3[01]|190[04]-01-[0-3]\d)[t ]?)(?:(?P<h>\d\d?)(?P<rest>:.+))?"
)
"""A spreadsheet counts days from 1900 or 1904, so a time that was filled down past midnight gains such a date."""


class Column(NamedTuple):
    """A column of a timeline's table, with the row number of each cell for messages."""

    header: str
    cells: Sequence[str]
    rows: Sequence[int]

    @property
    def words(self) -> list[str]:
        return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", self.header).lower())

    def fault(self, index: int, problem: str) -> InputError:
        return InputError(f"row {self.rows[index]}: {self.header} {self.cells[index][:40]!r} {problem}")


def is_time(text: str) -> bool:
    forms = (STAMP, _DOTTED, _DAYS_AND_TIME)
    return number(text) is not None or bool(text and any(form.fullmatch(text.lower()) for form in forms))


def is_clock(text: str) -> bool:
    return is_time(text) and number(text) is None and not re.fullmatch(r"\d+([-/ ])\w+\1\d+", text)


def with_colons(column: Column) -> Column:
    """A column with its clock times written as h:mm:ss, whose hours go on past 24.

    ``14.03.21`` is a time, unless all cells can be days of one year.
    """
    cells = [cell.lower() for cell in column.cells]
    if re.search(r"(?<![a-z:.])(mm?|min)[:.](ss?|sec)", column.header.lower()):
        return column._replace(cells=[_minutes_as_seconds(cell) for cell in column.cells])
    years = {cell[-2:] for cell in cells}
    dates = len(years) == 1 and years != {"00"} and all(map(is_date, cells)) and possible_midnights(cells)
    if dates and (len({cell[:2] for cell in cells}) > 1 or "date" in column.words):
        return column
    counted = [_DAYS_AND_TIME.fullmatch(cell) for cell in cells]
    days = [_days_of(found) if found else 0 for found in counted]
    first = min(days) if all(found and found["date"] for found in counted) else 0
    written = list(column.cells)
    for place, (cell, found) in enumerate(zip(cells, counted, strict=True)):
        if found:
            written[place] = f"{24 * (days[place] - first) + int(found['h'] or 0)}{found['rest'] or ':00:00'}"
        elif dotted := _DOTTED.fullmatch(cell):
            written[place] = f"{dotted[1]}:{dotted[5]}:{dotted[6]}{dotted[7] or ''}"
    return column._replace(cells=written)


def _days_of(found: re.Match[str]) -> int:
    date = found["date"]
    return int(found["days"]) if not date else 0 if date < "19" else int(date[-2:]) - date.startswith("1904")


def _minutes_as_seconds(cell: str) -> str:
    """A cell such as ``75:30``, from a column whose header says mm:ss, rewritten in seconds."""
    found = re.fullmatch(r"([0-9]{1,6})[:.]([0-5][0-9])([.,][0-9]+)?", cell)
    return f"{int(found[1]) * 60 + int(found[2])}{found[3] or ''} s" if found else cell


def is_date(text: str) -> bool:
    return bool(re.fullmatch(_DATE, text.lower()))


def time_of_day(stamp: re.Match[str]) -> float:
    hours = int(stamp["h"] or 0)
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"] == "p")
    return hours * 3600 + int(stamp["m"] or 0) * 60 + float((stamp["s"] or "0").replace(",", "."))


def zone_offset(text: str | None) -> int:
    """The offset of a time zone such as ``+01:00``, in seconds."""
    digits = re.sub(r"\D", "", text or "")
    return (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * (-1 if "-" in str(text) else 1) if digits else 0


def possible_midnights(dates: Sequence[str]) -> list[np.ndarray]:
    """The midnight before each date, in Unix seconds, for each order of day, month and year that exists."""
    readings = []
    for order in ("dmy", "mdy", "ymd"):
        try:
            known = {date: _midnight(date, order) for date in set(dates)}
        except ValueError:
            continue
        readings.append(np.array([known[date] for date in dates]))
    return readings


def _midnight(date: str, order: str) -> float:
    part = dict(zip(order, re.split(r"[-/. ]", date), strict=True))
    year = int(part["y"]) if len(part["y"]) > 2 else full_year(int(part["y"]))
    month = int(part["m"]) if part["m"].isdigit() else _MONTHS.index(part["m"][:3]) + 1
    return (datetime.datetime(year, month, int(part["d"])) - UNIX).total_seconds()
