"""What a cross-validation shows. Every page judges a model by these rules."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from eegaware.evaluation.confounds import flagged_causes
from eegaware.evaluation.permutation import VERDICT_ALPHA, Permutation
from eegaware.evaluation.summary import Metrics


@dataclass(frozen=True)
class Evidence:
    above_chance: bool
    confounds: tuple[str, ...] = ()
    """The circumstances that also predict the label."""

    @classmethod
    def of(
        cls, metrics: Metrics, repeats: int, test: Permutation | None, confounds: pd.DataFrame | None
    ) -> Self:
        """A permutation test decides if it covers the whole run. Otherwise the headline's interval does."""
        if test is not None and test.decisive and repeats == 1:
            shown = test.p <= VERDICT_ALPHA
        else:
            shown = beats_chance(metrics.headline["low"])
        return cls(shown, () if confounds is None else tuple(flagged_causes(confounds)))


def beats_chance(auc_low: float | None) -> bool:
    """Whether the whole interval of an AUC or a concordance lies above 0.5."""
    return bool((auc_low or 0) > 0.5)
