"""The confound check of a run."""

from dataclasses import dataclass, replace
from typing import Self

from eegaware.cohort.cases.columns import required_header
from eegaware.evaluation.confounds import check_confounds, with_model
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.equipment import equipment_of
from eegaware.targets.columns import CASE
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
        dataset, keys = result.dataset, ["subject", "visit"] if result.target.timeline else CASE
        equipment = dataset.people()[keys].drop_duplicates()
        equipment = equipment.join(equipment_of(dataset.cases, dataset.store.cache, dataset.inputs.compute))
        cases = result.cases.merge(equipment, "left", keys, suffixes=(" (cohort table)", ""))
        table = check_confounds(cases, result.seed, self.columns, windows)
        confounds = with_model(table, result.judged, cases, result.seed)
        return replace(result, cases=cases, confounds=confounds)
