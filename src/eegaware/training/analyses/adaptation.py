"""With ``init``: the model as it was received, adapted, and trained on the local cohort alone."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from eegaware.evaluation.clinical.added_value import side_by_side
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import Case
from eegaware.targets.columns import UNSEEN_SITE
from eegaware.targets.predictions import Scored
from eegaware.training.adaptation.received import Received, with_received_answers
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation, Fold
from eegaware.training.predictions import answers_as_predictions
from eegaware.training.result import Result
from eegaware.training.saved.model import SavedModel
from eegaware.training.transfer import received_chain

RECEIVED, ADAPTED, LOCAL = "as received", "adapted", "local only"


@dataclass(frozen=True)
class Adaptation(Analysis):
    """All three are scored on the same local subjects, in the same folds."""

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        return cls() if settings.init else None

    def in_fold(self, fold: Fold) -> None:
        if blend := fold.pipeline.blend:
            fold.tables["shares"] = pd.DataFrame({"local_share": [float(blend.local_share)]})

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        assert result.settings.init
        saved, arms = SavedModel.load(result.settings.init.expanduser()), {}
        if chain := received_chain(saved, result.target):
            arms[RECEIVED] = _as_received(folds, result, saved, chain)
        arms[ADAPTED] = result.judged
        arms[LOCAL] = folds.from_nothing(LOCAL, "Training on the local cohort alone")
        table = side_by_side(arms, result.seed, ADAPTED).rename(columns={"inputs": "model"})
        shares = folds.table("shares")
        share = np.nan if shares is None else shares["local_share"].mean()
        table["local_share"] = table["model"].map({RECEIVED: 0, ADAPTED: share, LOCAL: 1})
        return replace(result, adaptation=table)


def _as_received(folds: CrossValidation, result: Result, saved: SavedModel, chain: list[Received]) -> Scored:
    """What ``evaluate`` would answer, entered under the folds of the run so that the results can be paired."""
    cases, target = result.dataset.cases, result.target
    table = replace(folds.whole, states={}, received={})
    every_output = np.arange(max(len(saved.about.classes), 1))
    *earlier, last = chain
    whole = replace(last, arrays={**last.arrays, "outputs": every_output})
    answers = with_received_answers(table, [*earlier, whole], target, cases, folds.runner.compute).received

    def answer(case: Case) -> np.ndarray:
        raw = answers[case.input_key]
        if saved.about.calibration is None:
            return raw
        p = saved.about.calibration.probabilities(raw)[:, last.arrays["outputs"]]
        return p / p.sum(axis=1, keepdims=True)

    found = answers_as_predictions(answer, saved.pipeline.level, table, dict(enumerate(cases)), target).judged
    places = result.judged.rows.filter(["subject", "repeat", "fold", UNSEEN_SITE]).drop_duplicates()
    return found.with_rows(found.rows.drop(columns=["repeat", "fold"]).merge(places, on="subject"))
