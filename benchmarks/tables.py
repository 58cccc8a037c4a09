"""The figures of experiment=table: beside three baselines on the same folds, and on patients.

    python benchmarks/tables.py DATA_FOLDER [baselines] [patients]

The runs stay under runs/tables/, so their reports can be read, and a finished run is not repeated.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import spectrogram
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegressionCV
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import QuantileTransformer, StandardScaler

import eegaware
from eegaware.cohort.loading import load_cohort, recordings_of
from eegaware.cohort.settings import DataSettings
from eegaware.recordings.readers import open_recording

RUNS = Path("runs", "tables")
REPEATS = 3
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
RASS_COLUMNS = "features.table.columns=['avg_*','min_*','max_*','std_*']"
FINDINGS = "All EEG patterns in the "
CLINICAL = ("+features=clinical", "features.clinical.columns=[age,sex]")


def logistic(scaler):
    return make_pipeline(scaler, LogisticRegressionCV(Cs=[0.001, 0.01, 0.1, 1], cv=3, scoring="roc_auc"))


BASELINES = {
    "Logistic on z-scores": logistic(StandardScaler()),
    "Logistic on ranks": logistic(make_pipeline(QuantileTransformer(n_quantiles=50), StandardScaler())),
    "Random forest": RandomForestClassifier(500, min_samples_leaf=2, random_state=0),
}


def train(name: str, table: pd.DataFrame, *overrides: str) -> eegaware.Run:
    places = f"output_dir={RUNS / name}", f"cache_dir={RUNS / 'cache'}", "compute.workers=1"
    return eegaware.train("experiment=table", *places, *overrides, cohort=table)


def rass(data: Path, coma: bool) -> pd.DataFrame:
    table = pd.read_csv(data / "rass" / "table.csv")
    return table.assign(label=np.where(table["label"] <= -4, "coma", "other")) if coma else table


def arrest(data: Path) -> pd.DataFrame:
    """Without subject 116, whose two rows disagree even on age and sex."""
    return pd.read_csv(data / "arrest" / "table.csv").query("subject != 116")


def by_day(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the first three days that the EEG reached, with the findings of that day alone.

    The source has 0 for every finding of a day on which the EEG had stopped. Such a day gets no row.
    """
    days = []
    for hours in (24, 48, 72):
        findings = table.filter(like=f"{FINDINGS}{hours} hours")
        findings = findings.set_axis([f"eeg {name.partition('(')[2][:-1]}" for name in findings], axis=1)
        day = table[["subject", "label", "site"]].assign(visit=f"{hours} h").join(findings)
        days.append(day[table["eeg_hours"] > hours - 24])
    return pd.concat(days, ignore_index=True)


def band_powers(cohort: Path) -> pd.DataFrame:
    """The mean and SD of each channel's absolute power in five bands, from uncleaned signal: very skewed columns."""
    rows = []
    for recording in recordings_of(load_cohort(DataSettings(str(cohort)), labelled=True)):
        source = open_recording(recording)
        at, _, power = spectrogram(
            source.read(0, source.n_samples), source.sfreq, nperseg=2 * int(source.sfreq)
        )
        row = {"subject": recording.subject, "label": recording.label}
        for band, (low, high) in BANDS.items():
            courses = power[:, (at >= low) & (at < high)].sum(axis=1) * (1e12 if source.unit_known else 1)
            for channel, course in zip(source.channels, courses, strict=True):
                row |= {f"eeg {band} {channel} mean": course.mean(), f"eeg {band} {channel} sd": course.std()}
        rows.append(row)
    return pd.DataFrame(rows)


def baseline_auc(model, table: pd.DataFrame, columns: list[str], run: eegaware.Run) -> float:
    """The out-of-fold AUC on the folds of ``run``, pooled within each repeat and averaged."""
    x, y, scores = (
        table[columns].to_numpy(float),
        table["label"].to_numpy(str),
        np.zeros((REPEATS, len(table))),
    )
    for fold in json.loads((run.folder / "splits.json").read_text())["folds"]:
        test = table["subject"].astype(str).isin(fold["test"]).to_numpy()
        scores[fold["repeat"], test] = model.fit(x[~test], y[~test]).predict_proba(x[test])[:, 1]
    return float(np.mean([roc_auc_score(y, repeat) for repeat in scores]))


def baselines(data: Path) -> None:
    tables = {
        "rass": (rass(data, coma=True), ("avg_", "min_", "max_", "std_")),
        "arrest": (arrest(data), (FINDINGS,)),
        **{name: (band_powers(data / name / "cohort.csv"), ("eeg ",)) for name in ("adhd", "epilepsy")},
    }
    print(f"| Table | `experiment=table` | {' | '.join(BASELINES)} |\n|{'---|' * (len(BASELINES) + 2)}")
    for name, (table, starts) in tables.items():
        patterns = ",".join(f"'{start}*'" for start in starts)
        quick = f"cv.repeats={REPEATS}", "explain=false", "audit.confounds=false"
        run = train(f"repeated-{name}", table, f"features.table.columns=[{patterns}]", *quick)
        columns = [column for column in table if column.startswith(starts)]
        areas = [baseline_auc(model, table, columns, run) for model in BASELINES.values()]
        cells = " | ".join(f"{auc:.3f}" for auc in (run.metrics["case"]["roc_auc"]["value"], *areas))
        print(f"| `{name}` | {cells} |", flush=True)


def show(title: str, run: eegaware.Run, *tables: str) -> None:
    figures = {
        name: "{value:.3f} ({low:.3f} to {high:.3f})".format(**estimate)
        for name, estimate in run.metrics["case"].items()
        if name in ("roc_auc", "balanced_accuracy", "concordance", "mae", "spearman_r")
    }
    print(f"\n{title}, {run.metrics['subjects']} subjects: {figures}")
    for name in tables:
        print(pd.read_csv(run.folder / "tables" / f"{name}.csv").round(3).to_string(index=False), flush=True)


def patients(data: Path) -> None:
    run = train("coma", rass(data, coma=True), RASS_COLUMNS, *CLINICAL)
    show("Coma against the rest", run, "added_value")
    run = train(
        "scale", rass(data, coma=False), RASS_COLUMNS, "target=number", "scale=[-5,4]", "explain=false"
    )
    show("The RASS as a number", run, "agreement")
    unseen = "cv=leave_one_site_out", "prognosis=dead", "explain=false"
    for name, days in (("every-day", ""), ("first-day", "24 hours")):
        columns = f"features.table.columns=['{FINDINGS}{days}*']"
        run = train(name, arrest(data), columns, *CLINICAL, *unseen)
        show(f"Death at an unseen hospital, {name}", run, "added_value", "by_site", "prognosis")
    run = train("by-day", by_day(arrest(data)), "features.table.columns=['eeg *']", *unseen)
    show("Death at an unseen hospital, day by day", run, "by_visit", "prognosis_by_visit")


if __name__ == "__main__":
    warnings.simplefilter("ignore", FutureWarning)  # scikit-learn announces new defaults in every fit
    for part in (baselines, patients):
        if part.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            part(Path(sys.argv[1]))
