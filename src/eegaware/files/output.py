"""The folder that a command writes its results to."""

import itertools
import logging
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from eegaware.errors import InputError, check, listed
from eegaware.files import ledger
from eegaware.files.storage import PARTIAL, as_json, atomic, file_digest, write_json, writing
from eegaware.files.tables import csv_text

log = logging.getLogger(__name__)
PAGE = ("report.html", "figures/*.svg", "tables/*.csv")
"""The files that every page writes."""


@dataclass(frozen=True)
class OutputFolder:
    """Writes each file whole or not at all, enters it in the ledger, and never replaces a file of the user's.

    All names are relative to ``path``. The object holds no state besides what is on disk.
    """

    path: Path
    _: KW_ONLY
    command: str = "eegaware"
    """The command that writes, for the ledger and for messages."""
    parent: Path | None = None
    """For a subfolder, the output folder above it that holds the ledger."""

    def subfolder(self, name: str) -> "OutputFolder":
        return OutputFolder(self.path / name, command=self.command, parent=self._root)

    def reserve(self, patterns: Iterable[str]) -> None:
        """Refuse before the work begins if a file of the user's matches one of the glob ``patterns``.

        Where a pattern also matches files of ours, the others count as the user's additions. They are refused
        only if a result turns out to have the same name.
        """
        with writing(self.path):
            entries, foreign = ledger.read_entries(self._root), set[Path]()
            known = {self._root / entry.name for entry in entries}
            for pattern in patterns:
                paths = {path for path in self.path.glob(pattern) if not self.is_unfinished(path)}
                foreign |= {path for path in paths & known or paths if not self._matches(path, entries)}
            self._refuse(sorted(foreign - set(self.written_by("evaluate"))))  # which will be set aside

    @contextmanager
    def new_file(self, name: str) -> Iterator[Path]:
        """Give a temporary path to write to. It becomes the file ``name`` if the block succeeds."""
        path = self.path / name
        with atomic(path) as temporary:
            yield temporary
            if os.path.lexists(path) and not self.owns(path):
                self._refuse([path])
            entry = ledger.Entry(self.command, self._ledger_name(path), file_digest([temporary]))
            ledger.append_entry(self._root, entry)

    def write_text(self, name: str, text: str) -> None:
        with self.new_file(name) as temporary:
            temporary.write_text(text, encoding="utf-8")

    def write_json(self, name: str, value: Any) -> None:
        self.write_text(name, as_json(value))

    def write_csv(self, name: str, table: pd.DataFrame) -> None:
        self.write_text(name, csv_text(table))

    def write_arrays(self, name: str, arrays: Mapping[str, np.ndarray]) -> None:
        with self.new_file(name) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """Give an empty directory to code that writes to plain paths. Its files move here after the block."""
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=self.path) as directory:
                yield Path(directory)
                for path in filter(Path.is_file, sorted(Path(directory).rglob("[!.]*"))):
                    with self.new_file(path.relative_to(directory).as_posix()) as temporary:
                        path.rename(temporary)

    def remove_outdated(self, part: str, current: Iterable[str]) -> None:
        """Remove the files that ``part``, such as the page, wrote last time and that are not ``current``.

        They could be mistaken for a part of the new result. Files that the user has edited stay.
        """
        names = sorted(set(current))
        with writing(self.path):
            for name in set(ledger.listed_files(self.path, part)) - set(names):
                path = self.path / name
                if path.resolve().is_relative_to(self.path.resolve()) and self.owns(path):
                    path.unlink(missing_ok=True)
        write_json(ledger.file_list(self.path, part), {"files": names})

    def set_assessment_aside(self) -> None:
        """Move what ``evaluate`` wrote here to ``earlier/<number>``, so that no patient's result is replaced."""
        with writing(self.path):
            if not (paths := self.written_by("evaluate")):
                return
            entries = ledger.read_entries(self._root)
            # A folder of an early release needs a ledger before the lists that describe it are moved.
            ledger.replace_entries(self._root, entries)
            archives = (self.path / "earlier" / f"{number:03d}" for number in itertools.count(1))
            archive = next(place for place in archives if not place.exists())
            lists = [ledger.file_list(self.path, part) for part in ("evaluate", "page")]
            for path in filter(Path.is_file, [*paths, *lists]):
                moved = archive / self._ledger_name(path)
                moved.parent.mkdir(parents=True, exist_ok=True)
                path.rename(moved)
            kept = [entry for entry in entries if self._root / entry.name not in paths]
            ledger.replace_entries(self._root, kept)
        log.warning("%s held an earlier assessment, which has been moved to %s.", self.path, archive)

    @contextmanager
    def locked(self, seconds: float) -> Iterator[None]:
        """Be the only writer during the block, after waiting up to ``seconds`` for another one to finish."""
        lock = FileLock(self.path / ".lock")
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(timeout=seconds)
            except Timeout:
                raise InputError(
                    f"{self.path}: another run is writing here. Wait for it, or choose another output_dir."
                ) from None
        try:
            yield
        finally:
            lock.release()

    def owns(self, path: Path) -> bool:
        """Whether eegaware wrote this file and nobody has edited it since."""
        return self._matches(path, ledger.read_entries(self._root))

    def written_by(self, command: str) -> list[Path]:
        """The files that ``command`` was the last to write, whether or not they have been edited."""
        last_writer = {self._root / entry.name: entry.command for entry in ledger.read_entries(self._root)}
        return [path for path, writer in last_writer.items() if writer == command and path.is_file()]

    def is_unfinished(self, path: Path) -> bool:
        """Whether this is a temporary file, such as a killed command leaves behind."""
        return any(part.startswith(PARTIAL) for part in path.relative_to(self.path).parts)

    @property
    def _root(self) -> Path:
        return self.parent or self.path

    def _ledger_name(self, path: Path) -> str:
        return path.relative_to(self._root).as_posix()

    def _matches(self, path: Path, entries: list[ledger.Entry]) -> bool:
        name = self._ledger_name(path)
        hashes = {entry.sha256 for entry in entries if entry.name == name}
        return bool(hashes) and path.is_file() and file_digest([path]) in hashes

    def _refuse(self, paths: list[Path]) -> None:
        check(
            not paths,
            f"{self._root}: {self.command} could overwrite {listed(map(self._ledger_name, paths))}, which eegaware "
            "did not write, or which you have edited since. Choose another output_dir, or move what is yours.",
        )
