"""What a user would write instead of using eegaware: MNE, pyRiemann and a ridge. It cleans and reports nothing.

python benchmarks/script.py cohort.csv splits.json
"""

import json
import sys
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.io import loadmat
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

EDGES = (1, 2, 4, 6, 8, 10, 13, 20, 30, 45)


def covariances(path: Path, sfreq: float | None) -> np.ndarray:
    """Return a recording's mean covariance in each band, as (bands, channels, channels)."""
    if path.suffix == ".mat":
        [data] = (value.T for name, value in loadmat(path).items() if not name.startswith("__"))
        raw = mne.io.RawArray(data.astype(float), mne.create_info(len(data), sfreq, "eeg"))
    else:
        raw = mne.io.read_raw(path, preload=True)
    raw.resample(100).set_eeg_reference("average")
    bands = []
    for low, high in pairwise(EDGES):
        data = raw.copy().filter(low, high, method="iir").get_data()
        windows = np.lib.stride_tricks.sliding_window_view(data, 1000, axis=1)[:, ::500].swapaxes(0, 1)
        bands.append(Covariances("oas").transform(windows))
    matrices = np.array(bands)
    return (matrices / np.einsum("bwii->w", matrices)[:, None, None]).mean(axis=1)


def auc(cohort: Path, splits: Path) -> float:
    """Return the out-of-fold AUC, pooled within each repeat of a run's ``splits.json``."""
    mne.set_log_level("error")
    table = pd.read_csv(cohort, dtype={"subject": str}).dropna(subset="label")
    x = np.array([covariances(cohort.parent / row["path"], row.get("sfreq")) for _, row in table.iterrows()])
    y, scores = table["label"].to_numpy(str), {}
    for fold in json.loads(splits.read_text())["folds"]:
        test = table["subject"].isin(fold["test"]).to_numpy()
        vectors = np.hstack([TangentSpace().fit(band[~test]).transform(band) for band in x.swapaxes(0, 1)])
        model = make_pipeline(StandardScaler(), RidgeClassifierCV(np.logspace(-1, 5, 13)))
        repeat_scores = scores.setdefault(fold["repeat"], np.zeros(len(y)))
        repeat_scores[test] = model.fit(vectors[~test], y[~test]).decision_function(vectors[test])
    return float(np.mean([roc_auc_score(y, repeat_scores) for repeat_scores in scores.values()]))


if __name__ == "__main__":
    print(f"{auc(Path(sys.argv[1]), Path(sys.argv[2])):.3f}")
