"""The outcome of testing one case for a response to its task, as ``Feature.responses`` gives it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from eegaware.markers.responses import Response

ALPHA = 0.05
Span = tuple[float, float]


class Component(NamedTuple):
    """The test of one component, such as the P3."""

    window: Span
    test: Response
    p_holm: float
    """The p-value corrected over all components too, so that it answers whether there is any response."""
    waves: np.ndarray
    """The waveforms at the test's channel: (standard and deviant, mean and standard error, times)."""

    @property
    def detected(self) -> bool:
        return self.p_holm <= ALPHA


@dataclass(frozen=True)
class Responses:
    """The tested components of one case."""

    times: np.ndarray
    channels: tuple[str, ...]
    standards: int
    deviants: int
    """With ``standards``, the number of trials that were tested."""
    components: dict[str, Component] = field(default_factory=dict)
    """A component is absent if the epochs end before its window, or if too few trials are left."""
