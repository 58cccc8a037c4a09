"""Measures of a sequence of states: how often each occurs, what follows it, how complex the order is."""

from collections.abc import Iterable

import numpy as np

from eegaware.jit import kernel


def occurrence(sequences: Iterable[np.ndarray], states: int) -> np.ndarray:
    """(states,): the share of all items of ``sequences`` that each state takes."""
    counts = np.zeros(states)
    for sequence in sequences:
        counts += np.bincount(sequence, minlength=states)
    return counts / max(counts.sum(), 1)


def transition_probabilities(sequences: Iterable[np.ndarray], states: int) -> np.ndarray:
    """(states, states): P[i, j] = C_ij / C_i, the chance that j directly follows i (Li et al. 2025, eq. 25).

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
    return _phrases(codes.astype(np.int64), len(symbols))


@kernel()
def complexities(sequence: np.ndarray, states: int, spans: np.ndarray) -> np.ndarray:
    """c log_K(T) / T of each (start, stop): c phrases, T items, K states present in the span; 0 for K = 1."""
    values = np.zeros(len(spans))
    for span in range(len(spans)):
        piece = sequence[spans[span, 0] : spans[span, 1]]
        seen, present = np.zeros(states, np.bool_), 0
        for state in piece:
            present += not seen[state]
            seen[state] = True
        if present > 1:
            values[span] = _phrases(piece, states) * np.log(len(piece)) / np.log(present) / len(piece)
    return values


@kernel()
def _phrases(sequence: np.ndarray, symbols: int) -> int:
    """LZ76 in linear time: a suffix automaton of the text so far tells whether the phrase can grow."""
    capacity = 2 * len(sequence) + 1
    follow = np.zeros((capacity, symbols), np.int32)  # nothing leads back to the root, so 0 means no edge
    link, length = np.zeros(capacity, np.int32), np.zeros(capacity, np.int32)
    link[0] = -1
    nodes, last, phrase, count = 1, 0, 0, 0
    for symbol in sequence:
        grows = follow[phrase, symbol] != 0
        new, node = nodes, last
        nodes, last, length[new] = nodes + 1, new, length[node] + 1
        while node >= 0 and follow[node, symbol] == 0:
            follow[node, symbol] = new
            node = link[node]
        if node >= 0:
            old = follow[node, symbol]
            link[new] = old
            if length[old] != length[node] + 1:
                clone, nodes = nodes, nodes + 1
                for other in range(symbols):
                    follow[clone, other] = follow[old, other]
                link[clone], length[clone] = link[old], length[node] + 1
                link[old] = link[new] = clone
                while node >= 0 and follow[node, symbol] == old:
                    follow[node, symbol] = clone
                    node = link[node]
        # A node that was just split has the same edges as its clone, so either one leads on correctly.
        phrase = follow[phrase, symbol] if grows else 0
        count += not grows
    return count
