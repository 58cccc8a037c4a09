"""``eegaware compare``"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from eegaware.cli.output import announce, output_folder
from eegaware.errors import InputError, check
from eegaware.evaluation.comparison import COMPARED
from eegaware.report.leaderboard import write_leaderboard
from eegaware.report.results import Run
from eegaware.report.text import METRIC_NAMES, intervals
from eegaware.training.config import Config
from eegaware.training.folder import MANIFEST, is_finished
from eegaware.training.predictions import read_predictions
from eegaware.training.saved import read_manifest


def compare(config: Config) -> Path:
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
    return leaderboard(output_folder(config, "compare"), list(dict.fromkeys(found)), {})


def leaderboard(folder: Path, runs: Sequence[Path], failed: Mapping[str, str]) -> Path:
    """Write and print the ranking of finished ``runs``; ``failed`` has the message of each job that is missing."""
    root = Path(os.path.commonpath([run.parent for run in runs]))
    entries = [_read(run, run.relative_to(root).as_posix()) for run in runs]
    table = write_leaderboard(folder, entries, failed)
    shown = {METRIC_NAMES[name]: intervals(table, name, ".3f") for name in COMPARED}
    print(table[["run"]].assign(**shown).to_string(index=False))
    if table["fold_set"].max() > 1:
        print("Not all runs were tested on the same folds: see the report.")
    if any(entry.simulated for entry in entries):
        print("These results come from SIMULATED data.")
    print("Picking the winner of a leaderboard is itself optimistic: confirm it on new subjects.")
    return announce(folder)


def _read(folder: Path, name: str) -> Run:
    about = read_manifest(folder / MANIFEST)
    predictions = read_predictions(folder / "predictions.csv", about.metrics)
    return Run(name, list(about.features), about.config["model_name"], predictions, about.simulated)
