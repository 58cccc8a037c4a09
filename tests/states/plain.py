"""Meta-state features in plain NumPy and SciPy: the reference for the fast kernels.

It follows Nunez et al. 2025 step by step on whole arrays.
"""

from itertools import pairwise

import numpy as np
from scipy import signal, stats


def plain_features(analytic: np.ndarray, sfreq: float, band: tuple[float, float]) -> dict[str, float]:
    networks = plain_networks(analytic)
    peaks = plain_boundaries(networks, sfreq, band)
    patterns = np.array([networks[start:stop].mean(axis=0) for start, stop in pairwise(peaks)])
    labels, _ = plain_louvain(plain_spearman(patterns, patterns))
    found = np.array([patterns[labels == label].mean(axis=0) for label in np.unique(labels)])
    return plain_measures(plain_spearman(found, networks), sfreq)


def plain_networks(analytic: np.ndarray) -> np.ndarray:
    real = analytic.real.astype(np.float64)
    z = (analytic - real.mean(axis=1, keepdims=True)) / real.std(axis=1, keepdims=True)
    leakage, envelope = np.asarray(np.corrcoef(real)), np.abs(z)
    tensor = np.array([envelope[i] * np.abs(z - leakage[i, :, None] * z[i]) for i in range(len(z))])
    rows, columns = np.triu_indices(len(z), 1)
    return np.ascontiguousarray((tensor[rows, columns] + tensor[columns, rows]).T / 2)


def plain_boundaries(networks: np.ndarray, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    gradient = np.abs(np.gradient(np.corrcoef(networks), axis=1)).sum(axis=0)
    cycle, last = sfreq / np.mean(band), len(gradient) - 1
    half = (int(0.2 * cycle + 0.5) - 1) // 2
    smooth = np.convolve(gradient, np.ones(2 * half + 1) / (2 * half + 1), "same")
    for t in range(half):
        smooth[t], smooth[last - t] = gradient[: 2 * t + 1].mean(), gradient[last - 2 * t :].mean()
    return signal.find_peaks(smooth, distance=int(cycle + 0.5) + 1)[0]


def plain_spearman(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    a, b = (stats.zscore(stats.rankdata(rows, axis=1), axis=1) for rows in (first, second))
    return a @ b.T / a.shape[1]


def plain_modularity_matrix(weights: np.ndarray) -> np.ndarray:
    plus, minus = np.maximum(weights, 0), np.maximum(-weights, 0)
    matrix = (plus - np.outer(plus.sum(1), plus.sum(1)) / plus.sum()) / plus.sum()
    if minus.any():
        matrix -= (minus - np.outer(minus.sum(1), minus.sum(1)) / minus.sum()) / (plus.sum() + minus.sum())
    return matrix


def plain_louvain(weights: np.ndarray, runs: int = 100) -> tuple[np.ndarray, float]:
    """Run Louvain's algorithm with a table of each community's links to each node, and keep the best run."""
    rng, whole, results = np.random.default_rng(0), plain_modularity_matrix(weights), []
    for _ in range(runs):
        matrix, labels = whole, np.arange(len(whole))
        while True:
            home, links, moved = np.arange(len(matrix)), matrix.copy(), True
            while moved:
                moved = False
                for u in rng.permutation(len(matrix)):
                    gains = links[:, u] - (links[home[u], u] - matrix[u, u])
                    gains[home[u]] = 0
                    best = gains.argmax()
                    if gains[best] > 1e-10:
                        links[home[u]] -= matrix[u]
                        links[best] += matrix[u]
                        home[u], moved = best, True
            kept, home = np.unique(home, return_inverse=True)
            if len(kept) == len(matrix):
                break
            matrix, labels = links[kept] @ np.eye(len(kept))[home], home[labels]
        results.append((labels, float(np.trace(matrix))))
    return max(results, key=lambda result: result[1])


def plain_lempel_ziv(sequence: np.ndarray) -> int:
    text, start, count = sequence.astype(np.uint8).tobytes(), 0, 0
    for last in range(len(text)):
        if text.find(text[start : last + 1], 0, last) < 0:
            start, count = last + 1, count + 1
    return count


def plain_measures(correlations: np.ndarray, sfreq: float) -> dict[str, float]:
    sequence, lowest = correlations.argmax(axis=0), correlations.min(axis=0)
    samples, present = len(sequence), len(np.unique(sequence))
    speed = np.linalg.norm(np.diff(correlations, axis=1), axis=0)
    phrases = plain_lempel_ziv(sequence)
    return {
        "dwell_time": float(samples / (1 + np.count_nonzero(np.diff(sequence))) / sfreq),
        "complexity": phrases * np.log(samples) / np.log(present) / samples if present > 1 else 0.0,
        "speed_mean": speed.mean(),
        "speed_sd": speed.std(ddof=1),
        "antagonism": np.where(lowest < 0, correlations.max(axis=0) - lowest, 0).mean(),
        "antagonism_ratio": (
            np.maximum(-correlations, 0).sum(axis=0) / np.abs(correlations).sum(axis=0)
        ).mean(),
    }
