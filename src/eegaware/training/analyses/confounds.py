"""The confound check of a run."""

from dataclasses import dataclass, replace
from typing import Self

from eegaware.cohort.cases.columns import required_header
from eegaware.evaluation.confounds import check_confounds, with_model
from eegaware.extraction.dataset import Dataset
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation
from eegaware.training.result import Result


@dataclass(frozen=True)
class ConfoundCheck(Analysis):
    columns: tuple[str, ...]
    """The columns that ``audit.confounds`` adds to the usual ones, as the cohort spells them."""

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        asked = settings.audit.confounds
        if isinstance(asked, bool):
            return cls(()) if asked else None
        return cls(tuple(required_header(dataset.cohort, name, "audit.confounds") for name in asked))

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        windows = result.judged.rows if result.target.timeline else None
        table = check_confounds(result.cases, result.seed, self.columns, windows)
        return replace(result, confounds=with_model(table, result.judged, result.cases, result.seed))
