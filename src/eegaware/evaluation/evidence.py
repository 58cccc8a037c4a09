"""What a cross-validation shows. Every page judges a model by these rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from eegaware.evaluation.confounds import flagged_causes
from eegaware.evaluation.intervals import Estimate
from eegaware.evaluation.metrics import headline
from eegaware.evaluation.permutation import VERDICT_ALPHA, Permutation


@dataclass(frozen=True)
class Evidence:
    above_chance: bool
    confounds: tuple[str, ...] = ()
    """The circumstances that also predict the label."""

    @classmethod
    def of(
        cls,
        metrics: Mapping[str, Any],
        predictions: pd.DataFrame,
        test: Permutation | None,
        confounds: pd.DataFrame | None,
    ) -> Self:
        """A permutation test decides if it covers the whole run, else the headline's interval, at the same level."""
        if test is not None and test.decisive and predictions["repeat"].nunique() == 1:
            shown = test.p <= VERDICT_ALPHA
        else:
            shown = beats_chance(headline_of(metrics)["low"])
        return cls(shown, () if confounds is None else tuple(flagged_causes(confounds)))


def headline_of(metrics: Mapping[str, Any]) -> Estimate:
    """The figure of metrics.json that a run is judged by. Runs of format 1 name no target or level."""
    return metrics[metrics.get("headline", "case")][headline(metrics.get("target", "class"))]


def beats_chance(auc_low: float | None) -> bool:
    """Whether the whole interval of an AUC or a concordance lies above 0.5."""
    return bool((auc_low or 0) > 0.5)
