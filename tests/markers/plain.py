"""Correntropy in plain NumPy, as the reference for the fast kernel."""

import numpy as np

from eegaware.markers.suppression import SUPPRESSED_SWING, head_swing, periods, swings

_BLOCK = 60


def plain_correntropy(segments: np.ndarray) -> np.ndarray:
    """Apply the formulas as written, on the same blocks and in the same precision."""
    results = []
    for block in segments.reshape(-1, _BLOCK, *segments.shape[1:]):
        x = np.ascontiguousarray(block.transpose(1, 0, 2))
        c = np.array([_similarity(channel) for channel in x])
        shares = [_share(similarities, channel) for similarities, channel in zip(c, x, strict=True)]
        results.append([(len(c) - 1) * _similarity(c), shares])
    return np.mean(results, axis=0)


def _similarity(x: np.ndarray) -> np.ndarray:
    """Compare one segment with all at a time: larger temporary arrays would time the allocator instead."""
    z = x / (2**0.5 * 1.06 * x.std() * x.size**-0.2 / 1.5)
    sums = np.array([np.exp(-((segment - z) ** 2)).sum() for segment in z])
    return (sums / x.shape[1] - 1) / (len(x) - 1)


def _share(c: np.ndarray, x: np.ndarray) -> float:
    background = c >= np.percentile(c, np.arange(10, 91, 5))[:, None]
    moments = np.array([x, x * x, x * x * x]).mean(axis=2)
    m1, m2, m3 = moments @ background.T / background.sum(axis=1)
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / (m2 - m1**2) ** 1.5
    return 1 - background[np.abs(skewness).argmin()].mean()


def bipolar_suppression(x, sfreq):
    """The share of time that is suppressed as the ACNS defines it: (..., pairs, samples) -> (...).

    ``x`` is the bipolar chains in volts, filtered to about 1-30 Hz. A period is suppressed where 80% of the pairs
    span under 10 µV from peak to trough for 0.5 s or longer.
    """
    return periods(head_swing(swings(np.atleast_2d(np.asarray(x)), sfreq)) < SUPPRESSED_SWING).mean(axis=-1)
