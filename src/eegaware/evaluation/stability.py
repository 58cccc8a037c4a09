"""How far the folds agree on which features to use."""

import numpy as np
import pandas as pd


def selection_frequency(selection: pd.DataFrame) -> pd.DataFrame:
    """From ``repeat, fold, feature, weight``: each feature's ``share`` of folds and mean ``weight``."""
    folds = selection.groupby(["repeat", "fold"]).ngroups
    weights = selection.groupby("feature")["weight"]
    table = pd.DataFrame({"share": weights.size() / folds, "weight": weights.sum() / folds})
    return table.sort_values(["share", "weight"], ascending=False).reset_index()


def selection_overlap(selection: pd.DataFrame) -> float:
    """The mean Jaccard index of two folds' features: 1 if all choose alike. NaN with one fold."""
    chosen = pd.crosstab([selection["repeat"], selection["fold"]], selection["feature"]).to_numpy() > 0
    if len(chosen) < 2:
        return np.nan
    shared, sizes = chosen @ chosen.T.astype(float), chosen.sum(axis=1)
    return float((shared / (sizes + sizes[:, None] - shared))[np.triu_indices(len(chosen), 1)].mean())
