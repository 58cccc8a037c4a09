"""The confound check of a run."""

import pandas as pd

from eegaware.cohort import facts
from eegaware.evaluation.confounds import check_confounds, with_model
from eegaware.extraction.dataset import Dataset
from eegaware.training.config import Config


def named_confounds(config: Config, dataset: Dataset) -> list[str]:
    """The columns that ``audit.confounds`` lists, as the cohort spells them."""
    names = config.settings.audit.confounds
    return (
        [] if isinstance(names, bool) else [facts.find(dataset.people(), n, "audit.confounds") for n in names]
    )


def confound_audit(
    config: Config, dataset: Dataset, cases: pd.DataFrame, judged: pd.DataFrame
) -> pd.DataFrame | None:
    """``judged`` has the predictions at the headline's level."""
    if config.settings.audit.confounds is False:
        return None
    seed, target = config.settings.seed, dataset.target
    table = check_confounds(
        cases, seed, named_confounds(config, dataset), judged if target.timeline else None
    )
    return with_model(table, judged, cases, seed, target.kind, target.timeline)
