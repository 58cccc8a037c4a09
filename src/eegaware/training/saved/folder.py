"""The folder of a run: one run at a time, resumable, and never overwritten once finished."""

import itertools
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from eegaware.errors import InputError, check
from eegaware.extraction.cache import Cache
from eegaware.files.ownership import PAGE, Ledger
from eegaware.files.storage import read_json, writing

log = logging.getLogger(__name__)
MANIFEST = Path("model", "manifest.json")
"""Written last: a folder with it holds a finished run."""
_OUTPUTS = ("predictions.csv", "metrics.json", "splits.json", "report.html", "config.yaml")
_OTHER_FILES = (*PAGE, "windows.csv", "logs/repeat-*-fold-*.csv", "model/*.npz", "model/source/*/*")


def is_finished(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def refuse_run_folder(folder: Path) -> None:
    """Other commands write files of the same names as a run's."""
    check(
        not is_finished(folder),
        f"{folder}: holds a finished run, which is never overwritten. Choose another output_dir.",
    )


def set_assessment_aside(folder: Path) -> None:
    """Move what ``evaluate`` wrote here to ``earlier/<number>``: a patient's result is never replaced."""
    ledger = Ledger(folder, "evaluate")
    with writing(folder):
        if not (names := ledger.written_by("evaluate")):
            return
        ledger.forget([])  # a folder without a ledger gets one, before the lists that it rests on move
        places = (folder / "earlier" / f"{number:03d}" for number in itertools.count(1))
        place = next(own for own in places if not own.exists())
        for name in (*names, ".evaluate-files.json", ".page-files.json"):
            if (folder / name).is_file():
                (place / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).rename(place / name)
        ledger.forget(names)
    log.warning("%s held an earlier assessment, which has been moved to %s.", folder, place)


@contextmanager
def locked(folder: Path, seconds: float) -> Iterator[None]:
    """Be the only writer, after waiting up to ``seconds`` for another."""
    lock = FileLock(folder / ".lock")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=seconds)
        except Timeout:
            raise InputError(
                f"{folder}: another run is writing here. Wait for it, or choose another output_dir."
            ) from None
    try:
        yield
    finally:
        lock.release()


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
    def claimed(self, cache_dir: Path | None = None, statistics: bool = False) -> Iterator[None]:
        """Within the block, no other run writes here, and no file of the user's is replaced."""
        ledger = Ledger(self.path, "train", cache_dir)
        if not is_finished(self.path):
            files = [*_OUTPUTS, *_OTHER_FILES, *(f"analysis/{name}" for name in PAGE if statistics)]
            with writing(self.path):
                ledger.expect(files, besides=ledger.written_by("evaluate"))
        with locked(self.path, 2), ledger.guarding():
            check(
                not is_finished(self.path)
                or read_json(self.path / MANIFEST).get("identity") == self.identity,
                f"{self.path}: holds a finished run with other settings, data or version, which is never overwritten. "
                "Choose another output_dir, or remove that folder.",
            )
            set_assessment_aside(self.path)
            if not is_finished(self.path) and not self.progress.folder.exists():
                for path in self.path.glob("logs/repeat-*-fold-*.csv"):  # of a broken run with other settings
                    if ledger.owns(path):
                        path.unlink()
            yield
            shutil.rmtree(self.path / ".progress", ignore_errors=True)
