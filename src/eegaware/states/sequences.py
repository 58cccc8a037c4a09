"""Measures of a sequence of states: how often each occurs, what follows it, how complex the order is."""

from collections.abc import Iterable

import numpy as np

from eegaware.markers.phrases import phrases


def occurrence(sequences: Iterable[np.ndarray], states: int) -> np.ndarray:
    """Return the share of all items of ``sequences`` that each state takes, as (states,)."""
    counts = np.zeros(states)
    for sequence in sequences:
        counts += np.bincount(sequence, minlength=states)
    return counts / max(counts.sum(), 1)


def transition_probabilities(sequences: Iterable[np.ndarray], states: int) -> np.ndarray:
    """Return the (states, states) chances P[i, j] = C_ij / C_i that j follows i (Li et al. 2025, eq. 25).

    Each sequence is unbroken, and nothing is counted from one to the next. C_i counts the items in state i
    that have a successor, so a row sums to 1, or to 0 where there is none.
    """
    counts = np.zeros((states, states))
    for sequence in map(np.asarray, sequences):
        steps = sequence[:-1].astype(np.int64) * states + sequence[1:]
        counts += np.bincount(steps, minlength=states**2).reshape(states, states)
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def lempel_ziv(sequence: np.ndarray) -> int:
    """The number of phrases in the LZ76 parsing. As in Nunez et al.'s code, an unfinished last one is left out."""
    symbols, codes = np.unique(sequence, return_inverse=True)
    return phrases(codes.astype(np.int64), len(symbols))
