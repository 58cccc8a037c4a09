"""Cohorts without a table: a folder per class, a plain folder, or one recording."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

from eegaware.errors import check
from eegaware.recordings.cohort_table import Entry, is_table
from eegaware.recordings.formats.detect import TEXT, extension, is_recording

log = logging.getLogger(__name__)

_SUBJECT = re.compile(
    r"(?:sub|subj|subject|patient|pat|participant)[-_ ]?\d+(?![^\W_])|sub-[^\W_]+", re.IGNORECASE
)
_SPLIT_PART = re.compile(r"(.+)-\d+(\.fif)", re.IGNORECASE)


def file_entry(path: Path, subject: str = "", label: str = "") -> Entry:
    stem = path.name[: len(path.name) - len(extension(path))]
    named = _SUBJECT.match(stem)
    return Entry(
        path.name, {"subject": subject or (named[0] if named else stem), "path": str(path), "label": label}
    )


def folder_entries(root: Path, labelled: bool) -> list[Entry]:
    """The recordings of ``root/class/file`` or ``root/class/subject/.../file``.

    Without need of labels, files directly in ``root`` count too, and then folders are not taken for classes.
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
        f"has recordings outside any class folder, such as {loose[0].name if loose else ''}. For labels, put each "
        f"recording in a subfolder named after its class, or write a cohort table.{hint}",
    )
    if hint:
        log.warning("%s is read as a folder of recordings.%s", root.name, hint)
    if labelled or not (loose or _are_subjects(root, files)):
        entries = []
        for file in files:
            label, *inner = file.relative_to(root).parts[:-1]
            entries.append(file_entry(file, inner[0] if inner else "", label))
        log.info(
            "%s: each subfolder is a class, and subjects are named after the files or folders in it.",
            root.name,
        )
        return entries
    return [file_entry(file, "" if file in loose else file.relative_to(root).parts[0]) for file in files]


def _are_subjects(root: Path, files: list[Path]) -> bool:
    """Whether the subfolders look like people (p01, p02) rather than classes."""
    return all(re.search(r"\d", file.relative_to(root).parts[0]) for file in files)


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
