"""The anterior-posterior index of band power, which Li et al. 2025 set beside that of their networks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.exhibits import Exhibit, Samples
from eegaware.features.network import BandPower
from eegaware.features.shared.columns import chosen_bands
from eegaware.features.shared.state_figures import by_subject
from eegaware.markers.network import balance, halves, has_both_halves


@dataclass(frozen=True)
class PowerAP(Feature):
    """(A - P) / (A + P) of the mean power at the anterior and at the posterior channels, per band and window."""

    methods_name = "the anterior-posterior index of band power"
    whole_head: ClassVar[bool] = True

    bands: tuple[str, ...] | None = None

    def sources(self) -> tuple[Feature, ...]:
        return (BandPower(self.bands),)

    def validate(self, space: Space) -> None:
        chosen_bands(self.bands, space)
        check(
            has_both_halves(halves(space.channels, space.positions).front),
            "psd_ap needs channels that are known to lie in front and behind. Give them 10-20 names or positions.",
        )

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return [Column("psd_ap", band) for band in chosen_bands(self.bands, space)]

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        front = halves(space.channels, space.positions).front
        windows = np.concatenate([balance(entry["power"], front) for entry in entries])
        return [Values(windows.mean(axis=0), windows)] * len(states)

    def describe(self, examples: Sequence[Example], space: Space, state: Arrays, seed: int) -> list[Exhibit]:
        groups = by_subject(examples, (self.transform(e.entries, space, [state])[0].case for e in examples))
        samples = {
            f"AP of power, {band}": {label: group[:, column] for label, group in groups.items()}
            for column, band in enumerate(chosen_bands(self.bands, space))
        }
        caption = "It is positive where the front of the head has more power than the back."
        return [Samples("Anterior-posterior index of power", caption, samples)] if groups else []
