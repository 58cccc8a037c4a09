"""Whether a case is unlike those that a model was trained on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

_FALSE_ALARMS = 0.05
_FEWEST_SUBJECTS = 4
_LARGEST_Z = 10.0


@dataclass(frozen=True)
class Novelty:
    """The root mean square of a row's z-scores, against that of training subjects left out in turn.

    Columns are treated as independent, since a dozen subjects cannot give the covariance of thousands.
    Each z-score is capped, so that a few nearly constant columns do not decide alone.
    """

    mean: np.ndarray
    scale: np.ndarray
    threshold: float
    """The distance that 5% of new subjects of the training population exceed, if distances are log-normal.
    NaN with fewer than four subjects."""

    @classmethod
    def fit(cls, rows: np.ndarray, subjects: Sequence[str] | np.ndarray) -> "Novelty":
        """Learn from (cases, columns) and each case's subject."""
        rows = np.asarray(rows, dtype=float)
        names, subject = np.unique(np.asarray(subjects, dtype=str), return_inverse=True)
        mean, count = rows.mean(axis=0), len(names)
        if count < _FEWEST_SUBJECTS:
            return cls(mean, rows.std(axis=0), np.nan)
        centred = rows - mean
        squares = (centred**2).sum(axis=0)
        distances = np.empty(len(rows))
        for index in range(count):
            left_out = centred[subject == index]
            rest = len(rows) - len(left_out)
            shift = -left_out.sum(axis=0) / rest
            scale = np.sqrt(np.maximum((squares - (left_out**2).sum(axis=0)) / rest - shift**2, 0))
            distances[subject == index] = _distance(left_out + mean, mean + shift, scale)
        logs = np.log(np.maximum(distances, 1e-6))
        reach = stdtrit(count - 1, 1 - _FALSE_ALARMS) * np.sqrt(1 + 1 / count)
        return cls(mean, rows.std(axis=0), float(np.exp(logs.mean() + reach * logs.std(ddof=1))))

    def score(self, rows: np.ndarray) -> np.ndarray:
        """(cases,) distances as multiples of the threshold: above 1 is unlike the training data."""
        return _distance(np.asarray(rows, dtype=float), self.mean, self.scale) / self.threshold

    def state(self) -> dict[str, np.ndarray]:
        """Arrays to save. They hold no single subject's values."""
        return {"mean": self.mean, "scale": self.scale, "threshold": np.array(self.threshold)}

    @classmethod
    def from_state(cls, state: Mapping[str, np.ndarray]) -> "Novelty":
        """Undo ``state``."""
        return cls(np.asarray(state["mean"]), np.asarray(state["scale"]), float(state["threshold"]))


def _distance(rows: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
    rounding = 1e-6 * np.abs(mean) + 1e-100
    z = np.minimum(np.abs(rows - mean) / np.maximum(scale, rounding), _LARGEST_Z)
    return np.sqrt((z**2).mean(axis=-1))
