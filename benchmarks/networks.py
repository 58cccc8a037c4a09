"""experiment=deep under other settings, and fine-tuned: case-level AUC on unseen subjects of real cohorts.

python benchmarks/networks.py DATA_FOLDER [deep] [init] [key=value ...]
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from cohorts import COHORTS
from cohorts import train as auc

DEEP = ["experiment=deep"]
SMALL = 20  # subjects of each class, of whom a quarter are trained on
FEW = ["cv=repeated_split", "cv.repeats=5", "cv.test_share=0.75"]


def fine_tuned(cohort: Path, overrides: list[str], scratch: Path) -> list[float]:
    """Return a small subcohort's AUC when trained from scratch, from the network of the rest, and with frozen
    filters.
    """
    table = pd.read_csv(cohort, dtype=str)
    table["path"] = [cohort.parent.resolve() / path for path in table["path"]]
    small = table["subject"].isin(table.groupby("label")["subject"].sample(SMALL, random_state=0))
    scratch.mkdir()
    table[small].to_csv(scratch / "small.csv", index=False)
    table[~small].to_csv(scratch / "rest.csv", index=False)
    auc(scratch / "rest.csv", [*overrides, "cv.folds=2"], scratch / "rest")
    starts = [[], [f"init={scratch / 'rest'}"], [f"init={scratch / 'rest'}", "freeze=1"]]
    return [
        auc(scratch / "small.csv", [*overrides, *FEW, *start], scratch / str(number))
        for number, start in enumerate(starts)
    ]


def show(name: str, figures: list[float]) -> None:
    print(f"| `{name}` | {' | '.join(f'{figure:.3f}' for figure in figures)} |", flush=True)


def main(folder: str, *arguments: str) -> None:
    logging.disable(logging.WARNING)
    overrides = [argument for argument in arguments if "=" in argument]
    parts = [argument for argument in arguments if "=" not in argument] or ["deep", "init"]
    cohorts = {name: Path(folder, name, "cohort.csv") for name in COHORTS}
    with tempfile.TemporaryDirectory() as scratch:
        if "deep" in parts:
            aucs = [
                auc(path, [*DEEP, *overrides], Path(scratch, f"{name}-all")) for name, path in cohorts.items()
            ]
            show("deep", [*aucs, float(np.mean(aucs))])
        for name in COHORTS[:2] if "init" in parts else ():
            show(name, fine_tuned(cohorts[name], [*DEEP, *overrides], Path(scratch, name)))


if __name__ == "__main__":
    main(*sys.argv[1:])
