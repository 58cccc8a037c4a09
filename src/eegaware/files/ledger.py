"""The ledger: a hidden list of the files that eegaware wrote into an output folder.

Each line has a command, a file's name and the SHA-256 of its content. A file that is not listed, or that has been
edited since, belongs to the user. Early releases kept no ledger, so their files are recognised by their content.
"""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from eegaware.files.storage import file_digest, write_text

LEDGER = ".eegaware-files"

# For folders without a ledger: a file that shows which command wrote here, the files of that command, and a
# pattern that occurs near their start.
_SIGNS = (
    ("report.html", "report.html", r'class="brand">eegaware '),
    (".page-files.json", "leaderboard.csv", r"^run,features,model,"),
    (".export-files.json", "cases.csv", r"^case,subject,visit,label"),
    (".export-files.json", "manifest.json", r'"eegaware": '),
    (".lock", "config.yaml", r"(?m)^cv_name: "),
    (".lock", "splits.json", r'"format_version": '),
    (".lock", "metrics.json", r'"format_version": '),
    (".lock", "predictions.csv", r"^subject,visit,repeat,fold,label,"),
    ("logs", "logs/repeat-*-fold-*.csv", ""),
)
# A training that was killed while it wrote its results has left no list of them.
_RESULTS = ("figures/*.svg", "tables/*.csv", "analysis/*/*", "model/arrays.npz", "model/source/*/*")


class Entry(NamedTuple):
    """One version of one file. ``name`` is relative to the output folder."""

    command: str
    name: str
    sha256: str


def read_entries(folder: Path) -> list[Entry]:
    """The entries of the folder's ledger, oldest first."""
    if not (folder / LEDGER).is_file():
        return list(_entries_of_early_releases(folder))
    entries = []
    for line in (folder / LEDGER).read_text("utf-8-sig", errors="replace").splitlines():
        with suppress(ValueError, TypeError):  # a line that a kill cut short
            entries.append(Entry(*map(str, json.loads(line))))
    return [entry for entry in entries if _stays_inside(folder, entry.name)]


def append_entry(folder: Path, entry: Entry) -> None:
    """Add an entry. Older entries of the same file stay, in case a kill prevents its replacement."""
    recognised = [] if (folder / LEDGER).is_file() else read_entries(folder)
    with (folder / LEDGER).open("a", encoding="utf-8") as file:
        file.write(_as_lines([*recognised, entry]))


def replace_entries(folder: Path, entries: Iterable[Entry]) -> None:
    write_text(folder / LEDGER, _as_lines(entries))


def file_list(folder: Path, part: str) -> Path:
    """The hidden file that lists what ``part``, such as the page or the export, wrote here last."""
    return folder / f".{part}-files.json"


def listed_files(folder: Path, part: str) -> list[str]:
    """The names in a ``file_list``. There are none if it is missing or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        names = json.loads(file_list(folder, part).read_text("utf-8-sig"))["files"]
        return [name for name in names if _stays_inside(folder, name)]
    return []


def _entries_of_early_releases(folder: Path) -> Iterator[Entry]:
    paths: list[Path] = []
    for place in (folder, folder / "analysis"):
        for part in ("page", "export", "evaluate"):
            paths += [place / name for name in listed_files(place, part)]
        for sign, files, pattern in _SIGNS:
            if (place / sign).exists():
                paths += [path for path in place.glob(files) if _has_near_start(path, pattern)]
    if {folder / "config.yaml", folder / "metrics.json"} <= set(paths):
        since = (folder / "metrics.json").stat().st_mtime
        paths += [path for files in _RESULTS for path in folder.glob(files) if path.lstat().st_mtime >= since]
    command = "evaluate" if file_list(folder, "evaluate").is_file() else ""
    for path in filter(Path.is_file, dict.fromkeys(paths)):
        yield Entry(command, path.relative_to(folder).as_posix(), file_digest([path]))


def _has_near_start(path: Path, pattern: str) -> bool:
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        return bool(re.search(pattern, file.read(100_000)))
    return False


def _stays_inside(folder: Path, name: str) -> bool:
    """Whether ``name`` lies within ``folder``. A folder from someone else may list any path."""
    return Path(os.path.normpath(folder / name)).is_relative_to(folder) and "\0" not in name


def _as_lines(entries: Iterable[Entry]) -> str:
    return "".join(f"\n{json.dumps(entry)}" for entry in entries)
