"""The affine-invariant geometry of positive definite matrices.

pyRiemann has the same functions, and is their twin in the tests. Importing it takes longer than they do.
"""

import functools
from collections.abc import Callable

import numpy as np

_MOST_STEPS = 50


@functools.cache
def upper_triangle(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of ``np.triu_indices``, which is slow beside the algebra of a small matrix."""
    rows, columns = np.triu_indices(size)
    rows.flags.writeable = columns.flags.writeable = False
    return rows, columns


def matrix_function(matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Apply ``function`` to the eigenvalues of Hermitian (..., n, n) matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)


def logarithm_at(matrices: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return log(R^-1/2 C R^-1/2) for each matrix C, where R is the reference."""
    whitening = matrix_function(reference, lambda values: values**-0.5)
    return matrix_function(whitening @ matrices @ whitening, np.log)


def tangent_vectors(matrices: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The upper triangles of ``logarithm_at``, with off-diagonal entries times sqrt 2 to keep distances."""
    rows, columns = upper_triangle(len(reference))
    return logarithm_at(matrices, reference)[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def riemannian_mean(matrices: np.ndarray, weights: np.ndarray, tolerance: float = 1e-4) -> np.ndarray:
    """The reference at which the weighted mean of the (count, n, n) matrices' logarithms is 0."""
    weights = weights / weights.sum()
    mean, rate, last_distance = np.tensordot(weights, matrices, 1), 1.0, np.inf
    for _ in range(_MOST_STEPS):
        direction = np.tensordot(weights, logarithm_at(matrices, mean), 1)
        if (distance := float(np.linalg.norm(direction))) < tolerance:
            break
        rate, last_distance = (
            rate if distance < 0.7 * last_distance else 0.8 * rate,
            distance,
        )  # wide sets overshoot
        root = matrix_function(mean, np.sqrt)
        mean = root @ matrix_function(max(rate, 0.3) * direction, np.exp) @ root
    return mean
