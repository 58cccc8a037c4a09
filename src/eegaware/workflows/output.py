"""Choose and prepare the folder that a command writes to."""

from collections.abc import Iterable
from pathlib import Path

from eegaware.files.output import PAGE, OutputFolder
from eegaware.files.storage import digest, writing
from eegaware.settings.command import CommandSettings
from eegaware.training.saved.folder import refuse_run_folder


def output_folder(settings: CommandSettings, files: Iterable[str] = PAGE) -> OutputFolder:
    """Prepare ``output_dir``, or else a folder under runs/ that is named after the settings."""
    default = f"runs/{settings.command}-{digest(settings.values)[:8]}"
    path = Path(settings.values["output_dir"] or default).expanduser().resolve()
    return prepared_folder(path, settings.command, files)


def prepared_folder(path: Path, command: str, files: Iterable[str]) -> OutputFolder:
    """Create the folder, unless it holds a finished run or a file of the user's that matches ``files``."""
    refuse_run_folder(path)
    folder = OutputFolder(path, command=command)
    folder.reserve(files)
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
    if command != "evaluate":  # which waits until it has a result to put in the earlier one's place
        folder.set_assessment_aside()
    return folder
