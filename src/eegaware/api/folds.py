"""One fold of the cross-validation as a DataModule, for training the user's own LightningModule."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from torch.utils.data import DataLoader

from eegaware.api.arguments import Cohort, Place, configured
from eegaware.errors import check, raise_all
from eegaware.extraction.dataset import fill_cache, find_cases
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, fitted_tables
from eegaware.features.base import Level
from eegaware.models.base import Fit, Model, Problem
from eegaware.training.config import FoldSettings
from eegaware.training.neural.datamodule import WindowDataModule
from eegaware.training.neural.windows import EveryWindow, WindowDataset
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
    """The windows of one fold, from the loaders that ``train`` itself uses, as batches of ``(x, y, weight)``.

    ``x`` is (windows, columns), under states and a scaler that only the fold's training subjects fitted. With
    ``features=[signal]`` it is (windows, channels, samples). ``y`` is the index into ``classes``, or the number in its
    own unit. ``weight`` makes cases and classes count alike.

    Args:
        *overrides: Settings as on the command line. Of ``trainer``, ``batch_size``, ``num_workers``, ``sampler`` and
            ``augment`` shape the loaders.
        cohort, config: As for ``train``.
        fold: The index of the fold, as in splits.json.
        batches: Makes an epoch so many batches balanced by class and subject, as ``model.batches`` does in ``train``.

    Attributes:
        train_dataset, val_dataset, test_dataset: ``Dataset``s of single windows. Each has ``subjects``, ``y`` and
            ``weight`` with an entry for each window, and a ``transform`` of batches that you may set. ``val_dataset``
            is None in a fold that is too small to have one.
        test_windows: The subject, visit, times and label of the test windows, in their order.

    Example:
        >>> data = eegaware.DataModule(*settings, cohort="cohort.csv", fold=0)
        >>> x, y, weight = next(iter(data.train_dataloader()))
        >>> x.shape[1] == len(data.columns)
        True
        >>> set(data.train_dataset.subjects) & set(data.test_dataset.subjects)
        set()
    """

    def __init__(
        self,
        *overrides: str,
        cohort: Cohort = None,
        config: Place | None = None,
        fold: int = 0,
        batches: int | None = None,
    ) -> None:
        check(batches is None or batches >= 1, f"batches={batches}: use 1 or more, or None.")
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
        rows, validation = learner.read(table, train, watched)
        scaler, _ = learner.fit(table, "window", rows, None, settings.seed)
        self.test = learner.rows(table, tested, max(table.count(case, "window") for case in tested))
        for held_out in filter(None, (validation, self.test)):
            scaler.standardise(held_out.x)
        super().__init__(rows, validation, settings.trainer, settings.seed, batches)
        self.test_dataset = WindowDataset(self.test)
        self.test_windows = pd.concat(
            [_describe_windows(learner, table, case) for case in tested], ignore_index=True
        )
        self.classes = dataset.classes
        self.columns = [column.name for column in table.columns("window")]
        self.channels, self.sfreq = list(dataset.store.space.channels), dataset.store.space.sfreq

    def test_dataloader(self) -> DataLoader:
        return self._loader(self.test_dataset, EveryWindow(self.test_dataset), self.batch_size)

    def predict_dataloader(self) -> DataLoader:
        return self.test_dataloader()


def _describe_windows(learner: Learner, table: Table, case: Case) -> pd.DataFrame:
    """The subject, visit, times and label of each of the case's windows that is scored."""
    labels, (start, stop) = table.labels(case, "window", learner.target), table.spans(case)
    about = {"subject": case.subject, "visit": case.visit, "start": start, "stop": stop, "label": labels}
    return pd.DataFrame(about)[np.asarray(learner.target.scored(labels))]
