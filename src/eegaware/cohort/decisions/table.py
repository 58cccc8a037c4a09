"""The table of decisions on cleaning, which ``check`` writes and the user edits."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from eegaware.cohort import fields
from eegaware.cohort.headers import header_key
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.files.spreadsheets import MISSING, Row, readings
from eegaware.files.storage import digest
from eegaware.recordings.decisions import channel_cells
from eegaware.recordings.recording import Decision

COLUMNS = ("subject", "file", "channel", "start", "stop", "decision", "reason", "folder", "checksum")
_ALL_CHANNELS = "all"
_BY_THE_USER = "the user's decision"
_OTHER_HEADERS = {
    "recording": "file",
    "path": "file",
    "filename": "file",
    "channels": "channel",
    "end": "stop",
}
_KEEPS = {
    **dict.fromkeys(("keep", "good", "use", "accept", "include"), True),
    **dict.fromkeys(("bad", "reject", "drop", "exclude", "remove"), False),
}


class DecisionRow(NamedTuple):
    """A decision, and the recordings that it is about."""

    decision: Decision
    subject: str = ""
    file: str = ""
    folder: str = ""
    reason: str = ""
    automatic: bool = False
    """Whether cleaning made it. Cleaning makes it anew in each run, so such a row is only for the user to read."""

    @property
    def checksum(self) -> str:
        """A code that no longer fits once the row is edited. Spreadsheets leave it alone, as it is no number."""
        decision = self.decision
        times = [round(time, 3) for time in (decision.start, decision.stop)]
        return "x" + digest(self.file, decision.channel, times, decision.keep)[:8]


def decision_table(rows: Iterable[DecisionRow]) -> pd.DataFrame:
    """The rows as a table to write."""
    cells = []
    for row in rows:
        decision = row.decision
        times = [_as_text(time) if decision.is_span else "" for time in (decision.start, decision.stop)]
        channel = decision.channel or _ALL_CHANNELS * (not decision.is_span)
        verdict, checksum = "keep" if decision.keep else "bad", row.checksum * row.automatic
        cells.append([row.subject, row.file, channel, *times, verdict, row.reason, row.folder, checksum])
    return pd.DataFrame(cells, columns=list(COLUMNS))


def _as_text(seconds: float) -> str:
    """A time that never has three decimals, which a spreadsheet in some languages takes for thousands."""
    if math.isinf(seconds):
        return ""
    text = f"{seconds:.3f}".rstrip("0").rstrip(".")
    return text + "0" * (len(text.partition(".")[2]) == 3)


def read_decisions(path: Path, encoding: str | None = None) -> list[DecisionRow]:
    """The rows that the user has added or edited. All faults are refused at once, each with its row."""
    try:
        check(path.is_file(), "no such file. Check data.decisions.")
        names, rows = _header_and_rows(path, encoding)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
    table = [dict.fromkeys(COLUMNS, "") | dict(zip(names, row.cells, strict=False)) for row in rows]
    decimal = fields.decimal_sign([cells[name] for cells in table for name in ("start", "stop")])
    found, faults = [], []
    for row, cells in zip(rows, table, strict=True):
        place = f"{path.name}, row {row.number}"
        try:
            check(
                not any(row.cells[len(names) :]),
                "has more cells than the header. Put a cell that holds the separator in quotes.",
            )
            parsed = _parsed(cells, place, decimal)
        except InputError as error:
            faults.append(f"{place}: {error}")
            continue
        if cells["checksum"].lower() != parsed.checksum:
            found.append(parsed)
    raise_all(faults)
    return found


def _header_and_rows(path: Path, encoding: str | None) -> tuple[list[str], Sequence[Row]]:
    """The name of each column and the rows below the header, which may stand under a title."""
    for _, rows in readings(path, encoding):
        for at, row in enumerate(rows[:20]):
            names = [_OTHER_HEADERS.get(key, key) for key in map(header_key, row.cells)]
            if "decision" in names and {"file", "subject", "channel"} & set(names):
                twice = [name for name in COLUMNS if names.count(name) > 1]
                check(not twice, f"has the column {listed(twice)} twice. Remove one.")
                # Under a misspelt header a start would count as empty, which means the start of the file.
                unknown = [
                    cell for cell, name in zip(row.cells, names, strict=True) if cell and name not in COLUMNS
                ]
                lacking = [name for name in ("file", "channel", "start", "stop") if name not in names]
                check(
                    not (unknown and lacking),
                    f"has the column {listed(unknown)}, but not {listed(lacking)}. Rename it, or add those, even if "
                    "they stay empty.",
                )
                return names, [below for below in rows[at + 1 :] if below.cells != row.cells]
    raise InputError(
        "is no table of decisions. It needs the columns file, channel, start, stop and decision, as in the "
        "decisions.csv that eegaware check writes."
    )


def _parsed(cells: dict[str, str], place: str, decimal: str) -> DecisionRow:
    subject, file, channel = (
        "" if cells[name].lower() in MISSING - {"na"} else cells[name].removeprefix("'")
        for name in ("subject", "file", "channel")
    )
    check(
        cells["decision"].lower() in _KEEPS,
        f"the decision is {cells['decision']!r}. Write bad or keep, or delete the row.",
    )
    start, stop = (fields.seconds(cells[name], name, decimal) for name in ("start", "stop"))
    timed = start is not None or stop is not None
    check(
        channel or timed,
        f"has neither a channel nor a time. For the whole recording, write {_ALL_CHANNELS} under channel. Otherwise "
        "delete the row.",
    )
    channel = "" if channel.lower() in (_ALL_CHANNELS, "*") else channel
    check(
        not channel or channel_cells(channel), f"{channel!r} names no channel. Correct it, or delete the row."
    )
    check(
        not (channel and timed),
        "has both a channel and a time. A channel is bad or kept in the whole file, and a span in all channels: "
        "empty one of the two.",
    )
    check(file or not timed, "has a span but no file. Name the file whose seconds these are.")
    check(file or subject, "names neither a file nor a subject. For every file, write * under file.")
    decision = Decision(
        _KEEPS[cells["decision"].lower()], channel, start or 0.0, math.inf if stop is None else stop, place
    )
    check(
        decision.start < decision.stop, f"stop ({decision.stop:g} s) is not after start. Correct one of them."
    )
    return DecisionRow(decision, subject, file, cells["folder"], cells["reason"] or _BY_THE_USER)
