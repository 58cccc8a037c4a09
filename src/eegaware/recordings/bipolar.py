"""The longitudinal bipolar montage, or the nearest to it that a recording's channels allow."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from eegaware.recordings.electrode_caps import TEN_TWENTY, electrodes, ten_twenty_sites

CHAINS = (
    ("Fp1", "F7", "T7", "P7", "O1"),
    ("Fp2", "F8", "T8", "P8", "O2"),
    ("Fp1", "F3", "C3", "P3", "O1"),
    ("Fp2", "F4", "C4", "P4", "O2"),
    ("Fz", "Cz", "Pz"),
)
LEFT, MIDLINE, RIGHT = -1, 0, 1
_STANDARD = [(a, b) for chain in CHAINS for a, b in pairwise(chain)]
_SITES = tuple(dict.fromkeys(site for chain in CHAINS for site in chain))
_STAND_IN = 0.04
"""An electrode within so many metres of a site stands in for it: a step of the 10-10 system, and no more."""
_OFF_MIDLINE = 0.012


class Pair(NamedTuple):
    """One trace of the montage: the channel ``plus`` minus the channel ``minus``. Either may be None."""

    name: str
    plus: int | None
    minus: int | None
    side: int
    """``LEFT``, ``RIGHT``, or ``MIDLINE`` for a pair that is on it, crosses it or has no known place."""
    chain: int = 0
    """Pairs of one chain share this number."""
    sites: tuple[str, ...] = ()
    """The 10-20 sites that its ends stand for, if any."""

    @property
    def is_standard(self) -> bool:
        """Whether it is one of the 18 pairs of the longitudinal montage."""
        return self.sites in _STANDARD

    @property
    def rows(self) -> list[int]:
        return [row for row in (self.plus, self.minus) if row is not None]


@dataclass(frozen=True)
class Chains:
    """The pairs that a recording gives, chain after chain and from front to back."""

    pairs: tuple[Pair, ...]
    kind: Literal["longitudinal", "reduced", "as recorded"]
    """``longitudinal`` has only pairs of the standard 18. ``reduced`` has wider ones too, whose voltage is
    higher. ``as recorded`` is the file's own channels, where no chain can be formed."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(pair.name for pair in self.pairs)

    @property
    def sides(self) -> np.ndarray:
        return np.array([pair.side for pair in self.pairs], int)

    def derive(self, data: np.ndarray, rows: Sequence[int] | None = None) -> np.ndarray:
        """Turn (..., channels, samples) into (..., pairs, samples). The channels' common reference drops out.

        If ``data`` has only some of the channels, ``rows`` says which.
        """
        place = (range(data.shape[-2]) if rows is None else rows).index
        derived = np.zeros((*data.shape[:-2], len(self.pairs), data.shape[-1]), data.dtype)
        for row, pair in enumerate(self.pairs):
            if pair.plus is not None:
                derived[..., row, :] = data[..., place(pair.plus), :]
            if pair.minus is not None:
                derived[..., row, :] -= data[..., place(pair.minus), :]
        return derived


def bipolar_chains(channels: Sequence[str], positions: np.ndarray, bad: Collection[str] = ()) -> Chains:
    """Choose the pairs for channels under their standard names, at (channels, 3) ``positions`` in metres.

    - Single electrodes are joined along the five chains. Where a site has no electrode, the nearest within 4 cm
      stands in, or else its two neighbours in the chain are joined.
    - If that gives no pair, the electrodes of each side are joined from front to back.
    - Bipolar channels such as ``Fp1-F7`` are read as they are: those of the chains, if they are the rule.
    - Anything else, such as one channel or channels of unknown place, stays as it was recorded.

    A pair with a ``bad`` channel is left out, and no other takes its place. No pair may remain.
    """
    positions = np.asarray(positions, float)
    if _are_pairs(channels, positions):
        chains = _from_pairs(channels, positions)
    else:
        chains = _from_electrodes(channels, positions)
    if not chains.pairs:
        pairs = (Pair(name, row, None, _side(positions[row])) for row, name in enumerate(channels))
        chains = Chains(tuple(pairs), "as recorded")
    kept = (pair for pair in chains.pairs if not any(channels[row] in bad for row in pair.rows))
    return Chains(tuple(kept), chains.kind)


def _are_pairs(channels: Sequence[str], positions: np.ndarray) -> bool:
    return any("-" in name and np.isfinite(at).all() for name, at in zip(channels, positions, strict=True))


def _from_pairs(channels: Sequence[str], positions: np.ndarray) -> Chains:
    row_of, standard = {name: row for row, name in enumerate(channels)}, []
    for number, chain in enumerate(CHAINS):
        for a, b in pairwise(chain):
            plus, minus = row_of.get(f"{a}-{b}"), row_of.get(f"{b}-{a}")
            if plus is not None or minus is not None:
                minus = minus if plus is None else None
                standard.append(Pair(f"{a}-{b}", plus, minus, _side(_place(a)), number, (a, b)))
    if 2 * len(standard) >= min(len(channels), len(_STANDARD)):
        return Chains(tuple(standard), "longitudinal")
    pairs = []
    for row, name in enumerate(channels):
        sites = tuple(name.split("-"))
        pairs.append(Pair(name, row, None, int(np.sign(sum(_side(_place(s)) for s in sites))), 0, sites))
    return Chains(tuple(sorted(pairs, key=lambda pair: (pair.side == MIDLINE, pair.side))), "as recorded")


def _from_electrodes(channels: Sequence[str], positions: np.ndarray) -> Chains:
    row_of, pairs = _rows_at_sites(channels, positions), {}
    for number, chain in enumerate(CHAINS):
        present = [site for site in chain if site in row_of]
        for a, b in pairwise(present):
            if chain.index(b) - chain.index(a) <= 2:
                name = f"{channels[row_of[a]]}-{channels[row_of[b]]}"
                pairs[name] = Pair(name, row_of[a], row_of[b], _side(_place(a)), number, (a, b))
    if pairs:
        standard = all(pair.is_standard for pair in pairs.values())
        return Chains(tuple(pairs.values()), "longitudinal" if standard else "reduced")
    for number, side in enumerate((LEFT, RIGHT, MIDLINE)):
        rows = [row for row, at in enumerate(positions) if np.isfinite(at).all() and _side(at) == side]
        for plus, minus in pairwise(sorted(rows, key=lambda row: -positions[row, 1])):
            name = f"{channels[plus]}-{channels[minus]}"
            pairs[name] = Pair(name, plus, minus, side, number)
    used = {row for pair in pairs.values() for row in pair.rows}
    return Chains(tuple(pairs.values()) if 2 * len(used) > len(channels) else (), "reduced")


def _rows_at_sites(channels: Sequence[str], positions: np.ndarray) -> dict[str, int]:
    """The row of the electrode that stands for each site: by custom, by name, or else by nearness."""
    if customary := ten_twenty_sites(channels):
        row_of = {site: channels.index(name) for name, site in customary.items()}
    else:  # in lettered banks, C3 is a name of no site, and has another position or none
        named = ((name, row) for row, name in enumerate(channels) if name in _SITES)
        row_of = {
            name: row for name, row in named if np.linalg.norm(positions[row] - _place(name)) < _STAND_IN
        }
    near = sorted(
        (distance, site, row)
        for site in _SITES
        for row, distance in enumerate(np.linalg.norm(positions - _place(site), axis=1).tolist())
        if distance < _STAND_IN and _side(positions[row]) == _side(_place(site))
    )
    for _, site, row in near:
        if site not in row_of and row not in row_of.values():
            row_of[site] = row
    return row_of


def _place(site: str) -> np.ndarray:
    return electrodes(TEN_TWENTY).get(site, np.full(3, np.nan))


def _side(position: np.ndarray) -> int:
    return int(np.sign(position[0])) if abs(position[0]) > _OFF_MIDLINE else MIDLINE
