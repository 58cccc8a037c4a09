"""Fit the blend of a received and a local model on a fold's training subjects."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.extraction.targets import outcomes
from eegaware.models.base import balanced
from eegaware.models.blend import Blend, as_scores
from eegaware.targets.columns import row_shares
from eegaware.targets.kinds import Target

_MOST_WORTH = 150
"""Another hospital's cohort counts for at most so many local subjects, however large it is."""
_FEWEST_LABELS, _FEWEST_OF_A_CLASS = 12, 4


def can_learn_locally(cases: Sequence[Case], target: Target) -> bool:
    """Whether there are enough labels to judge a local model in inner folds. A subject with two counts twice."""
    people = outcomes(cases, target)
    smallest = people.groupby("label")["subject"].nunique().min() if target.classes else np.inf
    return len(people.drop_duplicates()) >= _FEWEST_LABELS and smallest >= _FEWEST_OF_A_CLASS


def fit_blend(
    table: Table,
    cases: Sequence[Case],
    local: Mapping[Case, np.ndarray],
    received_subjects: int,
    target: Target,
) -> Blend:
    """``local`` has the local model's held-out answers for each of ``cases``, or is empty."""
    scores: list[list[np.ndarray]] = [[], []]
    labels, subjects = [], []
    for case in cases:
        given = table.labels(case, target.level, target)
        scored, theirs = target.scored(given), table.received[case.input_key]
        for parts, answers in zip(scores, (theirs, local.get(case, theirs)), strict=True):
            rows = as_scores(answers, target)
            parts.append(rows[scored] if target.timeline else rows.mean(axis=0, keepdims=True))
        labels.append(target.codes(given[scored]))
        subjects += [case.subject] * len(labels[-1])
    codes, count = np.concatenate(labels), len(set(subjects))
    samples = pd.DataFrame({"subject": subjects, "label": codes})
    weights = (
        balanced(codes, row_shares(samples, ["subject", "label"]))
        if target.classes
        else row_shares(samples, ["subject"])
    )
    received, held_out = map(np.concatenate, scores)
    expected_share = count / (count + min(received_subjects, _MOST_WORTH))
    return Blend.fit(received, held_out if local else None, codes, weights, expected_share, target)
