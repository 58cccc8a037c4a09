"""Measures of a sequence of states: how often each occurs, what follows it, how complex the order is."""

from collections.abc import Iterable

import numpy as np

from eegaware.markers.phrases import phrases


def occurrence(sequences: Iterable[np.ndarray], states: int) -> np.ndarray:
    """Return the share of all items of ``sequences`` that each state takes, as (states,).

    Args:
        sequences: Arrays of state numbers, each unbroken.
        states: How many states there are.

    Returns:
        (states,) shares.

    Example:
        >>> states.occurrence([np.array([0, 0, 0, 1])], 2).tolist()
        [0.75, 0.25]
    """
    counts = np.zeros(states)
    for sequence in sequences:
        counts += np.bincount(sequence, minlength=states)
    return counts / max(counts.sum(), 1)


def transition_probabilities(sequences: Iterable[np.ndarray], states: int) -> np.ndarray:
    """Return the (states, states) chances P[i, j] = C_ij / C_i that j follows i (Li et al. 2025, eq. 25).

    Each sequence is unbroken, and nothing is counted from one to the next. C_i counts the items in state i
    that have a successor, so a row sums to 1, or to 0 where there is none.

    Args:
        sequences: Arrays of state numbers, each unbroken.
        states: How many states there are.

    Returns:
        (states, states), from the row's state to the column's.

    Example:
        >>> states.transition_probabilities([np.array([0, 0, 1, 0])], 2).tolist()
        [[0.5, 0.5], [1.0, 0.0]]
    """
    counts = np.zeros((states, states))
    for sequence in map(np.asarray, sequences):
        steps = sequence[:-1].astype(np.int64) * states + sequence[1:]
        counts += np.bincount(steps, minlength=states**2).reshape(states, states)
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def lempel_ziv(sequence: np.ndarray) -> int:
    """The number of phrases in the LZ76 parsing. As in Nunez et al.'s code, an unfinished last one is left out.

    Args:
        sequence: The state number of each sample.

    Returns:
        The number of phrases.

    Example:
        >>> bool(states.lempel_ziv(np.tile([0, 1], 50)) < states.lempel_ziv(np.arange(100) ** 2 % 7))
        True
    """
    symbols, codes = np.unique(sequence, return_inverse=True)
    return phrases(codes.astype(np.int64), len(symbols))
