"""What the figures of states and networks share."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from eegaware.features.base import Example
from eegaware.features.shared.sampling import groups


def subject_mean(examples: Sequence[Example], shares: Iterable[np.ndarray]) -> np.ndarray:
    """Average each example's probabilities, which lie along the last axis, so that subjects weigh the same.

    A row of zeros, from a state that was never left, takes no part.
    """

    def normalised(total: np.ndarray) -> np.ndarray:
        return total / np.maximum(total.sum(axis=-1, keepdims=True), 1e-12)

    subjects: dict[str, list[np.ndarray]] = defaultdict(list)
    for example, share in zip(examples, shares, strict=True):
        subjects[example.subject].append(share)
    return normalised(
        np.sum([normalised(np.sum(of_subject, axis=0)) for of_subject in subjects.values()], axis=0)
    )


def by_subject(examples: Sequence[Example], values: Iterable[np.ndarray]) -> dict[str, np.ndarray]:
    """Average the values of each subject under each label.

    Return (subjects, ...) by label, in clinical order.
    """
    grouped: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for example, value in zip(examples, values, strict=True):
        grouped[example.label][example.subject].append(value)
    return {
        label: np.array([np.mean(of_subject, axis=0) for of_subject in grouped[label].values()])
        for label in groups(examples)
    }


def state_panels(matrices: np.ndarray, shares: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
    """One named panel per state, with its share of the time."""
    return {
        f"{prefix}state {number} ({share:.0%})": matrix
        for number, (matrix, share) in enumerate(zip(matrices, shares, strict=True), 1)
    }
