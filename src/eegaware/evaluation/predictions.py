"""The table of predictions: ``subject, visit, repeat, fold, label, predicted`` and ``p_<class>``.

A table of numbers has ``low`` and ``high`` in place of the probabilities.
"""

import numpy as np
import pandas as pd

CASE = ["subject", "visit", "label"]
UNSEEN_SITE = "unseen_site"
"""The column that names each row's site, in runs that leave out one site at a time."""
_MCS = ("MCS-", "MCS", "MCS+", "MCS*")


def classes_of(predictions: pd.DataFrame) -> list[str]:
    """The model's classes, in the order of the probability columns."""
    return [name[2:] for name in predictions.columns if name.startswith("p_")]


def is_numeric(predictions: pd.DataFrame) -> bool:
    """Whether the table predicts a number, not a class."""
    return not classes_of(predictions)


def probabilities_of(predictions: pd.DataFrame) -> np.ndarray:
    """(rows, classes)"""
    return predictions[[f"p_{name}" for name in classes_of(predictions)]].to_numpy(dtype=float)


def expected_ranks(predictions: pd.DataFrame) -> np.ndarray:
    """Each row's mean position among the ordered classes, under its probabilities."""
    p = probabilities_of(predictions)
    return p @ np.arange(p.shape[1])


def codes_of(predictions: pd.DataFrame, column: str = "label") -> np.ndarray:
    """Each row's class as a position among the probability columns; -1 if it is not one of them."""
    return pd.Index(classes_of(predictions)).get_indexer(predictions[column])


def scorable(predictions: pd.DataFrame) -> pd.DataFrame:
    """The rows whose label is one of the model's classes, or a number. Absent repeats and folds become 0."""
    if is_numeric(predictions):
        numbers = {name: pd.to_numeric(predictions[name], errors="coerce") for name in ("label", "predicted")}
        rows = predictions.assign(**numbers)[
            np.isfinite(numbers["label"]) & np.isfinite(numbers["predicted"])
        ]
    else:
        rows = predictions[codes_of(predictions) >= 0]
    return rows.assign(**{name: 0 for name in ("repeat", "fold") if name not in rows})


def row_shares(rows: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Row weights that add up to 1 among the rows that agree in ``keys``."""
    group = rows.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    return 1 / np.bincount(group)[group]


def row_weights(rows: pd.DataFrame, windows: bool) -> np.ndarray:
    """1 for a case. The windows of a case share that, so a long recording weighs no more than a short one."""
    if not windows:
        return np.ones(len(rows))
    return row_shares(rows, ["repeat", "subject", "case"] if "case" in rows else ["repeat", *CASE])


def changes_over_time(windows: pd.DataFrame) -> bool:
    """Whether most cases have windows with different labels."""
    return "case" in windows and bool((windows.groupby("case")["label"].nunique() > 1).mean() > 0.5)


def case_means(predictions: pd.DataFrame) -> pd.DataFrame:
    """One row per case: its probabilities averaged over repeats, and the likeliest class; or its mean number."""
    if is_numeric(predictions):
        numbers = [name for name in ("predicted", "low", "high") if name in predictions]
        return predictions.groupby(CASE, sort=False, dropna=False)[numbers].mean().reset_index()
    classes = classes_of(predictions)
    means = predictions.groupby(CASE, sort=False, dropna=False)[[f"p_{name}" for name in classes]].mean()
    means.insert(0, "predicted", np.array(classes)[means.to_numpy().argmax(axis=1)])
    return means.reset_index()


def uws_against_mcs(predictions: pd.DataFrame) -> pd.DataFrame | None:
    """The two-class table of the cases labelled UWS or any kind of MCS; None unless both exist.

    ``p_MCS`` is the probability of MCS given that the case is one of the two, and that both are equally likely
    beforehand. A model takes each kind of MCS to be as likely as UWS, so their probabilities are averaged.
    """
    rows = scorable(predictions)
    rows = rows[rows["label"].isin(["UWS", *_MCS])]
    is_uws = rows["label"] == "UWS"
    if is_uws.all() or not is_uws.any():
        return None
    mcs = rows[[f"p_{name}" for name in _MCS if f"p_{name}" in rows]].mean(axis=1)
    mcs = (mcs / (mcs + rows["p_UWS"])).fillna(0.5)
    return rows.filter(["subject", "visit", "repeat", "fold", "case", UNSEEN_SITE]).assign(
        label=np.where(is_uws, "UWS", "MCS"),
        predicted=np.where(mcs > 0.5, "MCS", "UWS"),
        p_UWS=1 - mcs,
        p_MCS=mcs,
    )
