"""What the EEG adds to the clinical columns."""

from collections.abc import Mapping

import pandas as pd

from eegaware.evaluation.comparison import COMPARED, paired_differences
from eegaware.evaluation.metrics import flat, summarise

CLINICAL, EEG, BOTH = "clinical", "eeg", "both"


def side_by_side(arms: Mapping[str, pd.DataFrame], seed: int, target: str, windows: bool) -> pd.DataFrame:
    """A row for the predictions of each arm, all on the same folds. ``<metric>_gain`` is both less that arm."""
    table = []
    for name, predictions in arms.items():
        figures = summarise(predictions, seed, windows, ordinal=target == "ordinal")
        gains = {} if name == BOTH else paired_differences(arms[BOTH], predictions, seed, target, windows)
        row: dict[str, object] = {"inputs": name}
        for metric in COMPARED[target]:
            row |= flat(metric, figures[metric])
            row |= flat(f"{metric}_gain", gains.get(metric, dict.fromkeys(("value", "low", "high"))))
        table.append(row)
    return pd.DataFrame(table)
