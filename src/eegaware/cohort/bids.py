"""A BIDS dataset as a cohort. Names are read leniently, since real datasets break the standard."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from eegaware.cohort.fields import task_name
from eegaware.cohort.files import MOST_LISTED, Listing, list_files, stem
from eegaware.cohort.folders import with_timelines
from eegaware.cohort.headers import ROLES, Entry, assign_roles
from eegaware.cohort.tables import apply_time_unit
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.recordings.formats.detect import TEXT, absence, extension, is_recording
from eegaware.recordings.sidecars import read_tsv
from eegaware.recordings.tasks import has_trials

STATE = "rest: "
"""The prefix of a task that serves as the label. Such a task is read as rest unless data.task_map names it."""
_LONG_NAMES = {"session": "ses", "acquisition": "acq", "description": "desc", "processing": "proc"}
_USUAL_ENTITIES = ("sub", "ses", "task", "run", "split")
_FILE_ROLES = ("path", "timeline")
_SIDECARS = (".json", ".tsv", ".gz")

Cells = dict[str, str]


def is_bids(root: Path) -> bool:
    return any(next(root.glob(pattern), None) for pattern in ("sub-*/eeg", "sub-*/ses-*/eeg"))


def bids_entries(
    root: Path, named: Mapping[str, str], labelled: bool, encoding: str | None, notes: list[str]
) -> list[Entry]:
    """An entry for each EEG file, with the columns of participants.tsv, which its sessions and scans files overrule.

    ``named`` may give a role to a column of those, or to an entity of the file names, such as ``task``.
    """
    listing = _eeg_files(root, notes)
    files = listing.recordings
    entities = [_entities(file, root) for file in files]
    metadata = _metadata_rows(root, files, entities, encoding, notes)
    headers = list(dict.fromkeys(header for rows in metadata for cells in rows for header in cells))
    keys = {key for name_entities in entities for key in name_entities}
    wanted = {role: _LONG_NAMES.get(name.lower(), name.lower()) for role, name in named.items()}
    in_name = {
        role: key for role, key in wanted.items() if key in keys and named[role].lower() not in headers
    }
    in_tables = {role: name for role, name in named.items() if role not in (*in_name, "timeline")}
    roles = [
        role
        for role in ROLES
        if role in ("label", "site", "bad_channels") or (role in named and role not in _FILE_ROLES)
    ]
    needed = ["label"] * (labelled and not named.get("timeline"))
    try:
        names = assign_roles(headers, in_tables, needed, [role for role in roles if role not in in_name])
    except InputError as error:
        raise InputError(
            f"in participants.tsv and the sessions files, {error} An entity of the file names "
            f"({listed(sorted(keys - {'sub'}))}) can be named too."
        ) from error
    entries = []
    for file, name_entities, file_rows in zip(files, entities, metadata, strict=True):
        task = name_entities.get("task", "")
        cells = {
            "subject": f"sub-{name_entities['sub']}",
            "visit": name_entities.get("ses", ""),
            "path": str(file),
            "task": task,
        }
        for name, header in zip(names, headers, strict=True):
            given = [row[header] for row in file_rows if header in row]
            # A session without a label is undiagnosed; any other fact of the person still holds.
            cells[name] = next((text for text in given[::-1] if text or name == "label"), "")
        cells |= {role: name_entities.get(key, "") for role, key in in_name.items() if role in roles}
        if in_name.get("label") == "task" and "task" not in named and not has_trials(task_name(task)):
            cells["task"] = STATE + task
        entries.append(Entry(file.name, cells))
    for role in {"start", "stop"} & set(names):
        apply_time_unit([entry.cells for entry in entries], role, headers[names.index(role)])
    notes += _notes_on_unused_entities(entities, keys - {*_USUAL_ENTITIES, *in_name.values()})
    return with_timelines(entries, listing, named.get("timeline"))


def _eeg_files(root: Path, notes: list[str]) -> Listing:
    """The EEG files in the subjects' folders. What is left out is added to ``notes``."""
    people = [path for path in sorted(root.glob("sub-*")) if path.is_dir() and not is_recording(path)]
    listing = list_files(root, people)
    # Sidecars go with their recording, and other modalities are no EEG.
    for paths in listing.left_out.values():
        paths[:] = [path for path in paths if extension(path) not in _SIDECARS and path.parent.name == "eeg"]
    misnamed = [path for path in listing.recordings if not stem(path).lower().endswith("_eeg")]
    listing.recordings = sorted(set(listing.recordings) - set(misnamed))
    listing.left_out["their names do not end in _eeg"] = [
        path for path in misnamed if extension(path) != ".tsv"
    ]
    listing.left_out["they lie outside the subjects' folders"] = [
        path for path in sorted(root.iterdir()) if is_recording(path) and extension(path) not in TEXT
    ]
    notes += listing.notes()
    if aside := [name for name in ("derivatives", "sourcedata") if (root / name).is_dir()]:
        notes.append(f"Only the subjects' folders are read, and not {' or '.join(aside)}.")
    check(listing.recordings, "is a BIDS dataset without EEG files named sub-*_eeg.edf, .bdf, .vhdr or .set.")
    return listing


def _entities(file: Path, root: Path) -> Cells:
    """The BIDS entities of a file's name, such as ``sub`` and ``ses``.

    Any key is accepted, and values may hold hyphens and underscores.
    """
    found: Cells = {}
    key = ""
    for piece in stem(file).split("_")[:-1]:
        if "-" in piece:
            key, _, value = piece.partition("-")
            found[key := key.lower()] = value
        elif key:
            found[key] += f"_{piece}"
    for folder in file.relative_to(root).parts[:2]:
        key, _, value = folder.partition("-")
        if key in ("sub", "ses") and folder != file.name:
            stated = found.get(key, value)
            check(
                stated.casefold() == value.casefold() or stated.startswith(f"{value}_"),
                f"{file.name} lies in the folder {folder}, but its name says {key}-{stated}. Correct one of them.",
            )
            found[key] = value
    return found


def _metadata_rows(
    root: Path, files: Sequence[Path], entities: Sequence[Cells], encoding: str | None, notes: list[str]
) -> list[list[Cells]]:
    """For each file, its rows of participants.tsv, of the sessions file and of the scans file, in that order."""
    people = _rows_by_id(root / "participants.tsv", "participant_id", "sub-", encoding)
    subjects = dict.fromkeys(name_entities["sub"] for name_entities in entities)
    if absent := [f"sub-{name}" for name in people if name not in subjects]:
        notes.append(f"{len(absent)} participant(s) have no EEG file: {listed(absent, MOST_LISTED)}.")
    if unknown := [f"sub-{name}" for name in subjects if people and name not in people]:
        notes.append(f"participants.tsv has no row for {listed(unknown, MOST_LISTED)}.")
    sessions = {
        name: _rows_by_id(root / f"sub-{name}" / f"sub-{name}_sessions.tsv", "session_id", "ses-", encoding)
        for name in subjects
    }
    scans = {
        folder / name: {header: text for header, text in row.items() if header not in ("acq_time", "source")}
        for folder in {file.parent.parent for file in files}
        for table in folder.glob("sub-*_scans.tsv")
        for name, row in _rows_by_id(table, "filename", "", encoding, strict=False).items()
    }
    metadata = []
    for file, name_entities in zip(files, entities, strict=True):
        visits = sessions[name_entities["sub"]]
        unlisted = dict.fromkeys(next(iter(visits.values()), {}), "") if "ses" in name_entities else {}
        metadata.append(
            [
                people.get(name_entities["sub"], {}),
                visits.get(name_entities.get("ses", ""), unlisted),
                scans.get(file, {}),
            ]
        )
    return metadata


def _notes_on_unused_entities(entities: Sequence[Cells], keys: set[str]) -> list[str]:
    """A note for each entity in ``keys`` that alone tells apart files which count as one case."""
    notes = []
    for key in sorted(keys):
        values = defaultdict(set)
        for name_entities in entities:
            values[name_entities["sub"], name_entities.get("ses"), name_entities.get("task")].add(
                name_entities.get(key, "none")
            )
        if several := next((sorted(found) for found in values.values() if len(found) > 1), None):
            notes.append(
                f"Files that differ only in `{key}` ({listed(several)}) count as one case. If that is a "
                f"state, set data.columns.label={key} or data.columns.visit={key}."
            )
    return notes


def _rows_by_id(
    path: Path, column: str, prefix: str, encoding: str | None, strict: bool = True
) -> dict[str, Cells]:
    """The rows of a TSV file by their ID in ``column``, without its ``prefix``.

    A file that is absent gives no rows. Unless ``strict``, neither does one that is unreadable or lacks the column.
    """
    if not os.path.lexists(path):
        return {}
    raise_all([f"{path.name} {reason}" for reason in [absence(path)] if reason and strict])
    table = [] if absence(path) else read_tsv(path, encoding)
    rows: dict[str, Cells] = {}
    for row in table if strict else (row for row in table if column in row):
        check(column in row, f"{path.name} has no column {column}. Add it, with tabs between the columns.")
        key = row.pop(column).removeprefix(prefix)
        check(
            rows.setdefault(key, row) == row or not strict,
            f"{path.name} has two different rows for {prefix}{key}. Keep one.",
        )
    return rows
