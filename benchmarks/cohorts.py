"""Our recipes, the papers' models and the script, on the same folds of three real cohorts: case-level AUC.

    python benchmarks/cohorts.py DATA_FOLDER [RECIPE ...] [key=value ...]
    python benchmarks/cohorts.py DATA_FOLDER --keep FOLDER [RECIPE ...] [key=value ...]

In the first form every recipe is timed from files to result, as a process of its own with an empty cache. In the
second nothing is timed and no report is drawn: the recipes share a cache in FOLDER, and finished runs are kept there.
"""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

COHORTS = ("adhd", "epilepsy", "sleep")
RAVEENDRAN = ("mlp2", "rnn", "lstm", "gru", "cnn_lstm")
RECIPES = {
    "best": ["experiment=best"],
    "script": [],
    "deep": ["experiment=deep"],
    **{model: ["features=[aec,wpli]", f"model={model}"] for model in RAVEENDRAN},
    "fuzzsccm": ["features=[fuzzsccm]", "model=logistic"],
    "svm_mffs": ["features=[correntropy]", "model=svm_mffs"],
    "metastates": ["features=[metastates]", "model=adaboost", "bands.gamma=null"],
    "doc_forest": ["features=[markers]", "model=doc_forest"],
}
SCRIPT = Path(__file__).with_name("script.py")


def train(cohort: Path, overrides: list[str], run: Path) -> float:
    """Train in this process without drawing a report, and return the AUC."""
    from eegaware.configuration.overrides import compose
    from eegaware.training import run as training
    from eegaware.training.config import TrainSettings

    quiet = ["explain=false", "audit.confounds=false", "data.on_error=skip"]
    settings = TrainSettings.of(compose([*overrides, *quiet, f"data.path={cohort}", f"output_dir={run}"]))
    return auc_of(training.train(settings, lambda folder, result: None))


def auc_of(run: Path) -> float:
    return json.loads((run / "metrics.json").read_text())["case"]["roc_auc"]["value"]


def output_of(*command: str | Path) -> str:
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def measure(recipe: str, cohort: Path, scratch: Path, overrides: list[str], timed: bool) -> float:
    """Run a recipe and return its AUC. The script takes its folds from an earlier run in ``scratch``."""
    run, arguments = scratch / recipe, [*RECIPES[recipe], *overrides]
    if recipe == "script":
        return float(output_of(SCRIPT, cohort, next(scratch.glob("*/splits.json"))))
    if timed:
        places = [f"data.path={cohort}", f"output_dir={run}", f"cache_dir={scratch / f'cache-{recipe}'}"]
        output_of("-m", "eegaware", "train", *arguments, *places, "data.on_error=skip")
    else:
        train(cohort, [*arguments, f"cache_dir={scratch.parent / 'cache'}"], run)
    folds = {splits.read_text() for splits in scratch.glob("*/splits.json")}
    if len(folds) > 1:
        print(f"{run}: the recipes so far do not all have the same folds.", file=sys.stderr)
    return auc_of(run)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("data")
    parser.add_argument("words", nargs="*")
    parser.add_argument("--keep")
    given = parser.parse_intermixed_args()
    logging.disable(logging.WARNING)
    overrides = [word for word in given.words if "=" in word]
    recipes = [name for name in RECIPES if name in given.words] or list(RECIPES)
    print(f"| Recipe | {' | '.join(COHORTS)} | Mean |\n|{'---|' * (len(COHORTS) + 2)}")
    with tempfile.TemporaryDirectory() as temporary:
        for recipe in recipes:
            aucs, cells = [], []
            for name in COHORTS:
                started, scratch = time.perf_counter(), Path(given.keep or temporary, name)
                aucs.append(
                    measure(recipe, Path(given.data, name, "cohort.csv"), scratch, overrides, not given.keep)
                )
                seconds = "" if given.keep else f" ({time.perf_counter() - started:.0f} s)"
                cells.append(f"{aucs[-1]:.3f}{seconds}")
            print(f"| {recipe} | {' | '.join(cells)} | {np.mean(aucs):.3f} |", flush=True)


if __name__ == "__main__":
    main()
