"""Whether stated probabilities come true as often as they say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit

from eegaware.targets.columns import row_shares
from eegaware.targets.predictions import Scored

_LEAST_SPREAD = 0.01  # SD of the log odds; a slope over less is noise, in the hundreds
_BINS = 5


def reliability(scored: Scored, prevalence: Sequence[float] = ()) -> pd.DataFrame:
    """For each class against the rest: calibration ``slope`` (ideally 1), ``intercept`` (0) and ``brier`` score.

    The intercept is that at a slope of 1, and is negative where the class's probability is too high. Classes weigh
    as ``prevalence`` says, or the same, and so do the subjects of a class. With two classes the first mirrors the
    second and is left out. Slope and intercept are NaN unless every class occurs, and the slope also where the
    probabilities hardly vary.
    """
    classes, truth, p = scored.target.classes, scored.codes, scored.answers
    weight = row_shares(scored.rows, ["subject", "label"])
    weight *= np.array(prevalence or [1] * len(classes))[truth] / np.bincount(truth, weight)[truth]
    table = []
    for k in range(len(classes) == 2, len(classes)):
        y, odds = truth == k, logit(np.clip(p[:, k], 1e-6, 1 - 1e-6))
        slope = intercept = np.nan
        if len(np.unique(truth)) == len(classes):
            [intercept] = _logistic(np.ones((len(y), 1)), odds, y, weight)
            overlap = odds[y].min() < odds[~y].max() and odds[~y].min() < odds[y].max()  # else it is infinite
            if overlap and odds.std() >= _LEAST_SPREAD:
                slope = _logistic(
                    np.column_stack([(odds - odds.mean()) / odds.std(), y * 0 + 1]), 0, y, weight
                )[0]
                slope /= odds.std()
        table.append((classes[k], slope, intercept, np.average((p[:, k] - y) ** 2, weights=weight)))
    return pd.DataFrame(table, columns=["class", "slope", "intercept", "brier"])


def reliability_figures(
    scored: Scored, prevalence: Sequence[float] = ()
) -> dict[str, dict[str, float | None]]:
    """``reliability`` for metrics.json, by class."""
    table = reliability(scored, prevalence).set_index("class")
    return dict(table.astype(object).where(table.notna(), None).to_dict("index"))


def calibration_curve(scored: Scored) -> pd.DataFrame:
    """How often a class is the label against the probability given to it, in five bins of equal width.

    Classes weigh the same, as they do in training, and so do the subjects of a class. With two classes only the
    second one's probability is used, since the first mirrors it.
    """
    truth, p = scored.codes, scored.answers
    first = 1 if p.shape[1] == 2 else 0
    stated = p[:, first:].ravel()
    happened = (truth[:, None] == np.arange(first, p.shape[1])).ravel()
    weight = row_shares(scored.rows, ["subject", "label"])
    weight = np.repeat(weight / np.bincount(truth, weight)[truth], p.shape[1] - first)
    sums = pd.DataFrame({"predicted": stated * weight, "observed": happened * weight, "share": weight})
    sums = sums.groupby(np.minimum(stated * _BINS, _BINS - 1).astype(int)).sum().reset_index(drop=True)
    return (
        sums[["predicted", "observed"]].div(sums["share"], axis=0).assign(share=sums["share"] / weight.sum())
    )


def _logistic(x: np.ndarray, offset: np.ndarray | float, y: np.ndarray, weight: np.ndarray) -> np.ndarray:
    def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        odds = x @ slopes + offset
        return weight @ (np.logaddexp(0, odds) - y * odds), (weight * (expit(odds) - y)) @ x

    return minimize(loss, np.zeros(x.shape[1]), jac=True, tol=1e-8).x
