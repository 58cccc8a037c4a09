"""Join the rows of a table that has clinical values on some rows and files on others, as REDCap exports it."""

import re
from collections import defaultdict
from collections.abc import Sequence

from eegaware.cohort import fields
from eegaware.cohort.files import MOST_LISTED
from eegaware.cohort.headers import REDCAP_REPEAT, ROLES, Entry, header_key
from eegaware.cohort.labels import canonical_label, spelling_key
from eegaware.errors import check, listed

_FILE_ROLES = set(ROLES) - {"label", "site", "bad_channels"}


def join_rows(entries: Sequence[Entry], notes: list[str], redcap: bool) -> list[Entry]:
    """The rows that name a file, with their empty cells filled from the subject's rows that name none.

    A value holds for its own visit. It holds for the others too if the table gives that column at one visit
    only, as with a baseline form. Where rows disagree, the cell stays empty.
    """
    files = [entry for entry in entries if entry.has("path")]
    check(files, "names no recording. Fill in the `path` column.")
    rows_of_subject = defaultdict(list)
    for entry in entries:
        if redcap or not entry.has("path"):
            rows_of_subject[entry.cells.get("subject", "")].append(entry)
    repeats = [name for name in entries[0].cells if re.fullmatch(REDCAP_REPEAT, header_key(name))]
    columns = [name for name in entries[0].cells if name not in (*_FILE_ROLES, *repeats)]
    lasting = {name for name in columns if _holds_for_all_visits(name, entries, repeats)}
    joined, taken, disputed = [], set(), defaultdict(list)
    for entry in files:
        cells = {name: text for name, text in entry.cells.items() if name not in repeats}
        for name in (name for name in columns if not cells[name] and cells.get("subject")):
            # What stands beside another file of a repeated form describes that file.
            rows = [
                row
                for row in rows_of_subject[cells["subject"]]
                if row.has(name) and not (row.has("path") and any(row.cells[repeat] for repeat in repeats))
            ]
            applicable = [row for row in rows if row.visit == entry.visit]
            applicable = applicable or [row for row in rows if name in lasting or not row.visit]
            values = {_value_key(row.cells[name], name): row.cells[name] for row in applicable}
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


def _value_key(text: str, name: str) -> str:
    """A key that all spellings of a value in the column ``name`` share."""
    return spelling_key(canonical_label(fields.code(text)) if name == "label" else text)


def _holds_for_all_visits(name: str, entries: Sequence[Entry], repeats: Sequence[str]) -> bool:
    """Whether a column is given at one visit only, as on a baseline form, so that it holds for all visits."""
    rows = [entry for entry in entries if entry.has(name)]
    # A study's arms repeat one event under names such as baseline_arm_1 and baseline_arm_2.
    visits = {re.sub(r"_arm_\d+$|\(arm\d+.*", "", row.visit) for row in rows}
    return len(visits) == 1 and not any(row.cells[repeat] for row in rows for repeat in repeats)


def _noting_unmatched(
    entries: Sequence[Entry], joined: list[Entry], lasting: set[str], notes: list[str]
) -> list[Entry]:
    """Return ``joined``, and add a note on the rows without a file that contributed to no recording."""
    subjects = {entry.cells.get("subject") for entry in joined}
    labels = {(row.cells.get("subject"), _value_key(row.cells.get("label", ""), "label")) for row in joined}
    visits = {(entry.cells.get("subject"), entry.visit) for entry in joined}
    unmatched = []
    for entry in (entry for entry in entries if not entry.has("path")):
        subject, visit = entry.cells.get("subject"), entry.visit
        elsewhere = visit and (subject, visit) not in visits and not any(entry.has(name) for name in lasting)
        overruled = entry.has("label") and (subject, _value_key(entry.cells["label"], "label")) not in labels
        of_a_file = any(map(entry.has, ("start", "stop", "timeline")))
        if subject not in subjects or elsewhere or overruled or of_a_file:
            unmatched.append(f"{subject or 'no subject'} ({entry.place.rpartition(', ')[2]})")
    if unmatched:
        notes.append(
            f"{len(unmatched)} row(s) belong to no recording and are left out: {listed(unmatched, MOST_LISTED)}."
        )
    return joined
