"""Where a cohort's entries come from: a table on disk or in memory, a BIDS dataset, folders or one file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal

from eegaware.cohort.bids import bids_entries, is_bids
from eegaware.cohort.files import Listing
from eegaware.cohort.folders import file_entry, folder_entries, with_timelines
from eegaware.cohort.headers import Entry, assign_roles, is_redcap
from eegaware.cohort.joins import join_rows
from eegaware.cohort.pathless import holds_names, with_files
from eegaware.cohort.settings import IN_MEMORY, DataSettings, TableInMemory
from eegaware.cohort.tables import is_table, read_table, table_entries
from eegaware.errors import InputError, check
from eegaware.recordings.formats.detect import TEXT, absence, extension, is_recording
from eegaware.recordings.formats.held import is_held

Files = Literal["needed", "optional", "unread"]
"""What a command wants of a cohort's recordings. Optional ones are opened if the cohort has any."""
_ABOUT_FILES = ("path", "task", "sfreq", "channels", "unit", "timeline", "bad_channels")


def list_entries(
    settings: DataSettings, labelled: bool, strict: bool, notes: list[str], files: Files = "needed"
) -> tuple[list[Entry], Path]:
    """The entries of a cohort, and the path of the table, folder or file that lists them.

    A ``labelled`` cohort must have labels or timelines, and a ``strict`` one must name its subjects.
    """
    if files == "unread":
        settings = replace(settings, columns=settings.columns | dict.fromkeys(_ABOUT_FILES, ""))
    needed = ["path"] * (files == "needed") + ["subject"] * strict + ["label"] * labelled
    if isinstance(settings, TableInMemory):
        return _entries_in_memory(settings, needed, notes), Path.cwd() / IN_MEMORY
    check(settings.path, "data.path: give a cohort table, a BIDS dataset or a folder of recordings.")
    check(
        not str(settings.path).startswith(IN_MEMORY),
        "The cohort of this config was a DataFrame. Give it again as cohort=, or set data.path.",
    )
    path = Path(os.path.abspath(Path(str(settings.path)).expanduser()))
    check(not (reason := absence(path)), f"{path.name}: {reason}")
    check(path.exists(), f"{path}: no such file or folder. Check data.path.")
    if path.name == "participants.tsv" and is_bids(path.parent) and files != "unread":
        path = path.parent
    check(
        files != "unread" or path.is_file(),
        f"{path.name}: is a folder, and these features are columns of a table. Give that table as data.path.",
    )
    try:
        return _entries_on_disk(path, settings, needed, files, notes), path
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: cannot be read ({error.strerror}). Check its permissions."
        ) from error


def _entries_on_disk(
    path: Path, settings: DataSettings, needed: list[str], files: Files, notes: list[str]
) -> list[Entry]:
    """``needed`` are the roles that a table must have a column for."""
    named, labelled = settings.named, "label" in needed
    if settings.one_patient is not None and (path.is_file() or is_bids(path)) and not is_recording(path):
        notes.append(f"{path.name} names its subjects, so data.one_patient is not used.")
    if path.is_dir() and not is_recording(path):
        if is_bids(path):
            return bids_entries(path, named, labelled, settings.encoding, notes)
        notes += [
            f"{path.name} is a folder and has no columns, so data.columns.{role} is not used."
            for role, header in named.items()
            if header and role != "timeline"
        ]
        return folder_entries(path, labelled, named.get("timeline"), notes, settings.one_patient)
    kind = extension(path)
    if kind in (".xlsx", ".xlsm", ".xls", ".tab") or (
        kind in (*TEXT, "")
        and not is_held(path)
        and (files == "unread" or is_table(path, named, settings.encoding))
    ):
        by_subject = named.get("path") == "subject"
        columns = {role: header for role, header in named.items() if not (by_subject and role == "path")}
        entries, redcap = read_table(path, columns, needed, settings.encoding, notes)
        if named.get("path") and (by_subject or holds_names(path, entries)):
            return with_files(path, entries, notes, named_by="subject" if by_subject else "path")
        if "path" in entries[0].cells:
            return join_rows(entries, notes, redcap)
        if files == "unread" or "subject" not in entries[0].cells:
            return entries
        return with_files(path, entries, notes, files == "needed")
    check(
        files != "unread",
        "is not a table, and these features are columns of one. Give a CSV, TSV or xlsx table.",
    )
    check(
        not labelled,
        "is not a cohort table. Give a CSV, TSV or xlsx table, a BIDS dataset or a folder per class.",
    )
    return with_timelines([file_entry(path)], Listing(path.parent), named.get("timeline"))


def _entries_in_memory(table: TableInMemory, needed: list[str], notes: list[str]) -> list[Entry]:
    rows = [(f"cohort, {name}", cells) for name, cells in table.rows]
    try:
        names = assign_roles(table.headers, table.named, needed)
        entries = table_entries("cohort", table.headers, names, rows, table.named, notes)
        return join_rows(entries, notes, is_redcap(table.headers)) if "path" in names else entries
    except InputError as error:
        raise InputError(f"cohort: {error}") from error
