"""What several commands print."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any


def print_metrics(metrics: Mapping[str, Any], title: str) -> None:
    print(f"{title}, {metrics['subjects']} subjects{' (SIMULATED data)' if metrics['simulated'] else ''}:")
    for key, name in (("roc_auc", "AUC"), ("balanced_accuracy", "balanced accuracy")):
        value, low, high = (metrics["case"][key][part] for part in ("value", "low", "high"))
        interval = "" if low is None else f" (95% interval {low:.3f} to {high:.3f})"
        print(f"  {name}: {'undefined' if value is None else f'{value:.3f}'}{interval}")


def announce(folder: Path) -> Path:
    print(f"Report: {folder / 'report.html'}")
    return folder
