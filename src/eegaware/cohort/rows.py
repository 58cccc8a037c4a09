"""Parse and check the text of a cohort's entries, and make a table of them."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from eegaware.cohort import fields
from eegaware.cohort.bids import STATE, is_bids
from eegaware.cohort.cases.cells import plain_floats
from eegaware.cohort.files import MOST_LISTED
from eegaware.cohort.folders import file_entry
from eegaware.cohort.headers import ROLES, Entry
from eegaware.cohort.labels import merge_labels, merge_spellings
from eegaware.cohort.settings import DataSettings
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.recordings.channel_names import channel_list
from eegaware.recordings.formats.detect import absence
from eegaware.recordings.tasks import REST, TASKS
from eegaware.recordings.units import unit_name

_REQUIRED_COLUMNS = ("subject", "visit", "label", "path", "task")


def as_cohort(entries: list[Entry], path: Path, settings: DataSettings, notes: list[str]) -> pd.DataFrame:
    """A row for each entry of a known task.

    ``path`` is the table or folder that lists them. All faults are refused at once.
    """
    faults: list[str] = []
    entries = _of_known_tasks(entries, settings, is_bids(path), faults, notes)
    decimal = fields.decimal_sign([cells.get(role, "") for _, cells in entries for role in ("start", "stop")])
    rows = [_parsed_row(entry, path.parent, settings, decimal, faults) for entry in entries]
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
    raise_all(faults + _repeated_spans(entries, rows))
    notes += _notes_on_similar_subjects([row["subject"] for row in rows])
    return _as_table(rows, notes)


def _of_known_tasks(
    entries: list[Entry], settings: DataSettings, bids: bool, faults: list[str], notes: list[str]
) -> list[Entry]:
    """The entries of known tasks, each with its task's name.

    A table must say what its other tasks are; a BIDS dataset need not.
    """
    mapped = {str(task).casefold(): kind for task, kind in (settings.task_map or {}).items()}
    written = [entry.cells.get("task", "") for entry in entries]
    tasks = [mapped.get(text.removeprefix(STATE).casefold(), fields.task_name(text)) for text in written]
    if unknown := sorted({task for task in tasks if task and task not in TASKS}):
        problem = f"the task {listed(unknown)} is none of {', '.join(TASKS)}"
        advice = f"Say which it is, as in 'data.task_map={{{unknown[0]}:rest}}', or null to leave it out."
        advice += " If it is the state to learn, set data.columns.label=task." * bids
        alone = len(set(tasks)) == 1
        if not bids or not (alone or set(tasks) & set(TASKS)):
            faults.append(f"{entries[tasks.index(unknown[0])].place}: {problem}. {advice}")
            return entries
        notes.append(f"BIDS: {problem}, and is {'read as rest' if alone else 'left out'}. {advice}")
        tasks = [REST.name] * len(tasks) if alone else tasks
    check(set(tasks) & set(TASKS), "data.task_map leaves out every recording. Keep one task.")
    if dropped := [place for (place, _), task in zip(entries, tasks, strict=True) if task not in TASKS]:
        notes.append(
            f"{len(dropped)} recording(s) are left out for their task: {listed(dropped, MOST_LISTED)}."
        )
    kept = zip(entries, tasks, strict=True)
    return [Entry(place, cells | {"task": task}) for (place, cells), task in kept if task in TASKS]


def _parsed_row(
    entry: Entry, folder: Path, settings: DataSettings, decimal: str, faults: list[str]
) -> dict[str, Any]:
    """The parsed values of an entry. What is wrong with them is added to ``faults``."""
    cells = dict.fromkeys(_REQUIRED_COLUMNS, "") | entry.cells
    row: dict[str, Any] = dict(cells)
    parsers: dict[str, Callable[[str], Any]] = {
        "path": lambda text: str(fields.file_path(text, folder, settings.on_error == "stop")),
        "timeline": lambda text: fields.timeline(text, folder, settings.on_error == "stop"),
        "label": fields.code,
        "visit": fields.code,
        "start": lambda text: fields.seconds(text, "start", decimal),
        "stop": lambda text: fields.seconds(text, "stop", decimal),
        "sfreq": lambda text: fields.rate(text) or settings.sfreq,
        "channels": lambda text: _channel_cell(channel_list(text) or channel_list(settings.channels)),
        "unit": lambda text: unit_name(text) or unit_name(settings.unit) or "",
    }
    if "path" not in entry.cells:
        parsers = {role: parsers[role] for role in ("label", "visit", "start", "stop")}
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
        named_by_file = "path" in entry.cells and file_entry(Path(row["path"] or "")).cells["subject"]
        row["subject"] = named_by_file or entry.place.rpartition(", ")[2]
    elif not row["subject"]:
        faults.append(f"{entry.place}: the subject is empty. Name the subject in every row.")
    if row.get("stop") is not None and row["stop"] <= (row.get("start") or 0):
        faults.append(f"{entry.place}: stop ({row['stop']:g} s) is not after start. Correct one of them.")
    return row


def _channel_cell(names: tuple[str, ...] | None) -> str:
    """Channel names as one cell, separated by commas if any name holds a space."""
    return (", " if any(" " in name for name in names or ()) else " ").join(names or ())


def _repeated_spans(entries: Sequence[Entry], rows: Sequence[dict[str, Any]]) -> list[str]:
    """A fault for each row that repeats a span of a file, which would count twice or land on both sides of a split."""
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


def _notes_on_similar_subjects(subjects: Sequence[str]) -> list[str]:
    """A note on subjects whose names differ only in letter case, separators or leading zeros."""
    spellings: dict[str, set[str]] = {}
    for subject in subjects:
        spellings.setdefault(
            re.sub(r"(?<!\d)0+(?=\d)|[\s_-]", "", subject.casefold().removesuffix(".0")), set()
        ).add(subject)
    alike = [" and ".join(sorted(group)) for group in spellings.values() if len(group) > 1]
    note = f"These count as different subjects: {listed(alike)}. If one person is meant, use one spelling."
    return [note] if alike else []


def _as_table(rows: list[dict[str, Any]], notes: list[str]) -> pd.DataFrame:
    """The rows as a table, with one spelling for each value of site, visit and the user's columns, which stay text."""
    cohort = pd.DataFrame(rows)
    for name in cohort:
        written = cohort[name].tolist()
        if name in ("site", "visit") or (name not in ROLES and plain_floats(written) is None):
            cohort[name] = merged = merge_spellings(written)
            if changes := {f"{a} -> {b}": None for a, b in zip(written, merged, strict=True) if a != b}:
                notes.append(f"Spellings merged in `{name}`: {listed(changes)}.")
        if name in ("start", "stop", "sfreq"):
            cohort[name] = cohort[name].astype(float)
    return cohort
