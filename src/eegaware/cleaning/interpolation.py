"""Where channels lie on the head, and estimates of some from the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegaware.markers.regions import HEAD_CENTRE
from eegaware.recordings.channel_names import standard_positions

_NEIGHBOURS = 4
_SMOOTHING = 1e-5


@dataclass(frozen=True)
class Sensors:
    """Channels as signed sums of electrodes: one electrode each, or two in a bipolar montage."""

    names: tuple[str, ...]
    electrodes: np.ndarray
    """(channels, 1 or 2, 3) in metres; NaN where unknown."""

    @classmethod
    def of(cls, names: Sequence[str], positions: np.ndarray, bipolar: bool) -> "Sensors":
        """Build the sensors from the fields of a ``Source`` or a ``Layout``."""
        if not bipolar:
            return cls(tuple(names), positions[:, None])
        ends = [end for name in names for end in name.partition("-")[::2]]
        return cls(tuple(names), standard_positions(ends).reshape(-1, 2, 3))

    @property
    def signs(self) -> np.ndarray:
        """The weight of each of a channel's electrodes."""
        return np.array([1.0, -1.0])[: self.electrodes.shape[1]]

    @property
    def placed(self) -> np.ndarray:
        """A mask of the channels whose position is known."""
        return np.isfinite(self.electrodes).all(axis=(1, 2))

    def pick(self, rows: np.ndarray) -> "Sensors":
        """The channels that a mask or indices select."""
        return Sensors(tuple(np.array(self.names)[rows].tolist()), self.electrodes[rows])

    def neighbours(self) -> np.ndarray:
        """Return a (channels, channels) mask of each row's four nearest, or of all others if it has no
        position.
        """
        centres = self.electrodes.mean(axis=1)
        distance = np.linalg.norm(centres[:, None] - centres, axis=2)
        others = ~np.eye(len(centres), dtype=bool)
        rank = np.where(others, distance, np.nan).argsort(axis=1, kind="stable").argsort(axis=1)
        return others & ((rank < _NEIGHBOURS) | ~self.placed[:, None])


def directions(points: np.ndarray) -> np.ndarray:
    """Unit vectors (..., 3) from the centre of the head."""
    return (points - HEAD_CENTRE) / np.linalg.norm(points - HEAD_CENTRE, axis=-1, keepdims=True)


def interpolation_matrix(known: Sensors, wanted: Sensors) -> np.ndarray:
    """Return the (wanted, known) matrix that copies known channels and interpolates others by spherical
    splines.

    Perrin et al. 1989: the field is a constant plus a weighted sum of g(cos angle to each known electrode),
    g(x) = sum over n of (2n + 1) P_n(x) / (4 pi n^4 (n + 1)^4). Bipolar channels are differences of it.
    """
    matrix = (np.array(wanted.names)[:, None] == np.array(known.names)).astype(float)
    absent = ~matrix.any(axis=1)
    if absent.any():
        basis = known.pick(known.placed)
        gram = _spline(basis, basis) + _SMOOTHING * np.eye(len(basis.names))
        matrix[np.ix_(absent, known.placed)] = np.linalg.solve(gram, _spline(basis, wanted.pick(absent))).T
    return matrix


def _spline(rows: Sensors, columns: Sensors) -> np.ndarray:
    a, b = directions(rows.electrodes), directions(columns.electrodes)
    n = np.arange(1.0, 51)
    # A large term of degree 0 leaves the constant free, so the estimate does not depend on the reference.
    terms = np.append(1e3, (2 * n + 1) / (4 * np.pi * (n * (n + 1)) ** 4))
    field = np.polynomial.legendre.legval(np.einsum("iax,jbx->iajb", a, b), terms)
    return np.einsum("iajb,a,b->ij", field, rows.signs, columns.signs)
