"""Which files of an output folder eegaware wrote, so that it replaces no others.

A ledger in the folder has the name and SHA-256 of each file that ``storage.atomic`` put there. A file that is
absent from it, or has been edited since, is the user's.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from eegaware.errors import check, listed

LEDGER = ".eegaware-files"
PAGE = ("report.html", "figures/*.svg", "tables/*.csv")
"""What any page writes."""

_CURRENT: ContextVar["Ledger | None"] = ContextVar("ledger", default=None)
# Folders without a ledger: (a file that shows who wrote here, the files of that writer, what they begin with).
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
    command: str
    name: str
    sha256: str


@dataclass(frozen=True)
class Ledger:
    folder: Path
    command: str
    cache_dir: Path | None = None
    """It may lie in the folder, and looks after its own files."""

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """Within the block, every write to the folder is checked and entered."""
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)

    def expect(self, patterns: Iterable[str], besides: Iterable[str] = ()) -> None:
        """Refuse now what would be refused after the work.

        A wildcard is for names that depend on the results. Beside files of ours, others that it matches are
        taken for the user's additions, and are left to the check at writing.
        """
        entries, foreign = self.entries(), set[str]()
        known = {entry.name for entry in entries}
        for pattern in patterns:
            names = {self._name(path) for path in self.folder.glob(pattern)}
            foreign |= {name for name in names & known or names if not self._owns(name, entries)}
        self._refuse(sorted(foreign - set(besides)))

    def entries(self) -> list[Entry]:
        path, found = self.folder / LEDGER, []
        if not path.is_file():
            return list(_recognised(self.folder))
        for line in path.read_text("utf-8-sig", errors="replace").splitlines():
            with suppress(ValueError, TypeError):  # a line that a kill cut short
                found.append(Entry(*map(str, json.loads(line))))
        return [entry for entry in found if _stays_inside(self.folder, entry.name)]

    def written_by(self, command: str) -> list[str]:
        """The files that ``command`` was the last to write, edited or not."""
        last = {entry.name: entry.command for entry in self.entries()}
        return [name for name, own in last.items() if own == command and (self.folder / name).is_file()]

    def forget(self, names: Iterable[str]) -> None:
        gone = set(names)
        kept = [entry for entry in self.entries() if entry.name not in gone]
        (self.folder / f"{LEDGER}.new").write_text(_lines(kept), "utf-8")
        os.replace(self.folder / f"{LEDGER}.new", self.folder / LEDGER)

    def covers(self, path: Path) -> bool:
        cached = [self.cache_dir / name for name in ("entries", "simulated")] if self.cache_dir else []
        return (
            path.is_relative_to(self.folder)
            and "/." not in f"/{self._name(path)}"
            and not any(map(path.is_relative_to, cached))
        )

    def owns(self, path: Path) -> bool:
        return self._owns(self._name(path), self.entries())

    def admit(self, content: Path, path: Path) -> None:
        """Enter ``content``, which is about to become ``path``. The old entry stays, in case of a kill."""
        if os.path.lexists(path) and not self.owns(path):
            self._refuse([self._name(path)])
        older = [] if (self.folder / LEDGER).is_file() else self.entries()
        with (self.folder / LEDGER).open("a", encoding="utf-8") as file:
            file.write(_lines([*older, Entry(self.command, self._name(path), _sha256(content))]))

    def _owns(self, name: str, entries: list[Entry]) -> bool:
        hashes = {entry.sha256 for entry in entries if entry.name == name}
        return bool(hashes) and (self.folder / name).is_file() and _sha256(self.folder / name) in hashes

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def _refuse(self, names: list[str]) -> None:
        check(
            not names,
            f"{self.folder}: {self.command} could overwrite {listed(names)}, which eegaware did not write, or "
            "which you have edited since. Choose another output_dir, or move what is yours.",
        )


def ledger_of(path: Path) -> Ledger | None:
    """The ledger that guards ``path`` now, if any."""
    ledger = _CURRENT.get()
    return ledger if ledger and ledger.covers(path) else None


def _recognised(folder: Path) -> Iterator[Entry]:
    """Our files in a folder that was written without a ledger."""
    paths: list[Path] = []
    for own in (folder, folder / "analysis"):
        for writer in ("page", "export", "evaluate"):
            with suppress(OSError, ValueError, KeyError, TypeError):
                names = json.loads((own / f".{writer}-files.json").read_text("utf-8-sig"))["files"]
                paths += [own / name for name in names if _stays_inside(own, name)]
        for sign, pattern, start in _SIGNS:
            if (own / sign).exists():
                paths += [path for path in own.glob(pattern) if _begins(path, start)]
    if {folder / "config.yaml", folder / "metrics.json"} <= set(paths):
        since = (folder / "metrics.json").stat().st_mtime
        paths += [path for own in _RESULTS for path in folder.glob(own) if path.lstat().st_mtime >= since]
    command = "evaluate" if (folder / ".evaluate-files.json").is_file() else ""
    for path in filter(Path.is_file, dict.fromkeys(paths)):
        yield Entry(command, path.relative_to(folder).as_posix(), _sha256(path))


def _begins(path: Path, pattern: str) -> bool:
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        return bool(re.search(pattern, file.read(100_000)))
    return False


def _stays_inside(folder: Path, name: str) -> bool:
    """A folder may come from elsewhere, and its lists with it."""
    return Path(os.path.normpath(folder / name)).is_relative_to(folder) and "\0" not in name


def _lines(entries: Iterable[Entry]) -> str:
    return "".join(f"\n{json.dumps(entry)}" for entry in entries)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
