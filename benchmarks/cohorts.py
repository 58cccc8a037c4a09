"""Our recipes and the script, on the same folds of three real cohorts: AUC, and seconds from files to result.

    python benchmarks/cohorts.py DATA_FOLDER [RECIPE ...] [key=value ...]

Every recipe runs as a process of its own, with an empty cache.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

COHORTS = ("adhd", "epilepsy", "sleep")
RECIPES = {
    "best": ["experiment=best"],
    "script": [],
    "deep": ["experiment=deep"],
    "mlp2": ["features=[aec,wpli]", "model=mlp2"],
    "doc_forest": ["features=[markers]", "model=doc_forest"],
}


def measure(recipe: str, cohort: Path, scratch: Path, overrides: list[str]) -> tuple[float, float]:
    """Run a recipe and return its AUC and seconds.

    The script takes its folds from an earlier run in ``scratch``.
    """
    run = scratch / recipe
    if recipe == "script":
        command = [Path(__file__).with_name("script.py"), cohort, next(scratch.glob("*/splits.json"))]
    else:
        places = [f"data.path={cohort}", f"output_dir={run}", f"cache_dir={scratch / f'cache-{recipe}'}"]
        command = ["-m", "eegaware", "train", *RECIPES[recipe], *places, "data.on_error=skip", *overrides]
    started = time.perf_counter()
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    seconds = time.perf_counter() - started
    if done.returncode:
        sys.exit(done.stderr)
    if recipe == "script":
        return float(done.stdout), seconds
    return json.loads((run / "metrics.json").read_text())["case"]["roc_auc"]["value"], seconds


def main(folder: str, *arguments: str) -> None:
    overrides = [argument for argument in arguments if "=" in argument]
    recipes = [name for name in RECIPES if name in arguments] or list(RECIPES)
    print(f"| Recipe | {' | '.join(COHORTS)} | Mean |\n|{'---|' * (len(COHORTS) + 2)}")
    with tempfile.TemporaryDirectory() as scratch:
        for recipe in recipes:
            results = [
                measure(recipe, Path(folder, name, "cohort.csv"), Path(scratch, name), overrides)
                for name in COHORTS
            ]
            cells = " | ".join(f"{auc:.3f} ({seconds:.0f} s)" for auc, seconds in results)
            print(f"| {recipe} | {cells} | {np.mean(results, axis=0)[0]:.3f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
