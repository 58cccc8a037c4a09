"""The settings and checks that resting and evoked correntropy share."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.features.base import Column, Feature
from eegaware.features.shared.areas import Scale, areas
from eegaware.markers.neuromodulation import BLOCKS, MIN_SEGMENTS, Split, correntropy

log = logging.getLogger(__name__)
_NEARLY_A_BLOCK = 0.8  # SC is then within about 5% of a whole block's


@dataclass(frozen=True)
class CorrentropySettings(Feature):
    """What the resting and the evoked measures share; see ``markers.correntropy``."""

    segment: float = 1.0
    """The length of a segment, in seconds."""
    block: int | None = None
    """The number of segments that are compared with each other. None means as many as the split needs."""
    split: Split = "paper"
    per_partner: bool = False
    """Divide SC by channels - 1, so that it lies between 0 and 1 on any cap."""
    scales: tuple[Scale, ...] = ("channel", "region", "brain")

    def __post_init__(self) -> None:
        check(0 < self.segment <= 60, f"segment={self.segment}: must be above 0 and at most 60 seconds.")
        check(
            MIN_SEGMENTS <= self.block_size <= 3600,
            f"block={self.block}: must be from {MIN_SEGMENTS} to 3600 segments.",
        )

    def validate(self, space: Space) -> None:
        areas(self.scales, space)
        check(
            self.samples(space) >= 2,
            f"segment={self.segment}: that is less than 2 samples at {space.sfreq:g} Hz. Give it in seconds.",
        )

    def needs(self, columns: Sequence[Column], space: Space) -> np.ndarray:
        names, weights = areas(self.scales, space)
        needed = weights.T[[names.index(column.channel) for column in columns]] > 0
        # A channel's spatial correntropy is a sum over all the others.
        return needed | np.array([[column.measure in ("sc", "esc")] for column in columns])

    @property
    def block_size(self) -> int:
        return BLOCKS[self.split] if self.block is None else self.block

    def samples(self, space: Space) -> int:
        """Return the length of a segment in samples."""
        return round(self.segment * space.sfreq)

    def measure(self, segments: np.ndarray) -> np.ndarray:
        """SC and NI: (segments, channels, samples) -> (2, channels)."""
        sc, ni = correntropy(segments, split=self.split, block=self.block)
        return np.array([sc / max(len(sc) - 1, 1) if self.per_partner else sc, ni])

    def check_count(self, count: int, what: str, advice: str) -> None:
        """Refuse a case with too few segments, and warn of one with well under a block."""
        check(
            count >= MIN_SEGMENTS,
            f"{what} need at least {MIN_SEGMENTS} clean segments of {self.segment:g} s, but there are "
            f"{count}. {advice}",
        )
        if count < _NEARLY_A_BLOCK * self.block_size:
            log.warning(
                "%s of a case rest on %d segments, less than a block of %d. They depend on that number: "
                "to compare the case with longer ones, lower the feature's block.",
                *(what, count, self.block_size),
            )
