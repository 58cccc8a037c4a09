"""One fold of the cross-validation as a DataModule, for training the user's own LightningModule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from eegaware.api.arguments import Cohort, Place, configured
from eegaware.errors import check, raise_all
from eegaware.extraction.dataset import fill_cache, find_cases
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, fitted_tables
from eegaware.features.base import Level
from eegaware.models.base import Fit, Model, Problem, Rows
from eegaware.training.config import FoldSettings
from eegaware.training.neural.datamodule import Batches, WindowDataModule
from eegaware.training.pairings import feature_faults
from eegaware.training.pipeline import Learner


@dataclass(frozen=True)
class _ScalerOnly(Model):
    """Holds the place of the user's model, so that only the scaler is fitted."""

    level: ClassVar[Level] = "window"

    @property
    def stops_early(self) -> bool:
        return True

    def fit(self, problem: Problem) -> Fit:
        return Fit({})


class DataModule(WindowDataModule):
    """The windows of one fold as batches of ``(x, y, weight)``. ``fold`` indexes the folds of splits.json.

    ``x`` is (windows, columns), under states and a scaler that only the fold's training subjects fitted. ``y`` is
    the index into ``classes``, or the number in its own unit. ``weight`` makes cases and classes count alike.
    With ``features=[signal]``, ``x`` is (windows, channels, samples). ``test_windows`` describes the rows of
    the test loader, in their order.
    """

    def __init__(
        self,
        *overrides: str,
        cohort: Cohort = None,
        config: Place | None = None,
        fold: int = 0,
    ) -> None:
        with configured(FoldSettings, overrides, cohort, config) as settings:
            inputs = settings.inputs
            dataset = find_cases(inputs, rule=settings.cv.check)
            raise_all(feature_faults(settings, dataset.target))
            check(
                not any(feature.is_signal for feature in inputs.features.values())
                or (len(inputs.features) == 1 and not settings.context),
                "The signal comes alone. Use 'features=[signal]' without other features and without context.",
            )
            dataset = fill_cache(dataset)
            splits = settings.cv.split(dataset.outcomes(), settings.seed)
            check(fold in range(len(splits)), f"fold={fold}: this cv has the folds 0 to {len(splits) - 1}.")
            self.folds, self.split = len(splits), splits[fold]
            learner = Learner(_ScalerOnly(), settings.trainer, dataset.target)
            train, watched, tested = learner.divide(dataset.cases, self.split)
            base = Table(dataset.store, dict(inputs.features), history_seconds=settings.context)
            [table] = fitted_tables(base, [train], dataset.cases, settings.seed, inputs.compute)
        most = learner.most_windows(table, len(train) + len(watched))
        rows = learner.rows(table, train, most)
        scaler, _ = learner.fit(table, "window", rows, None, settings.seed)

        def standardised(cases: Sequence[Case], most: int) -> Rows:
            raw = learner.rows(table, cases, most)
            return replace(raw, x=scaler.standardise(raw.x))

        validation = standardised(watched, most) if watched else None
        super().__init__(rows, validation, settings.trainer.batch_size, settings.seed)
        self.test = standardised(tested, max(table.count(case, "window") for case in tested))
        self.test_windows = pd.concat(
            [_describe_windows(learner, table, case) for case in tested], ignore_index=True
        )
        self.classes = dataset.classes
        self.columns = [column.name for column in table.columns("window")]
        self.channels, self.sfreq = list(dataset.store.space.channels), dataset.store.space.sfreq

    def test_dataloader(self) -> Batches:
        return Batches(self.test, self.batch_size)

    def predict_dataloader(self) -> Batches:
        return self.test_dataloader()


def _describe_windows(learner: Learner, table: Table, case: Case) -> pd.DataFrame:
    """The subject, visit, times and label of each of the case's windows that is scored."""
    labels, (start, stop) = table.labels(case, "window", learner.target), table.spans(case)
    about = {"subject": case.subject, "visit": case.visit, "start": start, "stop": stop, "label": labels}
    return pd.DataFrame(about)[np.asarray(learner.target.scored(labels))]
