"""Clinical columns that are the label by another name."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from eegaware.cohort.cases.roles import role_of

_BEHAVIOURAL = re.compile(r"coma|UWS|e?MCS[-+*]?")
_NEARLY_ALL = 0.9
_LEAST_Z = 2.3  # which four subjects a class reach if they do not overlap
_FEWEST_FOR_A_SCORE = 8


def giveaways(cases: pd.DataFrame, columns: Sequence[pd.Series], numeric: bool) -> dict[str, str]:
    """Why each of some ``typed`` columns of ``cases`` gives the label away, for those that do."""
    behavioural = sum(bool(_BEHAVIOURAL.fullmatch(str(label))) for label in cases["label"].unique()) > 1
    found = {}
    for column in columns:
        column = column if column.dtype.kind == "f" else column.astype(object)
        reason = _follows(cases, column) if numeric else _separates(cases, column)
        if not reason and behavioural and role_of(column.name).diagnostic:
            reason = "its name suggests a bedside scale, and these diagnoses are made from such scales"
        if reason:
            found[str(column.name)] = reason
    return found


def _separates(cases: pd.DataFrame, column: pd.Series) -> str:
    """Every pair of classes is tried, since a scale can define two of them and say little about the rest."""
    from scipy.stats import rankdata

    best = (0.0, "")
    for a, b in combinations(sorted(set(cases["label"]) - {""}), 2):
        rows = cases[cases["label"].isin([a, b])].assign(value=column)[["subject", "label", "value"]]
        if column.dtype.kind == "f":
            views = {
                "it alone": rows.dropna(),
                "whether it is missing": rows.assign(value=rows["value"].isna()),
            }
        else:
            views = {"it alone": rows.assign(value=_leaning(rows.fillna(""), b))}
        for words, view in views.items():
            sizes = view.groupby("label")["subject"].nunique()
            if len(sizes) < 2:
                continue
            second = (view["label"] == b).to_numpy()
            auc = (rankdata(view["value"])[second].mean() - (second.sum() + 1) / 2) / (~second).sum()
            auc = max(auc, 1 - auc) if column.dtype.kind == "f" else auc
            if auc >= _NEARLY_ALL and auc - 0.5 >= _LEAST_Z * np.sqrt((sizes.sum() + 1) / 12 / sizes.prod()):
                best = max(best, (auc, f"{words} tells {a} from {b} with an AUC of {auc:.2f}"))
    return best[1]


def _leaning(rows: pd.DataFrame, second: str) -> pd.Series:
    """How much commoner a case's category is in the second class than in the first, among other subjects."""
    inside = rows["label"] == second
    vote = inside / inside.sum() - ~inside / (~inside).sum()
    same_subject = vote.groupby([rows["value"], rows["subject"]]).transform("sum")
    return (vote.groupby(rows["value"]).transform("sum") - same_subject).round(9)


def _follows(cases: pd.DataFrame, column: pd.Series) -> str:
    label = pd.to_numeric(cases["label"], errors="coerce")
    known = label.notna() & column.notna()
    label, column = label[known].rank(), column[known]
    if cases["subject"][known].nunique() < _FEWEST_FOR_A_SCORE or min(label.nunique(), column.nunique()) < 2:
        return ""
    if column.dtype.kind == "f":
        strength = abs(label.corr(column.rank()))
    else:
        left = ((label - label.groupby(column).transform("mean")) ** 2).sum()
        freedom = len(label) - column.nunique()
        strength = max(1 - left / freedom / label.var(), 0) ** 0.5 if freedom >= len(label) / 2 else 0
    return f"it alone follows the score with a rank correlation of {strength:.2f}" * bool(
        strength >= _NEARLY_ALL
    )
