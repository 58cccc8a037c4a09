"""Network indices of Li et al. 2025: cost threshold, degrees, and the balance between halves of the head."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.markers.regions import site_names

_ROWS = {
    **dict.fromkeys(["n", "nfp", "fp", "afp", "af", "aff", "f", "ffc", "fft", "fc", "ft", "fcc", "ftt"], 1),
    **dict.fromkeys(["c", "t"], 0),
    **dict.fromkeys(["ccp", "ttp", "cp", "tp", "cpp", "tpp", "p", "ppo", "po", "poo", "o", "oi", "i"], -1),
}
_ELECTRODE = re.compile(rf"({'|'.join(_ROWS)})(z|\d{{1,2}})h?")
_HEMISPHERE = re.compile(r"(?:^|[-_. ])(l|lh|left|r|rh|right)(?:$|[-_. ])")
_MIDLINE = 0.008
_CENTRAL_ROW = 0.015
"""Half the width, in metres, of the strips that belong to neither half."""


class Halves(NamedTuple):
    """The half of the head in which each channel lies.

    It is 0 on the border, or if name and position do not tell.
    """

    side: np.ndarray
    """(channels,): 1 left, -1 right."""
    front: np.ndarray
    """(channels,): 1 anterior, -1 posterior."""


def halves(names: Sequence[str], positions: np.ndarray | None = None) -> Halves:
    """Assign each channel to the halves of the head, by the paper's Table 3 extended to any cap.

    Standard electrodes go by name, a bipolar pair by the sum of its electrodes, and other channels by position
    ((channels, 3) in metres in MNE's head frame). A source region's name may tell its hemisphere.
    """
    positions = np.full((len(names), 3), np.nan) if positions is None else positions
    places = [
        _side_and_front(name.lower(), position)
        for name, position in zip(site_names(names), positions, strict=True)
    ]
    return Halves(*np.array(places, np.int64).T)


def cost_threshold(networks: np.ndarray, cost: float = 0.1) -> np.ndarray:
    """Set the strongest share ``cost`` of the edges of (..., channels, channels) to 1, and the rest to 0.

    Edges that tie for the last places share them, so the order of the channels does not matter. An edge that is
    not positive is never kept. The number of places is ``kept_edges``.
    """
    networks = np.asarray(networks)
    check(
        networks.ndim >= 2 and networks.shape[-1] == networks.shape[-2] >= 2 and np.isfinite(networks).all(),
        f"Networks must be finite and of shape (..., channels, channels); these have shape {networks.shape}.",
    )
    pairs = ~np.eye(networks.shape[-1], dtype=bool)
    edges, places = networks[..., pairs], kept_edges(len(pairs), cost)
    weakest_kept = np.partition(edges, -places, axis=-1)[..., -places, None]
    above, tied = edges > weakest_kept, edges == weakest_kept
    share = (places - above.sum(axis=-1, keepdims=True)) / tied.sum(axis=-1, keepdims=True)
    kept = np.zeros(networks.shape)
    kept[..., pairs] = (above + tied * share) * (edges > 0)
    return kept


def kept_edges(channels: int, cost: float) -> int:
    """Return how many directed edges make up the share ``cost``, rounded and at least one."""
    check(0 < cost <= 1, f"cost={cost}: give the share of edges to keep, above 0 and at most 1.")
    return max(1, int(cost * channels * (channels - 1) + 0.5))


def degrees(adjacency: np.ndarray) -> np.ndarray:
    """In-degree plus out-degree: (..., channels, channels) -> (..., channels)."""
    return adjacency.sum(axis=-1) + adjacency.sum(axis=-2)


def balance(values: np.ndarray, half: np.ndarray) -> np.ndarray:
    """Compare two halves of the head as (A - B) / (A + B), which is 0 if both are 0.

    A and B are the means of the (..., channels) values where ``half`` is 1 and -1.

    Of degrees this is AP (eq. 24) with ``Halves.front``, and its size is LR (eq. 22) with ``Halves.side``; of
    band power, its size is the PSD asymmetry (eq. 21). The paper's sums over regions of equal size give the
    same values, and means keep a cap with more electrodes on one side from looking lopsided.
    """
    check(has_both_halves(half), "A balance needs channels in both halves of the head.")
    first, second = (values[..., half == sign].mean(axis=-1, dtype=np.float64) for sign in (1, -1))
    return (first - second) / np.where(first + second > 0, first + second, 1)


def has_both_halves(half: np.ndarray) -> bool:
    """Tell whether there are channels in both halves of the head."""
    return bool((half == 1).any() and (half == -1).any())


def _side_and_front(name: str, position: np.ndarray) -> tuple[int, int]:
    """Return a channel's ``side`` and ``front`` of ``Halves``, from its name or else its position."""
    electrodes = [_side_and_front_by_name(part) for part in name.split("-")]
    if None not in electrodes:
        side, front = np.sign(np.sum([place for place in electrodes if place], axis=0))
        return side, front
    x, y, z = position
    ahead = y - (0.011 + 0.12 * z)  # of the plane through T7, Cz and T8, which leans forward
    side, front = (
        int(x < -_MIDLINE) - int(x > _MIDLINE),
        int(ahead > _CENTRAL_ROW) - int(ahead < -_CENTRAL_ROW),
    )
    if hemisphere := _HEMISPHERE.search(name):
        side = 1 if hemisphere[1].startswith("l") else -1
    return side, front


def _side_and_front_by_name(electrode: str) -> tuple[int, int] | None:
    if not (match := _ELECTRODE.fullmatch(electrode)):
        return None
    side = 0 if match[2] == "z" else 1 if int(match[2]) % 2 else -1
    if electrode == "oz":  # Table 3 leaves it out
        return side, 0
    return side, -1 if electrode in ("t5", "t6") else _ROWS[match[1]]
