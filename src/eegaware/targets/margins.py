"""The interval around a predicted number, from the errors on subjects that the model had not seen."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from eegaware.targets.columns import Level, row_shares


@dataclass(frozen=True)
class Margins:
    """How far an interval reaches to either side, for a case and for a single window."""

    coverage: float
    case: float
    window: float
    signed: bool = True
    """False if no label was negative, so that an interval ends at 0."""

    @classmethod
    def fit(cls, cases: pd.DataFrame, windows: pd.DataFrame | None, coverage: float) -> Self:
        """Learn from held-out tables that have ``subject``, ``label`` and ``predicted``."""
        windows = cases if windows is None else windows
        signed = bool((windows["label"] < 0).any())
        return cls(coverage, _margin(cases, coverage), _margin(windows, coverage), signed)

    def apply(self, rows: pd.DataFrame, level: Level = "case") -> pd.DataFrame:
        """Add the columns ``low`` and ``high``. They stay within the ends of a scale, if ``rows`` has those."""
        margin = self.window if level == "window" else self.case
        low = (rows["predicted"] - margin).clip(rows.get("low", None if self.signed else 0))
        return rows.assign(low=low, high=(rows["predicted"] + margin).clip(None, rows.get("high")))


def _margin(rows: pd.DataFrame, coverage: float) -> float:
    """The conformal quantile of the absolute errors, with every subject weighing the same.

    Rows that share subject and label are one sample, and the new case is one more. With too few samples for the
    coverage, it is the largest error.
    """
    rows = rows[rows["label"].notna()]
    samples = len(rows.drop_duplicates(["subject", "label"]))
    errors, weights = (rows["predicted"] - rows["label"]).abs(), row_shares(rows, ["subject"])
    level = min(1.0, coverage * (samples + 1) / samples)
    return float(np.quantile(errors.to_numpy(float), level, weights=weights, method="inverted_cdf"))
