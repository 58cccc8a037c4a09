"""A column of times as seconds from a recording's start: numbers in any unit, times of day, or dates."""

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from eegaware.cohort import fields
from eegaware.cohort.timelines.clock_cells import (
    STAMP,
    UNIX,
    Column,
    possible_midnights,
    time_of_day,
    zone_offset,
)
from eegaware.cohort.timelines.spans import Extent
from eegaware.errors import InputError, check
from eegaware.files.spreadsheets import number
from eegaware.recordings.origin import Origin

_DAY = 86400
_SPREADSHEET_1970 = 25569
"""Spreadsheets store a date as a count of days."""
_UNITS = {
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "us|µs|μs|microseconds?": 1e-6,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
}
_ELAPSED = "elapsed|relative|rel|since|offset"
_FIRST_ROW = "If its first row is the recording's start, set data.timeline.align=first_row."


class Placed(NamedTuple):
    """Times as seconds from the recording's start, and whether a clock placed them there."""

    seconds: np.ndarray
    by_clock: bool = False
    notes: Sequence[str] = ()
    by_mne: bool = False


def seconds_after(origin: Origin, length: float, extent: Extent, align: str | None) -> float:
    """The seconds from the recording's start to that of another file, which lasts ``length`` seconds."""
    times = (origin.clock or 0.0) + np.array([0, length])
    if origin.day and extent.origin.day:
        return float(_place_dated([times + (origin.day - UNIX.date()).days * _DAY], extent, align).seconds[0])
    seconds = _on_nearest_day(times - (extent.origin.clock or 0.0), extent)
    check(
        _overlaps_recording(seconds, extent),
        f"begins at {origin} and {_no_shared_time(extent)} If they start together, set data.timeline.align=elapsed.",
    )
    return float(seconds[0])


def lengths(column: Column, extent: Extent, epoch: float, like: Column | None = None) -> np.ndarray:
    """Lengths of time in seconds, from ``90 s``, ``0:01:30`` or plain numbers.

    Those have the unit in their header, or else that of ``like``.
    """
    unit = seconds_per_unit(column, extent, epoch) or (like and seconds_per_unit(like, extent, epoch)) or 1.0
    decimal = fields.decimal_sign([*column.cells, *(like.cells if like else ())])
    values = np.empty(len(column.cells))
    for index, text in enumerate(column.cells):
        plain = number(text)
        try:
            if plain is None or re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
                stated = fields.seconds(text, column.header, decimal)
            values[index] = plain * unit if plain is not None else np.nan if stated is None else stated
        except InputError as error:
            raise InputError(f"row {column.rows[index]}: {error}") from error
        if not abs(values[index]) < 1e18:
            raise column.fault(index, "is not a time. Write seconds, or h:mm:ss.")
    return values


def place(
    column: Column, extent: Extent, epoch: float, align: str | None, like: Column | None = None
) -> Placed:
    """Moments as seconds from the recording's start. Numbers without a unit have that of ``like``."""
    if align in (None, "time_of_day") and not seconds_per_unit(column, extent, epoch):
        column = _hours_and_minutes(_fractions_of_a_day(column), extent, align)
    stamps = [STAMP.fullmatch(text.lower()) if text else None for text in column.cells]
    if not any(stamps):
        seconds = lengths(column, extent, epoch, like)
        if align == "first_row":
            return Placed(seconds - seconds.min())
        unix = next((seconds / per for per in (1, 1e3, 1e6) if 5e8 < seconds.min() / per < 5e9), None)
        if unix is None and max(3e4, extent.duration) < seconds.min() < 7e4 and np.ptp(seconds) < 32:
            return _place_dated([((seconds - _SPREADSHEET_1970) * _DAY).round(2)], extent, align)
        if unix is None:
            return Placed(seconds)
        placed = _place_dated([unix], extent, align)
        return placed._replace(
            notes=[*placed.notes, "has Unix times, so the recording's clock is taken as UTC."]
        )
    found = [stamp for stamp in stamps if stamp]
    if len(found) < len(stamps):
        raise column.fault(stamps.index(None), "is no clock time, as the others are. Write all in one way.")
    clock = np.array([time_of_day(stamp) for stamp in found])
    placed = _place_clock_times(column, found, clock, extent, align)
    steps = np.diff(placed.seconds)
    skips = (steps >= 3600) & (steps <= 3660) & (clock[1:] >= 2 * 3600) & (clock[1:] <= 4 * 3600 + 60)
    if placed.by_clock and skips.any() and np.median(steps) < 600:
        note = (
            f"skips an hour at {column.cells[int(np.argmax(skips)) + 1]}. If the clock went to summer time, all "
            "later labels are an hour late: take that hour off their times."
        )
        return placed._replace(notes=[*placed.notes, note])
    return placed


def _fractions_of_a_day(column: Column) -> Column:
    """Read ``0.9993056`` as 23:59:00, which a spreadsheet holds when a cell has lost its format."""
    if not any(re.fullmatch(r"[01][.,]\d{6,}", cell) for cell in column.cells):
        return column
    seconds = np.array([number(cell) for cell in column.cells], float) * _DAY
    if not ((seconds > 0) & (seconds < 2 * _DAY) & (np.abs(seconds - np.rint(seconds)) < 0.05)).all():
        return column
    return column._replace(
        cells=[f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in np.rint(seconds).astype(int)]
    )


def _hours_and_minutes(column: Column, extent: Extent, align: str | None) -> Column:
    """Read ``22.58`` as a time of day if told so, and refuse it where it fits the recording's clock as one."""
    dotted = all(re.fullmatch(r"([01]?\d|2[0-3])[.,h][0-5]\d", cell) for cell in column.cells)
    if not dotted:
        return column
    cells = [re.sub(r"\D", ":", cell) + ":00" for cell in column.cells]
    if align or "h" in column.cells[0]:
        return column._replace(cells=cells)
    hours, minutes, _ = np.array([cell.split(":") for cell in cells], int).T
    clock = _past_midnight(3600.0 * hours + 60 * minutes)
    check(
        extent.origin.clock is None
        or not _overlaps_recording(_on_nearest_day(clock - extent.origin.clock, extent), extent)
        or not clock[0],
        f"{column.header} {column.cells[-1]!r} may be a time of day or seconds. Set "
        "data.timeline.align=time_of_day for the first, or data.timeline.align=elapsed for the second.",
    )
    return column


def _place_clock_times(
    column: Column, found: Sequence[re.Match[str]], clock: np.ndarray, extent: Extent, align: str | None
) -> Placed:
    """Place times that are written as clock times, with or without dates."""
    dated = [bool(stamp["date"]) for stamp in found]
    if not any(dated):
        check(
            any(stamp["s"] or stamp["half"] for stamp in found)
            or (
                extent.origin.clock is not None
                and clock[0]
                and align in (None, "time_of_day")
                and not _says_elapsed(column)
            ),
            f"{column.header} {column.cells[-1]!r} may be hours and minutes, or minutes and seconds. "
            "Write h:mm:ss.",
        )
        return _place_undated(column, clock, extent, align)
    if not all(dated):
        raise column.fault(dated.index(False), "has no date, as the others have. Write all in one way.")
    zones = np.array([zone_offset(stamp["zone"]) for stamp in found])
    readings = [
        days + clock - (zones - zones[0]) for days in possible_midnights([stamp["date"] for stamp in found])
    ]
    check(readings, f"{column.header} holds dates that do not exist. Write them as 2024-03-31 14:05:00.")
    on_its_clock = extent.origin.day is None and readings[0].min() >= (extent.origin.clock or np.inf)
    if 0 <= readings[0].min() < _DAY * 31 and not on_its_clock:  # how MNE saves times without a date
        return Placed(readings[0], by_mne=True)
    placed = _place_dated(readings, extent, align)
    if found[0]["zone"] and align != "first_row":
        zone = (
            f"has the time zone {found[0]['zone'].upper()}; the recording's clock is taken to be in it too."
        )
        return placed._replace(notes=[*placed.notes, zone])
    return placed


def seconds_per_unit(column: Column, extent: Extent, epoch: float) -> float | None:
    """The seconds in the unit that a column's header names, or None if it names none."""
    units = _UNITS | {"samples?": 1 / extent.sfreq, "epochs?": epoch}
    words = [] if column.words == ["t", "min"] else column.words
    return next(
        (size for word in words[::-1] for name, size in units.items() if re.fullmatch(name, word)), None
    )


def _says_elapsed(column: Column) -> bool:
    return any(re.fullmatch(_ELAPSED, word) for word in column.words)


def _no_shared_time(extent: Extent) -> str:
    return (
        f"shares no time with the recording, which begins at {extent.origin} and lasts {extent.duration:g} s. "
        "Check that they belong together."
    )


def _overlaps_recording(seconds: np.ndarray, extent: Extent) -> bool:
    """Whether times, in seconds from the recording's start, overlap the recording."""
    return bool(seconds.min() < extent.clock_duration and seconds.max() >= 0)


def _place_dated(readings: Sequence[np.ndarray], extent: Extent, align: str | None) -> Placed:
    """Place dated times by the first of their possible ``readings``, in Unix seconds, that overlaps the recording."""
    readings = sorted(readings, key=np.ptp)  # across midnight, the wrong order of day and month jumps
    if align == "first_row":
        return Placed(readings[0] - readings[0].min(), True)
    check(
        align in (None, "time_of_day"),
        f"has dates, which are no elapsed times. Remove data.timeline.align={align}.",
    )
    day, clock, _ = extent.origin
    if clock is None:
        raise InputError(f"has clock times, but the recording states no start time. {_FIRST_ROW}")
    # A year of two digits may lie in another century, and an anonymised table may count from the usual false dates.
    days = (
        [f"{day.year + years:04}-{day:%m-%d}" for years in (0, -100, 100)]
        if day
        else ["1985-01-01", "1970-01-01"]
    )
    starts = [midnight[0] + clock for text in days for midnight in possible_midnights([text])]
    for began, reading in product(starts, readings):
        if _overlaps_recording(reading - began, extent):
            return Placed(reading - began, True)
    seconds = _on_nearest_day(readings[0] - clock, extent)
    # Without its date, a recording could lie on any day of a longer table.
    one_day = np.ptp(seconds) <= max(_DAY, extent.clock_duration)
    if _overlaps_recording(seconds, extent) and (align or (day is None and one_day)):
        note = "has dates and the recording has none, so they are matched by the time of day."
        return Placed(seconds, True, [note] * (not align))
    nearest = min(readings, key=lambda reading: abs(reading.min() - starts[0]))
    first = str(np.datetime64(int(nearest.min()), "s")).replace("T", " ")
    advice = _FIRST_ROW
    if _overlaps_recording(seconds, extent):
        advice = "If only the date is wrong, as after anonymising, "
        advice += "" if one_day else "keep only the rows of the recording's day, and "
        advice += "set data.timeline.align=time_of_day."
    raise InputError(f"begins at {first} and {_no_shared_time(extent)} {advice}")


def _on_nearest_day(seconds: np.ndarray, extent: Extent) -> np.ndarray:
    """The times moved by whole days to where they overlap the recording most. Of equal days, the first is taken."""
    seconds = seconds - seconds.min() // _DAY * _DAY
    options = [seconds, seconds - _DAY]
    return max(
        options, key=lambda moved: round(min(moved.max(), extent.clock_duration) - max(moved.min(), 0), 3)
    )


def _place_undated(column: Column, clock: np.ndarray, extent: Extent, align: str | None) -> Placed:
    """Place times without dates, deciding whether ``0:05:00`` is a time of day or five minutes into the recording."""
    if align in ("elapsed", "uncropped") or (align is None and _says_elapsed(column)):
        return Placed(clock)
    running, began = _past_midnight(clock), extent.origin.clock
    if align == "first_row":
        return Placed(running - running.min(), True)
    past_a_day = clock.max() >= _DAY
    elapsed = clock if past_a_day else running
    fits_elapsed = _overlaps_recording(elapsed, extent)
    may_be_elapsed = align is None and fits_elapsed and (past_a_day or running.min() <= 60)
    advice = (
        _FIRST_ROW
        + " If its times count from the recording's start, set data.timeline.align=elapsed." * fits_elapsed
    )
    if began is None:
        check(may_be_elapsed, f"has clock times, but the recording states no start time. {advice}")
        return Placed(elapsed)
    seconds = _on_nearest_day(running - began, extent)
    if began >= _DAY or (extent.origin.day is None and np.ptp(clock) > _DAY):
        seconds = clock - began  # both count their hours from one moment, such as the cardiac arrest
    overlaps = _overlaps_recording(seconds, extent)
    within = [
        times.min() >= -60 and times.max() <= extent.clock_duration + 60 for times in (elapsed, seconds)
    ]
    if may_be_elapsed and (not overlaps or (past_a_day and within == [True, False])):
        return Placed(elapsed)
    check(overlaps, f"begins at {column.cells[0]} and {_no_shared_time(extent)} {advice}")
    check(
        not may_be_elapsed or abs(seconds[0] - elapsed[0]) < 1 or (past_a_day and within == [False, True]),
        f"begins at {column.cells[0]}, which may be a time of day or count from the recording's start "
        f"({extent.origin}). Set data.timeline.align=time_of_day or data.timeline.align=elapsed.",
    )
    note = "has no dates and fits on several days of the recording. The first is taken; add dates if that is wrong."
    return Placed(seconds, True, [note] * bool(seconds.max() + _DAY <= extent.clock_duration))


def _past_midnight(clock: np.ndarray) -> np.ndarray:
    """Times of day as seconds that keep counting past midnight. Rows may be newest first, or a little out of order."""
    steps = np.diff(clock)
    sign = -1 if (steps < 0).sum() > max((steps > 0).sum(), 1) else 1
    days = np.cumsum(sign * steps < -_DAY / 4)
    running = clock + sign * _DAY * np.append(0, days)
    return running - running.min() // _DAY * _DAY
