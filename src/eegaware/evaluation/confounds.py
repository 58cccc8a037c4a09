"""Whether the label can be told from the circumstances of a recording, without its brain signal."""

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from eegaware.evaluation.permutation import ALPHA, p_value, shuffled_rows

CONFOUNDS = {
    "site": "site",
    "age": "age",
    "duration": "recording length",
    "sfreq": "sampling rate",
    "mains_share": "mains noise",
    "rejected_share": "share of rejected signal",
}
TOGETHER = "together"
LEAST_AUC = 0.6
_PERMUTATIONS = 1999
_FOLDS = 10


def check_confounds(cases: pd.DataFrame, seed: int) -> pd.DataFrame:
    """One row per confound and one for all together: ``confound, name, roc_auc, p, flagged, note``.

    A ridge regression on ranks or categories predicts the label of unseen subjects, in up to 10 folds.
    ``p`` comes from permuting subjects and is multiplied by the number of checks made (Bonferroni).
    ``flagged`` means an AUC of at least 0.6 and p < 0.05. ``note`` says why a check could not be made.
    """
    rng = np.random.default_rng(seed)
    given = {str(column).lower(): cases[column] for column in cases}
    designs = {key: _design(given[key], key == "site") for key in CONFOUNDS if key in given}
    notes = {key: "the same in all cases" if key in given else "not given" for key in CONFOUNDS}
    notes |= {key: "not given" for key in designs if _text(given[key]).isna().all()}
    notes[TOGETHER] = "fewer than two vary"
    designs = {key: design for key, design in designs.items() if design.shape[1]}
    if len(designs) > 1:
        designs[TOGETHER] = np.hstack(list(designs.values()))
    if cases["label"].nunique() < 2 or cases["subject"].nunique() < 3:
        designs, notes = {}, dict.fromkeys(notes, "too few subjects or classes")

    truth = pd.factorize(cases["label"])[0]
    labels = np.vstack([truth, truth[shuffled_rows(cases, rng, _PERMUTATIONS)]])
    subject, subjects = pd.factorize(cases["subject"], sort=True)
    fold = rng.permutation(len(subjects))[subject] % _FOLDS
    table = []
    for key, name in (CONFOUNDS | {TOGETHER: "all of these together"}).items():
        if key not in designs:
            table.append((key, name, np.nan, np.nan, False, notes[key]))
            continue
        auc = _held_out_auc(designs[key], labels, fold)
        p = min(1.0, p_value(auc[0], auc[1:]) * len(designs))
        table.append((key, name, auc[0], p, bool(auc[0] >= LEAST_AUC and p < ALPHA), ""))
    return pd.DataFrame(table, columns=["confound", "name", "roc_auc", "p", "flagged", "note"])


def _text(values: pd.Series) -> pd.Series:
    text = values.astype("string").str.strip()
    return text.mask(text.str.lower().isin(["", "na", "n/a", "nan"]))


def flagged_causes(confounds: pd.DataFrame) -> list[str]:
    """The flagged rows of ``check_confounds`` in words; all together only if none is flagged alone."""
    checked = confounds[confounds["roc_auc"].notna()]
    alone = checked[checked["confound"] != TOGETHER]
    causes = [f"{row.name} (AUC {row.roc_auc:.2f})" for row in alone[alone["flagged"]].itertuples()]
    if causes or not checked["flagged"].any():
        return causes
    return [f"the combination of {', '.join(alone['name'])} (AUC {checked['roc_auc'].iloc[-1]:.2f})"]


def _design(values: pd.Series, categorical: bool) -> np.ndarray:
    """(cases, columns) of unit variance. Being missing is a column too, since it can give the label away."""
    text = _text(values)
    leading = text.str.replace(",", ".").str.extract(r"^[<>~ ]*(-?\d+\.?\d*(?:[eE][+-]?\d+)?)")[0]
    numbers = pd.to_numeric(leading).to_numpy(dtype=float, na_value=np.nan)
    known = ~np.isnan(numbers)
    if categorical or known.sum() <= text.notna().sum() / 2:
        design = pd.get_dummies(text.fillna("")).to_numpy(dtype=float)
    else:
        ranks = np.where(known, rankdata(numbers, nan_policy="omit"), (known.sum() + 1) / 2)
        design = np.column_stack([ranks, known])
    design = design[:, np.ptp(design, axis=0) > 0]
    return design / design.std(axis=0)


def _held_out_auc(design: np.ndarray, labels: np.ndarray, fold: np.ndarray) -> np.ndarray:
    """The macro AUC for each row of ``labels`` (labellings, cases).

    Scores have no intercept: the classes' shares in the training folds run against those in the test fold,
    and would drag a pooled AUC below chance.
    """
    count = labels.max() + 1
    fits = []
    for index in np.unique(fold):
        test = fold == index
        centred = design - design[~test].mean(axis=0)
        train = centred * ~test[:, None]
        solver = np.linalg.solve(train.T @ train + np.eye(design.shape[1]), train.T)
        fits.append((test, solver.T, centred[test].T))
    areas = []
    for k in range(1 if count == 2 else 0, count):
        member = (labels == k).astype(float)
        score = np.empty(member.shape)
        for test, solver, rows in fits:
            score[:, test] = member @ solver @ rows
        inside = member.sum(axis=1)
        wins = (rankdata(score.round(10), axis=1) * member).sum(axis=1) - inside * (inside + 1) / 2
        areas.append(wins / (inside * (labels.shape[1] - inside)))
    return np.mean(areas, axis=0)
