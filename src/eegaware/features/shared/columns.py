"""The bands and channel pairs that a feature's columns stand for."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.features.base import Column


def chosen_bands(requested: Sequence[str] | None, space: Space) -> tuple[str, ...]:
    """The requested band names in their given order, or all bands of the run for None."""
    if requested is None:
        return tuple(space.bands)
    known = ", ".join(space.bands)
    check(requested, f"A feature's list of bands is empty. Name some of {known}, or write null for all.")
    for band in requested:
        check(band in space.bands, f"A feature asks for the band {band}, but the run's bands are {known}.")
        check(requested.count(band) == 1, f"A feature lists the band {band} twice. Remove one.")
    return tuple(requested)


def check_channels(space: Space, least: int, reason: str) -> None:
    """Refuse fewer than ``least`` channels. ``reason`` opens the message."""
    check(
        len(space.channels) >= least,
        f"{reason}, so it needs {least} channels; the recordings share {len(space.channels)}. "
        "Choose a feature of single channels, such as markers, or exclude the recordings with few channels.",
    )


def spread_channels(space: Space, most: int | None) -> np.ndarray:
    """Return the indices of at most ``most`` evenly spread electrodes.

    Starting from the highest, it always takes the one farthest from those already taken.
    """
    positions = space.positions
    if not (most and most < len(positions) and space.scalp and np.isfinite(positions).all()):
        return np.arange(len(positions))
    taken, distance = [int(positions[:, 2].argmax())], np.full(len(positions), np.inf)
    while len(taken) < most:
        distance = np.minimum(distance, np.linalg.norm(positions - positions[taken[-1]], axis=1))
        distance[taken] = -1
        taken.append(int(distance.argmax()))
    return np.sort(taken)


def pair_indices(channels: int, directed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of the upper triangle or, if directed, of all off-diagonal entries, row by row."""
    pairs = ~np.eye(channels, dtype=bool)
    rows, columns = np.nonzero(pairs if directed else np.triu(pairs))
    return rows, columns


def pair_matrices(values: np.ndarray, channels: int, directed: bool) -> np.ndarray:
    """Unfold (..., pairs), in the order of ``pair_indices``, into (..., channels, channels)."""
    rows, columns = pair_indices(channels, directed)
    matrices = np.zeros((*values.shape[:-1], channels, channels), values.dtype)
    matrices[..., rows, columns] = values
    return matrices if directed else matrices + matrices.swapaxes(-1, -2)


def pair_columns(measure: str, bands: Sequence[str], channels: Sequence[str], directed: bool) -> list[Column]:
    """One column per band and pair, band by band."""
    return list(_pair_columns(measure, tuple(bands), tuple(channels), directed))


@lru_cache(maxsize=1)  # windows and cases have the same columns, and a large cap has 300,000
def _pair_columns(
    measure: str, bands: tuple[str, ...], channels: tuple[str, ...], directed: bool
) -> list[Column]:
    pairs = [
        (channels[i], channels[j]) for i, j in np.transpose(pair_indices(len(channels), directed)).tolist()
    ]
    return [Column(measure, band, *pair) for band in bands for pair in pairs]
