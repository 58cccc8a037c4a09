"""A table without a column of paths: which recording below its folder belongs to which row."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from eegaware.cohort import fields
from eegaware.cohort.files import MOST_LISTED, list_files, stem
from eegaware.cohort.headers import Entry
from eegaware.cohort.identities import identify
from eegaware.cohort.labels import spelling_key
from eegaware.errors import InputError, check, listed, raise_all

_BEFORE_A_PERSON = ("sub", "subj", "subject", "pat", "patient", "participant")
_BEFORE_A_NAME = (*_BEFORE_A_PERSON, "eeg", "id")
_LONG_NUMBER = re.compile(r"[1-9]\d{4,}")
_DEPTH = 4

Words = tuple[str, ...]


def holds_names(table: Path, entries: Sequence[Entry]) -> bool:
    """Whether the column of paths holds only what the files are named after, such as the numbers of cases."""
    cells = {entry.cells["path"] for entry in entries} - {""}
    return not any(re.search(r"[/\\]|\.[^\W\d]", cell) or (table.parent / cell).is_file() for cell in cells)


def with_files(
    table: Path, entries: Sequence[Entry], notes: list[str], needed: bool = True, named_by: str = ""
) -> list[Entry]:
    """An entry for each recording below the table's folder that is named after one of the table's subjects.

    If there is none and none is ``needed``, the entries stay as they are. ``named_by`` is the column that the user
    says the files are named after. Without it, names that fit another column as well as the subject's are refused.
    """
    root = table.parent
    listing = list_files(root, depth=_DEPTH)
    rows = defaultdict(list)
    for entry in entries:
        rows[entry.cells.get(named_by or "subject", "")].append(entry)
    names = _subjects_by_words([subject for subject in rows if subject])
    paths = {file: [*file.relative_to(root).parts[:-1], stem(file)] for file in listing.recordings}
    if not named_by:
        _check_other_columns(entries, list(paths.values()), names, needed)
    found, faults, used = [], [], set()
    for file, parts in paths.items():
        subjects = _subjects_in(parts, names)
        if {"derivatives", "sourcedata"} & set(parts):
            listing.left_out["they lie in derivatives or sourcedata"].append(file)
        elif len(subjects) > 1:
            faults.append(f"{listing.names([file])} may be of {' or '.join(subjects)}. Add a `path` column.")
        elif not subjects:
            listing.left_out[f"{table.name} has no subject of their name"].append(file)
        elif matching := _rows_of_file(parts, subjects[0], rows[subjects[0]]):
            task = identify([parts], [""])[0].task
            for entry in matching:
                cells = entry.cells | {"path": str(file), "task": entry.cells.get("task") or task}
                found.append(Entry(entry.place, cells))
                used.add(entry.place)
        else:
            listing.left_out["their names do not tell which row of their subject is theirs"].append(file)
    raise_all(faults)
    if not (found or needed):
        return list(entries)
    check(
        found or not named_by,
        "data.columns.path names a column that holds no paths, and no recording in or below the table's folder is "
        "named after its cells. Give each file's path, with its extension.",
    )
    if not found:
        unsure = listing.left_out["their names do not tell which row of their subject is theirs"]
        raise InputError(
            f"no `path` column among: {listed(entries[0].cells, 30)}, and "
            + (
                f"the name of {unsure[0].name} does not tell which row of its subject it belongs to. "
                if unsure
                else "no recording in or below its folder is named after a subject. "
            )
            + "Add one, or name it with data.columns.path=NAME. If the table holds the EEG's features "
            "themselves, there is no signal to check or describe: train on it with experiment=table."
        )
    for reason in ("they are in no known EEG format", "they are tables or notes"):
        listing.left_out[reason] = [
            path for path in listing.left_out[reason] if path != table and _subjects_in([stem(path)], names)
        ]
    notes += listing.notes()
    if unused := [
        f"{row.cells.get('subject', '')} ({row.place.rpartition(', ')[2]})"
        for row in entries
        if row.place not in used
    ]:
        notes.append(
            f"{len(unused)} row(s) have no recording and are left out: {listed(unused, MOST_LISTED)}."
        )
    order = {entry.place: index for index, entry in enumerate(entries)}
    return sorted(found, key=lambda entry: order[entry.place])


def _check_other_columns(
    entries: Sequence[Entry],
    paths: Sequence[Sequence[str]],
    names: Sequence[dict[Words, list[str]]],
    needed: bool,
) -> None:
    """Refuse files whose names fit another column about as well as the subjects, and would have other rows by it."""
    paths = [parts for parts in paths if not any(set(_words(part)) & set(_BEFORE_A_PERSON) for part in parts)]
    subjects = [_subjects_in(parts, names) for parts in paths]
    matched = sum(map(bool, subjects))
    for column in entries[0].cells if matched or (paths and needed) else ():
        pairs = {(entry.cells[column], entry.cells["subject"]) for entry in entries if entry.has(column)}
        owner = dict(pairs)
        # A label or a visit, which several subjects share, names no file.
        if column in ("subject", "label") or len(owner) < max(len(pairs), 2):
            continue
        values = _subjects_by_words(list(owner))
        owners = [[owner[value] for value in _subjects_in(parts, values)] for parts in paths]
        doubts = [
            (parts[-1], by_column[0], by_name)
            for parts, by_column, by_name in zip(paths, owners, subjects, strict=True)
            if by_column and by_column != by_name and (by_name or not matched)
        ]
        if doubts and sum(map(bool, owners)) >= 0.75 * (matched or len(paths)):
            file, other, by_name = doubts[0]
            raise InputError(
                f"has no `path` column, and by the column `{column}` the file {file} belongs to subject {other}. "
                f"If the files are named after that column, set 'data.columns.path={column}'."
                + "".join(
                    f" If they are named after their subjects, so that it belongs to subject {name}, set "
                    "data.columns.path=subject."
                    for name in by_name[:1]
                )
            )


def _words(text: str, zeros: bool = True) -> Words:
    """The words of a name: ``Sub-007b_EEG`` gives sub, 007b and eeg. Leading zeros are dropped unless ``zeros``."""
    text = re.sub(rf"(?<![^\W_])({'|'.join(_BEFORE_A_NAME)}|pt?)(?=\d)", r"\1 ", spelling_key(text, " "))
    return tuple(re.findall(r"[^\W_]+", text if zeros else re.sub(r"(?<!\d)0+(?=\d)", "", text)))


def _subjects_by_words(subjects: Sequence[str]) -> list[dict[Words, list[str]]]:
    """Two indexes from words to subjects: as typed, and without the leading zeros that spreadsheets drop."""
    names: list[dict[Words, list[str]]] = [defaultdict(list), defaultdict(list)]
    for subject in subjects:
        for known, zeros in zip(names, (True, False), strict=True):
            words = _words(fields.code(subject) or subject, zeros)
            known[words[1:] if len(words) > 1 and words[0] == "sub" else words].append(subject)
    return names


def _subjects_in(parts: Sequence[str], names: Sequence[dict[Words, list[str]]]) -> list[str]:
    """The subjects whose whole name occurs in a path. Within one file or folder name, the longest match wins.

    A bare number or word must begin the name, as it may also be a date, a run or a state. Only a number
    of five digits or more may follow the name of a study, as in ``shhs1-200001``.
    """
    for known, zeros in zip(names, (True, False), strict=True):
        found: list[str] = []
        for part in parts:
            words = _words(part, zeros)
            fits = [
                words[a:b]
                for a in range(len(words))
                for b in range(a + 1, len(words) + 1)
                if words[a:b] in known
                and (
                    all(word in _BEFORE_A_NAME for word in words[:a])
                    or re.search(r"[^\W\d].*\d", "".join(words[a:b]))
                    or (_LONG_NUMBER.fullmatch(" ".join(words[a:b])) and not any(map(str.isdigit, words[:a])))
                )
            ]
            longest = [fit for fit in fits if not any(set(fit) < set(other) for other in fits)]
            found += [subject for fit in longest for subject in known[fit]]
        if found:
            return list(dict.fromkeys(found))
    return []


def _rows_of_file(parts: Sequence[str], name: str, rows: Sequence[Entry]) -> list[Entry]:
    """A subject's rows that describe a file, chosen by the visit and task in its path, or else by the label."""
    identity = identify([parts], [""])[0]
    path = " ".join(word for part in parts for word in _words(part, False))
    subject = " ".join(word for word in _words(name, False) if word != "sub")
    rest = f" {path} ".replace(f" {subject} ", "  ").replace(f" {subject} ", "  ")

    def path_states(entry: Entry, name: str) -> bool:
        value = " ".join(_words(fields.code(entry.cells.get(name, "")), False))
        if name == "visit" and identity.visit and value.isdigit():
            return re.findall(r"[1-9]\d*|0$", identity.visit) == [value]
        return bool(value) and bool(re.search(rf" {'[vt]?' * value.isdigit()}{re.escape(value)} ", rest))

    if len({fields.task_name(row.cells.get("task", "")) for row in rows}) > 1:
        rows = [row for row in rows if fields.task_name(row.cells["task"]) == identity.task]
    if len({row.visit for row in rows}) > 1 or (identity.visit and rows and rows[0].visit):
        rows = [row for row in rows if path_states(row, "visit")]
    if len(rows) > 1 and not any(row.has(name) for row in rows for name in ("start", "stop")):
        rows = (
            [row for row in rows if path_states(row, "label")]
            if len({str(other.cells) for other in rows}) > 1
            else rows[:1]
        )
        return list(rows) if len(rows) == 1 else []
    return list(rows) if len({row.visit for row in rows}) == 1 else []
