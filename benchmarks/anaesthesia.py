"""The figures of docs/results.md for a run of experiment=monitor target=number on operations with a BIS timeline.

python benchmarks/anaesthesia.py RUN
"""

import json
import sys
from pathlib import Path

import pandas as pd

from eegaware.evaluation.metrics import summarise
from eegaware.targets.kinds import Classes
from eegaware.targets.predictions import Scored

AWAKE, ANAESTHETISED = 80, 60


def main(run: Path) -> None:
    metrics = json.loads((run / "metrics.json").read_text())
    windows = pd.read_csv(run / "windows.csv", dtype={"subject": str, "visit": str}).dropna(subset="label")
    clear = windows[(windows["label"] >= AWAKE) | (windows["label"] <= ANAESTHETISED)]
    classes = clear[["subject", "visit", "repeat", "fold", "case"]].assign(
        label=(clear["label"] >= AWAKE).map({True: "awake", False: "anaesthetised"}),
        predicted=(clear["predicted"] >= (AWAKE + ANAESTHETISED) / 2).map(
            {True: "awake", False: "anaesthetised"}
        ),
        p_anaesthetised=1 - clear["predicted"] / 100,
        p_awake=clear["predicted"] / 100,
    )
    figures = metrics["window"] | {
        "awake against anaesthetised": summarise(
            Scored.of(classes, Classes(("anaesthetised", "awake")), "window"), 0
        )["roc_auc"]
    }
    for name, figure in figures.items():
        print(f"{name}: {figure['value']:.3f} ({figure['low']:.3f} to {figure['high']:.3f})")
    coverage = windows["label"].between(windows["low"], windows["high"]).groupby(windows["subject"]).mean()
    print(
        f"labels within low to high: {coverage.mean():.1%}; by subject {coverage.min():.0%} to {coverage.max():.0%}"
    )
    print(f"mean width: {(windows['high'] - windows['low']).mean():.1f}")
    print(f"labelled time with a prediction: {metrics['labelled_time_predicted']:.1%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
