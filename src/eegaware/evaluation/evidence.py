"""What a cross-validation shows. Every page judges a model by these rules."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from eegaware.evaluation.confounds import flagged_causes
from eegaware.evaluation.intervals import Estimate
from eegaware.evaluation.permutation import VERDICT_ALPHA, Permutation
from eegaware.evaluation.summary import Metrics

PUBLISHED_AUC = 0.77
"""The best-validated AUC for UWS against MCS (Engemann et al. 2018)."""
_SUSPICIOUS_AUC = 0.9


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


def far_above_published(auc: Estimate) -> bool:
    """Whether an AUC for UWS against MCS is very high, or its whole interval lies above the published one."""
    return (auc["value"] or 0) >= _SUSPICIOUS_AUC or (auc["low"] or 0) > PUBLISHED_AUC
