"""The columns of a table of predictions.

Every such table has ``subject``, ``visit``, ``label`` and ``predicted``. A table of classes adds ``p_<class>``, and
one of numbers adds ``low`` and ``high``. Cross-validation adds ``repeat`` and ``fold``.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

Level = Literal["window", "case"]
"""What one row of a table stands for."""
CASE = ["subject", "visit", "label"]
"""The columns that identify a case."""
UNSEEN_SITE = "unseen_site"
"""The column that names each row's site, in runs that leave out one site at a time."""


def probability_columns(classes: Sequence[str]) -> list[str]:
    return [f"p_{name}" for name in classes]


def class_columns(classes: Sequence[str], probabilities: np.ndarray) -> dict[str, np.ndarray]:
    """The columns ``predicted`` and ``p_<class>``, from (rows, classes) probabilities."""
    by_class = dict(zip(probability_columns(classes), probabilities.T, strict=True))
    return {"predicted": np.array(classes)[probabilities.argmax(axis=1)], **by_class}


def row_shares(rows: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Row weights that add up to 1 among the rows that agree in the columns ``keys``."""
    group = rows.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    return 1 / np.bincount(group)[group]
