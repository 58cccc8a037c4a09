"""What the times of a table mean: starts, ends, durations, or the numbers of epochs.

Where the headers leave that open, the recording's length decides. Where it cannot, both readings are named.
"""

import re
from dataclasses import replace

import numpy as np

from eegaware.cohort.settings import TimelineSettings
from eegaware.cohort.timelines.clock_cells import Column, is_date
from eegaware.cohort.timelines.columns import is_unnamed, stated_edge
from eegaware.cohort.timelines.spans import Extent, Spans
from eegaware.cohort.timelines.times import lengths, place, seconds_per_unit
from eegaware.cohort.timelines.values import is_no_value, is_stage
from eegaware.errors import InputError, check
from eegaware.files.spreadsheets import MISSING

_CLOSING = re.compile(r"(recording[ _]?)?(end|stop)|end of .*|lights?[ _]?on", re.IGNORECASE)
_WHOLE = re.compile(r"[0-9]{1,9}([.,]00?)?")
_READ_AS_ENDS = (
    "has its last time at the recording's end and none at its start, so each label ends at its time. If it begins "
    "there, set data.timeline.marks=start."
)


def spans_of_columns(
    columns: dict[str, Column], extent: Extent, settings: TimelineSettings, numeric: bool, doubtful: bool
) -> Spans:
    """The spans of a table, from its columns under their roles.

    A table is ``doubtful`` if it has no header and its labels come first, as in the hypnograms that give ends.
    """
    text = list(columns["label"].cells)
    if "start" not in columns and "stop" in columns:
        columns = {"start" if role == "stop" else role: column for role, column in columns.items()}
    if times := columns.get("start"):
        if (numbers := _epochs_for_times(times, extent, settings.epoch)) is not None:
            spans = _epoch_spans(numbers, text, extent, settings.epoch)
            return spans.moved(0, f"numbers its rows, so each is read as an epoch of {settings.epoch:g} s.")
        edge = stated_edge(times.header) or settings.marks
        if "stop" in columns or ("duration" in columns and edge != "end"):
            return _with_lengths(columns, text, extent, settings)
        spans = _moments(columns, text, extent, settings)
        if not edge and (doubtful or not numeric) and _are_ends(spans, extent, settings.epoch, doubtful):
            edge, spans = "end", spans.moved(0, _READ_AS_ENDS)
        return _up_to(spans, columns.get("duration"), extent, settings) if edge == "end" else spans
    if "epoch" in columns:
        return _epoch_spans(_epoch_numbers(columns["epoch"]), text, extent, settings.epoch)
    if "duration" in columns:
        ends_at = np.cumsum(lengths(columns["duration"], extent, settings.epoch))
        check(
            abs(ends_at[-1] - extent.duration) <= settings.epoch,
            f"has durations and no times, and they add up to {ends_at[-1]:g} s, not to the recording's "
            f"{extent.duration:g} s. Add a column `onset` in seconds.",
        )
        return Spans(np.append(0, ends_at[:-1]), ends_at, text)
    # An empty line is an epoch without a stage, unless one follows every line.
    lines = np.array(columns["label"].rows) - columns["label"].rows[0]
    return _epoch_spans(lines // max(np.gcd.reduce(lines), 1), text, extent, settings.epoch)


def _epochs_for_times(column: Column, extent: Extent, epoch: float) -> np.ndarray | None:
    """The epochs that a column numbers although it was taken for times, as the index of a data frame does."""
    whole = len(column.cells) > 2 and all(map(_WHOLE.fullmatch, column.cells))
    if not whole or stated_edge(column.header) or seconds_per_unit(column, extent, epoch):
        return None
    numbers = _epoch_numbers(column)
    count = int(numbers.max()) + 1
    if np.median(np.diff(numbers)) != 1 or abs(count - extent.duration) < extent.duration / 4:
        return None
    return numbers if is_unnamed(column.header) or _fills(count, extent, epoch) else None


def _epoch_numbers(column: Column) -> np.ndarray:
    """The position of each row's epoch, counted from 0, whether the table counts from 0 or from 1."""
    for index, cell in enumerate(column.cells):
        if not _WHOLE.fullmatch(cell):
            raise column.fault(index, "is not an epoch's number. Correct it.")
    numbers = np.array([int(re.split("[.,]", cell)[0]) for cell in column.cells])
    return numbers - min(numbers.min(), 1)


def _fills(count: int, extent: Extent, epoch: float) -> bool:
    return 0.75 * extent.duration - epoch <= count * epoch <= 1.25 * extent.duration + epoch


def _epoch_spans(places: np.ndarray, text: list[str], extent: Extent, epoch: float) -> Spans:
    """The spans of a hypnogram without times. Its epochs must roughly fill the recording."""
    count = int(places.max()) + 1
    check(
        _fills(count, extent, epoch),
        f"has {count} epochs and no times. At {epoch:g} s each they last {count * epoch:g} s, but the "
        f"recording lasts {extent.duration:g} s, or {extent.duration / count:.3g} s for each. Set "
        "data.timeline.epoch to their length, or add a column `onset` in seconds.",
    )
    note = f"has {count} epochs of {epoch:g} s for a recording of {extent.duration:g} s."
    notes = [note] if abs(count * epoch - extent.duration) > 2 * epoch else []
    return Spans(places * epoch, (places + 1.0) * epoch, text, notes=notes)


def _moments(
    columns: dict[str, Column], text: list[str], extent: Extent, settings: TimelineSettings
) -> Spans:
    """Spans that begin at the table's times, on the dates beside them, and have no ends."""
    times = columns["start"]
    if "date" in columns and all(map(is_date, columns["date"].cells)):
        pairs = zip(columns["date"].cells, times.cells, strict=True)
        times = times._replace(
            cells=[f"{day} {time}" if re.match(r"\d+:", time) else time for day, time in pairs]
        )
    placed = place(times, extent, settings.epoch, settings.align, columns.get("stop"))
    stop = np.full(len(text), np.nan)
    return Spans(placed.seconds, stop, text, placed.by_clock, list(placed.notes), by_mne=placed.by_mne)


def _up_to(spans: Spans, durations: Column | None, extent: Extent, settings: TimelineSettings) -> Spans:
    """Turn moments into spans that end at them."""
    check(
        settings.align != "first_row",
        "gives ends, so its first row is not the start. Remove data.timeline.align.",
    )
    if durations:
        return replace(
            spans, start=spans.start - lengths(durations, extent, settings.epoch), stop=spans.start
        )
    ends = np.unique(spans.start)
    # Rows of one epoch each may begin late. Otherwise the first label holds from the recording's start.
    step = ends[1] - ends[0] if len(ends) > 3 and np.ptp(np.diff(ends)) < 0.1 else np.inf
    first = min(max(ends[0] - step, 0), ends[0])
    return replace(spans, start=np.append(first, ends)[np.searchsorted(ends, spans.start)], stop=spans.start)


def _are_ends(spans: Spans, extent: Extent, epoch: float, doubtful: bool) -> bool:
    """Whether times are ends: none lies at the recording's start, and the last would begin a label at its end."""
    last = spans.text[int(spans.start.argmax())]
    if spans.start.min() < 1 or (not doubtful and (is_no_value(last) or _CLOSING.fullmatch(last))):
        return False
    left = (extent.clock_duration if spans.by_clock else extent.duration) - spans.start.max()
    if abs(left) <= 1 and (np.diff(spans.start) >= 0).all():
        return True
    scored = is_stage(last) or (np.abs(spans.start / epoch - np.rint(spans.start / epoch)) < 1e-3).all()
    near = epoch if scored else min(epoch, 2 + 0.02 * extent.duration)
    check(
        not doubtful and not -near < left < near - 1,
        f"has its first time at {spans.start.min():g} s and its last at {spans.start.max():g} s of "
        f"{extent.duration:g} s, so each label may begin or end at its time. Set data.timeline.marks=start or "
        "data.timeline.marks=end.",
    )
    return False


def _with_lengths(
    columns: dict[str, Column], text: list[str], extent: Extent, settings: TimelineSettings
) -> Spans:
    """The spans of a table that has a column of start times, and one of durations or ends."""
    spans = _moments(columns, text, extent, settings)
    first, ends = columns["start"], columns.get("duration") or columns["stop"]
    if given := [i for i, cell in enumerate(ends.cells) if cell.lower() not in MISSING]:
        ends = Column(ends.header, [ends.cells[i] for i in given], [ends.rows[i] for i in given])
        begins = Column(first.header, [first.cells[i] for i in given], ends.rows)
        if "duration" in columns:
            length = lengths(ends, extent, settings.epoch, begins)
        else:
            length = _durations(begins, ends, extent, settings.epoch)
        if (length < 0).any():
            raise ends.fault(int(np.argmax(length < 0)), "ends the span before it starts. Correct it.")
        spans.stop[given] = spans.start[given] + length
    return spans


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
