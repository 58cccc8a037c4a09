"""Calling one class at a high specificity, in the folds and for new cases."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from eegaware.cohort.labels import canonical_label
from eegaware.errors import InputError, check, listed
from eegaware.evaluation.clinical.parts import time_points
from eegaware.evaluation.clinical.prognosis import (
    Prognosis,
    calls,
    operating_points,
    thresholds,
    visit_calls,
    visit_thresholds,
)
from eegaware.extraction.dataset import Dataset
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation, Fold
from eegaware.training.result import Result

_INNER_FOLDS = 5  # so that the inner models score much as the fold's own
_FEWEST_SUBJECTS = 5  # with the class and without it, so that every inner fold trains on both


@dataclass(frozen=True)
class Calls(Analysis):
    """Each fold chooses its thresholds in inner folds. The saved model's come from all held-out predictions."""

    name: str
    """The class that is called, as the cohort spells it."""

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        given, target = settings.prognosis, dataset.target
        if given is None:
            return None
        check(
            not target.numeric and not target.timeline,
            f"prognosis={given} needs one class for each case, not a number or a timeline. Use prognosis=null.",
        )
        wanted = canonical_label(str(given)).casefold()
        name = next((name for name in target.classes if name.casefold() == wanted), None)
        if name is None:
            raise InputError(f"prognosis={given}: no such class. Choose one of {listed(target.classes)}.")
        inside = {case.subject for case in dataset.cases if case.label == name}
        outside = {case.subject for case in dataset.cases if case.label != name}
        check(
            min(len(inside), len(outside)) >= _FEWEST_SUBJECTS,
            f"prognosis={given}: {len(inside)} subjects have this class and {len(outside)} another, and a threshold "
            f"needs {_FEWEST_SUBJECTS} of each. Add subjects, or use prognosis=null.",
        )
        return cls(name)

    def in_fold(self, fold: Fold) -> None:
        inner, tested = fold.inner_predictions(_INNER_FOLDS).judged, fold.predictions.cases
        fold.tables["calls"] = calls(tested, self.name, thresholds(inner, self.name))
        cases = pd.DataFrame(
            [(case.subject, case.visit) for case in fold.cases], columns=["subject", "visit"]
        )
        if visits := time_points(cases):
            fold.tables["visit_calls"] = visit_calls(
                tested, self.name, visit_thresholds(inner, self.name, visits)
            )

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        called, limits = folds.table("calls"), thresholds(result.judged, self.name)
        points = [
            replace(point, threshold=limits[point.aimed]) for point in operating_points(called, self.name)
        ]
        return replace(result, calls=called).with_metrics(prognosis=Prognosis(self.name, points))
