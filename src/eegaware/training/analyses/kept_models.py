"""The models of some folds, which a run keeps for its prediction sets."""

from dataclasses import dataclass
from typing import Self

from eegaware.evaluation.uncertainty.prediction_sets import HeldOut
from eegaware.extraction.dataset import Dataset
from eegaware.features.base import Arrays
from eegaware.files.storage import nest, unnest
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation, Fold
from eegaware.training.result import Result
from eegaware.training.splits import Split

_MOST_MODELS = 10
_MOST_BYTES = 50e6  # of all kept models together, though the first is kept at any size


@dataclass(frozen=True)
class KeptModels(Analysis):
    """Saves each kept fold's pipeline, states and tuned settings under its number, and their ``held_out`` answers."""

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        return cls() if dataset.target.classes else None

    def runs_in(self, split: Split, index: int) -> bool:
        """The folds of the first repeat are kept, and further ones until there are five."""
        return index < _MOST_MODELS and (split.repeat == 0 or index < 5)

    def in_fold(self, fold: Fold) -> None:
        fold.arrays["pipeline"] = fold.pipeline.arrays

    def saved(self, folds: CrossValidation, result: Result) -> dict[str, Arrays]:
        models: dict[str, Arrays] = {}
        size = 0
        for index, (job, outcome) in enumerate(zip(folds.jobs, folds.outcomes, strict=True)):
            if not self.runs_in(job.split, index):
                break
            states = {f"states/{name}": job.table.store.state(key) for name, key in job.table.states.items()}
            arrays = nest({"pipeline": unnest(outcome.arrays, "pipeline"), **states})
            size += sum(array.nbytes for array in arrays.values())
            if models and size > _MOST_BYTES:
                break
            models[str(index)] = {**arrays, "chosen": outcome.arrays["chosen"]}
        kept = [(job.split.repeat, job.split.fold) for job in folds.jobs[: len(models)]]
        return {"folds": nest({**models, "held_out": vars(HeldOut.of(result.judged, kept))})}
