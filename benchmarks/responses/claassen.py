"""The method of Claassen et al. (2019), from its description: a linear SVM, and shuffles of single epochs.

To be affordable it takes 39 shuffles and not 500, and stops once p must exceed 0.05. A command gives two epochs.
"""

from collections.abc import Sequence

import numpy as np
from scipy.signal import periodogram
from sklearn.svm import _libsvm  # SVC's checks of its input cost several times its fit

from eegaware.cleaning.chunks import Chunk
from eegaware.markers.laplacian import laplacian_matrix

BANDS = ((1, 3), (4, 7), (8, 13), (14, 30))
SHUFFLES = 39


def detects(chunks: Sequence[Chunk], length: float, instruction: float, seed: int) -> bool:
    """Whether the commands, which alternate and last ``length`` seconds, are decoded with p at most 0.05."""
    space, epochs = chunks[0].space, []
    size = int((length - instruction) / 2 * space.sfreq)
    for chunk in chunks:
        data = laplacian_matrix(space.positions) @ chunk.data
        for sample, _ in chunk.events[: len(chunk.events) // 2 * 2]:
            start = sample + round(instruction * space.sfreq)
            epochs += [data[:, start : start + size], data[:, start + size : start + 2 * size]]
    frequencies, spectra = periodogram(np.array(epochs), space.sfreq, "hann")
    powers = np.hstack([spectra[..., (frequencies >= a) & (frequencies <= b)].mean(-1) for a, b in BANDS])
    features = (powers - powers.mean(axis=0)) / np.maximum(powers.std(axis=0), 1e-30)
    kernel, labels = features @ features.T, np.arange(len(features)) // 2 % 2
    observed, rng, reached = _mean_auc(kernel, labels), np.random.default_rng(seed), 0
    for _ in range(SHUFFLES):
        reached += _mean_auc(kernel, rng.permutation(labels)) >= observed
        if (1 + reached) / (1 + SHUFFLES) > 0.05:
            return False
    return True


def _mean_auc(kernel: np.ndarray, labels: np.ndarray) -> float:
    """The mean AUC of the held-out pairs that have epochs of both labels."""
    _libsvm.set_verbosity_wrap(0)
    pairs, aucs = np.arange(len(labels)) // 4, []
    for pair in range(pairs[-1] + 1):
        test, train = pairs == pair, pairs != pair
        if labels[test].std():
            support, _, _, weights, *_ = _libsvm.fit(
                kernel[np.ix_(train, train)], labels[train].astype(float), kernel="precomputed"
            )
            scores = -kernel[np.ix_(test, train)][:, support] @ weights[0]
            aucs.append(np.mean(scores[labels[test] == 1, None] > scores[labels[test] == 0]))
    return float(np.mean(aucs))
