"""Columns of the cohort table that are the label by another name."""

import math
import re
from collections.abc import Sequence
from itertools import combinations, islice, product

import numpy as np
import pandas as pd

from eegaware.cohort.cases.roles import WITHDRAWAL, role_of

_BEHAVIOURAL = re.compile(r"coma|UWS|e?MCS[-+*]?")
_NEARLY_ALL = 0.9
_ALL = 0.99
_BY_LUCK = 0.05  # the chance that any of a table's features is named although none bears on the label
_MOST_NAMED = 5
_ALONE, _MISSING = "it alone", "whether it is missing"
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
        if not reason and role_of(column.name) is WITHDRAWAL:
            reason = "its name suggests the withdrawal of life support, which decides the outcome"
        if reason:
            found[str(column.name)] = reason
    return found


def giveaways_among(cases: pd.DataFrame, values: pd.DataFrame, numeric: bool) -> dict[str, str]:
    """Like ``giveaways``, for any number of EEG features. Only the strongest few are named.

    The bar rises with the number of columns, so that none reaches it by luck. Features of the EEG may well tell the
    two ends of a scale apart, so among more than two classes a column must do so almost perfectly.
    """
    from scipy.stats import t

    if numeric:
        label = pd.to_numeric(cases["label"], errors="coerce")
        ranks = values[label.notna()].rank()
        strength = ranks.loc[:, ranks.nunique() > 1].corrwith(label.dropna().rank()).abs()
        freedom = np.minimum(ranks.count(), cases["subject"].nunique()).clip(3) - 2
        least = t.isf(_BY_LUCK / 2 / values.shape[1], freedom)
        bar = pd.Series(least / np.sqrt(least**2 + freedom), values.columns)[strength.index]
        strongest = strength[strength >= bar].nlargest(_MOST_NAMED).index
        return {name: reason for name in strongest if (reason := _follows(cases, values[name]))}
    pairs, found = list(combinations(sorted(set(cases["label"]) - {""}), 2)), []
    views = {_ALONE: values, _MISSING: values.loc[:, values.isna().any()].isna()}
    tests = len(pairs) * sum(view.shape[1] for view in views.values())
    for (a, b), (words, view) in product(pairs, views.items()):
        auc, sizes = _areas(cases, view, a, b)
        auc = np.maximum(auc, 1 - auc)
        for index in np.flatnonzero(auc >= (_NEARLY_ALL if len(pairs) == 1 else _ALL)):
            if _chance(auc[index], *sizes[:, index]) * tests <= _BY_LUCK:
                found.append((-auc[index], view.columns[index], _tells(words, a, b, auc[index])))
    reasons: dict[str, str] = {}
    for _, name, reason in sorted(found):
        reasons.setdefault(name, reason)
    return dict(islice(reasons.items(), _MOST_NAMED))


def _separates(cases: pd.DataFrame, column: pd.Series) -> str:
    """Every pair of classes is tried, since a scale can define two of them and say little about the rest."""
    best = (0.0, "")
    for a, b in combinations(sorted(set(cases["label"]) - {""}), 2):
        rows = cases[cases["label"].isin([a, b])].assign(value=column)[["subject", "label", "value"]]
        if column.dtype.kind == "f":
            views = pd.DataFrame({_ALONE: rows["value"], _MISSING: rows["value"].isna()})
        else:
            views = pd.DataFrame({_ALONE: _leaning(rows.fillna(""), b)})
        areas, sizes = _areas(rows, views, a, b)
        for words, auc, size in zip(views, areas, sizes.T, strict=True):
            auc = max(auc, 1 - auc) if column.dtype.kind == "f" else auc
            if auc >= _NEARLY_ALL and _z(auc, *size) >= _LEAST_Z:
                best = max(best, (auc, _tells(str(words), a, b, auc)))
    return best[1]


def _areas(cases: pd.DataFrame, values: pd.DataFrame, a: str, b: str) -> tuple[np.ndarray, np.ndarray]:
    """Each column's AUC for ``b`` against ``a``, and the (2, columns) numbers of their subjects with a value."""
    inside = cases["label"].isin([a, b])
    ranks, rows = values[inside].astype(float).rank(), cases[inside]
    second = rows["label"] == b
    first_count, second_count = ranks[~second].count(), ranks[second].count()
    auc = (ranks[second].mean() - (second_count + 1) / 2) / first_count.where(first_count > 0)
    sizes = [ranks[side].notna().groupby(rows["subject"][side]).any().sum() for side in (~second, second)]
    return auc.to_numpy(float), np.array(sizes, int)


def _z(auc: float, first: int, second: int) -> float:
    return float((auc - 0.5) / np.sqrt((first + second + 1) / 12 / (first * second)))


def _chance(auc: float, first: int, second: int) -> float:
    """The two-sided chance of so large an AUC. It is exact where the classes do not overlap."""
    return 2 / math.comb(first + second, first) if auc == 1 else math.erfc(_z(auc, first, second) / 2**0.5)


def _tells(words: str, a: str, b: str, auc: float) -> str:
    return f"{words} tells {a} from {b} with an AUC of {auc:.2f}"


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
