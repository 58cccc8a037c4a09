"""Cross mapping of dispersion patterns: the SCCM that Li et al. 2025 compare with, from their account of it."""

from statistics import NormalDist

import numpy as np

from eegaware.connectivity.estimates import Lookup
from eegaware.connectivity.scaling import Scaled
from eegaware.runtime.jit import kernel
from eegaware.runtime.threads import spread


def class_moments(lookup: Lookup, targets: Scaled, offsets: tuple[int, ...], classes: int) -> np.ndarray:
    """Means of a, b, a^2, b^2 and ab over true classes a and estimated ones b: (5, windows, target, library).

    The classes are equally likely under a normal distribution with the target's mean and SD.
    """
    windows, channels, _ = targets.values.shape
    deviation = np.where(targets.deviation > 0, targets.deviation, 1)[..., None]
    z = (targets.values - targets.values.mean(axis=-1, keepdims=True, dtype=np.float64)) / deviation
    # A quantised channel often lies on its mean: the nudge keeps rounding from choosing the class.
    edges = np.array([NormalDist().inv_cdf(rank / classes) - 1e-5 for rank in range(1, classes)], np.float32)
    values = np.ascontiguousarray(z.swapaxes(1, 2), np.float32)
    truth = np.searchsorted(edges, values).astype(np.float32)
    times, weights = (
        np.ascontiguousarray(table.swapaxes(3, 4).reshape(windows, channels, -1, table.shape[3]))
        for table in (lookup.times, lookup.weights)
    )
    sums = np.zeros((windows, channels, 5, channels))
    arguments = (values, truth, edges, times, weights, np.array(offsets), lookup.vectors, sums)
    spread(_sum_classes, windows * channels, lookup.vectors * channels // 8, *arguments)
    return sums.transpose(2, 0, 3, 1) / (lookup.vectors * len(offsets))


@kernel()
def _sum_classes(
    start: int,
    stop: int,
    values: np.ndarray,
    truth: np.ndarray,
    edges: np.ndarray,
    times: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    vectors: int,
    sums: np.ndarray,
) -> None:
    channels = values.shape[2]
    estimate, estimated_class = np.empty(channels, np.float32), np.empty(channels, np.float32)
    for task in range(start, stop):
        window, library = divmod(task, channels)
        out = sums[window, library]
        for vector in range(vectors):
            neighbour_times, weight = times[window, library, vector], weights[window, library, vector]
            for offset in offsets:
                estimate[:], estimated_class[:] = 0, 0
                for rank in range(len(weight)):
                    for c in range(channels):
                        estimate[c] += weight[rank] * values[window, neighbour_times[rank + 1] + offset, c]
                for edge in edges:
                    for c in range(channels):
                        estimated_class[c] += estimate[c] > edge
                for c in range(channels):
                    a, b = truth[window, neighbour_times[0] + offset, c], estimated_class[c]
                    out[0, c] += a
                    out[1, c] += b
                    out[2, c] += a * a
                    out[3, c] += b * b
                    out[4, c] += a * b
