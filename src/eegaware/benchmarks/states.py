"""Meta-state features beside a plain NumPy and SciPy version, and their time against duration.

The plain version follows the paper step by step on whole arrays. It is also the tests' reference.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import signal, stats

from eegaware import states
from eegaware.benchmarks.timing import Comparison
from eegaware.features.base import Example
from eegaware.features.metastates import Metastates
from eegaware.recordings.chunks import Chunk, Space
from eegaware.recordings.filters import analytic_band

_SFREQ, _ALPHA, _CHANNELS = 100.0, (8.0, 13.0), 19


def comparisons() -> Iterator[Comparison]:
    analytic = analytic_band(_recording(60), _SFREQ, *_ALPHA)
    for name, rows in (("default rows", Metastates().rows_per_second), ("whole recurrence plot", None)):
        yield Comparison(
            f"Meta-state features, alpha, 19 x 60 s, {name}",
            "plain NumPy and SciPy",
            partial(our_features, analytic, _SFREQ, _ALPHA, rows),
            partial(plain_features, analytic, _SFREQ, _ALPHA),
            10,
        )
    feature, short, long = Metastates(), _recording(60), _recording(600)
    space = Space(
        tuple(map(str, range(_CHANNELS))), np.zeros((_CHANNELS, 3)), _SFREQ, {"alpha": _ALPHA}, 1000, 500
    )

    def entry(data: np.ndarray) -> dict[str, np.ndarray]:
        starts = np.arange(0, data.shape[1] - space.window + 1, space.step)
        return {"onset": starts / _SFREQ, **feature.sources()[0].extract(Chunk(space, data, starts))}

    state = feature.fit([Example("", "", [entry(short)])], space, 0)
    yield Comparison(  # 1 if time is linear in duration, 0.1 if it is quadratic
        "Meta-state features, one 10 min recording",
        "ten recordings of 1 min",
        lambda: feature.transform([entry(long)], space, [state]),
        lambda: [feature.transform([entry(short)], space, [state]) for _ in range(10)],
        0.8,
    )


def _recording(seconds: int) -> np.ndarray:
    """Noise mixed as by volume conduction."""
    rng = np.random.default_rng(0)
    mixing = np.exp(-np.abs(np.subtract.outer(np.arange(_CHANNELS), np.arange(_CHANNELS))) / 3)
    return (mixing @ rng.standard_normal((_CHANNELS, int(seconds * _SFREQ)))).astype(np.float32)


def our_features(
    analytic: np.ndarray, sfreq: float, band: tuple[float, float], rows_per_second: float | None
) -> dict[str, float]:
    iac = states.AmplitudeCorrelation.of(analytic)
    windows = states.recurrence_windows(iac, sfreq, band, rows_per_second=rows_per_second)
    found = states.find_metastates(windows.patterns, min_share=0)
    return states.activation_measures(states.follow_states(iac, found.patterns), sfreq)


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
    """With a table of each community's links to each node, so that a visit is a few vector operations."""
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
