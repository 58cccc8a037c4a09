"""Spatiotemporal correntropy (SC) and neuromodulation intensity (NI) of Zhang et al. 2025.

The equations are reconstructed from the paper's prose and from Akella and Principe's single-channel method.
The kernel that compares channels, and its width, are guesses.
"""

from typing import Literal

import numpy as np

from eegaware.errors import check
from eegaware.runtime.jit import kernel
from eegaware.runtime.threads import spread

Split = Literal["paper", "similarity"]
BLOCKS = {"paper": 60, "similarity": 300}
"""The default number of segments in a block.

The similarity split has one value a segment, so it needs more.
"""
MIN_SEGMENTS = 5
"""With fewer segments than this, a split leaves too few to estimate a skewness."""


def correntropy(
    segments: np.ndarray, *, split: Split = "paper", block: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """SC and NI of each channel: (segments, channels, samples) -> two arrays of (channels,).

    With c_j = ``similarity`` of channel j's segments, SC_j is the sum over the other channels of the
    correntropy between c_j and theirs, from 0 to channels - 1. NI_j is the share of segments below the
    percentile of c_j (10, 15, .., 90) that leaves the least skewed background. ``split="paper"`` takes the
    skewness of the background's samples, ``"similarity"`` that of its values of c_j. A flat channel scores 0.

    Both are means over evenly spread blocks of ``block`` consecutive segments, which cover all segments.
    So the cost is linear in their number, and values do not drift with it once there is one full block.
    None means 60, or 300 for the similarity split.

    Args:
        segments: Real signals, (segments, channels, samples).
        split: ``paper`` or ``similarity``.
        block: How many consecutive segments are compared with each other.

    Returns:
        The spatiotemporal correntropy (SC) and the neuromodulation intensity (NI) of each channel.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal((20, 3, 100))
        >>> sc, ni = markers.correntropy(noise)
        >>> sc.shape, ni.shape
        ((3,), (3,))
    """
    check(split in BLOCKS, f"split must be paper or similarity, not {split}.")
    check(np.ndim(segments) == 3, f"Expected (segments, channels, samples), not {np.shape(segments)}.")
    size = min(BLOCKS[split] if block is None else block, len(segments))
    check(size >= MIN_SEGMENTS, f"Correntropy needs at least {MIN_SEGMENTS} segments in a block, not {size}.")
    starts = np.linspace(0, len(segments) - size, -(-len(segments) // size)).round().astype(int)
    sc, ni = np.mean([_sc_and_ni(segments[start : start + size], split) for start in starts], axis=0)
    return sc, ni


def similarity(segments: np.ndarray) -> np.ndarray:
    """How like the channel's other segments each one is: (N, channels, M) -> (channels, N), from 0 to 1.

    c[a] = mean over b != a and over m of exp(-(x[a, m] - x[b, m])^2 / (2 sigma^2)), with Silverman's width
    over 1.5: sigma = 1.06 SD(x) (N M)^(-1/5) / 1.5. Bursts have a low c, background a high one.
    """
    return _similarity_and_moments(segments)[0]


def _sc_and_ni(segments: np.ndarray, split: Split) -> np.ndarray:
    """Return SC and NI of one block of segments, as (2, channels)."""
    c, moments = _similarity_and_moments(segments)
    live = moments[1].any(axis=1)
    c, moments, out = c[live], moments[:, live], np.zeros((2, len(c)))
    if len(c) > 1:  # the same measure once more, with the channels' sequences of c as the segments
        out[0, live] = (len(c) - 1) * similarity(c[:, None])[0]
    if split == "similarity":
        centred = c - c.mean(axis=1, keepdims=True)
        moments = np.array([centred, centred**2, centred**3])
    out[1, live] = _share_below_split(c, np.argsort(c), np.ascontiguousarray(moments))
    return out


@kernel()
def _share_below_split(c: np.ndarray, order: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Return the share of each channel's segments, from low c upwards, whose removal leaves the least skew."""
    channels, n = c.shape
    shares = np.zeros(channels)
    for j in range(channels):
        least, cut, s1, s2, s3 = np.inf, n, 0.0, 0.0, 0.0
        for percent in range(90, 9, -5):
            threshold = c[j, order[j, (percent * (n - 1) + 99) // 100]]
            while cut and c[j, order[j, cut - 1]] >= threshold:
                cut -= 1
                a = order[j, cut]
                s1, s2, s3 = s1 + moments[0, j, a], s2 + moments[1, j, a], s3 + moments[2, j, a]
            m1, m2, m3 = s1 / (n - cut), s2 / (n - cut), s3 / (n - cut)
            skewness = abs(m3 - 3 * m1 * m2 + 2 * m1**3) / (m2 - m1**2) ** 1.5
            if n - cut >= 3 and skewness <= least:  # two values are never skewed
                least, shares[j] = skewness, cut / n
    return shares


def _similarity_and_moments(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each segment's similarity c (channels, N) and first three raw moments (3, channels, N).

    The moments are in units of the channel's SD.
    """
    x = np.array(segments.transpose(1, 0, 2), dtype=np.float32, order="C")
    check(np.isfinite(x).all(), "The signal holds NaN or infinite values. Remove or interpolate them.")
    out = np.empty((len(x), 4, x.shape[1]))
    spread(_summarise_channels, len(x), x[0].size, x.reshape(len(x), -1), out)
    return out[:, 0], out[:, 1:].transpose(1, 0, 2)


def _summarise_channels(start: int, stop: int, x: np.ndarray, out: np.ndarray) -> None:
    for channel in range(start, stop):
        _summarise_channel(x[channel], out[channel])


@kernel(fastmath=True)
def _summarise_channel(x: np.ndarray, out: np.ndarray) -> None:
    size, n = len(x), out.shape[1]
    m = size // n
    first, total, squares = np.float64(x[0]), 0.0, 0.0
    for t in range(size):
        total += x[t] - first
        squares += (x[t] - first) ** 2
    mean, variance = total / size, squares / size - (total / size) ** 2
    sigmas = 8 * 1.06 * size**-0.2 / 1.5  # in this unit, d^2 / (2 sigma^2) becomes 32 d^2
    scale = 1 / (sigmas * np.sqrt(variance)) if variance > 0 else 0.0
    for t in range(size):
        x[t] = (x[t] - first - mean) * scale

    # Each pair is met once, as the whole signal against itself shifted by whole segments: one long loop.
    ahead, behind = np.zeros(size, np.float32), np.zeros(size, np.float32)
    for shift in range(m, size, m):
        later, credit = x[shift:], behind[shift:]
        for t in range(len(later)):
            g = _gaussian(x[t] - later[t])
            ahead[t] += g
            credit[t] += g

    for a in range(n):
        segment, forward, backward = x[a * m :], ahead[a * m :], behind[a * m :]
        c = m1 = m2 = m3 = 0.0
        for t in range(m):
            z = segment[t] * sigmas
            c, m1, m2, m3 = c + forward[t] + backward[t], m1 + z, m2 + z * z, m3 + z * z * z
        out[0, a], out[1, a], out[2, a], out[3, a] = c / (m * (n - 1)), m1 / m, m2 / m, m3 / m


@kernel(inline="always")
def _gaussian(d: np.float32) -> np.float32:
    """exp(-32 d^2) within 4e-6: five squarings of a Taylor polynomial, which vectorise where exp does not."""
    one = np.float32(1)
    z = min(d * d, one)
    p = one - z * (one - z * (np.float32(1 / 2) - z * (np.float32(1 / 6) - z * np.float32(1 / 24))))
    for _ in range(5):
        p *= p
    return p
