"""The columns that may confound a result: which they are, and their values as regressors and as strata."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

CLINICAL = {
    "site": "site|cent(re|er)|hospital",
    "age": "age(in)?(y|yrs|years|months)?|ageat.+",
    "sex": "sex|gender",
    "aetiology": "a?etiology.*|cause(ofinjury)?",
    "sedation": "sedat(ion|ed|ives?).*",
    "time since injury": "tsi|(time|days|weeks|months|years)(since|post|after|from)(injury|onset|insult).*",
}
"""The headers of a cohort table that are recognised, in lower case and with letters alone."""
RECORDED = {
    "duration": "recording length",
    "sfreq": "sampling rate",
    "mains_share": "mains noise",
    "rejected_share": "share of rejected signal",
}
TIME = "start"
"""The column of a table of windows that holds the seconds since the recording's start."""
_CODED = ("site", "sex", "aetiology")
_OF_INJURY = ("aetiology", "time since injury")
_UNINJURED = ("none", "healthy", "control", "-")
_DAYS = {"d": 1, "w": 7, "m": 30.4, "y": 365.25}
_QUANTITY = r"^[<>~ ]*(-?\d+\.?\d*(?:e[+-]?\d+)?)\s*([dwy]|m(?=o|$))?"


@dataclass(frozen=True)
class Circumstance:
    column: str
    name: str
    coded: bool = False
    """Categories, even where they are written as numbers."""
    of_injury: bool = False

    def design(self, rows: pd.DataFrame) -> np.ndarray:
        """(rows, columns) of unit variance. Being missing is a column too, since it can give the label away."""
        numbers = self._numbers(rows)
        if numbers is None:
            design = pd.get_dummies(self.strata(rows)).to_numpy(dtype=float)
        else:
            known = ~np.isnan(numbers)
            ranks = np.where(known, pd.Series(numbers).rank(), (known.sum() + 1) / 2)
            design = np.column_stack([ranks, known])
            if self.column == TIME:  # a state may come and go, as under anaesthesia
                design = np.hstack([design, pd.get_dummies(self.strata(rows))])
        design = design[:, np.ptp(design, axis=0) > 0]
        return design / design.std(axis=0)

    def strata(self, rows: pd.DataFrame) -> np.ndarray:
        """Each row's category, or its quarter of the numbers (eighth, for time). Missing is a stratum too."""
        numbers = self._numbers(rows)
        if numbers is None:
            return pd.factorize(_text(rows[self.column]))[0]
        parts, (level, values) = 8 if self.column == TIME else 4, pd.factorize(numbers)
        if len(values) <= parts:
            return level
        share = (pd.Series(numbers).rank().to_numpy() - 0.5) / (level >= 0).sum()
        return np.where(level >= 0, share * parts, -1).astype(int)

    def exempt(self, rows: pd.DataFrame) -> set[str]:
        """The classes that this does not concern. That controls have no injury is their label, not a confound."""
        if not self.of_injury or rows["label"].dtype.kind == "f":
            return set()
        text = _text(rows[self.column])
        without = (
            (text.isna() | text.isin(_UNINJURED) | (rows["label"] == "healthy")).groupby(rows["label"]).all()
        )
        return set(without.index[without])

    def is_given(self, rows: pd.DataFrame) -> bool:
        return self.column in rows and bool(_text(rows[self.column]).notna().any())

    def _numbers(self, rows: pd.DataFrame) -> np.ndarray | None:
        """None for categories. ``3 months`` is longer than ``20 days``."""
        if self.coded:
            return None
        if rows[self.column].dtype.kind in "fiu":
            return rows[self.column].to_numpy(dtype=float, na_value=np.nan)
        text = _text(rows[self.column])
        parts = text.str.replace(",", ".").str.extract(_QUANTITY)
        numbers = pd.to_numeric(parts[0]).to_numpy(dtype=float, na_value=np.nan)
        days = parts[1].map(_DAYS).astype(float)
        if days.notna().any():
            numbers = numbers * days.fillna(days.mode()[0]).to_numpy()
        return numbers if (~np.isnan(numbers)).sum() > text.notna().sum() / 2 else None


def circumstances(
    rows: pd.DataFrame, others: Sequence[str] = (), timeline: bool = False
) -> list[Circumstance]:
    """The confounds of the field, whether ``rows`` has them or not, and the columns named in ``others``."""
    found = []
    for kind, pattern in CLINICAL.items():
        headers = [str(own) for own in rows if re.fullmatch(pattern, re.sub("[^a-z]", "", str(own).lower()))]
        for header in headers or [kind]:
            found.append(
                Circumstance(
                    header, kind if header.lower() == kind else header, kind in _CODED, kind in _OF_INJURY
                )
            )
    found += [Circumstance(column, name) for column, name in RECORDED.items()]
    found += [Circumstance(TIME, "time since the recording's start")] if timeline else []
    known = {own.column for own in found}
    return found + [Circumstance(column, column) for column in dict.fromkeys(others) if column not in known]


def _text(values: pd.Series) -> pd.Series:
    text = values.astype("string").str.strip().str.lower()
    return text.mask(text.isin(["", "na", "n/a", "nan"]))
