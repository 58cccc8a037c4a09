"""An interval around each held-out number."""

from dataclasses import dataclass
from typing import Self

from eegaware.extraction.dataset import Dataset
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import Fold


@dataclass(frozen=True)
class FoldMargins(Analysis):
    """Each fold finds its margins in inner folds, so that the test subjects can show how often they hold."""

    coverage: float

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        return cls(settings.coverage) if dataset.target.numeric else None

    def in_fold(self, fold: Fold) -> None:
        inner = fold.inner_predictions(3)
        margins = inner.target.uncertainty(inner.cases, inner.windows, self.coverage)
        fold.predictions = fold.predictions.map(margins.apply)
