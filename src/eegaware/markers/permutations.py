"""What all tests of one patient share: relabellings of what is exchangeable, their p-value, and Holm's correction."""

from collections.abc import Callable, Sequence

import numpy as np

_VALUES_AT_ONCE = 2**22
_TIE = 1e-5


def sign_flips(units: int, permutations: int, rng: np.random.Generator) -> np.ndarray:
    """Return (relabellings, units) of +1 and -1, to be compared with all +1.

    If there are no more than ``permutations`` others, these are all of them, and the test is exact.
    """
    if 2**units > permutations + 1:
        return rng.choice(np.array([-1, 1], np.float32), (permutations, units))
    return (1 - 2 * (np.arange(1, 2**units)[:, None] >> np.arange(units) & 1)).astype(np.float32)


def shuffles(
    labels: np.ndarray, permutations: int, rng: np.random.Generator, blocks: np.ndarray | None = None
) -> np.ndarray:
    """Return (permutations, trials) of shuffled ``labels``. No label leaves its block."""
    shuffled = np.tile(labels.astype(np.float32), (permutations, 1))
    blocks = np.zeros(len(labels)) if blocks is None else blocks
    for block in np.unique(blocks):
        shuffled[:, blocks == block] = rng.permuted(shuffled[:, blocks == block], axis=1)
    return shuffled


def largest_statistic(
    statistic: Callable[[np.ndarray], np.ndarray], labels: np.ndarray, relabellings: np.ndarray
) -> tuple[float, int]:
    """Return the p-value of the largest statistic, which is thereby corrected over all places, and its place.

    ``statistic`` turns (labellings, trials) into (labellings, places), where more is more evidence.
    """
    (observed,) = statistic(labels[None].astype(np.float32))
    step = max(1, _VALUES_AT_ONCE // len(observed))
    as_extreme = sum(
        int((statistic(relabellings[first : first + step]).max(axis=1) >= observed.max() - _TIE).sum())
        for first in range(0, len(relabellings), step)
    )
    return (1 + as_extreme) / (1 + len(relabellings)), int(observed.argmax())


def holm(p: Sequence[float]) -> list[float]:
    """Correct p-values so that the chance of any false detection among them stays at the nominal level."""
    order, corrected = np.argsort(p, kind="stable"), np.empty(len(p))
    corrected[order] = np.maximum.accumulate(np.asarray(p)[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1).tolist()


def clipped(values: np.ndarray, limit: float) -> np.ndarray:
    """Clip each column of (trials, places) at ``limit`` SDs from zero, so that no single trial decides a test.

    The SD comes from the mean size of the values that are not zero, since zeros stand for a missing channel. It
    depends on no label and no sign, so a permutation test stays valid.
    """
    spread = np.sqrt(np.pi / 2) * np.abs(values).sum(axis=0) / np.maximum(np.count_nonzero(values, axis=0), 1)
    return np.clip(values, -limit * spread, limit * spread)


def unit_columns(values: np.ndarray) -> np.ndarray:
    """Scale each column to a norm of 1. No relabelling changes a norm, so t rises with a column's plain sum."""
    norms = np.linalg.norm(values, axis=0)
    return (values / np.where(norms > 0, norms, 1)).astype(np.float32)
