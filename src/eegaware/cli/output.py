"""What several commands print."""

from pathlib import Path

from eegaware.evaluation.summary import Metrics
from eegaware.report.parts.text import METRIC_NAMES


def print_metrics(metrics: Metrics, title: str) -> None:
    """Print the leading figures with their intervals, under a line that starts with ``title``."""
    level = ", by window" if metrics.level == "window" else ""
    print(f"{title}, {metrics.subjects} subjects{' (SIMULATED data)' if metrics.simulated else ''}{level}:")
    for key, estimate in metrics.leading.items():
        name = "balanced accuracy" if key == "balanced_accuracy" else METRIC_NAMES[key]  # scripts may read it
        value, low, high = (estimate[part] for part in ("value", "low", "high"))
        interval = "" if low is None else f" (95% interval {low:.3f} to {high:.3f})"
        print(f"  {name}: {'undefined' if value is None else f'{value:.3f}'}{interval}")


def announce(folder: Path) -> Path:
    """Print the path of the folder's report, and return the folder."""
    print(f"Report: {folder / 'report.html'}")
    return folder
