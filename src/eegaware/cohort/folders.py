"""Cohorts without a table: a folder per class, a plain folder, or one recording."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from eegaware.cohort.fields import EMBEDDED_ANNOTATIONS, task_name
from eegaware.cohort.files import Listing, list_files, stem
from eegaware.cohort.headers import Entry
from eegaware.cohort.identities import Identity, doubts, identify, split_person
from eegaware.cohort.labels import is_clinical
from eegaware.cohort.stays.series import as_one_patient, with_stays
from eegaware.errors import InputError, check, listed
from eegaware.recordings.formats.detect import extension
from eegaware.recordings.tasks import has_trials

log = logging.getLogger(__name__)

_ADVICE = "If that is wrong, give each subject a folder with a name of their own, or write a cohort table."
_COMPANION = "companion"


def file_entry(path: Path) -> Entry:
    """The entry of a single recording, whose subject, visit and task are read from its file name."""
    return _entry(path, identify([[stem(path)]], [""])[0], "")


def folder_entries(
    root: Path, labelled: bool, timeline: str | None, notes: list[str], one_patient: bool | None = None
) -> list[Entry]:
    """The recordings of ``root/class/file`` or ``root/class/subject/.../file``.

    Without need of labels, files directly in ``root`` count too, and subfolders may be subjects.
    ``one_patient`` is the user's word on whether the files are all one person's.
    """
    listing = list_files(root)
    files = listing.recordings
    companions = [file for beside in listing.companions.values() for file in beside]
    tables = [
        file.name
        for file in sorted(root.iterdir())
        if extension(file) in (".csv", ".tsv", ".xlsx") and file not in (*files, *companions)
    ]
    hint = f" If {tables[0]} is the cohort table, give its path instead." if tables else ""
    notes += listing.notes()
    check(files, f"holds no recording in a known format.{hint}")
    loose = [file for file in files if file.parent == root]
    if labelled and loose and timeline is None and all(file in listing.companions for file in files):
        timeline = _COMPANION
    if companions:
        use = "are read as timelines" if timeline == _COMPANION else "are no recordings"
        advice = f" If they hold the states to learn, set data.columns.timeline={_COMPANION}." * (
            not timeline
        )
        notes.append(
            f"{len(companions)} file(s) annotate a recording beside them, and {use}: "
            f"{listing.names(companions)}.{advice}"
        )
    learning, labelled = labelled, labelled and not timeline
    check(not (labelled and one_patient), "holds one patient, as data.one_patient says. Labels need several.")
    check(
        not (labelled and loose),
        f"has recordings outside any class folder, such as {loose[0].name if loose else ''}. For labels, "
        f"put each in a subfolder named after its class, or write a cohort table.{hint}",
    )
    if hint:
        notes.append(f"{root.name} is read as a folder of recordings.{hint}")
    paths = [(*file.relative_to(root).parts[:-1], stem(file)) for file in files]
    labels = [""] * len(files)
    if labelled or (not (loose or one_patient) and _are_classes(paths)):
        labels, paths = [path[0] for path in paths], [path[1:] for path in paths]
        log.info(
            "%s: subfolders are classes; subjects are named after the files or folders in them.", root.name
        )
    identities = identify(paths, labels)
    if one_patient:
        identities = as_one_patient(identities, root.name)
    elif one_patient is None:
        identities = with_stays(files, identities, root.name, notes)
    check(
        not labelled
        or any(identity.subject != label for identity, label in zip(identities, labels, strict=True)),
        f"has a folder for each subject, such as {labels[0]}, and none for a class. For labels, write a table "
        f"with the columns subject and label, and put it in this folder.{hint}",
    )
    if learning and (split := split_person(identities, labels)):
        raise InputError(
            f"the name {split[0]} occurs in the folders {listed(split[1:])}, which would count as different "
            "subjects. If it is one person, that would leak: give each person one folder, with all their "
            "recordings in it. If the folders are the people, name them like sub-01. A cohort table settles either."
        )
    if not one_patient:
        notes += [f"{root.name}: {doubt} {_ADVICE}" for doubt in doubts(identities, labels)]
    entries = [_entry(*described) for described in zip(files, identities, labels, strict=True)]
    return with_timelines(entries, listing, timeline)


def with_timelines(entries: list[Entry], listing: Listing, source: str | None) -> list[Entry]:
    """The entries with their timelines.

    For a cohort without a table, ``source`` (data.columns.timeline) says where they are.
    """
    if not source:
        return entries
    check(
        source in (EMBEDDED_ANNOTATIONS, _COMPANION),
        f"data.columns.timeline={source}: without a table, give `{EMBEDDED_ANNOTATIONS}` for each recording's own, "
        f"or `{_COMPANION}` for the hypnogram or table of events beside it.",
    )
    timed = []
    for place, cells in entries:
        timelines = listing.companions.get(Path(cells["path"]), []) if source == _COMPANION else [source]
        check(
            len(timelines) <= 1,
            f"{listed(Path(file).name for file in timelines)} could each be the timeline of {place}. Choose in the "
            "`timeline` column of a cohort table.",
        )
        timed.append(Entry(place, cells | {"timeline": "".join(map(str, timelines)), "label": ""}))
    return timed


def _entry(path: Path, identity: Identity, label: str) -> Entry:
    cells = {
        "subject": identity.subject,
        "visit": identity.visit,
        "path": str(path),
        "label": label,
        "task": identity.task,
    }
    return Entry(path.name, cells)


def _are_classes(paths: Sequence[Sequence[str]]) -> bool:
    """Whether the recordings' top folders look like classes rather than people (p01, p02) or tasks."""
    top_folders = [path[0] for path in paths]
    if all(map(is_clinical, top_folders)):
        return True
    plain = not any(re.search(r"\d", name) or has_trials(task_name(name)) for name in top_folders)
    people_below = not all(
        identity.anonymous for identity in identify([path[1:] for path in paths], top_folders)
    )
    return plain and people_below and 1 < len(set(top_folders)) < len(top_folders)
