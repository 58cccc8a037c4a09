"""Sensitivity for one class at a specificity that was fixed beforehand, as prognostic studies report it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median_high
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from eegaware.cohort.headers import visit_key
from eegaware.evaluation.intervals import Estimate
from eegaware.evaluation.metrics import subject_share
from eegaware.targets.columns import row_shares
from eegaware.targets.predictions import Scored

SPECIFICITIES = (0.95, 1.0)
FOR_95 = 19
"""So many subjects have a highest score that a new one exceeds once in 20."""


@dataclass(frozen=True)
class OperatingPoint:
    """What was reached by a threshold that ``aimed`` at some specificity."""

    aimed: float
    sensitivity: Estimate
    specificity: Estimate
    subjects: int
    """The subjects who have the class."""
    other_subjects: int
    falsely_called: int
    """How many of the other subjects were ever called."""
    threshold: float | None = None
    """The probability above which the saved model calls the class. An assessment does not repeat it."""


@dataclass(frozen=True)
class Prognosis:
    """The class that is called, and an operating point for each of ``SPECIFICITIES``."""

    name: Annotated[str, Field(alias="class")]
    points: list[OperatingPoint]


def threshold(held_out: Scored, name: str, specificity: float) -> float:
    """A case is called ``name`` if its probability is above this. ``held_out`` predicts training subjects.

    Of n subjects without the class, a new one exceeds the k-th lowest with a chance of 1 - k / (n + 1). So k is
    the first rank that reaches the aim, or n: even the highest of them gives only n / (n + 1).

    Repeats predict the same subjects again, and the highest of all their predictions would rise with their number.
    So each round, in which every subject is predicted once, gives a threshold, and the median is taken.
    """
    rows = held_out.rows[held_out.rows["label"] != name].sort_values(f"p_{name}")
    if rows.empty:
        return 1.0
    turn = rows.groupby("subject")["repeat"].rank(method="dense") - 1
    turns = turn.groupby(rows["subject"]).transform("max") + 1  # with random splits, they differ by subject
    limits = []
    for index in range(int(turns.max())):
        once = rows[turn == index % turns]
        rank = np.cumsum(row_shares(once, ["subject"]))
        place = np.searchsorted(rank, np.ceil(specificity * (rank[-1] + 1) - 1e-9) - 1e-9)
        limits.append(float(once[f"p_{name}"].iloc[min(place, len(once) - 1)]))
    return median_high(limits)


def thresholds(held_out: Scored, name: str) -> dict[float, float]:
    return {aim: threshold(held_out, name, aim) for aim in SPECIFICITIES}


def visit_thresholds(held_out: Scored, name: str, visits: Sequence[str]) -> dict[str, dict[float, float]]:
    """The thresholds of each visit alone. One with too few subjects keeps the common threshold if that is higher."""
    common, limits = thresholds(held_out, name), {}
    for visit in visits:
        rows = held_out.rows[held_out.rows["visit"] == visit]
        limits[visit] = thresholds(held_out.with_rows(rows), name)
        if rows["subject"][rows["label"] != name].nunique() < FOR_95:
            limits[visit] = {aim: max(limit, common[aim]) for aim, limit in limits[visit].items()}
    return limits


def visit_calls(
    predictions: pd.DataFrame, name: str, limits: Mapping[str, Mapping[float, float]]
) -> pd.DataFrame:
    """``calls`` under the thresholds of each case's visit. Nothing is called at a visit that has none."""
    known = {visit_key(visit): of_visit for visit, of_visit in limits.items()}
    of_cases = [known.get(visit_key(visit), {}) for visit in predictions["visit"]]
    return calls(
        predictions,
        name,
        {aim: np.array([case.get(aim, np.nan) for case in of_cases]) for aim in SPECIFICITIES},
    )


def calls(predictions: pd.DataFrame, name: str, limits: Mapping[float, float | np.ndarray]) -> pd.DataFrame:
    """A row for each case and specificity ``aimed`` at, with whether the case is ``called`` ``name``."""
    about = predictions.filter(["subject", "visit", "repeat", "fold", "label"])
    p = predictions[f"p_{name}"]
    tables = [
        about.assign(aimed=aim, probability=p, threshold=limit, called=p > limit)
        for aim, limit in limits.items()
    ]
    return pd.concat(tables, ignore_index=True)


def column(aim: float, by_visit: bool = False) -> str:
    """The column of an assessment that holds the calls at this specificity, by the common or the visit's threshold."""
    return f"call_at_{100 * aim:.0f}{'_for_visit' * by_visit}"


def operating_points(called: pd.DataFrame, name: str) -> list[OperatingPoint]:
    """For each aim of ``calls``, the sensitivity and the specificity that were reached."""
    points = []
    for aim, rows in called.groupby("aimed"):
        inside, outside = rows[rows["label"] == name], rows[rows["label"] != name]
        points.append(
            OperatingPoint(
                aimed=float(aim),
                sensitivity=subject_share(inside["called"], inside["subject"]),
                specificity=subject_share(~outside["called"], outside["subject"]),
                subjects=inside["subject"].nunique(),
                other_subjects=outside["subject"].nunique(),
                falsely_called=outside["subject"][outside["called"]].nunique(),
            )
        )
    return points
