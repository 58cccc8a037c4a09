"""A ``typed`` column of the table of cases as the regressors or the strata of a statistical test."""

import numpy as np
import pandas as pd

TIME = "start"
"""The column of a table of windows that holds the seconds since the recording's start."""
_SET_SIZE = 6
_MOST_SETS = 200


def covariate_design(column: pd.Series) -> pd.DataFrame:
    """The number itself, or an indicator for each category, and an indicator of a missing value."""
    if column.dtype.kind == "f":
        design = column.fillna(column.median()).fillna(0).to_frame()
    else:
        design = pd.get_dummies(column.astype(object), prefix=str(column.name), dtype=float)
    return design.assign(**{f"{column.name} missing": column.isna().astype(float)})


def confound_design(column: pd.Series) -> np.ndarray:
    """(rows, regressors) of unit variance: ranks or categories, and whether the value is missing."""
    design = pd.get_dummies(strata(column, 8)).to_numpy(dtype=float)
    if column.dtype.kind == "f":
        ranks = np.column_stack([column.rank().fillna((column.count() + 1) / 2), column.notna()])
        # Time keeps its strata too, since a state may come and go, as under anaesthesia.
        design = np.hstack([ranks, design]) if column.name == TIME else ranks
    design = design[:, np.ptp(design, axis=0) > 0]
    return design / design.std(axis=0)


def matched_sets(column: pd.Series, subjects: pd.Series) -> np.ndarray:
    """Each row's category, or its set of about six subjects with neighbouring numbers.

    A wide stratum, such as a quartile, still holds enough of the confound to predict the label. These sets narrow as
    the cohort grows, faster than the interval of a score does.
    """
    pairs = (
        pd.DataFrame({"subject": subjects.to_numpy(), "value": column.to_numpy()}).dropna().drop_duplicates()
    )
    return strata(column, int(np.clip(len(pairs) // _SET_SIZE, 4, _MOST_SETS)))


def strata(column: pd.Series, parts: int) -> np.ndarray:
    """Each row's category, or which of so many equal ``parts`` holds its number. Missing values are stratum -1."""
    codes, values = pd.factorize(column)
    if column.dtype.kind != "f" or len(values) <= parts:
        return codes
    share = (column.rank().to_numpy() - 0.5) / column.count()
    return np.where(codes >= 0, share * parts, -1).astype(int)
