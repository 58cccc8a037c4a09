"""Rank finished runs."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from eegaware.errors import InputError, check
from eegaware.ownership import PAGE
from eegaware.report.leaderboard import write_leaderboard
from eegaware.report.parts.results import Run
from eegaware.training.config import Config
from eegaware.training.predictions import read_predictions
from eegaware.training.saved.folder import MANIFEST, is_finished
from eegaware.training.saved.model import read_manifest
from eegaware.workflows.output import output_folder

FILES = (*PAGE, "leaderboard.csv")


class Ranking(NamedTuple):
    folder: Path
    table: pd.DataFrame
    simulated: bool


def compare(config: Config) -> Ranking:
    given = config.settings.runs or config.settings.run
    if not given:
        raise InputError(
            "runs is not set. Give a sweep's folder, runs=runs/sweep, or a list: 'runs=[runs/a,runs/b]'."
        )
    found = []
    for path in (path.expanduser().resolve() for path in (given if isinstance(given, list) else [given])):
        own = [path] if is_finished(path) else sorted(filter(is_finished, path.glob("*")))
        check(own, f"{path}: holds no finished run. Give the output_dir of a training or a sweep.")
        found += own
    with output_folder(config, "compare", FILES) as folder:
        return leaderboard(folder, list(dict.fromkeys(found)), {})


def leaderboard(folder: Path, runs: Sequence[Path], failed: Mapping[str, str]) -> Ranking:
    """Write the ranking of finished ``runs``; ``failed`` has the message of each job that is missing."""
    root = Path(os.path.commonpath([run.parent for run in runs]))
    entries = [_read(run, run.relative_to(root).as_posix()) for run in runs]
    return Ranking(folder, write_leaderboard(folder, entries, failed), any(run.simulated for run in entries))


def _read(folder: Path, name: str) -> Run:
    about = read_manifest(folder / MANIFEST)
    kind, windows = about.target.kind, about.target.timeline
    if windows:
        rows = read_predictions(folder / "windows.csv", about.metrics, "window")
    else:
        rows = read_predictions(folder / "predictions.csv", about.metrics)
    return Run(name, list(about.features), about.config["model_name"], rows, about.simulated, kind, windows)
