"""The result of a run at each visit, and without the withdrawals of life support."""

from dataclasses import dataclass
from typing import Self

from eegaware.cohort.cases.withdrawal import Withdrawals
from eegaware.evaluation.clinical.parts import Divisible, with_thresholds
from eegaware.evaluation.clinical.prognosis import visit_thresholds
from eegaware.extraction.dataset import Dataset
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation
from eegaware.training.result import Result


@dataclass(frozen=True)
class Parts(Analysis):
    """Scores the same held-out predictions again for parts of the cohort. No model is trained anew."""

    withdrawals: Withdrawals | None

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        return cls(dataset.withdrawals())

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        called = result.metrics.prognosis.name if result.metrics.prognosis else ""
        whole = Divisible(
            result.judged,
            result.seed,
            result.clinical_alone,
            called,
            result.calls,
            folds.table("visit_calls"),
        )
        by_visit = whole.by_visit()
        if by_visit and called:
            by_visit = with_thresholds(by_visit, visit_thresholds(result.judged, called, list(by_visit)))
        return result.with_metrics(by_visit=by_visit, withdrawal=whole.withdrawal(self.withdrawals))
