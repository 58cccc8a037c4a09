"""What a training did without: missing values, and windows that it had no room for."""

import logging
from collections.abc import Sequence

import numpy as np

from eegaware.errors import listed
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.table import Table
from eegaware.training.pipeline import Learner

log = logging.getLogger(__name__)


def cases_with_gaps(table: Table, dataset: Dataset, matrix: np.ndarray) -> list[str]:
    found = [(case, table.gaps(case, row)) for case, row in zip(dataset.cases, matrix, strict=True)]
    return [f"{case.name} ({gaps})" for case, gaps in found if gaps]


def gaps_note(gaps: Sequence[str]) -> Sequence[str]:
    if not gaps:
        return []
    note = (
        f"Values are missing, and the training mean stands in for them, in {listed(gaps)}. Leave out these "
        "cases, or in recordings the channels without signal (data.rename) or the features that need a whole head."
    )
    log.warning(note)
    return [note]


def thinning_note(learner: Learner, table: Table, dataset: Dataset) -> Sequence[str]:
    most = learner.most_windows(table, len(dataset.cases))
    if all(table.count(case, learner.level) <= most for case in dataset.cases):
        return []
    limit = "trainer.memory_mb" if learner.level == learner.model.level else "what this model can fit"
    note = (
        f"To stay within {limit}, training used about {most} evenly spaced windows of each long "
        "recording. Predictions use every window."
    )
    log.info(note)
    return [note]
