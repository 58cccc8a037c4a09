"""The covariates of the analysis page."""

import pandas as pd

from eegaware.cohort.cases.columns import required_header as find
from eegaware.cohort.cases.columns import typed

__all__ = ["design", "find", "typed"]


def design(column: pd.Series) -> pd.DataFrame:
    """The number itself, or an indicator for each category, and an indicator of a missing value."""
    if column.dtype.kind == "f":
        design = column.fillna(column.median()).fillna(0).to_frame()
    else:
        design = pd.get_dummies(column.astype(object), prefix=str(column.name), dtype=float)
    return design.assign(**{f"{column.name} missing": column.isna().astype(float)})
