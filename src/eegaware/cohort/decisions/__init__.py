"""The user's decisions on cleaning, and which recordings each is about."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd

from eegaware.cohort.decisions.table import DecisionRow, read_decisions
from eegaware.cohort.settings import DataSettings
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.files.spreadsheets import number
from eegaware.recordings.decisions import channel_cells
from eegaware.recordings.recording import Decision, Recording

COHORT_COLUMN = "the cohort's column bad_channels"


def decisions_in_cell(text: str) -> tuple[Decision, ...]:
    """The decision that a cell of the cohort's column ``bad_channels`` states, if it names a channel."""
    return (Decision(keep=False, channel=text, place=COHORT_COLUMN),) if channel_cells(text) else ()


def without_counts(cohort: pd.DataFrame, settings: DataSettings, notes: list[str]) -> pd.DataFrame:
    """The cohort with its column of bad channels set aside if that only counts them, unless the user named it."""
    cells = [cell for cell in cohort.get("bad_channels", ()) if channel_cells(cell)]
    if (
        "bad_channels" in settings.named
        or not cells
        or any(number(cell) is None or "," in cell for cell in cells)
    ):
        return cohort
    notes.append(
        "The column of bad channels holds single numbers, which are taken for counts and are not used. If they are "
        "the numbers of channels, name the column with data.columns.bad_channels=NAME."
    )
    return cohort.rename(columns={"bad_channels": "bad_channels_"})


def read_rows(settings: DataSettings) -> list[DecisionRow]:
    """The rows that the user added to or edited in the table ``data.decisions``, if there is one."""
    return (
        read_decisions(Path(settings.decisions).expanduser(), settings.encoding) if settings.decisions else []
    )


def with_decisions(
    recordings: Sequence[Recording], settings: DataSettings, notes: list[str] | None = None
) -> list[Recording]:
    """The recordings, each with the rows of ``data.decisions`` that are about it.

    The rows are checked against the cohort only if ``notes`` is given, so give it with the whole cohort. A row on a
    single file counts for more than one on many, and that for more than the cohort table.
    """
    if not settings.decisions:
        return list(recordings)
    table = Path(os.path.abspath(Path(settings.decisions).expanduser()))
    rows = read_rows(settings)
    finder, faults, elsewhere = _Finder(recordings, table.parent), [], []
    decided: dict[Path, list[DecisionRow]] = defaultdict(list)
    for row in sorted(rows, key=_names_one_file):
        try:
            paths = finder.paths(row)
        except InputError as error:
            faults.append(f"{row.decision.place}: {error}")
            continue
        elsewhere += [row.decision.place.rpartition(", ")[2]] * (not paths)
        for path in paths:
            decided[path].append(row)
    if notes is not None:
        raise_all(list(dict.fromkeys(faults + [f for of in decided.values() for f in _contradictions(of)])))
        notes.append(
            f"{table.name} has {len(rows)} decision(s) by the user, on {len(decided)} file(s)."
            if rows
            else f"{table.name} has no row that was added or edited, so it changes nothing."
        )
        if elsewhere:
            notes.append(f"{table.name}: not used, as they are about other recordings: {listed(elsewhere)}.")
    return [
        replace(
            recording,
            decisions=(*recording.decisions, *(r.decision for r in decided.get(recording.path, ()))),
        )
        for recording in recordings
    ]


def is_excluded(recording: Recording) -> bool:
    """Whether the user marked the whole recording as bad."""
    return Decision(keep=False) in recording.decisions


def _names_one_file(row: DecisionRow) -> bool:
    return bool(row.file) and "*" not in row.file


def _contradictions(rows: Sequence[DecisionRow]) -> list[str]:
    """A fault for each row that says the opposite of an earlier one about the same channel or span of a file."""
    first: dict[tuple[bool, Decision], Decision] = {}
    faults = []
    for row in rows:
        topic = replace(row.decision, keep=False, channel=row.decision.channel.casefold())
        earlier = first.setdefault((_names_one_file(row), topic), row.decision)
        if earlier.keep != row.decision.keep:
            faults.append(
                f"{row.decision.place}: says the opposite of {earlier.place}. Delete one of the two."
            )
    return faults


def _parts(path: str | Path) -> list[str]:
    """The folders and the name in a path, as they compare across operating systems."""
    text = unicodedata.normalize("NFC", str(path)).casefold()
    return [part for part in re.split(r"[\\/]", text) if part not in ("", ".")]


class _Finder:
    """Finds the files of a cohort that a row names, also after the data have been moved."""

    def __init__(self, recordings: Sequence[Recording], folder: Path) -> None:
        self._folder = folder
        self._subjects = {recording.path: recording.subject for recording in recordings}
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for path in self._subjects:
            for name in {*_parts(path.name), *_parts(path.stem)}:
                self._by_name[name].append(path)

    def paths(self, row: DecisionRow) -> list[Path]:
        """The files that the row is about. There are none if it is about a file or a subject outside the cohort."""
        if _names_one_file(row):
            return self._one_file(row)
        pattern = ("/".join(["*", *_parts(row.file or "*")])).replace("[", "[[]")
        return [
            path
            for path, subject in self._subjects.items()
            if row.subject.casefold() in ("", subject.casefold())
            and fnmatchcase("/" + "/".join(_parts(path)), pattern)
        ]

    def _one_file(self, row: DecisionRow) -> list[Path]:
        written = _parts(f"{row.folder}/{row.file}")
        namesakes = self._by_name.get(written[-1] if written else "", [])
        named = self._folder / row.folder / row.file
        if len(written) > 1 and os.path.exists(named):
            real = os.path.realpath(named.parent)
            return [
                path
                for path in namesakes
                if os.path.realpath(path.parent) == real and path.name == named.name
            ]
        # Files of different patients often share a name, so all that the row says has to fit. Only a row with a
        # subject may differ above its last folder, as after the data have been moved.
        folders = written[-2:-1] if row.subject else written[:-1]
        found = [path for path in namesakes if _parts(path)[-1 - len(folders) : -1] == folders]
        where = f" in {row.folder}" * bool(row.folder)
        check(
            found,
            f"the cohort has no file {row.file}{where}. Correct the file or the folder, or delete the row.",
        )
        found = [path for path in found if row.subject.casefold() in ("", self._subjects[path].casefold())]
        check(
            len(found) < 2,
            f"{len(found)} files are called {row.file}{where}. Give its folder or its subject.",
        )
        return found
