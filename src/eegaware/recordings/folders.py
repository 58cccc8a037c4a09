"""Cohorts without a table: a folder per class, a plain folder, or one recording."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from eegaware.errors import check
from eegaware.recordings.cohort_table import Entry, is_table
from eegaware.recordings.fields import TASKS, task_name
from eegaware.recordings.formats.detect import TEXT, extension, is_recording
from eegaware.recordings.labels import is_clinical

log = logging.getLogger(__name__)

_SUBJECT = re.compile(
    r"(?:sub|subj|subject|patient|pat|participant)[-_ ]?\d+(?![^\W_])|sub-[^\W_]+", re.IGNORECASE
)
_SUFFIXES = re.compile(
    r"(?<=.)(?:[-_ ](?:rest|resting|oddball|mmn|eeg|raw|e[oc]|(?:run|part|ses|session|visit)[-_]?\d+))+$",
    re.IGNORECASE,
)
_VISIT = re.compile(r"(?<![a-z])(?:ses|session|visit)[-_ ]?(\d+)", re.IGNORECASE)
_CONTAINERS = ("eeg", "edf", "raw", "data", "recordings")
_SPLIT_PART = re.compile(r"(.+)-\d+(\.fif)", re.IGNORECASE)


def file_entry(path: Path, folders: Sequence[str] = (), label: str = "") -> Entry:
    """A recording whose subject, visit and task are told by its name and by the ``folders`` it lies in."""
    stem = path.name[: len(path.name) - len(extension(path))]
    own = [name for name in folders if task_name(name) not in TASKS and name.lower() not in _CONTAINERS]
    named = _SUBJECT.match(stem)
    subject = own[0] if own else named[0] if named else _SUFFIXES.sub("", stem)
    visit = _VISIT.search("_".join([*folders, stem]))
    oddball = re.search(r"odd.?ball|(?<![a-z])mmn(?![a-z])", "_".join([*folders, stem]), re.IGNORECASE)
    cells = {"subject": subject, "visit": visit[1] if visit else "", "path": str(path), "label": label}
    return Entry(path.name, cells | {"task": "oddball" if oddball else "rest"})


def folder_entries(root: Path, labelled: bool) -> list[Entry]:
    """The recordings of ``root/class/file`` or ``root/class/subject/.../file``.

    Without need of labels, files directly in ``root`` count too, and subfolders may be subjects.
    """
    files = list(_recordings(root, set()))
    tables = [
        file.name
        for file in sorted(root.iterdir())
        if extension(file) in (".csv", ".tsv", ".xlsx") and file not in files
    ]
    hint = f" If {tables[0]} is the cohort table, give its path instead." if tables else ""
    check(files, f"holds no recording in a known format.{hint}")
    loose = [file for file in files if file.parent == root]
    check(
        not (labelled and loose),
        f"has recordings outside any class folder, such as {loose[0].name if loose else ''}. For labels, "
        f"put each in a subfolder named after its class, or write a cohort table.{hint}",
    )
    if hint:
        log.warning("%s is read as a folder of recordings.%s", root.name, hint)
    folders = [file.relative_to(root).parts[:-1] for file in files]
    if labelled or (not loose and _are_classes([parts[0] for parts in folders])):
        entries = [file_entry(file, parts[1:], parts[0]) for file, parts in zip(files, folders, strict=True)]
        log.info(
            "%s: subfolders are classes; subjects are named after the files or folders in them.", root.name
        )
        _warn_of_shared_subjects(entries)
        return entries
    return [file_entry(file, parts) for file, parts in zip(files, folders, strict=True)]


def _are_classes(names: list[str]) -> bool:
    """Whether the recordings' top folders look like classes rather than people (p01, p02) or tasks."""
    counts = Counter(names)
    if all(map(is_clinical, counts)):
        return True
    plain = not any(re.search(r"\d", name) or task_name(name) == "oddball" for name in counts)
    return plain and 1 < len(counts) < len(names)


def _warn_of_shared_subjects(entries: list[Entry]) -> None:
    """File names cannot prove who is who, and one person under two names leaks."""
    by_start, labels = defaultdict(set), defaultdict(set)
    for _, cells in entries:
        labels[cells["subject"]].add(cells["label"])
        if start := re.match(r"[^\W\d]+\d+(?=[\s_.-])", cells["subject"]):
            by_start[start[0]].add(cells["subject"])
    advice = "If that is wrong, give each subject a folder with a name of their own, or write a cohort table."
    if alike := next((sorted(group) for group in by_start.values() if len(group) > 1), None):
        log.warning("%s and %s count as different subjects. %s", *alike[:2], advice)
    if shared := next((subject for subject, found in labels.items() if len(found) > 1), None):
        log.warning("%s is in several classes, and counts as one subject. %s", shared, advice)


def _recordings(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$", "__MACOSX")):
            continue
        if is_recording(path):
            part = _SPLIT_PART.fullmatch(path.name)
            continues = part and (folder / (part[1] + part[2])).exists()
            if not continues and not (extension(path) in TEXT and is_table(path, {}, None)):
                yield path
        elif path.is_dir() and path.resolve() not in seen:
            yield from _recordings(path, seen)
