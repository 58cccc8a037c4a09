"""The section on patients who were recorded at several visits."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegaware.report.figures.trajectory import trajectory_chart
from eegaware.report.parts.page import Page
from eegaware.report.parts.views import View
from eegaware.targets.predictions import Predictions

_MOST_SUBJECTS = 12
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_YEAR_FIRST = re.compile(r"\d{4}[-/_]\d\d?[-/_]\d\d?")


def add_visits(page: Page, predictions: Predictions, views: Sequence[View]) -> None:
    """Draw the course of subjects with several visits. ``views`` give the order of the visits, and are needed."""
    listed = dict.fromkeys(
        (view.recording.subject, view.recording.visit) for view in views if view.recording.visit
    )
    visits: dict[str, list[str]] = {}
    for subject, visit in listed:
        visits.setdefault(subject, []).append(visit)
    means = predictions.case_means()
    means = (
        means[pd.MultiIndex.from_frame(means[["subject", "visit"]]).isin(list(listed))]
        if listed
        else means[:0]
    )
    counts = means.groupby("subject")["visit"].nunique().sort_values(ascending=False, kind="stable")
    followed = list(counts.index[counts > 1])
    if not followed:
        return
    subjects = {}
    for subject in sorted(followed[:_MOST_SUBJECTS]):
        place = {visit: index for index, visit in enumerate(in_order(visits[subject]))}
        rows = means[means["subject"] == subject]
        subjects[subject] = rows.iloc[rows["visit"].map(place).argsort(kind="stable")]
    page.section(
        "From visit to visit",
        "Each visit is assessed on its own, over all its usable signal. A change can come from the time "
        "of day, medication or the recording as well as from the patient.",
    )
    caption = "Visits are evenly spaced, in the order of their numbers or dates, or else of the cohort table."
    if any(np.isnan(predictions.target.answers(rows)).any() for rows in subjects.values()):
        caption += " A visit without a prediction got no answer: see its warnings."
    if len(followed) > _MOST_SUBJECTS:
        caption += (
            f" Of {len(followed):,} subjects with several visits, the {_MOST_SUBJECTS} with most are drawn."
        )
    page.figure("visits", trajectory_chart(subjects, predictions.target.classes), caption)


def in_order(visits: Sequence[str]) -> list[str]:
    """Sorted if they differ only in one number, or are dates with the year first. Otherwise as given."""
    one_pattern = len({_NUMBER.sub("0", visit) for visit in visits}) == 1
    numbers = {visit: [float(part) for part in _NUMBER.findall(visit)] for visit in visits}
    if one_pattern and all(len(numbers[visit]) == 1 or _YEAR_FIRST.search(visit) for visit in visits):
        return sorted(visits, key=numbers.__getitem__)
    return list(visits)
