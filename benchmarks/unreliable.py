"""How often are ordinary windows flagged, and flat or noisy ones missed? Prints the figures of docs/unreliable.md.

python -m benchmarks.unreliable DATA OUTPUT ordinary [COHORT ...]
python -m benchmarks.unreliable DATA OUTPUT faults anaesthesia epilepsy

Each cohort's subjects are split in two, and each half is assessed by a model of the other. For `faults`, the middle
of each half's first recording is replaced by each fault, and the windows that lie wholly within it are counted.
"""

import argparse
import logging
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import eegaware
from eegaware.training.saved.folder import is_finished
from tests.runs import train
from tests.training.faults import NOISES, SUPPRESSIONS, replaced

LIGHT = ("features=[spectrum]", "model=logistic")
RECIPES = {
    "anaesthesia": ("experiment=monitor", "target=number"),
    "epilepsy": ("experiment=best",),
    "eegmat": ("experiment=best",),
    "encephalopathy": (*LIGHT, "target=number"),
    "sleep": LIGHT,
    "arithmetic": LIGHT,
}
QUICK = ("cv.folds=2", "cv.repeats=1", "explain=false", "audit.confounds=false", "data.on_error=skip")


def halves(data: Path, output: Path, name: str) -> Iterator[tuple[eegaware.Run, pd.DataFrame]]:
    """Each half's model, with the rows of the other half."""
    cohort = eegaware.read_cohort(data / name / "cohort.csv")
    odd = cohort["subject"].rank(method="dense") % 2 == 1
    for half, rows in enumerate((odd, ~odd)):
        if not is_finished(folder := output / f"{name}-{half}"):
            output.mkdir(parents=True, exist_ok=True)
            cohort[rows].to_csv(table := folder.with_suffix(".csv"), index=False)
            places = f"data.path={table}", f"cache_dir={output / 'cache'}", "compute.workers=1"
            train(folder, *RECIPES[name], *QUICK, *places)
        yield eegaware.load(folder), cohort[~rows]


def ordinary(run: eegaware.Run, held_out: pd.DataFrame) -> pd.DataFrame:
    return run.predict(held_out, windows=True, on_error="skip").assign(signal="as recorded")


def faults(run: eegaware.Run, held_out: pd.DataFrame) -> pd.DataFrame:
    """The windows within each fault, which takes up the middle half of the first ten minutes."""
    raw = eegaware.read_recording(held_out["path"].iloc[0])
    seconds = min(600, raw.times[-1])
    start, stop = seconds / 4, seconds * 3 / 4
    raws = {f.__name__: replaced(raw.crop(0, seconds), f, start, stop) for f in (*SUPPRESSIONS, *NOISES)}
    cohort = pd.DataFrame({"subject": list(raws), "path": list(raws.values())})
    windows = run.predict(cohort, windows=True, on_error="skip")
    return windows.assign(signal=windows["subject"])[(windows["start"] >= start) & (windows["stop"] <= stop)]


def main(data: Path, output: Path, what: str, names: list[str]) -> None:
    logging.disable(logging.WARNING)
    assess = {"ordinary": ordinary, "faults": faults}[what]
    for name in names:
        windows = pd.concat([assess(*half) for half in halves(data, output, name)])
        for signal, rows in windows.groupby("signal"):
            flagged, empty = rows["unreliable"] != "", rows["predicted"].isna() | (rows["predicted"] == "")
            shares = f"{flagged.mean():.1%} flagged, {empty.mean():.1%} without an answer"
            print(f"{name}, {signal}: {len(rows):,} windows, {shares}", flush=True)
            print("   ", rows["unreliable"][flagged].value_counts().to_dict(), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("what", choices=["ordinary", "faults"])
    parser.add_argument("cohorts", nargs="*", default=list(RECIPES))
    arguments = parser.parse_args()
    main(arguments.data, arguments.output.resolve(), arguments.what, arguments.cohorts)
