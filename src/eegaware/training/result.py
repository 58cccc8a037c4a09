"""All that a training found. The report and the saved model are both written from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from eegaware.cleaning.chunks import Space
from eegaware.cleaning.quality import Quality
from eegaware.evaluation.evidence import Evidence
from eegaware.evaluation.permutation import Permutation
from eegaware.evaluation.summary import Metrics
from eegaware.extraction.dataset import Dataset
from eegaware.recordings.recording import Recording
from eegaware.targets.kinds import Target, Uncertainty
from eegaware.targets.predictions import Predictions, Scored
from eegaware.training.config import TrainSettings


@dataclass(frozen=True)
class Result:
    """The findings of a cross-validation. A field that is None was not asked for, or does not apply."""

    settings: TrainSettings
    dataset: Dataset
    cases: pd.DataFrame
    """subject, visit, label and whatever else is known of each case, such as site and aetiology."""
    predictions: Predictions
    """The model's own held-out answers, before calibration."""
    metrics: Metrics
    uncertainty: Uncertainty
    notes: Sequence[str] = ()
    history: pd.DataFrame | None = None
    """repeat, fold, epoch, train_loss, val_loss, val_accuracy, lr"""
    selection: pd.DataFrame | None = None
    """repeat, fold, feature, weight: the features that each fold's model uses."""
    fronts: pd.DataFrame | None = None
    """repeat, fold, size, error: the Pareto fronts of feature selection."""
    tuning: pd.DataFrame | None = None
    """repeat, fold and one column for each tuned setting."""
    trials: pd.DataFrame | None = None
    """repeat, fold, fit, trial, state, inner_folds, error and the settings: every trial, also the final model's."""
    members: pd.DataFrame | None = None
    """repeat, fold, member, weight: the members of an ensemble."""
    embedding: np.ndarray | None = None
    """(cases, features), in the order of ``cases``."""
    importance: pd.DataFrame | None = None
    """kind (measure, band, electrode or edge), measure, band, channel, partner, importance, sd."""
    arms: pd.DataFrame | None = None
    """The scores of the clinical columns alone, of the EEG alone and of both: see ``side_by_side``."""
    clinical_alone: Scored | None = None
    """The held-out predictions from the clinical columns alone."""
    calls: pd.DataFrame | None = None
    """The held-out calls of a prognosis: see ``prognosis.calls``."""
    confounds: pd.DataFrame | None = None
    """See ``check_confounds``."""
    audit: pd.DataFrame | None = None
    """protocol, description, honest, level and the target's ``audited`` metrics, NaN where they do not apply."""
    permutation: Permutation | None = None
    learning_curve: pd.DataFrame | None = None
    """training_subjects, and the headline with its interval."""
    adaptation: pd.DataFrame | None = None
    """With ``init``, the scores of the model as received, adapted and local only: see ``side_by_side``."""
    overlap: Sequence[str] = ()
    """With ``init``, why some subjects may also have been in the received model's cohort."""

    @property
    def target(self) -> Target:
        return self.predictions.target

    @property
    def judged(self) -> Scored:
        """The predictions that the headline comes from."""
        return self.predictions.judged

    @property
    def repeats(self) -> int:
        return self.predictions.cases["repeat"].nunique()

    @property
    def evidence(self) -> Evidence:
        return Evidence.of(self.metrics, self.repeats, self.permutation, self.confounds)

    @property
    def seed(self) -> int:
        return self.settings.seed

    @property
    def simulated(self) -> bool:
        return self.metrics.simulated

    @property
    def space(self) -> Space:
        return self.dataset.store.space

    @property
    def clinical_columns(self) -> list[str]:
        """The columns of the cohort table that the model reads beside the EEG."""
        features = self.settings.inputs.features.values()
        return [name for feature in features if not feature.reads().is_eeg for name in feature.facts()]

    @cached_property
    def quality(self) -> list[tuple[Recording, Quality]]:
        return self.dataset.quality()

    def with_metrics(self, **fields: Any) -> Self:
        return replace(self, metrics=replace(self.metrics, **fields))
