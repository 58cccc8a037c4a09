"""The LZ76 parsing of a sequence, for signals and for brain states."""

import numpy as np

from eegaware.runtime.jit import kernel


@kernel()
def complexities(sequence: np.ndarray, states: int, spans: np.ndarray) -> np.ndarray:
    """Return the normalised Lempel-Ziv complexity c log_K(T) / T of each (start, stop) span.

    A span has c phrases, T items and K distinct states. It scores 0 if K = 1.
    """
    values = np.zeros(len(spans))
    for span in range(len(spans)):
        piece = sequence[spans[span, 0] : spans[span, 1]]
        seen, present = np.zeros(states, np.bool_), 0
        for state in piece:
            present += not seen[state]
            seen[state] = True
        if present > 1:
            values[span] = phrases(piece, states) * np.log(len(piece)) / np.log(present) / len(piece)
    return values


@kernel()
def phrases(sequence: np.ndarray, symbols: int) -> int:
    """Count the phrases of the LZ76 parsing in linear time.

    A suffix automaton of the text so far tells whether the current phrase can grow.
    """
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
