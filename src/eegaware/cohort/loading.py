"""The cohort: one row per recording, from a table, a BIDS dataset or folders."""

import codecs
import logging
import os
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from eegaware.cohort import facts, fields
from eegaware.cohort.bids import STATE, bids_entries, is_bids
from eegaware.cohort.files import MOST_LISTED, Listing
from eegaware.cohort.folders import file_entry, folder_entries, with_timelines
from eegaware.cohort.headers import ROLES, Entry, assign_roles, is_redcap, is_table, read_table, table_entries
from eegaware.cohort.joins import join_rows, with_files
from eegaware.cohort.labels import merge_labels, merge_spellings
from eegaware.cohort.timeline_settings import TimelineSettings
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.recordings.channel_names import channel_list
from eegaware.recordings.formats.detect import TEXT, absence, extension, is_recording
from eegaware.recordings.formats.held import is_held
from eegaware.recordings.recording import Recording
from eegaware.recordings.relabelling import renaming
from eegaware.recordings.units import unit_name
from eegaware.settings import parse
from eegaware.spreadsheets import MISSING, number

log = logging.getLogger(__name__)

IN_MEMORY = "DataFrame:"
"""How ``data.path`` begins where the cohort was given from Python."""
_ALWAYS = ("subject", "visit", "label", "path", "task")


@dataclass(frozen=True)
class DataSettings:
    """Where the cohort is and how to read it. conf/data/cohort.yaml explains each setting."""

    path: str | int | None = None
    columns: dict[str, str | None] = field(default_factory=dict)
    label_map: dict[str | int, str | int | None] | None = None
    task_map: dict[str | int, Literal["rest", "oddball"] | None] | None = None
    sfreq: float | None = None
    channels: tuple[str, ...] | str | None = None
    unit: str | None = None
    encoding: str | None = None
    on_error: Literal["stop", "skip"] = "stop"
    order: tuple[str | int | float, ...] | None = None
    timeline: TimelineSettings = field(default_factory=TimelineSettings)
    rename: dict[str | int, str | int | None] | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            check(role in ROLES, f"data.columns.{role}: no such column. The columns are {', '.join(ROLES)}.")
        check(self.sfreq is None or self.sfreq > 0, f"data.sfreq={self.sfreq}: give the sampling rate in Hz.")
        unit_name(self.unit)
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError as error:
            raise InputError(
                f"data.encoding={self.encoding}: no such encoding. Try cp1250 or gb18030."
            ) from error

    @property
    def labels(self) -> dict[str, str]:
        """The label map in text; an empty class removes its label."""
        return {str(old): "" if new is None else str(new) for old, new in (self.label_map or {}).items()}


@dataclass(frozen=True)
class TableInMemory(DataSettings):
    """A cohort table that is no file. Its paths count from the current folder."""

    headers: tuple[str, ...] = ()
    rows: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """The name of each row, and its cells."""

    def entries(self, labelled: bool, strict: bool, notes: list[str]) -> list[Entry]:
        named = {role: header for role, header in self.columns.items() if header is not None}
        rows = [(f"cohort, {name}", cells) for name, cells in self.rows]
        try:
            names = assign_roles(self.headers, named, ["path", *["subject"] * strict, *["label"] * labelled])
            entries = table_entries("cohort", self.headers, names, rows, named, notes)
            return join_rows(entries, notes, is_redcap(self.headers))
        except InputError as error:
            raise InputError(f"cohort: {error}") from error


def read_cohort(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a cohort table (CSV, TSV, xlsx), a BIDS dataset, a folder of recordings or one recording.

    Returns one row per recording: ``subject``, ``visit``, ``label``, ``path`` (absolute) and ``task`` as
    text, then the other columns. A missing label is empty. ``options`` are the ``data`` settings, such as
    ``columns={"label": "CRS-R diagnosis"}`` or ``label_map={"MCS+": "MCS", "MCS-": "MCS"}``.
    ``attrs["notes"]`` lists what was left out, and why.
    """
    return _cohort(parse(DataSettings, {"path": str(path), **options}, "data"), labelled=False, strict=True)


def load_cohort(settings: DataSettings, labelled: bool) -> pd.DataFrame:
    """The cohort of a run. If ``labelled``, it must have labels, and rows without one are left out.

    With ``on_error="skip"``, rows whose file is missing stay, so that the run can list them with the
    other recordings that it could not open.
    """
    cohort = _cohort(settings, labelled, strict=labelled)
    unlabelled = (cohort["label"] == "") & (cohort.get("timeline", "") == "")
    if labelled and unlabelled.any():
        check(
            not unlabelled.all(),
            f"{Path(str(settings.path)).name}: no recording has a label. Fill in the labels.",
        )
        names = [f"{row.subject} ({row.name})" for row in recordings_of(cohort[unlabelled])]
        note = f"{len(names)} recording(s) have no label and are left out: {listed(names, MOST_LISTED)}."
        _log(note)
        cohort.attrs["unlabelled"] = cohort["subject"][unlabelled].tolist()
        cohort = cohort[~unlabelled].reset_index(drop=True)
        cohort.attrs["notes"] = [*cohort.attrs["notes"], note]
    return cohort


def recordings_of(cohort: pd.DataFrame, settings: DataSettings | None = None) -> list[Recording]:
    """The rows of a cohort, in order, with their channels renamed as ``settings`` say."""
    rename = renaming(settings.rename if settings else None)
    wanted = cohort[[role for role in ROLES if role in cohort and role not in ("site", "timeline")]]
    recordings = []
    for row in wanted.to_dict("records"):
        values = {role: value for role, value in row.items() if not pd.isna(value) and value != ""}
        values |= {"path": Path(values["path"]), "channels": channel_list(values.get("channels"))}
        recordings.append(Recording(**values, rename=rename))
    return recordings


def _cohort(settings: DataSettings, labelled: bool, strict: bool) -> pd.DataFrame:
    notes: list[str] = []
    try:
        cohort = _frame(_rows(settings, labelled, strict, notes), notes)
    finally:
        for note in notes:
            _log(note)
    cohort.attrs["notes"] = notes
    return cohort


def _log(note: str) -> None:
    log.warning("%s", textwrap.shorten(note, 600))


def _listed(
    settings: DataSettings, labelled: bool, strict: bool, notes: list[str]
) -> tuple[list[Entry], Path]:
    """The entries, and the place of what lists them."""
    if isinstance(settings, TableInMemory):
        return settings.entries(labelled, strict, notes), Path.cwd() / IN_MEMORY
    check(settings.path, "data.path: give a cohort table, a BIDS dataset or a folder of recordings.")
    check(
        not str(settings.path).startswith(IN_MEMORY),
        "The cohort of this config was a DataFrame. Give it again as cohort=, or set data.path.",
    )
    path = Path(os.path.abspath(Path(str(settings.path)).expanduser()))
    check(not (reason := absence(path)), f"{path.name}: {reason}")
    check(path.exists(), f"{path}: no such file or folder. Check data.path.")
    if path.name == "participants.tsv" and is_bids(path.parent):
        path = path.parent
    try:
        return _entries(path, settings, labelled, strict, notes), path
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: cannot be read ({error.strerror}). Check its permissions."
        ) from error


def _rows(settings: DataSettings, labelled: bool, strict: bool, notes: list[str]) -> list[dict[str, Any]]:
    entries, path = _listed(settings, labelled, strict, notes)
    faults: list[str] = []
    entries = _of_known_tasks(entries, settings, is_bids(path), faults, notes)
    decimal = fields.decimal_sign([cells.get(role, "") for _, cells in entries for role in ("start", "stop")])
    rows = [_row(entry, path.parent, settings, decimal, faults) for entry in entries]
    for row in rows:
        if reason := row["path"] and absence(Path(row["path"])):
            (faults if settings.on_error == "stop" else notes).append(f"{Path(row['path']).name}: {reason}")
    if both := sum(bool(row.get("timeline") and row["label"]) for row in rows):
        notes.append(
            f"{both} row(s) have a timeline, so their label is not used. To use the label instead, set "
            "\"data.columns.timeline=''\"."
        )
    timed = any(row.get("timeline") for row in rows)
    for row in rows:
        if row.get("timeline"):
            row["label"] = ""
        elif not timed:
            row.pop("timeline", None)
    labels = merge_labels([row["label"] for row in rows], settings.labels, complete=not timed)
    for row, label in zip(rows, labels, strict=True):
        row["label"] = label
    raise_all(faults + _repeats(entries, rows))
    notes += _lookalikes([row["subject"] for row in rows])
    return rows


def _entries(
    path: Path, settings: DataSettings, labelled: bool, strict: bool, notes: list[str]
) -> list[Entry]:
    named = {role: header for role, header in settings.columns.items() if header is not None}

    if path.is_dir() and not is_recording(path):
        return (
            bids_entries(path, named, labelled, settings.encoding, notes)
            if is_bids(path)
            else folder_entries(path, labelled, named.get("timeline"), notes)
        )
    kind = extension(path)
    if kind in (".xlsx", ".xlsm", ".xls", ".tab") or (
        kind in (*TEXT, "") and not is_held(path) and is_table(path, named, settings.encoding)
    ):
        needed = ["path", *["subject"] * strict, *["label"] * labelled]
        entries, redcap = read_table(path, named, needed, settings.encoding, notes)
        if "path" in entries[0].cells:
            return join_rows(entries, notes, redcap)
        return with_files(path, entries, notes)
    check(
        not labelled,
        "is not a cohort table. Give a CSV, TSV or xlsx table, a BIDS dataset or a folder per class.",
    )
    return with_timelines([file_entry(path)], Listing(path.parent), named.get("timeline"))


def _of_known_tasks(
    entries: list[Entry], settings: DataSettings, bids: bool, faults: list[str], notes: list[str]
) -> list[Entry]:
    """Give each entry its task. A table must say what its other tasks are; a BIDS dataset need not."""
    mapped = {str(task).casefold(): kind for task, kind in (settings.task_map or {}).items()}
    typed = [entry.cells.get("task", "") for entry in entries]
    tasks = [mapped.get(text.removeprefix(STATE).casefold(), fields.task_name(text)) for text in typed]
    if unknown := sorted({task for task in tasks if task and task not in fields.TASKS}):
        problem = f"the task {listed(unknown)} is neither rest nor oddball"
        advice = f"Say which it is, as in 'data.task_map={{{unknown[0]}:rest}}', or null to leave it out."
        advice += " If it is the state to learn, set data.columns.label=task." * bids
        alone = len(set(tasks)) == 1
        if not bids or not (alone or set(tasks) & set(fields.TASKS)):
            faults.append(f"{entries[tasks.index(unknown[0])].place}: {problem}. {advice}")
            return entries
        notes.append(f"BIDS: {problem}, and is {'read as rest' if alone else 'left out'}. {advice}")
        tasks = ["rest"] * len(tasks) if alone else tasks
    check(set(tasks) & set(fields.TASKS), "data.task_map leaves out every recording. Keep one task.")
    if dropped := [
        place for (place, _), task in zip(entries, tasks, strict=True) if task not in fields.TASKS
    ]:
        notes.append(
            f"{len(dropped)} recording(s) are left out for their task: {listed(dropped, MOST_LISTED)}."
        )
    kept = zip(entries, tasks, strict=True)
    return [Entry(place, cells | {"task": task}) for (place, cells), task in kept if task in fields.TASKS]


def _row(
    entry: Entry, folder: Path, settings: DataSettings, decimal: str, faults: list[str]
) -> dict[str, Any]:
    """An entry's values. What is wrong with them is added to ``faults``."""
    cells = dict.fromkeys(_ALWAYS, "") | entry.cells
    row: dict[str, Any] = dict(cells)
    parsers: dict[str, Callable[[str], Any]] = {
        "path": lambda text: str(fields.file_path(text, folder, settings.on_error == "stop")),
        "timeline": lambda text: fields.timeline(text, folder, settings.on_error == "stop"),
        "label": fields.code,
        "visit": fields.code,
        "start": lambda text: fields.seconds(text, "start", decimal),
        "stop": lambda text: fields.seconds(text, "stop", decimal),
        "sfreq": lambda text: fields.rate(text) or settings.sfreq,
        "channels": lambda text: _joined(channel_list(text) or channel_list(settings.channels)),
        "unit": lambda text: unit_name(text) or unit_name(settings.unit) or "",
    }
    for role, parser in parsers.items():
        if role in cells or (role in ("sfreq", "channels", "unit") and getattr(settings, role)):
            try:
                row[role] = parser(cells.get(role, ""))
            except InputError as error:
                row[role] = None
                aside = f" For a column that means something else, set data.columns.{role}=''." * (
                    role != "path"
                )
                faults.append(f"{entry.place}: {error}{aside}")
    if "subject" not in entry.cells:
        row["subject"] = file_entry(Path(row["path"] or "")).cells["subject"]
    elif not row["subject"]:
        faults.append(f"{entry.place}: the subject is empty. Name the subject in every row.")
    if row.get("stop") is not None and row["stop"] <= (row.get("start") or 0):
        faults.append(f"{entry.place}: stop ({row['stop']:g} s) is not after start. Correct one of them.")
    return row


def _joined(names: tuple[str, ...] | None) -> str:
    return (", " if any(" " in name for name in names or ()) else " ").join(names or ())


def _repeats(entries: Sequence[Entry], rows: Sequence[dict[str, Any]]) -> list[str]:
    """Rows that list the same span of the same file. It would count twice, or on both sides of a split."""
    faults = []
    first: dict[tuple[Any, ...], tuple[str, str]] = {}
    for entry, row in zip(entries, rows, strict=True):
        key = (row["path"], row.get("start") or 0, row.get("stop"))
        if row["path"] and key in first:
            place, subject = first[key]
            why = (
                ""
                if subject == row["subject"]
                else f" The same signal under the subjects {subject} and {row['subject']} would leak."
            )
            faults.append(
                f"{entry.place}: {Path(row['path']).name} is also listed in {place}.{why} Keep one row."
            )
        first.setdefault(key, (entry.place, row["subject"]))
    return faults


def _lookalikes(subjects: Sequence[str]) -> list[str]:
    spellings: dict[str, set[str]] = {}
    for subject in subjects:
        spellings.setdefault(
            re.sub(r"(?<!\d)0+(?=\d)|[\s_-]", "", subject.casefold().removesuffix(".0")), set()
        ).add(subject)
    alike = [" and ".join(sorted(group)) for group in spellings.values() if len(group) > 1]
    note = f"These count as different subjects: {listed(alike)}. If one person is meant, use one spelling."
    return [note] if alike else []


def _frame(rows: list[dict[str, Any]], notes: list[str]) -> pd.DataFrame:
    """Other columns become numbers where all their values are, unless leading zeros show them to be codes.

    Any column that can group gets one spelling for each group.
    """
    cohort = pd.DataFrame(rows)
    for name in cohort:
        if name in ("site", "visit") or name not in ROLES:
            typed = cohort[name].tolist()
            cohort[name] = merged = merge_spellings(typed)
            if changes := {f"{a} -> {b}": None for a, b in zip(typed, merged, strict=True) if a != b}:
                notes.append(f"Spellings merged in `{name}`: {listed(changes)}.")
        if name in ("start", "stop", "sfreq"):
            cohort[name] = cohort[name].astype(float)
        elif name not in ROLES:
            given = [text for text in cohort[name] if text.lower() not in MISSING]
            plain = all(number(text) is not None and not re.match(r"0\d", text) for text in given)
            if given and plain and not facts.may_be_thousands(given):
                cohort[name] = pd.Series([number(text) for text in cohort[name]], dtype=float)
    return cohort
