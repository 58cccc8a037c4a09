"""Where a workflow writes."""

from pathlib import Path

from eegaware.storage import digest, writing
from eegaware.training.config import Config
from eegaware.training.saved.folder import refuse_run_folder


def output_folder(config: Config, command: str) -> Path:
    """``output_dir``, or a folder under runs/ that is named after the settings."""
    folder = config.settings.output_dir or Path("runs", f"{command}-{digest(config.values)[:8]}")
    folder = folder.expanduser().resolve()
    refuse_run_folder(folder)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    return folder
