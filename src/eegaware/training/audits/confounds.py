"""The confound check of a run."""

import pandas as pd

from eegaware.cohort.cases.columns import required_header
from eegaware.evaluation.confounds import check_confounds, with_model
from eegaware.extraction.dataset import Dataset
from eegaware.training.config import TrainSettings


def named_confounds(settings: TrainSettings, dataset: Dataset) -> list[str]:
    """The columns that ``audit.confounds`` lists, as the cohort spells them."""
    names = settings.audit.confounds
    if isinstance(names, bool):
        return []
    return [required_header(dataset.cohort, name, "audit.confounds") for name in names]


def confound_audit(
    settings: TrainSettings, dataset: Dataset, cases: pd.DataFrame, judged: pd.DataFrame
) -> pd.DataFrame | None:
    """``judged`` has the predictions at the headline's level."""
    if settings.audit.confounds is False:
        return None
    seed, target = settings.seed, dataset.target
    table = check_confounds(
        cases, seed, named_confounds(settings, dataset), judged if target.timeline else None
    )
    return with_model(table, judged, cases, seed, target.kind, target.timeline)
