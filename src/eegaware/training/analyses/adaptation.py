"""With ``init``: the model as it was received, adapted, and trained on the local cohort alone."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from eegaware.evaluation.clinical.added_value import side_by_side
from eegaware.extraction.dataset import Dataset
from eegaware.targets.columns import UNSEEN_SITE, Level
from eegaware.targets.predictions import Scored
from eegaware.training.adaptation.received import Received, with_received_answers
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation, Fold
from eegaware.training.predictions import answers_as_predictions
from eegaware.training.result import Result
from eegaware.training.saved.model import SavedModel
from eegaware.training.transfer import overlap_notes, received_chain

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
        arms[LOCAL] = folds.local_only()
        table = side_by_side(arms, result.seed, ADAPTED).rename(columns={"inputs": "model"})
        shares = folds.table("shares")
        share = np.nan if shares is None else shares["local_share"].mean()
        table["local_share"] = table["model"].map({RECEIVED: 0, ADAPTED: share, LOCAL: 1})
        overlap = overlap_notes(result.dataset, [*saved.about.inputs, *saved.about.inherited])
        return replace(result, adaptation=table, overlap=overlap)


def _as_received(folds: CrossValidation, result: Result, saved: SavedModel, chain: list[Received]) -> Scored:
    """What ``evaluate`` would answer if it withheld nothing, entered under the run's folds to pair the results."""
    cases, target, about = result.dataset.cases, result.target, saved.about
    table, (*earlier, last) = replace(folds.whole, states={}, received={}), chain
    # It is calibrated over all of its classes, of which this cohort may lack some.
    whole = replace(last, arrays={**last.arrays, "outputs": np.arange(max(len(about.classes), 1))})
    answers = with_received_answers(table, [*earlier, whole], target, cases, folds.runner.compute).received
    raw = answers_as_predictions(
        lambda case: answers[case.input_key],
        saved.pipeline.level,
        table,
        dict(enumerate(cases)),
        about.target,
    )

    def as_ours(rows: pd.DataFrame, level: Level) -> pd.DataFrame:
        final = about.target.answers(about.uncertainty.apply(rows, level))[:, last.arrays["outputs"]]
        final = final / final.sum(axis=1, keepdims=True) if target.classes else final
        return target.table(dict(rows.filter(["subject", "visit", "case", "label"])), final)

    found = replace(raw.map(as_ours), target=target).judged
    places = result.judged.rows.filter(["subject", "repeat", "fold", UNSEEN_SITE]).drop_duplicates()
    return found.with_rows(found.rows.drop(columns=["repeat", "fold"]).merge(places, on="subject"))
