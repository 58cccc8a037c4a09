"""Whether stated probabilities come true as often as they say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit

from eegaware.evaluation.intervals import critical
from eegaware.evaluation.metrics import flat, subject_share
from eegaware.targets.columns import row_shares
from eegaware.targets.predictions import Scored

_LEAST_SPREAD = 0.01  # SD of the log odds; a slope over less is noise, in the hundreds
_BINS = 5
FIGURES = ["slope", "intercept", "brier"]


def reliability(scored: Scored, prevalence: Sequence[float] = ()) -> pd.DataFrame:
    """For each class against the rest: calibration ``slope`` (ideally 1), ``intercept`` (0) and ``brier`` score.

    The intercept is that at a slope of 1, and is negative where the class's probability is too high. Classes weigh
    as ``prevalence`` says, or the same, and so do the subjects of a class. With two classes the first mirrors the
    second and is left out. Slope and intercept are NaN unless every class occurs, and the slope also where the
    probabilities hardly vary. Both have ``_low`` and ``_high``: 95% intervals that hold for subjects who had no
    part in making the probabilities.
    """
    classes, truth, p = scored.target.classes, scored.codes, scored.answers
    weight, subject = _weights(scored, prevalence), pd.factorize(scored.rows["subject"])[0]
    table = []
    for k in range(len(classes) == 2, len(classes)):
        y, odds = truth == k, logit(np.clip(p[:, k], 1e-6, 1 - 1e-6))
        slope = intercept = np.full(3, np.nan)
        if len(np.unique(truth)) == len(classes):
            intercept = _logistic(np.ones((len(y), 1)), odds, y, weight, subject)
            overlap = odds[y].min() < odds[~y].max() and odds[~y].min() < odds[y].max()  # else it is infinite
            if overlap and odds.std() >= _LEAST_SPREAD:
                design = np.column_stack([(odds - odds.mean()) / odds.std(), y * 0 + 1])
                slope = _logistic(design, 0, y, weight, subject) / odds.std()
        brier = np.average((p[:, k] - y) ** 2, weights=weight)
        table.append((classes[k], slope[0], intercept[0], brier, *slope[1:], *intercept[1:]))
    bounds = ["slope_low", "slope_high", "intercept_low", "intercept_high"]
    return pd.DataFrame(table, columns=["class", *FIGURES, *bounds])


def reliability_figures(
    scored: Scored, prevalence: Sequence[float] = ()
) -> dict[str, dict[str, float | None]]:
    """``reliability`` for metrics.json, by class."""
    table = reliability(scored, prevalence).set_index("class")[FIGURES]
    return dict(table.astype(object).where(table.notna(), None).to_dict("index"))


def calibration_curve(scored: Scored, prevalence: Sequence[float] = ()) -> pd.DataFrame:
    """How often a class is the label against the probability given to it, in five bins of equal width.

    Rows weigh as in ``reliability``. With two classes only the second one's probability is used, since the first
    mirrors it.
    """
    truth, p = scored.codes, scored.answers
    first = 1 if p.shape[1] == 2 else 0
    stated = p[:, first:].ravel()
    happened = (truth[:, None] == np.arange(first, p.shape[1])).ravel()
    weight = np.repeat(_weights(scored, prevalence), p.shape[1] - first)
    sums = pd.DataFrame({"predicted": stated * weight, "observed": happened * weight, "share": weight})
    sums = sums.groupby(np.minimum(stated * _BINS, _BINS - 1).astype(int)).sum().reset_index(drop=True)
    return (
        sums[["predicted", "observed"]].div(sums["share"], axis=0).assign(share=sums["share"] / weight.sum())
    )


def set_coverage(scored: Scored) -> pd.DataFrame:
    """For each class among the labels: its ``subjects``, and how often their ``prediction_set`` ``held`` it."""
    rows = scored.rows
    pairs = zip(rows["label"], rows["prediction_set"], strict=True)
    held = pd.Series([f" or {label} or " in f" or {names} or " for label, names in pairs], rows.index)
    return pd.DataFrame(
        {"class": name, "subjects": of_class["subject"].nunique()}
        | flat("held", subject_share(held[of_class.index], of_class["subject"]))
        for name, of_class in rows.groupby("label")
    )


def _weights(scored: Scored, prevalence: Sequence[float]) -> np.ndarray:
    truth, weight = scored.codes, row_shares(scored.rows, ["subject", "label"])
    shares = np.array(prevalence or [1] * len(scored.target.classes))
    return weight * shares[truth] / np.bincount(truth, weight)[truth]


def _logistic(
    x: np.ndarray, offset: np.ndarray | float, y: np.ndarray, weight: np.ndarray, subject: np.ndarray
) -> np.ndarray:
    """The first coefficient of a weighted logistic regression, and the ends of its 95% interval.

    The variance is the sandwich over subjects, but at least what the fitted probabilities imply, since a few
    subjects who are all predicted well show no spread.
    """

    def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        odds = x @ slopes + offset
        return weight @ (np.logaddexp(0, odds) - y * odds), (weight * (expit(odds) - y)) @ x

    slopes = minimize(loss, np.zeros(x.shape[1]), jac=True, tol=1e-8).x
    fitted = expit(x @ slopes + offset)
    noise = fitted * (1 - fitted)
    influence = weight * (x @ np.linalg.pinv((x.T * weight * noise) @ x)[0])
    observed = (np.bincount(subject, influence * (y - fitted)) ** 2).sum()
    reach = critical(subject.max() + 1) * np.sqrt(max(observed, influence**2 @ noise))
    return slopes[0] + np.array([0, -reach, reach])
