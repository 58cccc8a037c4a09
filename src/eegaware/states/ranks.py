"""Spearman correlation of many rows at once, exact whatever the linear algebra library does."""

from typing import NamedTuple

import numpy as np

from eegaware.runtime.jit import kernel

_SORTED_AT_ONCE = 2**20
_RADIX_FROM = 1024
"""Rows of this length or more are radix-sorted. For shorter ones NumPy's vectorised sort is faster."""


class Ranks(NamedTuple):
    """Rows ranked once, to be correlated with any number of others."""

    values: np.ndarray
    """(rows, n): twice the centred rank, ties averaged. Whole numbers, so float64 products are exact."""
    scale: np.ndarray
    """(rows,): one over each row's length; 0 for a constant row, which so correlates 0 with everything."""

    @classmethod
    def of(cls, rows: np.ndarray) -> "Ranks":
        """Rank each row of (rows, n), at float32 precision."""
        ranks = cls(np.empty(rows.shape), np.empty(len(rows)))
        size = max(1, _SORTED_AT_ONCE // rows.shape[1])
        for start in range(0, len(rows), size):
            part = slice(start, start + size)
            keys = _sort_keys(np.ascontiguousarray(rows[part], np.float32).view(np.int32))
            if rows.shape[1] < _RADIX_FROM:
                keys.sort(axis=1)
            else:
                _radix_sort(keys)
            _rank(keys, ranks.values[part], ranks.scale[part])
        return ranks

    def spearman(self, other: "Ranks") -> np.ndarray:
        """Return Spearman's rho of every row with every row of ``other``, as (rows, other's rows)."""
        products = self.values @ other.values.T
        products *= np.outer(self.scale, other.scale)
        return products

    def spearman_with_next(self) -> np.ndarray:
        """Return Spearman's rho of each row with the one after it, as (rows - 1,)."""
        return np.vecdot(self.values[:-1], self.values[1:]) * self.scale[:-1] * self.scale[1:]


@kernel()
def _sort_keys(bits: np.ndarray) -> np.ndarray:
    """Integers that sort as the floats with these bits do, with each one's column in the low half."""
    keys = np.empty(bits.shape, np.int64)
    for row in range(bits.shape[0]):
        for column in range(bits.shape[1]):
            magnitude = np.int64(bits[row, column] & 0x7FFFFFFF)
            keys[row, column] = ((-magnitude if bits[row, column] < 0 else magnitude) << 32) + column
    return keys


@kernel()
def _radix_sort(keys: np.ndarray) -> None:
    """Sort each row by its keys' high halves, eleven bits at a time."""
    first, second = np.empty(keys.shape[1], np.int64), np.empty(keys.shape[1], np.int64)
    for row in range(len(keys)):
        for source, target, shift in ((keys[row], first, 32), (first, second, 43), (second, keys[row], 54)):
            sign = 1024 if shift == 54 else 0  # flipping the sign bit puts negative keys first
            places = np.zeros(2049, np.uint32)
            for key in source:
                places[np.uint32((key >> shift & 2047 ^ sign) + 1)] += 1
            for digit in range(2048):
                places[digit + 1] += places[digit]
            for key in source:
                bucket = np.uint32(key >> shift & 2047 ^ sign)
                target[places[bucket]] = key
                places[bucket] += 1


@kernel()
def _rank(keys: np.ndarray, values: np.ndarray, scale: np.ndarray) -> None:
    """Fill the ``values`` and ``scale`` of ``Ranks`` from sorted keys, and give tied values their mean rank."""
    n = keys.shape[1]
    for row in range(len(keys)):
        key, out = keys[row], values[row]
        ties = 0
        for place in range(n - 1):
            ties += key[place] >> 32 == key[place + 1] >> 32
        for place in range(n):
            out[np.uint32(key[place])] = 2 * place + 1 - n
        squares = n**3 - n
        first = 0
        while ties:
            stop = first + 1
            while stop < n and key[stop] >> 32 == key[first] >> 32:
                stop += 1
            tied = stop - first
            if tied > 1:
                for place in range(first, stop):
                    out[np.uint32(key[place])] = first + stop - n
                squares -= tied**3 - tied
                ties -= tied - 1
            first = stop
        scale[row] = np.sqrt(3 / squares) if squares else 0.0
