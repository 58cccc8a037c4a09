"""The outcome of testing one case for a response to its task, as ``Feature.responses`` gives it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from eegaware.markers.responses import Response

ALPHA = 0.05
Span = tuple[float, float]


class Component(NamedTuple):
    window: Span
    test: Response
    p_holm: float
    """Also corrected over the components, so that it answers whether there is any response."""
    waves: np.ndarray
    """(standard and deviant, mean and standard error, times), at the test's channel."""

    @property
    def detected(self) -> bool:
        return self.p_holm <= ALPHA


@dataclass(frozen=True)
class Responses:
    times: np.ndarray
    channels: tuple[str, ...]
    standards: int
    deviants: int
    """The trials that were tested."""
    components: dict[str, Component] = field(default_factory=dict)
    """A component is absent if the epochs end before its window, or if too few trials are left."""
