"""What the EEG adds to the clinical columns."""

from collections.abc import Mapping

import pandas as pd

from eegaware.evaluation.comparison import paired_differences
from eegaware.evaluation.intervals import UNDEFINED
from eegaware.evaluation.metrics import flat, summarise
from eegaware.targets.predictions import Scored

CLINICAL, EEG, BOTH = "clinical", "eeg", "both"


def side_by_side(arms: Mapping[str, Scored], seed: int, main: str = BOTH) -> pd.DataFrame:
    """A row for the predictions of each arm, all on the same folds. ``<metric>_gain`` is ``main`` minus that arm."""
    table = []
    for name, arm in arms.items():
        figures = summarise(arm, seed)
        gains = {} if name == main else paired_differences(arms[main], arm, seed)
        row: dict[str, object] = {"inputs": name}
        for metric in arm.target.compared:
            row |= flat(metric, figures[metric]) | flat(f"{metric}_gain", gains.get(metric, UNDEFINED))
        table.append(row)
    return pd.DataFrame(table)
