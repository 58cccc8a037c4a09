"""The folder of a run: one run at a time, resumable, and never overwritten once finished."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from eegaware.errors import InputError, check
from eegaware.extraction.cache import Cache
from eegaware.storage import read_json, writing

MANIFEST = Path("model", "manifest.json")
"""Written last: a folder with it holds a finished run."""
_OUTPUTS = ("predictions.csv", "metrics.json", "splits.json", "report.html", "config.yaml")


def is_finished(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def refuse_run_folder(folder: Path) -> None:
    """Other commands write files of the same names as a run's."""
    check(
        not is_finished(folder),
        f"{folder}: holds a finished run, which is never overwritten. Choose another output_dir.",
    )


@dataclass(frozen=True)
class RunFolder:
    path: Path
    identity: str
    """Names the settings and the data that decide the results."""

    @property
    def progress(self) -> Cache:
        return Cache(self.path / ".progress" / self.identity)

    @property
    def complete(self) -> bool:
        return is_finished(self.path) and all((self.path / name).is_file() for name in _OUTPUTS)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        lock = FileLock(self.path / ".lock")
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(timeout=2)
            except Timeout:
                raise InputError(
                    f"{self.path}: another run is writing here. Wait for it, or choose another output_dir."
                ) from None
        try:
            check(
                not is_finished(self.path)
                or read_json(self.path / MANIFEST).get("identity") == self.identity,
                f"{self.path}: holds a finished run with other settings or data, which is never overwritten. "
                "Choose another output_dir, or remove that folder.",
            )
            if not is_finished(self.path) and not self.progress.folder.exists():
                for log in self.path.glob("logs/repeat-*-fold-*.csv"):  # of a broken run with other settings
                    log.unlink()
            yield
            shutil.rmtree(self.path / ".progress", ignore_errors=True)
        finally:
            lock.release()
