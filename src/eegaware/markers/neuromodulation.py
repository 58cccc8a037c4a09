"""Spatiotemporal correntropy (SC) and neuromodulation intensity (NI) of Zhang et al. 2025.

The equations are reconstructed from the paper's prose and from Akella and Principe's single-channel method.
"""

from typing import Literal

import numpy as np
from numba import prange

from eegaware.errors import check
from eegaware.jit import kernel

Split = Literal["paper", "similarity"]
MIN_SEGMENTS = 5
"""With fewer, a split leaves too few segments for a skewness."""


def correntropy(
    segments: np.ndarray, *, split: Split = "paper", block: int = 60
) -> tuple[np.ndarray, np.ndarray]:
    """SC and NI of each channel: (segments, channels, samples) -> two arrays of (channels,).

    With c_j = ``similarity`` of channel j's segments, SC_j is the sum over the other channels of the
    correntropy between c_j and theirs, from 0 to channels - 1. NI_j is the share of segments below the
    percentile of c_j (10, 15, .., 90) that leaves the least skewed background. ``split="paper"`` takes the
    skewness of the background's samples, ``"similarity"`` that of its values of c_j. A flat channel scores 0.

    Both are means over evenly spread blocks of ``block`` consecutive segments, which cover all segments.
    So the cost is linear in their number, and values do not drift with it once there is one full block.
    """
    check(split in ("paper", "similarity"), f"split must be paper or similarity, not {split}.")
    check(np.ndim(segments) == 3, f"Expected (segments, channels, samples), not {np.shape(segments)}.")
    size = min(block, len(segments))
    check(size >= MIN_SEGMENTS, f"Correntropy needs at least {MIN_SEGMENTS} segments in a block, not {size}.")
    starts = np.linspace(0, len(segments) - size, -(-len(segments) // size)).round().astype(int)
    sc, ni = np.mean([_block(segments[start : start + size], split) for start in starts], axis=0)
    return sc, ni


def similarity(x: np.ndarray) -> np.ndarray:
    """How like the others each of N sequences is: (..., N, M) -> (..., N), from 0 to 1.

    c[a] = mean over b != a and over m of exp(-(x[a, m] - x[b, m])^2 / (2 sigma^2)), with Silverman's width
    over 1.5: sigma = 1.06 SD(x) (N M)^(-1/5) / 1.5. Bursts have a low c, background a high one.
    """
    return _similarity(_standardised(x.reshape(-1, *x.shape[-2:]))).reshape(x.shape[:-1])


def _block(segments: np.ndarray, split: Split) -> np.ndarray:
    x = _standardised(segments.transpose(1, 0, 2))
    live = x.any(axis=(1, 2))
    x, out = x[live], np.zeros((2, len(x)))
    if len(x):
        c = _similarity(x)
        out[0, live] = (len(x) - 1) * similarity(c) if len(x) > 1 else 0
        out[1, live] = _share_below_split(c, x if split == "paper" else _standardised(c[..., None]))
    return out


def _standardised(x: np.ndarray) -> np.ndarray:
    """(rows, N, M) as float32 with mean 0 and SD 1 in each row; all 0 in a constant row."""
    z = np.array(x, dtype=np.float64, order="C").reshape(len(x), -1)
    z -= z[:, :1].copy()
    z -= z.mean(axis=1, keepdims=True)
    sd = np.sqrt(np.einsum("rt,rt->r", z, z) / z.shape[1])
    check(np.isfinite(sd).all(), "The signal holds NaN or infinite values. Remove or interpolate them.")
    z *= 1 / np.where(sd > 0, sd, 1)[:, None]
    return z.astype(np.float32).reshape(x.shape)


@kernel(inline="always", fastmath={"contract", "nnan", "nsz"})
def _gaussian(d: np.float32) -> np.float32:
    """exp(-32 d^2) within 2e-6: five squarings of a Taylor polynomial, which vectorise where exp does not."""
    one = np.float32(1)
    z = min(d * d, one)
    p = one - z * (one - z * (np.float32(1 / 2) - z * (np.float32(1 / 6) - z * np.float32(1 / 24))))
    for _ in range(5):
        p *= p
    return p


@kernel(fastmath={"contract", "nnan", "nsz"})
def _similarity_of_row(z: np.ndarray, out: np.ndarray) -> None:
    n, m = z.shape
    sigma = 1.06 * (n * m) ** -0.2 / 1.5
    scale = np.float32(1 / (8 * sigma))  # 32 (d scale)^2 = d^2 / (2 sigma^2)
    x = np.empty(n * m, np.float32)
    for a in range(n):
        for t in range(m):
            x[a * m + t] = z[a, t] * scale
    # Each pair is met once, as the whole row against itself shifted by whole segments: one long loop.
    ahead, behind = np.zeros(n * m, np.float32), np.zeros(n * m, np.float32)
    for shift in range(m, n * m, m):
        later, credit = x[shift:], behind[shift:]
        for t in range(len(later)):
            g = _gaussian(x[t] - later[t])
            ahead[t] += g
            credit[t] += g
    for a in range(n):
        total = 0.0
        for t in range(a * m, (a + 1) * m):
            total += ahead[t] + behind[t]
        out[a] = total / (m * (n - 1))


def _similarity(z: np.ndarray) -> np.ndarray:
    out = np.empty(z.shape[:2])
    _similarity_of_rows(z, out)
    return out


@kernel(parallel=True)
def _similarity_of_rows(z: np.ndarray, out: np.ndarray) -> None:
    for row in prange(len(z)):
        _similarity_of_row(z[row], out[row])


def _share_below_split(c: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(rows, N) and (rows, N, M) -> (rows,): the share of segments to cut for the least skewed rest."""
    n = c.shape[1]
    order = np.argsort(c, axis=1)
    ranked = np.take_along_axis(c, order, axis=1)
    ranks = np.unique(-(-np.arange(10, 91, 5) * (n - 1) // 100))
    ranks = ranks[(n - ranks) * values.shape[2] >= 3]  # two values are never skewed
    cuts = (ranked[:, None, :] < ranked[:, ranks, None]).sum(axis=2)  # equal segments stay together
    squares = values * values
    sums = [values.sum(axis=2), squares.sum(axis=2), np.einsum("rnm,rnm->rn", squares, values)]
    from_top = np.take_along_axis(np.array(sums, np.float64), order[None, :, ::-1], axis=2).cumsum(axis=2)
    m1, m2, m3 = np.take_along_axis(from_top, n - 1 - cuts[None], axis=2) / ((n - cuts) * values.shape[2])
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / np.maximum(m2 - m1**2, 1e-12) ** 1.5
    return cuts[np.arange(len(c)), np.abs(skewness).argmin(axis=1)] / n
