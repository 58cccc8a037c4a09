"""Cohorts without a table: a folder per class, a plain folder, or one recording."""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from eegaware.cohort.fields import task_name
from eegaware.cohort.headers import Entry, is_table
from eegaware.cohort.identities import Identity, doubts, identify
from eegaware.cohort.labels import is_clinical
from eegaware.errors import check
from eegaware.recordings.formats.detect import TEXT, extension, is_recording

log = logging.getLogger(__name__)

_ADVICE = "If that is wrong, give each subject a folder with a name of their own, or write a cohort table."
_SPLIT_PART = re.compile(r"(.+)-\d+(\.fif)", re.IGNORECASE)


def file_entry(path: Path) -> Entry:
    """A recording whose subject, visit and task are told by its name."""
    return _entry(path, identify([[_stem(path)]], [""])[0], "")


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
    paths = [(*file.relative_to(root).parts[:-1], _stem(file)) for file in files]
    labels = [""] * len(files)
    if labelled or (not loose and _are_classes(paths)):
        labels, paths = [path[0] for path in paths], [path[1:] for path in paths]
        log.info(
            "%s: subfolders are classes; subjects are named after the files or folders in them.", root.name
        )
    found = identify(paths, labels)
    for doubt in doubts(found, labels):
        log.warning("%s: %s %s", root.name, doubt, _ADVICE)
    return [_entry(*each) for each in zip(files, found, labels, strict=True)]


def _stem(path: Path) -> str:
    return path.name[: len(path.name) - len(extension(path))]


def _entry(path: Path, who: Identity, label: str) -> Entry:
    cells = {"subject": who.subject, "visit": who.visit, "path": str(path), "label": label, "task": who.task}
    return Entry(path.name, cells)


def _are_classes(paths: Sequence[Sequence[str]]) -> bool:
    """Whether the recordings' top folders look like classes rather than people (p01, p02) or tasks."""
    tops = [path[0] for path in paths]
    if all(map(is_clinical, tops)):
        return True
    plain = not any(re.search(r"\d", name) or task_name(name) == "oddball" for name in tops)
    people_below = not all(one.anonymous for one in identify([path[1:] for path in paths], tops))
    return plain and people_below and 1 < len(set(tops)) < len(tops)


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
