"""Bayesian non-negative matrix factorisation (Schmidt et al. 2009), and the choice of its size."""

from typing import NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.runtime.jit import kernel
from eegaware.states.blas import one_thread

_CLIMB_SWEEPS = 200
_CLIMB_TOLERANCE = 1e-4
_PATIENCE = 3
_FLOOR = 1e-12
_EXACT = 1e-6
"""A residual below this share of the data's energy is float32 rounding."""


class Factorisation(NamedTuple):
    """X = weights @ components + noise, with the heaviest component first."""

    weights: np.ndarray
    """(rows, components): the posterior mean."""
    components: np.ndarray
    """(components, columns): the posterior mean of the components at unit length."""
    noise: float
    """The posterior mean of the noise's SD."""
    sizes: np.ndarray
    """(sizes tried, 3): the number of components, its BIC, and the highest correlation between two of them."""


def bayesian_nmf(
    x: np.ndarray,
    components: int | tuple[int, int] = (2, 14),
    *,
    max_correlation: float = 0.9,
    burn_in: int = 200,
    draws: int = 200,
    seed: int = 0,
) -> Factorisation:
    """Factorise (rows, columns), clipped at 0, by Gibbs sampling under flat priors and normal noise.

    ``components`` is a number, or the least and the most to try. Each size is first fitted by maximum
    likelihood, and with I rows, J columns and K components

        BIC = I J ln(RSS / (I J)) + K (I + J) ln(I J).

    The size of lowest BIC wins among those in which no two components correlate above ``max_correlation``;
    if there is none, the size whose components are least alike. The search ends three sizes past the winner,
    or where the parameters would exceed half the values: BIC falls without bound as a fit becomes exact.
    The chain starts from the winner's fit.

    Args:
        x: (rows, columns), such as windows by edges.
        components: Their number, or the least and the most to try.
        max_correlation: How alike two components may be.
        burn_in: The draws that are discarded first.
        draws: The draws that are averaged.
        seed: Decides the random draws.

    Returns:
        A ``Factorisation``: the ``weights``, the ``components``, the ``noise`` and the ``sizes`` that were tried.

    Example:
        >>> x = np.random.default_rng(0).random((30, 10))
        >>> states.bayesian_nmf(x, 2, burn_in=10, draws=10).components.shape
        (2, 10)
    """
    least, most = (components, components) if isinstance(components, int | np.integer) else components
    check(1 <= least <= most, f"components={components}: give a positive number, or (least, most).")
    check(burn_in >= 0 and draws >= 1, "burn_in must be at least 0, and draws at least 1.")
    check(
        np.ndim(x) == 2 and np.isfinite(x).all() and np.any(np.greater(x, 0)),
        f"NMF needs a finite (rows, columns) matrix with a positive value; this one, of shape {np.shape(x)}, is not.",
    )
    check(
        least <= min(np.shape(x)),
        f"{least} components cannot be found in a matrix of shape {np.shape(x)}. Ask for fewer.",
    )
    unit = float(np.max(x))
    chain = _Chain(np.maximum(np.divide(x, unit), 0).astype(np.float32), np.random.default_rng(seed))
    with one_thread():
        sizes = _choose_size(chain, least, max(least, min(most, chain.supported)), max_correlation)
        for _ in range(burn_in):
            chain.sweep(random=True)
        weights, patterns, noise = np.zeros_like(chain.weights), np.zeros_like(chain.components), 0.0
        for _ in range(draws):
            chain.sweep(random=True)
            weights += chain.weights
            patterns += chain.components
            noise += np.sqrt(chain.variance)
    order = np.argsort(-weights.sum(axis=1), kind="stable")
    return Factorisation(
        weights[order].T * unit / draws, patterns[order] / draws, noise * unit / draws, sizes
    )


def compare_sizes(x: np.ndarray, most: int) -> dict[int, tuple[float, float, float, float]]:
    """Describe the maximum-likelihood fit of each size from 2 to ``most`` by four figures.

    Sizes that ``x`` is too small to support are left out.

    They are the highest and the mean correlation between components, BIC, and the mean correlation of a row
    with its nearest component.
    """
    chain = _Chain(np.maximum(x / np.max(x), 0).astype(np.float32), np.random.default_rng(0))
    rows, figures = standardised(chain.x), {}
    with one_thread():
        chain.grow()
        for size in range(2, min(most, chain.supported) + 1):
            chain.grow()
            components = standardised(chain.components)
            pairs = (components @ components.T)[np.triu_indices(size, 1)]
            figures[size] = (pairs.max(), pairs.mean(), chain.bic(), (rows @ components.T).max(axis=1).mean())
    return figures


def nearest_component(x: np.ndarray, components: np.ndarray) -> np.ndarray:
    """Return the index of the component that correlates best with each row of ``x``, clipped at 0.

    Args:
        x: (rows, columns).
        components: (components, columns), as from ``bayesian_nmf``.

    Returns:
        (rows,) indices.

    Example:
        >>> states.nearest_component(np.array([[0.0, 2, 1], [3, 0, 1]]), np.eye(3)).tolist()
        [1, 0]
    """
    return (np.maximum(x, 0) @ standardised(components).T).argmax(axis=1)


def standardised(rows: np.ndarray) -> np.ndarray:
    """Centre rows and scale them to unit length, so that their products are correlations.

    A constant row becomes 0.
    """
    centred = rows - rows.mean(axis=-1, keepdims=True, dtype=np.float64)
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), _FLOOR)


class _Chain:
    """The state of the Gibbs sampler: the weights and the components, both with one row per component."""

    def __init__(self, x: np.ndarray, rng: np.random.Generator) -> None:
        self.x, self.rng = x, rng
        self.energy = float(np.einsum("ij,ij->i", x, x).sum(dtype=np.float64))
        self.weights, self.components = np.empty((0, x.shape[0])), np.empty((0, x.shape[1]))
        self.residual, self.variance = self.energy, 0.0

    def grow(self) -> None:
        """Add the row that is explained worst as a component, then climb to the likelihood's maximum."""
        errors = self.weights.T.astype(np.float32) @ self.components.astype(np.float32)
        np.maximum(np.subtract(self.x, errors, out=errors), 0, out=errors)
        worst = self.x[np.einsum("ij,ij->i", errors, errors).argmax()]
        self.components = np.vstack([self.components, worst])
        self.weights = np.vstack([self.weights, np.zeros(len(self.x))])
        for _ in range(_CLIMB_SWEEPS):
            before = self.residual
            self.sweep(random=False)
            if before - self.residual < _CLIMB_TOLERANCE * before:
                break

    def sweep(self, random: bool) -> None:
        """Draw the weights, the noise and the components in turn from their conditionals, or take their modes."""
        self._update(self.weights, self.components, self.x.T, random)
        self.variance = (
            self.residual / 2 / self.rng.gamma(self.x.size / 2 + 1) if random else self._likeliest_variance
        )
        self._update(self.components, self.weights, self.x, random)
        # Flat priors leave the scale free to drift between the factors.
        lengths = np.maximum(np.linalg.norm(self.components, axis=1, keepdims=True), _FLOOR)
        self.components /= lengths
        self.weights *= lengths

    @property
    def supported(self) -> int:
        """The most components whose parameters are no more than half the values."""
        return self.x.size // (2 * sum(self.x.shape))

    @property
    def _likeliest_variance(self) -> float:
        return self.residual / self.x.size

    def _update(self, factor: np.ndarray, other: np.ndarray, x: np.ndarray, random: bool) -> None:
        gram, projection = other @ other.T, np.ascontiguousarray(other.astype(np.float32) @ x)
        explained = _draw_factor(factor, gram, projection, self.variance if random else 0.0, self.rng)
        self.residual = max(self.energy - explained, _EXACT * self.energy)

    def bic(self) -> float:
        parameters = len(self.components) * sum(self.x.shape)
        return self.x.size * np.log(self._likeliest_variance) + parameters * np.log(self.x.size)

    def highest_correlation(self) -> float:
        """Return the highest correlation between two components."""
        rows = standardised(self.components)
        return float((rows @ rows.T)[np.triu_indices(len(rows), 1)].max(initial=-1))


def _choose_size(chain: _Chain, least: int, most: int, max_correlation: float) -> np.ndarray:
    """Leave the chain at the best size's fit, and return the table of sizes."""
    table, best = [], (np.inf, np.inf)
    kept = chain.weights, chain.components, chain.variance
    for size in range(1, most + 1):
        chain.grow()  # makes new arrays, so those kept stay as they are
        if size < least:
            continue
        table.append((size, chain.bic(), chain.highest_correlation()))
        rank = (max(chain.highest_correlation(), max_correlation), chain.bic())
        if rank < best:
            best, kept = rank, (chain.weights, chain.components, chain.variance)
        elif size - len(kept[1]) >= _PATIENCE:
            break
    chain.weights, chain.components, chain.variance = kept
    return np.array(table)


@kernel()
def _draw_factor(
    factor: np.ndarray, gram: np.ndarray, projection: np.ndarray, variance: float, rng: np.random.Generator
) -> float:
    """Redraw each row of ``factor`` given the others, in place; return the energy that the fit explains."""
    size, length = factor.shape
    mean = np.empty(length)
    for k in range(size):
        for i in range(length):
            mean[i] = projection[k, i]
        for m in range(size):
            overlap = gram[m, k] if m != k else 0.0
            for i in range(length):
                mean[i] -= overlap * factor[m, i]
        precision = max(gram[k, k], _FLOOR)
        sd = np.sqrt(variance / precision)
        for i in range(length):
            centre = mean[i] / precision
            factor[k, i] = sd * truncated_normal_excess(-centre / sd, rng) if sd > 0 else max(centre, 0.0)
    return _explained_energy(factor, gram, projection)


@kernel(fastmath=True)
def _explained_energy(factor: np.ndarray, gram: np.ndarray, projection: np.ndarray) -> float:
    """|X|^2 - |X - AB|^2, without forming AB."""
    total = 0.0
    for k in range(len(factor)):
        for i in range(factor.shape[1]):
            total += 2 * factor[k, i] * projection[k, i]
        for m in range(len(factor)):
            for i in range(factor.shape[1]):
                total -= gram[k, m] * factor[k, i] * factor[m, i]
    return total


@kernel(inline="always")
def truncated_normal_excess(bound: float, rng: np.random.Generator) -> float:
    """z - bound for a standard normal z drawn above ``bound``; exact in the far tail too (Robert 1995)."""
    if bound < 0:
        excess = -1.0
        while excess < 0:
            excess = rng.standard_normal() - bound
        return excess
    rate = (bound + np.sqrt(bound * bound + 4)) / 2
    excess = rng.standard_exponential() / rate
    while (bound + excess - rate) ** 2 > 2 * rng.standard_exponential():
        excess = rng.standard_exponential() / rate
    return excess
