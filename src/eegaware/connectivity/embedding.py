"""How a window is cut into delay vectors."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from eegaware.errors import check


@dataclass(frozen=True)
class Embedding:
    """The settings that all cross maps share. ``ccm`` explains them."""

    dimension: int = 3
    lag: int = 1
    exclusion: int = 0
    horizon: int = 0

    def __post_init__(self) -> None:
        for name in ("dimension", "lag", "exclusion", "horizon"):
            value = getattr(self, name)
            check(isinstance(value, Integral), f"{name}={value!r}: this must be a whole number.")
        check(self.lag >= 1, f"lag={self.lag}: the lag is in samples and must be at least 1.")
        check(self.exclusion >= 0, f"exclusion={self.exclusion}: the radius cannot be negative.")

    @property
    def offsets(self) -> tuple[int, ...]:
        """The positions of a delay vector's coordinates, in samples after its oldest one."""
        return tuple(range(0, self.dimension * self.lag, self.lag))

    def vectors(self, samples: int) -> int:
        """Count the delay vectors of a window whose target lies inside it."""
        return samples - (self.dimension - 1) * self.lag - abs(self.horizon)

    def align(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the samples that are searched for neighbours, and those to estimate, which lie ``horizon``
        later.
        """
        later, earlier, samples = max(self.horizon, 0), max(-self.horizon, 0), x.shape[-1]
        return x[..., earlier : samples - later], x[..., later : samples - earlier]

    def check_length(self, samples: int) -> None:
        """Refuse a window in which some vector would lack its ``dimension + 1`` neighbours."""
        needed = samples - self.vectors(samples) + self.dimension + 2 + 2 * self.exclusion
        check(
            samples >= needed,
            f"A window of {samples} samples is too short: dimension={self.dimension}, lag={self.lag}, "
            f"exclusion={self.exclusion} and horizon={self.horizon} need at least {needed}. "
            "Use longer windows or smaller settings. Arrays are (..., channels, samples).",
        )
