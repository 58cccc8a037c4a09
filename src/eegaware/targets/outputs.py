"""The coding between a target's labels and a model's outputs, which is learned from the training rows."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from itertools import compress
from typing import Self

import numpy as np


class Outputs:
    """A model sees classes numbered without gaps, or numbers as z-scores. Its answers are turned back."""

    @classmethod
    def fit(cls, codes: np.ndarray, weights: np.ndarray, classes: int = 0) -> Self:
        raise NotImplementedError

    @classmethod
    def load(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        raise NotImplementedError

    def arrays(self) -> dict[str, np.ndarray]:
        """The inverse of ``load``."""
        raise NotImplementedError

    @property
    def count(self) -> int:
        """How many outputs the model has."""
        raise NotImplementedError

    def names(self, classes: Sequence[str]) -> list[str]:
        """The class behind each output; none for a number."""
        return []

    def covers(self, codes: np.ndarray) -> np.ndarray:
        """Which of these labels the model can answer."""
        raise NotImplementedError

    def encode(self, codes: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def restore(self, answers: np.ndarray) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True)
class KnownClasses(Outputs):
    """A class that no training row has gets no output, and a probability of 0."""

    known: np.ndarray

    @classmethod
    def fit(cls, codes: np.ndarray, weights: np.ndarray, classes: int = 0) -> Self:
        return cls(np.bincount(codes, minlength=classes) > 0)

    @classmethod
    def load(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        return cls(arrays["known"])

    def arrays(self) -> dict[str, np.ndarray]:
        return {"known": self.known}

    @property
    def count(self) -> int:
        return int(self.known.sum())

    def names(self, classes: Sequence[str]) -> list[str]:
        return list(compress(classes, self.known))

    def covers(self, codes: np.ndarray) -> np.ndarray:
        return self.known[codes]

    def encode(self, codes: np.ndarray) -> np.ndarray:
        return (np.cumsum(self.known) - 1)[codes]

    def restore(self, answers: np.ndarray) -> np.ndarray:
        probabilities = np.zeros((len(answers), len(self.known)))
        probabilities[:, self.known] = answers
        return probabilities


@dataclass(frozen=True)
class NumberScale(Outputs):
    """Answers are kept within the range of the training labels."""

    mean: float
    sd: float
    least: float
    greatest: float

    @classmethod
    def fit(cls, codes: np.ndarray, weights: np.ndarray, classes: int = 0) -> Self:
        mean = np.average(codes, weights=weights)
        sd = np.sqrt(np.average((codes - mean) ** 2, weights=weights))
        return cls(float(mean), float(sd), codes.min(), codes.max())

    @classmethod
    def load(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        return cls(*arrays["scale"])

    def arrays(self) -> dict[str, np.ndarray]:
        return {"scale": np.array(astuple(self))}

    @property
    def count(self) -> int:
        return 1

    def covers(self, codes: np.ndarray) -> np.ndarray:
        return np.ones(len(codes), bool)

    def encode(self, codes: np.ndarray) -> np.ndarray:
        return (codes - self.mean) / self.sd

    def restore(self, answers: np.ndarray) -> np.ndarray:
        return np.clip(self.mean + self.sd * answers, self.least, self.greatest)
