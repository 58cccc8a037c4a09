"""The folder of a run: one run at a time, resumable, and never overwritten once finished."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from eegaware.errors import check
from eegaware.extraction.cache import Cache
from eegaware.files.output import PAGE, OutputFolder
from eegaware.files.storage import read_json

MANIFEST = Path("model", "manifest.json")
"""Written last: a folder with it holds a finished run."""
_OUTPUTS = ("predictions.csv", "metrics.json", "splits.json", "report.html", "config.yaml")
_OTHER_FILES = (
    *PAGE,
    "windows.csv",
    "logs/repeat-*-fold-*.csv",
    "model/*.npz",
    "model/source/*/*",
    "model/features/*",
)


def is_finished(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def refuse_run_folder(folder: Path) -> None:
    """Refuse a finished run as another command's output folder, since the two write files of the same names."""
    check(
        not is_finished(folder),
        f"{folder}: holds a finished run, which is never overwritten. Choose another output_dir.",
    )


@dataclass(frozen=True)
class RunFolder(OutputFolder):
    """The output folder of a training, which also keeps the finished folds of an interrupted attempt."""

    identity: str
    """A hash of the settings and the data that decide the results."""
    command: str = field(default="train", kw_only=True)

    @property
    def progress(self) -> Cache:
        return Cache(self.path / ".progress" / self.identity)

    @property
    def complete(self) -> bool:
        return is_finished(self.path) and all((self.path / name).is_file() for name in _OUTPUTS)

    @contextmanager
    def claimed(self, statistics: bool = False) -> Iterator[None]:
        """Keep other runs out during the block. A folder with another finished run is refused."""
        if not is_finished(self.path):
            self.reserve([*_OUTPUTS, *_OTHER_FILES, *(f"analysis/{name}" for name in PAGE if statistics)])
        with self.locked(2):
            check(
                not is_finished(self.path)
                or read_json(self.path / MANIFEST).get("identity") == self.identity,
                f"{self.path}: holds a finished run with other settings, data, code or version, which is never "
                "overwritten. Choose another output_dir, or remove that folder.",
            )
            self.set_assessment_aside()
            if not is_finished(self.path) and not self.progress.folder.exists():
                for path in self.path.glob("logs/repeat-*-fold-*.csv"):  # of a broken run with other settings
                    if self.owns(path):
                        path.unlink()
            yield
            shutil.rmtree(self.path / ".progress", ignore_errors=True)
