"""Divide a stay into visits by the hours since the injury, so that a visit holds no EEG from after its time."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegaware.cohort.cases.cells import cell_text, quantity
from eegaware.cohort.cases.columns import required_header
from eegaware.cohort.cases.roles import SINCE_INJURY, role_of
from eegaware.cohort.loading import recordings_of
from eegaware.cohort.settings import DataSettings
from eegaware.cohort.stays.clock import case_clock
from eegaware.cohort.stays.timing import HOUR, Timing
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording
from eegaware.runtime.progress import track

log = logging.getLogger(__name__)
_HOURS_IN = {"h|hrs?|hours?": 1, "d|days?": 24, "mins?|minutes?": 1 / 60, "w|wks?|weeks?": 168}
_WHOLE = "or use whole recordings with 'data.hours=[]'"


def by_hours(cohort: pd.DataFrame, settings: DataSettings, shortest: float) -> pd.DataFrame:
    """The cohort with the periods of ``data.hours`` as its visits. Recordings are cut at their ends.

    What lies in no period is left out, and so is a piece that a cut leaves ``shortest`` seconds or less of.
    """
    periods, header = settings.periods, _column(cohort, settings)
    stated = _stated_seconds(cohort, header)
    divide = _pieces_of_recordings if any(cohort["path"]) else _pieces_of_rows
    pieces = divide(cohort, settings, stated, shortest)
    check(
        pieces,
        f"data.hours: no EEG lies within {listed(periods)} after the injury. Correct the hours, {_WHOLE}.",
    )
    rows, visits, starts, stops = map(list, zip(*pieces, strict=True))
    divided = cohort.iloc[rows].assign(visit=visits, start=starts, stop=stops).reset_index(drop=True)
    spans = listed(
        f"{name} is from {start / HOUR:g} to {stop / HOUR:g} h" for name, (start, stop) in periods.items()
    )
    notes = [
        f"The visits are hours since the injury, by {f'the column {header}' if header else 'the files'}: {spans}."
    ]
    if outside := len(cohort) - len(set(rows)):
        notes.append(f"{outside} row(s) of the cohort lie in none of these periods, and are left out.")
    if lost := sorted(set(cohort["subject"]) - set(divided["subject"])):
        notes.append(f"No EEG within these periods, so they are not in the result: {listed(lost)}.")
    if empty := [name for name in periods if name not in visits]:
        notes.append(f"No EEG belongs to {listed(empty)}.")
    for note in notes:
        log.warning(note)
    unused = cohort.drop(index=cohort.index[rows])
    divided.attrs = cohort.attrs | {
        "notes": [*cohort.attrs.get("notes", ()), *notes],
        "outside_hours": list(zip(unused["subject"], unused["label"], strict=True)),
    }
    return divided


def _pieces_of_rows(
    cohort: pd.DataFrame, settings: DataSettings, stated: np.ndarray, shortest: float
) -> list[tuple[int, str, float, float]]:
    """A row of features cannot be cut. It belongs to a period if its ``stop``, or else its own time, lies in it."""
    unknown = cohort["subject"][np.isnan(stated)].unique()
    check(not len(unknown), _unknown(list(unknown), "each row"))
    start, stop = (np.array(cohort.get(name, [np.nan] * len(cohort)), float) for name in ("start", "stop"))
    ends = stated + np.nan_to_num(np.fmax(start, stop))
    return [
        (row, name, start[row], stop[row])
        for row, end in enumerate(ends.tolist())
        for name, (first, last) in settings.periods.items()
        if first < end <= last or end == first == 0
    ]


def _pieces_of_recordings(
    cohort: pd.DataFrame, settings: DataSettings, stated: np.ndarray, shortest: float
) -> list[tuple[int, str, float, float]]:
    """The row, visit, start and stop of each part of a recording that lies within a period."""
    recordings, timings, pieces = recordings_of(cohort, settings), {}, []
    for row, recording in enumerate(track(recordings, "Reading the times", len(recordings))):
        try:
            timings[row] = Timing.of(open_recording(recording), recording)
        except InputError:  # the survey will say what is wrong with it
            pieces.append((row, recording.visit, recording.start or math.nan, recording.stop or math.nan))
    for row, origin in _origins(recordings, timings, stated).items():
        timing = timings[row]
        for name, ends in settings.periods.items():
            start, stop = np.clip([_stored(timing, end - origin) for end in ends], *timing.span).tolist()
            if (start, stop) == timing.span:
                pieces.append(
                    (row, name, recordings[row].start or math.nan, recordings[row].stop or math.nan)
                )
            elif stop - start > shortest:
                pieces.append((row, name, start, stop))
    return sorted(pieces, key=lambda piece: piece[0])


def _origins(
    recordings: Sequence[Recording], timings: dict[int, Timing], stated: np.ndarray
) -> dict[int, float]:
    """The seconds from the injury to the first sample of each row's file.

    A time that a subject's files have in common is that of the earliest, and their own clocks place the others.
    """
    origins, together = {}, defaultdict(list)
    for row, timing in timings.items():
        if timing.since_injury is not None:
            origins[row] = timing.since_injury
        elif not math.isnan(stated[row]):
            together[recordings[row].subject, float(stated[row])].append(row)
    faults = []
    for (subject, seconds), rows in together.items():
        clock = case_clock({recordings[row]: timings[row] for row in rows})
        parts = [clock[recordings[row]] for row in rows]
        if len({part.recording.path for part in parts}) > 1 and not all(part.timed for part in parts):
            faults.append(
                f"data.hours: {listed(dict.fromkeys(part.recording.name for part in parts), 3)} of subject {subject} "
                "have the same time since the injury, and state no start times that tell them apart. Give each "
                "file its own time."
            )
        first = min(part.offset for part in parts)
        origins |= {row: seconds + part.offset - first for row, part in zip(rows, parts, strict=True)}
    if unknown := [recordings[row].name for row in timings if row not in origins]:
        faults.append(_unknown(unknown, "the first sample of each file"))
    raise_all(faults)
    return origins


def _stored(timing: Timing, elapsed: float) -> float:
    """The seconds of stored signal that were recorded before so much time had ``elapsed``."""
    for at, lost in timing.pauses:
        elapsed = elapsed if elapsed <= at else max(at, elapsed - lost)
    return elapsed


def _unknown(names: Sequence[str], what: str) -> str:
    return (
        f"data.hours: the time since the injury is not known for {listed(names, 5)}. Give the hours from the injury "
        f"to {what} in a column hours_since_injury, {_WHOLE}."
    )


def _column(cohort: pd.DataFrame, settings: DataSettings) -> str:
    """The header of the time since the injury. It is empty if the cohort has none."""
    if (named := settings.columns.get("since_injury")) is not None:
        return named and required_header(cohort, named, "data.columns.since_injury")
    headers = [str(header) for header in cohort if role_of(header) is SINCE_INJURY]
    check(
        len(headers) < 2,
        f"data.hours: {listed(headers)} could each be the time since the injury. Choose with "
        "data.columns.since_injury=NAME.",
    )
    return headers[0] if headers else ""


def _stated_seconds(cohort: pd.DataFrame, header: str) -> np.ndarray:
    """Each row's time since the injury in seconds, or NaN. The unit must stand in the cell or in the header."""
    words = re.findall("[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    cells, seconds = cohort[header].map(cell_text) if header else [""] * len(cohort), {"": math.nan}
    for cell in dict.fromkeys(filter(None, cells)):
        found = (
            quantity(cell) if cell[0].isdigit() else None
        )  # neither a bound such as >72 nor a negative code
        units = [found.unit] if found and found.unit else words
        sizes = {size for names, size in _HOURS_IN.items() for unit in units if re.fullmatch(names, unit)}
        if found is None or len(sizes) != 1 or "+" in cell:
            raise InputError(
                f"data.hours: the column {header} has {cell!r}, which is not clearly a number of minutes, hours, "
                "days or weeks. Write a number, with its unit in the cell or in the header, as in hours_since_injury."
            )
        seconds[cell] = found.value * sizes.pop() * HOUR
    return np.array([seconds[cell] for cell in cells])
