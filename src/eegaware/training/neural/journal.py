"""What a fit leaves on disk while it runs: its losses so far, and a checkpoint to resume from.

A fit may run in another process or on another machine. The disk is the one thing that it shares with the command.
"""

import json
import logging
import shutil
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from eegaware.files.storage import writing

log = logging.getLogger(__name__)
Epoch = dict[str, float]
"""The ``epoch``, counted from 1, and its ``train_loss``, ``lr``, ``val_loss`` and ``val_accuracy``."""
_SECONDS_BETWEEN_LOOKS = 0.5
_EPOCHS = "epochs.jsonl"


@dataclass(frozen=True)
class Journal:
    """The folder of one job's unfinished fits."""

    folder: Path
    part: str = ""
    """Which fit of the job this is, such as ``trial 3``. It is empty for the one whose history is kept."""

    def of_part(self, part: str) -> "Journal":
        return replace(self, part=", ".join(filter(None, (self.part, part))))

    @property
    def checkpoint(self) -> Path:
        return self._checkpoints / f"{self.part or 'network'}.pt"

    def record(self, epoch: Epoch) -> None:
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            with (self.folder / _EPOCHS).open("a", encoding="utf-8") as file:
                file.write(f"{json.dumps([self.part, epoch])}\n")

    def drop_checkpoints(self, of_part: bool = False) -> None:
        """Free the disk once a result is kept: of all the job's checkpoints, or of those of this part."""
        if of_part:
            for path in self._checkpoints.glob(f"{self.part}[.,]*"):
                path.unlink(missing_ok=True)
        else:
            shutil.rmtree(self._checkpoints, ignore_errors=True)

    @property
    def _checkpoints(self) -> Path:
        return self.folder / "checkpoints"


class _Reader:
    """Follows a journal as it grows."""

    def __init__(self, journal: Journal) -> None:
        self._path, self._position = journal.folder / _EPOCHS, 0
        self.history: list[Epoch] = []

    def latest(self) -> tuple[str, Epoch] | None:
        """The part and the epoch that were recorded last, if any is new. Also brings ``history`` up to date."""
        try:
            with self._path.open("rb") as file:
                file.seek(self._position)
                text = file.read()
        except OSError:  # the job has not begun
            return None
        self._position += text.rfind(b"\n") + 1
        found = None
        for line in text.split(b"\n")[:-1]:
            with suppress(ValueError):  # a line that a kill cut short
                part, epoch = found = json.loads(line)
                if not part:  # after resuming, an epoch may come again
                    self.history = [*(row for row in self.history if row["epoch"] < epoch["epoch"]), epoch]
        return found


@contextmanager
def following(
    journals: Mapping[str, Journal], tell: Callable[[str, str, Epoch, list[Epoch]], None]
) -> Iterator[Callable[[str], None]]:
    """During the block, call ``tell`` from a thread with each job's name, latest part and epoch, and history.

    The block gets a function to call with the name of a job that has ended. After that, nothing more is told of it.
    """
    readers = {name: _Reader(journal) for name, journal in journals.items()}
    over, telling = threading.Event(), threading.Lock()

    def follow() -> None:
        while not over.wait(_SECONDS_BETWEEN_LOOKS):
            for name in list(readers):
                with telling:
                    if (reader := readers.get(name)) and (latest := reader.latest()):
                        try:
                            tell(name, *latest, reader.history)
                        except Exception as error:  # a lasting fault is raised when the job's log is written
                            log.warning("%s: its losses cannot be shown while it trains (%s).", name, error)
                            del readers[name]

    def ended(name: str) -> None:
        with telling:
            readers.pop(name, None)

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield ended
    finally:
        over.set()
        thread.join()
