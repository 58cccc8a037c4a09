"""Does `init` carry a model to another hospital? Prints the tables of docs/hospitals.md.

    python -m benchmarks.adaptation DATA [arrest] [arithmetic] [--draws 2]

`arrest`: each hospital in turn is the local one. A model of the other two is shared, and adapted to a random draw of
its patients. Besides the report's own figures, the adapted model is judged on that hospital's remaining patients.
`arithmetic`: `experiment=best` is carried from `eegmat` to `arithmetic`, and back.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

import eegaware
from eegaware.configuration.overrides import compose
from eegaware.training import run
from eegaware.training.config import TrainSettings
from eegaware.training.result import Result

LOCAL_PATIENTS = (10, 30, 100)
FINDINGS = "features.table.columns=['All EEG patterns*']"


def train(folder: Path, *overrides: str) -> Result:
    """Train without drawing the report."""
    quick = [
        f"cache_dir={folder.parent / 'cache'}",
        "compute.workers=1",
        "explain=false",
        "audit.confounds=false",
    ]
    results: list[Result] = []
    run.train(
        TrainSettings.of(compose([*overrides, *quick, f"output_dir={folder}"])),
        lambda _, r: results.append(r),
    )
    return results[0]


def three_arms(result: Result) -> dict[str, float]:
    arms = result.adaptation.set_index("model")
    return {f"AUC, {name}": arms["roc_auc"][name] for name in arms.index} | {
        f"Balanced accuracy, {name}": arms["balanced_accuracy"][name] for name in arms.index[:2]
    }


def on_new_patients(model: Path, patients: pd.DataFrame) -> dict[str, float]:
    """The AUC, the mean probability of death with equal classes (ideally 0.5), and what the 90% sets hold."""
    answers = eegaware.load(model).predict(patients)
    dead = answers["label"] == "dead"
    held = [
        label in text.split(" or ")
        for label, text in zip(answers["label"], answers["prediction_set"], strict=True)
    ]
    return {
        "New: AUC": roc_auc_score(dead, answers["p_dead"]),
        "New: balanced accuracy": balanced_accuracy_score(answers["label"], answers["predicted"]),
        "New: mean probability": answers["p_dead"].groupby(dead).mean().mean(),
        "New: sets hold the label": pd.Series(held).groupby(dead.to_numpy()).mean().mean(),
    }


def arrest(data: Path, work: Path, draws: int) -> pd.DataFrame:
    table = pd.read_csv(data / "arrest" / "table.csv").drop_duplicates("subject", keep=False)
    table, rows = table.filter(regex="^(subject|label|site|All EEG patterns.*)$"), []
    for site, local in table.groupby("site"):
        table[table["site"] != site].to_csv(work / "others.csv", index=False)
        train(work / site, f"data.path={work / 'others.csv'}", "experiment=table", FINDINGS, "cv.folds=2")
        shared = eegaware.share(work / site, work / f"{site}-shared").folder
        for size, draw in ((size, draw) for size in LOCAL_PATIENTS for draw in range(draws)):
            # Five folds need five patients of each class, so the smallest draw is balanced.
            shuffled = local.sample(frac=1, random_state=draw)
            drawn = shuffled.groupby("label").head(5) if size == 10 else shuffled.head(size)
            drawn.to_csv(work / "local.csv", index=False)
            folder = work / f"{site}-{size}-{draw}"
            result = train(folder, f"data.path={work / 'local.csv'}", f"init={shared}")
            rows.append(
                {
                    "Local patients": size,
                    **three_arms(result),
                    **on_new_patients(folder, local.drop(drawn.index)),
                }
            )
            print(site, {name: round(value, 2) for name, value in rows[-1].items()}, flush=True)
    found = pd.DataFrame(rows)
    behind = found[["AUC, as received", "AUC, local only"]].max(axis=1) - found["AUC, adapted"]
    return found.assign(**{"Draws over 0.03 behind": behind > 0.03}).groupby("Local patients").mean()


def arithmetic(data: Path, work: Path, draws: int) -> pd.DataFrame:
    rows = {}
    for first, local in (("eegmat", "arithmetic"), ("arithmetic", "eegmat")):
        train(work / first, f"data.path={data / first / 'cohort.csv'}", "experiment=best")
        shared = eegaware.share(work / first, work / f"{first}-shared").folder
        result = train(work / f"to-{local}", f"data.path={data / local / 'cohort.csv'}", f"init={shared}")
        rows[f"{first} to {local}"] = three_arms(result)
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("tables", nargs="*", default=["arrest", "arithmetic"])
    parser.add_argument("--draws", type=int, default=2, help="of each size, at each hospital")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in options.tables:
        with tempfile.TemporaryDirectory() as work:
            table = {"arrest": arrest, "arithmetic": arithmetic}[name](
                options.data, Path(work), options.draws
            )
        print(np.round(table, 3).T.to_string())


if __name__ == "__main__":
    main()
