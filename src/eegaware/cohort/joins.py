"""Tables that are not one row per recording: facts on some rows and files on others, or no files at all."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from eegaware.cohort import fields
from eegaware.cohort.files import MOST_LISTED, list_files, stem
from eegaware.cohort.headers import REDCAP_REPEAT, ROLES, Entry, key_of
from eegaware.cohort.identities import identify
from eegaware.cohort.labels import canonical_label, spelling_key
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.spreadsheets import MISSING

_OF_THE_FILE = set(ROLES) - {"label", "site"}
_BEFORE_A_NAME = ("sub", "subj", "subject", "pat", "patient", "participant", "eeg", "id")
_DEPTH = 4

Words = tuple[str, ...]


def join_rows(entries: Sequence[Entry], notes: list[str], redcap: bool) -> list[Entry]:
    """The rows that name a file, with their empty cells filled from the subject's rows that name none.

    A value holds for its own visit. It holds for the others too if the table gives that column at one visit
    only, as with a baseline form. Where rows disagree, the cell stays empty.
    """
    files = [entry for entry in entries if _given(entry, "path")]
    check(files, "names no recording. Fill in the `path` column.")
    donors = defaultdict(list)
    for entry in entries:
        if redcap or not _given(entry, "path"):
            donors[entry.cells.get("subject", "")].append(entry)
    repeats = [name for name in entries[0].cells if re.fullmatch(REDCAP_REPEAT, key_of(name))]
    columns = [name for name in entries[0].cells if name not in (*_OF_THE_FILE, *repeats)]
    lasting = {name for name in columns if _is_lasting(name, entries, repeats)}
    joined, taken, disputed = [], set(), defaultdict(list)
    for entry in files:
        cells = {name: text for name, text in entry.cells.items() if name not in repeats}
        for name in (name for name in columns if not cells[name] and cells.get("subject")):
            # What stands beside another file of a repeated form describes that file.
            rows = [
                row
                for row in donors[cells["subject"]]
                if _given(row, name) and not (_given(row, "path") and any(row.cells[r] for r in repeats))
            ]
            near = [row for row in rows if _visit(row) == _visit(entry)]
            near = near or [row for row in rows if name in lasting or not _visit(row)]
            values = {_meaning(row.cells[name], name): row.cells[name] for row in near}
            if len(values) == 1:
                cells[name] = next(iter(values.values()))
                taken.add(name)
            elif values:
                disputed[name].append(f"{cells['subject']} ({listed(values.values(), 4)})")
        joined.append(Entry(entry.place, cells))
    if taken:
        notes.append(f"Taken from other rows of the same subject: {listed(sorted(taken), MOST_LISTED)}.")
    for name, subjects in disputed.items():
        notes.append(
            f"The rows of a subject disagree on `{name}`, so it stays empty for "
            f"{listed(dict.fromkeys(subjects), MOST_LISTED)}. Give it on the recording's own row."
        )
    return joined if len(files) == len(entries) else _noting_unmatched(entries, joined, lasting, notes)


def _given(entry: Entry, name: str) -> bool:
    return entry.cells.get(name, "").lower() not in MISSING


def _visit(entry: Entry) -> str:
    return spelling_key(fields.code(entry.cells.get("visit", "")))


def _meaning(text: str, name: str) -> str:
    return spelling_key(canonical_label(fields.code(text)) if name == "label" else text)


def _is_lasting(name: str, entries: Sequence[Entry], repeats: Sequence[str]) -> bool:
    rows = [entry for entry in entries if _given(entry, name)]
    # A study's arms repeat one event under names such as baseline_arm_1 and baseline_arm_2.
    visits = {re.sub(r"_arm_\d+$|\(arm\d+.*", "", _visit(row)) for row in rows}
    return len(visits) == 1 and not any(row.cells[repeat] for row in rows for repeat in repeats)


def _noting_unmatched(
    entries: Sequence[Entry], joined: list[Entry], lasting: set[str], notes: list[str]
) -> list[Entry]:
    subjects = {entry.cells.get("subject") for entry in joined}
    labels = {(e.cells.get("subject"), _meaning(e.cells.get("label", ""), "label")) for e in joined}
    visits = {(entry.cells.get("subject"), _visit(entry)) for entry in joined}
    unmatched = []
    for entry in (entry for entry in entries if not _given(entry, "path")):
        subject, visit = entry.cells.get("subject"), _visit(entry)
        elsewhere = visit and (subject, visit) not in visits and not any(_given(entry, n) for n in lasting)
        overruled = (
            _given(entry, "label") and (subject, _meaning(entry.cells["label"], "label")) not in labels
        )
        if subject not in subjects or elsewhere or overruled:
            unmatched.append(f"{subject or 'no subject'} ({entry.place.rpartition(', ')[2]})")
    if unmatched:
        notes.append(
            f"{len(unmatched)} row(s) belong to no recording and are left out: {listed(unmatched, MOST_LISTED)}."
        )
    return joined


def with_files(table: Path, entries: Sequence[Entry], notes: list[str]) -> list[Entry]:
    """For a table without paths: a row for each recording below its folder that is named after a subject."""
    root = table.parent
    listing = list_files(root, depth=_DEPTH)
    rows = defaultdict(list)
    for entry in entries:
        rows[entry.cells["subject"]].append(entry)
    names = _names([subject for subject in rows if subject])
    found, faults, used = [], [], set()
    for file in listing.recordings:
        parts = [*file.relative_to(root).parts[:-1], stem(file)]
        subjects = _subjects_in(parts, names)
        if {"derivatives", "sourcedata"} & set(parts):
            listing.left_out["they lie in derivatives or sourcedata"].append(file)
        elif len(subjects) > 1:
            faults.append(f"{listing.names([file])} may be of {' or '.join(subjects)}. Add a `path` column.")
        elif not subjects:
            listing.left_out[f"{table.name} has no subject of their name"].append(file)
        elif own := _rows_for(parts, rows[subjects[0]]):
            task = identify([parts], [""])[0].task
            for entry in own:
                cells = entry.cells | {"path": str(file), "task": entry.cells.get("task") or task}
                found.append(Entry(entry.place, cells))
                used.add(entry.place)
        else:
            listing.left_out["their names do not tell which row of their subject is theirs"].append(file)
    raise_all(faults)
    if not found:
        unsure = listing.left_out["their names do not tell which row of their subject is theirs"]
        raise InputError(
            f"no `path` column among: {', '.join(entries[0].cells)}, and "
            + (
                f"the name of {unsure[0].name} does not tell which row of its subject it belongs to. "
                if unsure
                else "no recording in or below its folder is named after a subject. "
            )
            + "Add one, or name it with data.columns.path=NAME."
        )
    for reason in ("they are in no known EEG format", "they are tables or notes"):
        listing.left_out[reason] = [
            path for path in listing.left_out[reason] if path != table and _subjects_in([stem(path)], names)
        ]
    notes += listing.notes()
    if unused := [
        f"{e.cells['subject']} ({e.place.rpartition(', ')[2]})" for e in entries if e.place not in used
    ]:
        notes.append(
            f"{len(unused)} row(s) have no recording and are left out: {listed(unused, MOST_LISTED)}."
        )
    order = {entry.place: index for index, entry in enumerate(entries)}
    return sorted(found, key=lambda entry: order[entry.place])


def _words(text: str, zeros: bool = True) -> Words:
    """``Sub-007b_EEG`` is sub, 007b, eeg. A word for a person is split from a number that follows it."""
    text = re.sub(rf"(?<![^\W_])({'|'.join(_BEFORE_A_NAME)}|pt?)(?=\d)", r"\1 ", spelling_key(text, " "))
    return tuple(re.findall(r"[^\W_]+", text if zeros else re.sub(r"(?<!\d)0+(?=\d)", "", text)))


def _names(subjects: Sequence[str]) -> list[dict[Words, list[str]]]:
    """The subjects by their words: as typed, and without the leading zeros that spreadsheets drop."""
    names: list[dict[Words, list[str]]] = [defaultdict(list), defaultdict(list)]
    for subject in subjects:
        for known, zeros in zip(names, (True, False), strict=True):
            words = _words(fields.code(subject) or subject, zeros)
            known[words[1:] if len(words) > 1 and words[0] == "sub" else words].append(subject)
    return names


def _subjects_in(parts: Sequence[str], names: Sequence[dict[Words, list[str]]]) -> list[str]:
    """The subjects whose whole name a path holds; within one file or folder name, the longest.

    A bare number or word must begin the name, as it may also be a date, a run or a state.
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
                )
            ]
            longest = [fit for fit in fits if not any(set(fit) < set(other) for other in fits)]
            found += [subject for fit in longest for subject in known[fit]]
        if found:
            return list(dict.fromkeys(found))
    return []


def _rows_for(parts: Sequence[str], rows: Sequence[Entry]) -> list[Entry]:
    """A subject's rows that describe a file: by its visit and task, else by its label, as its path tells."""
    who = identify([parts], [""])[0]
    path = " ".join(word for part in parts for word in _words(part, False))
    subject = " ".join(word for word in _words(rows[0].cells["subject"], False) if word != "sub")
    rest = f" {path} ".replace(f" {subject} ", "  ").replace(f" {subject} ", "  ")

    def told(entry: Entry, name: str) -> bool:
        value = " ".join(_words(fields.code(entry.cells.get(name, "")), False))
        if name == "visit" and who.visit and value.isdigit():
            return re.findall(r"[1-9]\d*|0$", who.visit) == [value]
        return bool(value) and bool(re.search(rf" {'[vt]?' * value.isdigit()}{re.escape(value)} ", rest))

    if len({fields.task_name(row.cells.get("task", "")) for row in rows}) > 1:
        rows = [row for row in rows if fields.task_name(row.cells["task"]) == who.task]
    if len({_visit(row) for row in rows}) > 1 or (who.visit and rows and _visit(rows[0])):
        rows = [row for row in rows if told(row, "visit")]
    if len(rows) > 1 and not any(_given(row, name) for row in rows for name in ("start", "stop")):
        rows = (
            [row for row in rows if told(row, "label")] if len({str(r.cells) for r in rows}) > 1 else rows[:1]
        )
        return list(rows) if len(rows) == 1 else []
    return list(rows) if len({_visit(row) for row in rows}) == 1 else []
