"""Deterministic subsampling."""

import numpy as np


def evenly(total: int, most: int) -> np.ndarray:
    """Return at most ``most`` indices, evenly spread over ``range(total)``."""
    count = min(total, most)
    return (2 * np.arange(count) + 1) * total // (2 * max(count, 1))
