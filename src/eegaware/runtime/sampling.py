"""Thinning without chance."""

import numpy as np


def evenly(total: int, most: int) -> np.ndarray:
    """At most ``most`` of ``range(total)``, evenly spread."""
    count = min(total, most)
    return (2 * np.arange(count) + 1) * total // (2 * max(count, 1))
