"""What the pages are written from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegaware.cleaning.chunks import Space
from eegaware.cleaning.quality import Quality
from eegaware.evaluation.evidence import Evidence
from eegaware.evaluation.permutation import Permutation
from eegaware.evaluation.uncertainty.calibration import Calibration
from eegaware.extraction.store import Case
from eegaware.features.responses import Responses
from eegaware.recordings.recording import Recording
from eegaware.report.parts.views import View
from eegaware.training.saved.reference import Markers

Qualities = Sequence[tuple[Recording, Quality]]
Skipped = Sequence[tuple[Recording, str]]


@dataclass(frozen=True)
class Results:
    """A cross-validated training run."""

    predictions: pd.DataFrame
    """subject, visit, repeat, fold, label, predicted, p_<class>; the model's own probabilities."""
    windows: pd.DataFrame | None
    """The same with recording and onset; None for a model of cases."""
    cases: pd.DataFrame
    """subject, visit, label and whatever else is known, such as site and aetiology."""
    metrics: Mapping[str, Any]
    """The content of metrics.json."""
    config: Mapping[str, Any]
    space: Space
    simulated: bool
    quality: Qualities
    skipped: Skipped
    notes: Sequence[str]
    calibration: Calibration | None
    """None for a number."""
    history: pd.DataFrame | None = None
    """repeat, fold, epoch, train_loss, val_loss, val_accuracy, lr"""
    confounds: pd.DataFrame | None = None
    """From ``check_confounds``."""
    audit: pd.DataFrame | None = None
    """protocol, description, honest, level, accuracy, balanced_accuracy, roc_auc; NaN if not applicable."""
    permutation: Permutation | None = None
    importance: pd.DataFrame | None = None
    """kind (measure, band, electrode or edge), measure, band, channel, partner, importance, sd.
    Importance is the rise in the held-out Brier score; parts that do not apply are empty."""
    selection: pd.DataFrame | None = None
    """repeat, fold, feature, weight: the features that each fold's model uses."""
    fronts: pd.DataFrame | None = None
    """repeat, fold, size, error: Pareto fronts of feature selection."""
    tuning: pd.DataFrame | None = None
    """repeat, fold and one column per tuned setting."""
    members: pd.DataFrame | None = None
    """repeat, fold, member, weight: of an ensemble."""
    embedding: np.ndarray | None = None
    """(cases, features), in the order of ``cases``."""
    arms: pd.DataFrame | None = None
    """From ``side_by_side``: the clinical columns alone, the EEG alone, and both."""
    calls: pd.DataFrame | None = None
    """From ``prognosis.calls``, with repeat and fold."""
    left_out: Sequence[tuple[str, str, str]] = ()
    """The subject, label and reason of each listed recording that was never opened."""

    @property
    def evidence(self) -> Evidence:
        return Evidence.of(self.metrics, self.predictions, self.permutation, self.confounds)

    @property
    def target(self) -> str:
        return str(self.metrics.get("target", "class"))

    @property
    def timeline(self) -> bool:
        """Whether labels change within recordings, so that the run is judged by its windows."""
        return self.metrics.get("headline") == "window"

    @property
    def judged(self) -> pd.DataFrame:
        """The predictions that the headline comes from."""
        return self.windows if self.timeline and self.windows is not None else self.predictions

    @property
    def figures(self) -> Mapping[str, Any]:
        """Their metrics."""
        return self.metrics["window" if self.timeline else "case"]


class Tested(NamedTuple):
    case: Case
    responses: Responses
    microvolts: bool
    """False if amplitudes are relative to the background."""

    @property
    def detected(self) -> list[str]:
        return [name for name, own in self.responses.components.items() if own.detected]


@dataclass(frozen=True)
class Assessments:
    """A saved model applied to new cases."""

    predictions: pd.DataFrame
    """subject, visit, label (maybe empty), predicted, calibrated p_<class>, prediction_set (text, such as
    "UWS or MCS") and warnings (text, one a line). A number has low and high in place of the two."""
    windows: pd.DataFrame | None
    """The same with recording, start, stop and case (its row in ``predictions``); None for a model of cases."""
    metrics: Mapping[str, Any] | None
    """As metrics.json; None without labels."""
    quality: Qualities
    skipped: Skipped
    notes: Sequence[str]
    calibration: Calibration | None
    """None for a number."""
    evidence: Evidence
    training_metrics: Mapping[str, Any]
    training_config: Mapping[str, Any]
    simulated: bool
    """Whether the training data or the new data are simulated."""
    views: Sequence[View] = ()
    markers: Markers | None = None
    responses: Sequence[Tested] = ()
    sets_by_folds: bool = False
    """Whether the folds' models gave the prediction sets. Otherwise they follow from the probabilities."""

    @property
    def over_time(self) -> bool:
        """Whether the model follows a state that changes within a recording."""
        return self.training_metrics.get("headline") == "window" and self.windows is not None

    @property
    def coverage(self) -> float:
        """Of prediction sets, or of the interval around a number."""
        if self.calibration:
            return self.calibration.coverage
        wanted, subjects = self.training_config["coverage"], self.training_metrics["subjects"]
        # The largest error among n subjects is passed by one new subject in n + 1.
        return (
            wanted
            if self.training_metrics["headline"] == "window"
            else min(wanted, subjects / (subjects + 1))
        )


@dataclass(frozen=True)
class Run:
    """One line of a leaderboard."""

    name: str
    features: Sequence[str]
    model: str
    predictions: pd.DataFrame
    simulated: bool = False
    target: str = "class"
    windows: bool = False
    """Whether the labels are timelines, and ``predictions`` has a row for each window."""


def given(table: pd.DataFrame | None) -> pd.DataFrame | None:
    """None for an empty table too."""
    return None if table is None or table.empty else table
