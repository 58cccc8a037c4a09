"""Ask the models that a run kept of its folds which classes remain possible for new cases."""

import json
from collections.abc import Iterator, Sequence
from itertools import count, takewhile

import numpy as np

from eegaware.compute import Compute
from eegaware.evaluation.uncertainty.prediction_sets import HeldOut
from eegaware.extraction.fitting import keep_states, states_among
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, tables_under
from eegaware.features.base import Arrays
from eegaware.files.storage import unnest
from eegaware.training.pipeline import Pipeline
from eegaware.training.search import with_settings


def possible_classes(
    arrays: Arrays, final: Pipeline, base: Table, cases: Sequence[Case], coverage: float, compute: Compute
) -> np.ndarray | None:
    """(rows, classes): which classes the kept models cannot rule out, or None if the run kept no models.

    The rows are cases, or windows if the model learned from timelines.
    """
    folds = list(takewhile(bool, (unnest(arrays, str(index)) for index in count())))
    if not folds:
        return None
    states = [keep_states(base.store, states_among(fold, base.features)) for fold in folds]

    def answers(fold: Arrays, table: Table) -> Iterator[np.ndarray]:
        model = with_settings(final.model, json.loads(str(fold["chosen"])))
        pipeline = Pipeline(model, unnest(fold, "pipeline"), final.target)
        for case in cases:
            p = pipeline.predict_case(table, case)
            yield p if final.target.timeline else p[table.answered(case, final.level)].mean(0, keepdims=True)

    tables = tables_under(base, states, cases, compute)
    by_model = np.array([np.concatenate(list(answers(*pair))) for pair in zip(folds, tables, strict=True)])
    return HeldOut(**unnest(arrays, "held_out")).possible(by_model, coverage)
