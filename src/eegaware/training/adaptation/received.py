"""The models that an adapted model rests on. They stay as they were received."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eegaware.compute import Compute
from eegaware.errors import check
from eegaware.extraction.fitting import keep_states, states_among
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, tables_under
from eegaware.features.base import Arrays
from eegaware.files.storage import nest, unnest
from eegaware.models.base import Model
from eegaware.targets.kinds import Target
from eegaware.training.pipeline import Pipeline


@dataclass(frozen=True)
class Received:
    """One model from elsewhere. If it was itself adapted, the models that it rests on come before it in a list."""

    model: Model
    arrays: Arrays
    """Its ``pipeline/``, its ``states/<feature>/``, and under ``outputs`` which of its outputs are ours."""

    @classmethod
    def of(cls, pipeline: Pipeline, states: dict[str, Arrays], outputs: Sequence[int]) -> Self:
        groups = {"pipeline": pipeline.arrays, **{f"states/{name}": state for name, state in states.items()}}
        return cls(pipeline.model, {**nest(groups), "outputs": np.array(outputs)})


def with_received_answers(
    base: Table, chain: Sequence[Received], target: Target, cases: Sequence[Case], compute: Compute
) -> Table:
    """Give ``base`` the answers of the last model of ``chain`` for ``cases``. No label is read."""
    for received in chain:
        states = keep_states(base.store, states_among(received.arrays, base.features))
        [table] = tables_under(base, [states], cases, compute)
        pipeline = Pipeline(received.model, unnest(received.arrays, "pipeline"), target)
        width = len(table.columns(pipeline.level)) * received.model.context
        check(
            len(pipeline.arrays.get("mean", range(width))) == width,
            "init: these recordings give other feature columns than the first cohort's, as a lower sampling rate "
            "or other channels can. Train without init.",
        )
        outputs = received.arrays["outputs"]
        answers = {case.input_key: pipeline.predict_case(table, case)[:, outputs] for case in cases}
        base = replace(base, received=answers)
    return base
