"""How the answers of a received model and of a locally trained one are combined."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax

from eegaware.targets.kinds import Target

_GRID = np.linspace(0, 1, 11)
_USUAL_SLOPE = 0.6
"""The slope on a standardised score that a model of moderate skill has. Few patients cannot move it far."""
_SLOPE_SPREAD = 0.5  # the SD of its logarithm
_SMALLEST_PROBABILITY = 1e-6


def as_scores(answers: np.ndarray, target: Target) -> np.ndarray:
    """A model's (rows, outputs) answers on the scale on which they are added: numbers, or centred log probabilities."""
    if target.numeric:
        return answers
    logs = np.log(np.maximum(answers, _SMALLEST_PROBABILITY))
    return logs - logs.mean(axis=1, keepdims=True)


@dataclass(frozen=True)
class Blend:
    """The adapted score is ``slopes[0]`` x the received score + ``slopes[1]`` x the local score + ``intercept``."""

    slopes: np.ndarray
    intercept: np.ndarray
    local_share: np.ndarray
    """How much of the answer comes from the local model, from 0 to 1. At 0 the received model is only recalibrated."""
    bounds: np.ndarray
    """The least and the greatest number that may be answered. Classes do not use it."""

    @classmethod
    def fit(
        cls,
        received: np.ndarray,
        local: np.ndarray | None,
        labels: np.ndarray,
        weights: np.ndarray,
        expected_share: float,
        target: Target,
    ) -> Self:
        """Learn from the (rows, outputs) scores of local subjects whom neither model was trained on.

        The local model's share is the mean of its posterior, under a beta prior with the mean ``expected_share``.
        A few patients hardly move that prior, which keeps a lucky local model from displacing a good received one.
        ``weights`` add up to the number of independent labels. Without ``local``, the share is 0.
        """
        scores = np.array([received, np.zeros_like(received) if local is None else local])
        centres = np.average(scores, axis=1, weights=weights)
        spreads = np.array([_spread(member, weights) for member in scores - centres[:, None]])
        if target.classes:
            centres *= _evident_share(centres, spreads / np.sqrt(weights.sum()))[:, None]
        scores -= centres[:, None]

        def fitted(share: float) -> tuple[float, np.ndarray, np.ndarray]:
            mix = np.array([1 - share, share]) / spreads
            loss, slope, mean = _recalibration(np.tensordot(mix, scores, 1), labels, weights, target)
            # Probabilities keep the received scale in every fold. The run's calibration then corrects it once.
            slope = slope if target.numeric else spreads[0]
            return loss, slope * mix, mean - slope * mix @ centres

        share = 0.0
        if local is not None:
            edges = np.concatenate([[0], (_GRID[1:] + _GRID[:-1]) / 2, [1]])
            from scipy.stats import beta  # slow to import, and most trainings never come here

            prior = np.diff(beta.cdf(edges, 2 * expected_share, 2 * (1 - expected_share)))
            share = float(_GRID @ softmax(np.log(prior) - [fitted(value)[0] for value in _GRID]))
        ends = np.concatenate([labels, received.ravel()])
        return cls(*fitted(share)[1:], np.array(share), np.array([ends.min(), ends.max()]))

    @classmethod
    def load(cls, arrays: Mapping[str, np.ndarray]) -> Self | None:
        return cls(**arrays) if arrays else None

    def apply(self, received: np.ndarray, local: np.ndarray, target: Target) -> np.ndarray:
        """Combine the two models' answers for one case. The result has a row for each row of ``local``."""
        theirs = as_scores(received, target)
        theirs = theirs if len(theirs) == len(local) else theirs.mean(axis=0)
        score = self.slopes[0] * theirs + self.slopes[1] * as_scores(local, target) + self.intercept
        return np.clip(score, *self.bounds) if target.numeric else softmax(score, axis=1)


def _spread(centred: np.ndarray, weights: np.ndarray) -> float:
    """The standard deviation of centred scores. A constant counts as 1, so that it stays 0 when divided."""
    spread = float(np.sqrt(np.average((centred**2).mean(axis=1), weights=weights)))
    return spread if spread > 1e-9 else 1.0


def _evident_share(shifts: np.ndarray, standard_errors: np.ndarray) -> np.ndarray:
    """How much of each model's (outputs,) shift to remove: none within two standard errors, and most of a large one.

    A shift that is only noise would differ from fold to fold, and blur the ranking of the pooled predictions.
    """
    return np.maximum(0, 1 - (2 * standard_errors) ** 2 / np.maximum((shifts**2).mean(axis=1), 1e-18))


def _recalibration(
    score: np.ndarray, labels: np.ndarray, weights: np.ndarray, target: Target
) -> tuple[float, float, float]:
    """The negative log posterior, the slope and the intercept that turn a centred score into the labels.

    The slope is positive, so a few local patients can never turn a model's ranking round.
    """
    mean, sd = 0.0, 1.0
    if target.numeric:
        mean = float(np.average(labels, weights=weights))
        sd = _spread(labels[:, None] - mean, weights)

    def loss(log_slope: float) -> float:
        answers = _USUAL_SLOPE * np.exp(log_slope) * score
        if target.numeric:
            errors = np.average((answers[:, 0] - (labels - mean) / sd) ** 2, weights=weights)
            misfit = weights.sum() / 2 * np.log(errors + 1e-6)
        else:
            misfit = -weights @ log_softmax(answers, axis=1)[np.arange(len(labels)), labels]
        return float(misfit + (log_slope / _SLOPE_SPREAD) ** 2 / 2)

    best = minimize_scalar(loss, bounds=(-3, 3), options={"xatol": 1e-3})
    return best.fun, sd * _USUAL_SLOPE * np.exp(best.x), mean
