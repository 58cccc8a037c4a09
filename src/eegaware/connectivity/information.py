"""Adjusted mutual information of many small contingency tables (Vinh, Epps and Bailey 2010)."""

import functools

import numpy as np

from eegaware.runtime.jit import inlined, kernel

_REMEMBERED = 2048  # 16 MB at most, of which only the pages in use are touched


def adjusted_information(counts: np.ndarray, total: int) -> np.ndarray:
    """(MI - E[MI]) / (mean entropy - E[MI]) for int32 (groups, rows, columns, tables) -> (groups, tables).

    Every table sums to ``total``. One with a single row or column in use carries no information and gives 0.
    """
    result = np.zeros((counts.shape[0], counts.shape[3]))
    _adjust(counts, *_tables(total), result)
    return result


@functools.lru_cache(maxsize=4)
def _tables(total: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a table of n log n, and an empty cache for the values of ``_expected_information``.

    Threads may share the cache, since any two would write the same value.
    """
    n = np.arange(total + 1)
    side = min(total, _REMEMBERED) + 1
    return n * np.log(np.maximum(n, 1)), np.zeros((side, side), np.float32)


@kernel()
def _adjust(counts: np.ndarray, n_log_n: np.ndarray, cache: np.ndarray, result: np.ndarray) -> None:
    total, size = len(n_log_n) - 1, counts.shape[1]
    margins = np.empty((2, size), np.int64)
    for group in range(counts.shape[0]):
        for table in range(counts.shape[3]):
            # Entropies and informations are all times total.
            joint = marginal = chance = 0.0
            largest = 0
            for i in range(size):
                in_row = in_column = 0
                for j in range(size):
                    in_row += counts[group, i, j, table]
                    in_column += counts[group, j, i, table]
                    joint += n_log_n[np.uint32(counts[group, i, j, table])]
                margins[0, i], margins[1, i] = in_row, in_column
                marginal += n_log_n[in_row] + n_log_n[in_column]
                largest = max(largest, max(in_row, in_column))
            if largest == total:
                continue
            for i in range(size):
                for j in range(size if margins[0, i] else 0):
                    a, b = min(margins[0, i], margins[1, j]), max(margins[0, i], margins[1, j])
                    if a == 0:
                        continue
                    if b >= len(cache):
                        chance += float(_expected_information(a, b, n_log_n))
                        continue
                    if cache[a, b] == 0:
                        cache[a, b] = _expected_information(a, b, n_log_n)
                    chance += cache[a, b]
            information, entropy = joint - marginal + n_log_n[total], n_log_n[total] - marginal / 2
            if entropy - chance > 1e-6 * entropy:
                result[group, table] = (information - chance) / (entropy - chance)


@inlined
def _expected_information(a: int, b: int, n_log_n: np.ndarray) -> np.float32:
    """E[n log(n / E[n])] for the hypergeometric count n of a cell whose margins are a and b."""
    total = len(n_log_n) - 1
    rest, mode = total - a - b, (a + 1) * (b + 1) // (total + 2)
    mass, weighted = 1.0, n_log_n[mode]
    for step in (1, -1):
        n, relative = mode, 1.0
        while relative > 1e-13 and max(0, -rest) <= n + step <= min(a, b):
            if step > 0:
                relative *= (a - n) * (b - n) / ((n + 1) * (rest + n + 1))
            else:
                relative *= n * (rest + n) / ((a - n + 1) * (b - n + 1))
            n += step
            mass += relative
            weighted += relative * n_log_n[n]
    mean = a * b / total
    return np.float32(weighted / mass - mean * np.log(mean))
