"""A linear model with a random intercept for each subject, for thousands of columns at once.

Each column's correlation within subjects is chosen by REML from a grid, so that columns share their matrices.
Standard errors are cluster-robust (CR2, Bell and McCaffrey 2002), with the degrees of freedom of Tipton and
Pustejovsky (2015): they hold where groups differ in variance or that correlation is wrong. For two groups of
different subjects the statistic is Welch's t, and for complete pairs it is the paired t.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

_CORRELATIONS = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.92, 0.95, 0.98, 0.995])
_TINY = 1e-9


class Fitted(NamedTuple):
    slopes: np.ndarray
    """(terms, columns)"""
    statistic: np.ndarray
    """F, for all terms together. With one term it is t squared."""
    p: np.ndarray
    residuals: np.ndarray
    """(rows, columns)"""
    freedom: int
    """The residual degrees of freedom: rows less regressors."""


def fit(y: np.ndarray, terms: np.ndarray, covariates: np.ndarray, subject: np.ndarray) -> Fitted | None:
    """Test whether (rows, terms) explain each of (rows, columns) ``y``, beside an intercept and ``covariates``.

    None if the covariates leave nothing of some term, or if too few rows remain to estimate the noise.
    """
    subject = np.unique(subject, return_inverse=True)[1]
    x = np.hstack([_basis(covariates), terms])
    count = terms.shape[1]
    if _basis(x).shape[1] < x.shape[1] or len(x) <= x.shape[1]:
        return None
    y = y - y.mean(axis=0)
    membership = np.eye(subject.max() + 1)[subject]
    grid = _CORRELATIONS[_largest_correlation(membership, x) >= _CORRELATIONS]
    chosen = np.argmin([_deviance(y, x, membership, rho) for rho in grid], axis=0)
    slopes, (statistic, p) = np.empty((x.shape[1], y.shape[1])), np.empty((2, y.shape[1]))
    for index in np.unique(chosen):
        columns = chosen == index
        white_y, white_x = (_whiten(values, membership, grid[index]) for values in (y[:, columns], x))
        slopes[:, columns], statistic[columns], p[columns] = _robust_test(white_y, white_x, membership, terms)
    return Fitted(slopes[-count:], statistic, p, y - x @ slopes, len(x) - x.shape[1])


def residualised(values: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """The residuals of each column after regression on an intercept and the covariates."""
    basis = _basis(covariates)
    return values - basis @ (basis.T @ values)


def _basis(columns: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span an intercept and the given ones."""
    varying = columns[:, np.ptp(columns, axis=0) > _TINY * np.abs(columns).max(axis=0, initial=0)]
    scaled = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    return linalg.orth(np.column_stack([np.ones(len(columns)), scaled]), 1e-7)


def _largest_correlation(membership: np.ndarray, x: np.ndarray) -> float:
    """The highest correlation within subjects that may be chosen.

    A few repeated subjects can agree by luck, and must not then decide the whole comparison.
    """
    within = x - membership @ (membership.T @ x / membership.sum(axis=0)[:, None])
    freedom = len(x) - membership.shape[1] - np.linalg.matrix_rank(within, 1e-7)
    return float(freedom**2 / (freedom**2 + 8))


def _whiten(values: np.ndarray, membership: np.ndarray, rho: float) -> np.ndarray:
    """Make independent the rows that correlate by ``rho`` within a subject."""
    if rho == 0:
        return values
    sizes = membership.sum(axis=0)
    share = (1 - np.sqrt((1 - rho) / (1 - rho + sizes * rho))) / sizes
    return values - (share[:, None] * (membership.T @ values))[membership.argmax(axis=1)]


def _deviance(y: np.ndarray, x: np.ndarray, membership: np.ndarray, rho: float) -> np.ndarray:
    """Minus twice the restricted log-likelihood, up to a constant."""
    white = _whiten(y, membership, rho)
    q, r = np.linalg.qr(_whiten(x, membership, rho))
    squares = np.maximum(np.vecdot(white.T, white.T) - ((q.T @ white) ** 2).sum(axis=0), 1e-300)
    volume = np.log1p(membership.sum(axis=0) * rho / (1 - rho)).sum() + 2 * np.log(np.abs(r.diagonal())).sum()
    return (len(x) - x.shape[1]) * np.log(squares) + volume


def _robust_test(
    y: np.ndarray, x: np.ndarray, membership: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The slopes of whitened rows, and F and p for the last ones, which are those of ``terms``."""
    count = terms.shape[1]
    q, r = np.linalg.qr(x)
    projected = q.T @ y
    residuals = y - q @ projected
    weights = q[:, -count:].copy()  # the tested contrasts, independent and of unit variance
    for rows in membership.T > 0:
        levels, vectors = np.linalg.eigh(np.eye(rows.sum()) - q[rows] @ q[rows].T)
        gain = np.where(levels > _TINY, 1 / np.sqrt(np.maximum(levels, _TINY)), 0)
        weights[rows] = vectors * gain @ vectors.T @ weights[rows]
    scores = np.stack([(membership.T * column) @ residuals for column in weights.T]).transpose(2, 0, 1)
    levels, vectors = np.linalg.eigh(scores @ scores.mT)
    noisy = levels[:, 0] > 1e-14 * np.vecdot(y.T, y.T)
    turned = np.einsum("cst,sc->ct", vectors, projected[-count:])
    wald = (turned**2 / np.where(noisy[:, None], levels, np.inf)).sum(axis=1)
    eta = _robust_freedom(weights, q, membership)
    freedom: float | np.ndarray = max(eta - count + 1, _TINY)
    statistic = wald * freedom / (eta * count)
    if count == 1 and len(np.unique(terms)) == 2:
        freedom = np.fmin(
            freedom, _welch_freedom(weights, q, membership, residuals, terms[:, 0] > terms.min())
        )
    p = stats.f.sf(statistic, count, freedom)
    if len(np.unique(terms)) > 2:  # for a score, robust errors alone give too many small p in small cohorts
        left = len(x) - x.shape[1]
        usual = left * projected[-1] ** 2 / np.maximum(np.vecdot(residuals.T, residuals.T), 1e-300)
        p = np.maximum(p, stats.f.sf(usual, 1, left))
    return linalg.solve_triangular(r, projected), statistic, p


def _robust_freedom(weights: np.ndarray, q: np.ndarray, membership: np.ndarray) -> float:
    """The degrees of freedom of the Wishart distribution that varies as much as the robust covariance."""
    count = weights.shape[1]
    fitted = [(membership.T * column) @ q for column in weights.T]

    def gram(s: int, t: int) -> np.ndarray:
        return np.diag(membership.T @ (weights[:, s] * weights[:, t])) - fitted[s] @ fitted[t].T

    total = np.square(sum(gram(s, s) for s in range(count))).sum()
    total += sum(((product := gram(s, t)) * product.T).sum() for s in range(count) for t in range(count))
    return float(count * (count + 1) / max(total, _TINY))


def _welch_freedom(
    weights: np.ndarray, q: np.ndarray, membership: np.ndarray, residuals: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Satterthwaite's degrees of freedom for each column, if each of two groups has its own variance."""
    shares = membership * weights
    shares -= q @ (q.T @ shares)
    groups = (~second, second)
    grams = np.array([(shares[group].T @ shares[group]).ravel() for group in groups])
    spreads = np.array([(residuals[group] ** 2).sum(axis=0) / max(group.sum() - 1, 1) for group in groups])
    with np.errstate(invalid="ignore"):
        spreads /= spreads.sum(axis=0)
    mean = np.array([(shares[group] ** 2).sum() for group in groups]) @ spreads
    return mean**2 / np.maximum(np.einsum("gc,gh,hc->c", spreads, grams @ grams.T, spreads), 1e-300)
