"""What the commands share: where they write, and what they print."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegaware.storage import digest, writing
from eegaware.training.config import Config
from eegaware.training.folder import refuse_run_folder


def output_folder(config: Config, command: str) -> Path:
    """``output_dir``, or a folder under runs/ that is named after the settings."""
    folder = config.settings.output_dir or Path("runs", f"{command}-{digest(config.values)[:8]}")
    folder = folder.expanduser().resolve()
    refuse_run_folder(folder)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def print_metrics(metrics: Mapping[str, Any], title: str) -> None:
    print(f"{title}, {metrics['subjects']} subjects{' (SIMULATED data)' if metrics['simulated'] else ''}:")
    for key, name in (("roc_auc", "AUC"), ("balanced_accuracy", "balanced accuracy")):
        value, low, high = (metrics["case"][key][part] for part in ("value", "low", "high"))
        interval = "" if low is None else f" (95% interval {low:.3f} to {high:.3f})"
        print(f"  {name}: {'undefined' if value is None else f'{value:.3f}'}{interval}")


def announce(folder: Path) -> Path:
    print(f"Report: {folder / 'report.html'}")
    return folder
