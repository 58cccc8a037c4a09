"""What an analysis of the folds is."""

from dataclasses import dataclass
from typing import Self

from eegaware.extraction.dataset import Dataset
from eegaware.features.base import Arrays
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation, Fold
from eegaware.training.result import Result
from eegaware.training.splits import Split


@dataclass(frozen=True)
class Analysis:
    """Something that a training finds out beside its predictions. A subclass defines the steps that it needs."""

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        """The analysis as this run asks for it, or None. It is first called before extraction, and may refuse then."""
        raise NotImplementedError

    def runs_in(self, split: Split, index: int) -> bool:
        """Whether ``in_fold`` is wanted for the fold that has this place among all folds."""
        return True

    def in_fold(self, fold: Fold) -> None:
        """Work with a fold's trained model, in a worker process, and leave tables or arrays in ``fold``."""

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        """Give ``result`` with what this analysis found over all folds."""
        return result

    def saved(self, folds: CrossValidation, result: Result) -> dict[str, Arrays]:
        """The groups of arrays that the saved model keeps for it."""
        return {}
