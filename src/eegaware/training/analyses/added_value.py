"""What the EEG adds to the clinical columns, and whether one of those gives the label away."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from eegaware.cohort.cases.columns import required_header
from eegaware.evaluation.clinical.added_value import BOTH, CLINICAL, EEG, side_by_side
from eegaware.evaluation.clinical.giveaways import giveaways, giveaways_among
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.table import told_apart
from eegaware.features.base import Feature
from eegaware.features.inputs import TableRows
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation
from eegaware.training.result import Result


@dataclass(frozen=True)
class AddedValue(Analysis):
    """Trains the same model, tuned in the same way, on each half of the features and on the same folds."""

    clinical: dict[str, Feature]
    eeg: dict[str, Feature]

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        features = settings.inputs.features
        eeg = {name: feature for name, feature in features.items() if feature.reads().is_eeg}
        clinical = {name: feature for name, feature in features.items() if name not in eeg}
        return cls(clinical, eeg) if clinical and eeg else None

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        arms = {
            CLINICAL: folds.from_nothing(CLINICAL, "Training on the clinical columns alone", self.clinical),
            EEG: folds.from_nothing(EEG, "Training on the EEG alone", self.eeg),
            # What came with init was learned from the clinical columns too, and must not count as the EEG's.
            BOTH: folds.local_only() if result.settings.init else result.judged,
        }
        table = side_by_side(arms, result.seed)
        column = f"{result.target.headline}_gain"
        gain = table.loc[0, [column, f"{column}_low", f"{column}_high"]]
        figures = [None if pd.isna(figure) else float(figure) for figure in gain]
        return replace(result, arms=table, clinical_alone=arms[CLINICAL]).with_metrics(
            added_value=dict(zip(("value", "low", "high"), figures, strict=True))
        )


@dataclass(frozen=True)
class Giveaways(Analysis):
    """Looks for a column that the model reads, and from which the label may have been made."""

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        # A value of the whole case cannot tell the windows of a timeline apart.
        case = dataset.cases[0]
        return cls() if (case.facts or case.rows) and not dataset.target.timeline else None

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        dataset = result.dataset
        cases = dataset.listed_cases.typed([(case.subject, case.visit, case.label) for case in dataset.cases])
        names = [name for name, _ in dataset.cases[0].facts]
        columns = [cases[required_header(cases, name, "features")].rename(name) for name in names]
        found, features = giveaways(cases, columns, result.target.numeric), folds.whole.features
        if given := {name: each for name, each in features.items() if isinstance(each.reads(), TableRows)}:
            table = replace(folds.whole, features=given)
            values = pd.DataFrame(
                table.matrix(dataset.cases), columns=[c.name for c in told_apart([table], "case")]
            )
            found |= giveaways_among(cases, values, result.target.numeric)
        return result.with_metrics(gives_label_away=found)
