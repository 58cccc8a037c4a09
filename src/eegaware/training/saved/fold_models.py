"""The models of some folds, which a run keeps for its prediction sets."""

import json
from collections.abc import Iterator, Sequence
from itertools import count, takewhile

import numpy as np
import pandas as pd

from eegaware.compute import Compute
from eegaware.evaluation.uncertainty.prediction_sets import HeldOut
from eegaware.extraction.fitting import keep_state
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, tables_under
from eegaware.features.base import Arrays
from eegaware.files.storage import nest, unnest
from eegaware.training.folds import Job, Outcome
from eegaware.training.pipeline import Pipeline
from eegaware.training.search import with_settings
from eegaware.training.splits import Split

_MOST_MODELS = 10
_MOST_BYTES = 50e6  # of all kept models together, though the first is kept at any size


def kept_splits(splits: Sequence[Split]) -> list[Split]:
    """The first repeat, filled up to five folds."""
    return [own for index, own in enumerate(splits[:_MOST_MODELS]) if own.repeat == 0 or index < 5]


def fold_arrays(jobs: Sequence[Job], outcomes: Sequence[Outcome], predictions: pd.DataFrame) -> Arrays:
    """Each kept fold's pipeline, states and tuned settings under its number, and ``held_out/``."""
    groups: dict[str, Arrays] = {}
    size = 0
    for index, (job, outcome) in enumerate(zip(jobs, outcomes, strict=False)):
        if not job.keep:
            break
        states = {f"states/{name}": job.table.store.state(key) for name, key in job.table.states.items()}
        own = nest({"pipeline": unnest(outcome.arrays, "pipeline"), **states})
        size += sum(array.nbytes for array in own.values())
        if groups and size > _MOST_BYTES:
            break
        groups[str(index)] = {**own, "chosen": outcome.arrays["chosen"]}
    kept = [(job.split.repeat, job.split.fold) for job in jobs[: len(groups)]]
    return nest({**groups, "held_out": vars(HeldOut.of(predictions, kept))}) if kept else {}


def possible_classes(
    arrays: Arrays, final: Pipeline, base: Table, cases: Sequence[Case], coverage: float, compute: Compute
) -> np.ndarray | None:
    """``HeldOut.possible`` for each case; for each window if the model learned timelines. None for format 1."""
    folds = list(takewhile(bool, (unnest(arrays, str(index)) for index in count())))
    if not folds:
        return None
    fitted = [name for name, feature in base.features.items() if feature.fitted]
    states = [
        {name: keep_state(base.store, unnest(own, f"states/{name}")) for name in fitted} for own in folds
    ]

    def answers(own: Arrays, table: Table) -> Iterator[np.ndarray]:
        model = with_settings(final.model, json.loads(str(own["chosen"])))
        pipeline = Pipeline(model, unnest(own, "pipeline"), final.timeline)
        for case in cases:
            p = pipeline.predict_case(table, case)
            yield p if final.timeline else p.mean(axis=0, keepdims=True)

    tables = tables_under(base, states, cases, compute)
    by_model = np.array([np.concatenate(list(answers(*own))) for own in zip(folds, tables, strict=True)])
    return HeldOut(**unnest(arrays, "held_out")).possible(by_model, coverage)
