"""Correntropy against plain NumPy, and wSMI against mne-connectivity."""

from collections.abc import Iterator

import numpy as np

from eegaware.connectivity.wsmi import wsmi
from eegaware.errors import require
from eegaware.markers import correntropy
from eegaware.speed.timing import Comparison

_BLOCK = 60


def comparisons() -> Iterator[Comparison]:
    """Both at 100 Hz, the default rate."""
    rng = np.random.default_rng(0)
    segments = rng.standard_normal((600, 32, 100), dtype=np.float32)
    yield Comparison(
        "correntropy, 32 channels x 10 min, one band",
        "NumPy",
        lambda: correntropy(segments, block=_BLOCK),
        lambda: numpy_correntropy(segments),
    )
    peer = require("mne_connectivity", "bench")
    windows = rng.standard_normal((30, 19, 1000))
    yield Comparison(
        "wSMI, 19 channels x 30 windows of 10 s",
        "mne-connectivity",
        lambda: wsmi(windows, lag=3),
        lambda: peer.wsmi(windows, kernel=3, tau=3, sfreq=100, verbose="error"),
    )


def numpy_correntropy(segments: np.ndarray) -> np.ndarray:
    """The formulas as written, on the same blocks and in the same precision."""
    results = []
    for block in segments.reshape(-1, _BLOCK, *segments.shape[1:]):
        x = np.ascontiguousarray(block.transpose(1, 0, 2))
        c = np.array([_similarity(channel) for channel in x])
        shares = [_share(own, channel) for own, channel in zip(c, x, strict=True)]
        results.append([(len(c) - 1) * _similarity(c), shares])
    return np.mean(results, axis=0)


def _similarity(x: np.ndarray) -> np.ndarray:
    """One segment against all at a time: larger temporary arrays would time the allocator instead."""
    z = x / (2**0.5 * 1.06 * x.std() * x.size**-0.2 / 1.5)
    sums = np.array([np.exp(-((segment - z) ** 2)).sum() for segment in z])
    return (sums / x.shape[1] - 1) / (len(x) - 1)


def _share(c: np.ndarray, x: np.ndarray) -> float:
    background = c >= np.percentile(c, np.arange(10, 91, 5))[:, None]
    moments = np.array([x, x * x, x * x * x]).mean(axis=2)
    m1, m2, m3 = moments @ background.T / background.sum(axis=1)
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / (m2 - m1**2) ** 1.5
    return 1 - background[np.abs(skewness).argmin()].mean()
