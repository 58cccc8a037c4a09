"""LR at several values of FuzzSCCM's threshold k, as in Fig. 2b-c of Li et al. 2025."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Example, Feature, Level
from eegaware.features.connectivity import FuzzSCCM
from eegaware.features.exhibits import Curves, Exhibit, Samples
from eegaware.features.shared.state_figures import by_subject
from eegaware.markers.network import balance, cost_threshold, degrees, halves, has_both_halves

THRESHOLDS = (0.1, 0.3, 0.5, 0.7, 0.9)
_LEAKAGE_CAVEAT = (
    "This only describes these subjects: a k that is chosen here has seen their labels, so a test or a model "
    "that then uses it on the same subjects comes out too good."
)


@dataclass(frozen=True)
class KSweep(Feature):
    """The LR of ``Network`` at each of ``THRESHOLDS``. No edge is pruned: surrogates cost 50 networks more for each."""

    whole_head: ClassVar[bool] = True

    band: str = "alpha"
    cost: float = 0.1

    def __post_init__(self) -> None:
        check(0 < self.cost < 1, f"k_sweep.cost={self.cost}: give the share of edges to keep, such as 0.1.")

    def validate(self, space: Space) -> None:
        FuzzSCCM((self.band,)).validate(space)
        check(
            has_both_halves(halves(space.channels, space.positions).side),
            "LR needs channels that are known to lie on the left and on the right. Give them 10-20 names or "
            "positions.",
        )

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return [Column(f"k_sweep_lr_{k:g}", self.band) for k in THRESHOLDS]

    def extract(self, chunk: Chunk) -> Arrays:
        side = halves(chunk.space.channels, chunk.space.positions).side
        networks = (FuzzSCCM(k=k).connect(chunk, self.band) for k in THRESHOLDS)
        lr = [np.abs(balance(degrees(cost_threshold(network, self.cost)), side)) for network in networks]
        return {"values": np.stack(lr, axis=1, dtype=np.float32)}

    def describe(self, examples: Sequence[Example], space: Space, state: Arrays, seed: int) -> list[Exhibit]:
        groups = by_subject(examples, (self.transform(e.entries, space, [state])[0].case for e in examples))
        errors = {
            label: dict(zip(THRESHOLDS, _relative_error(group), strict=True))
            for label, group in groups.items()
            if len(group) > 1
        }
        samples = {
            f"k = {k:g}": {label: group[:, column] for label, group in groups.items()}
            for column, k in enumerate(THRESHOLDS)
        }
        return [
            Samples(
                f"LR by the threshold k, {self.band}",
                f"Of the strongest {self.cost:.0%} of FuzzSCCM's connections, without pruning by surrogates. "
                f"Cases that lack a channel are left out, unless all do. {_LEAKAGE_CAVEAT}",
                samples if groups else {},
            ),
            Curves(
                f"Stability of LR by the threshold k, {self.band}",
                "The standard error of a group's mean LR, over that mean. It is low where the group's subjects "
                f"are alike or many. {_LEAKAGE_CAVEAT}",
                {"Relative standard error (%)": errors} if errors else {},
                "Threshold k",
            ),
        ]


def _relative_error(values: np.ndarray) -> np.ndarray:
    """Eq. 23 for each column of (subjects, columns), in percent; NaN where the mean is 0."""
    mean = values.mean(axis=0)
    return 100 * values.std(axis=0, ddof=1) / np.sqrt(len(values)) / np.where(mean > 0, mean, np.nan)
