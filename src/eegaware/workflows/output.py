"""Where a workflow writes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eegaware.files.ownership import PAGE, Ledger
from eegaware.files.storage import digest, writing
from eegaware.training.config import TrainSettings
from eegaware.training.saved.folder import refuse_run_folder, set_assessment_aside


@contextmanager
def output_folder(settings: TrainSettings, command: str, files: Iterable[str] = PAGE) -> Iterator[Path]:
    """``output_dir``, or a folder under runs/ that is named after the settings.

    Within the block, no file of the user's is replaced there. Those that match ``files`` are refused at once.
    """
    folder = settings.output_dir or Path("runs", f"{command}-{digest(settings.values)[:8]}")
    with guarded(folder.expanduser().resolve(), command, files, settings.inputs.cache_dir) as own:
        yield own


@contextmanager
def guarded(
    folder: Path, command: str, files: Iterable[str], cache_dir: Path | None = None
) -> Iterator[Path]:
    refuse_run_folder(folder)
    ledger = Ledger(folder, command, cache_dir)
    with writing(folder):
        ledger.expect(files, besides=ledger.written_by("evaluate"))
        folder.mkdir(parents=True, exist_ok=True)
    if command != "evaluate":  # which waits until it has a result to put in its place
        set_assessment_aside(folder)
    with ledger.guarding():
        yield folder
