"""Degrees and asymmetries of thresholded networks (Li et al. 2025)."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.connectivity import CrossMap
from eegaware.features.exhibits import Exhibit
from eegaware.features.network.exhibits import network_exhibits
from eegaware.features.network.pruning import SurrogateScores
from eegaware.features.shared.columns import chosen_bands
from eegaware.features.shared.state_figures import by_subject
from eegaware.features.summaries import Summary, batches
from eegaware.markers.network import balance, cost_threshold, degrees, halves, has_both_halves, kept_edges

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BandPower(Feature):
    """Caches ``"power"`` as (windows, bands, channels), for the PSD asymmetry. It has no columns."""

    bands: tuple[str, ...] | None

    def extract(self, chunk: Chunk) -> Arrays:
        bands = chosen_bands(self.bands, chunk.space)
        power = [chunk.windows(chunk.analytic(band).real ** 2).mean(axis=-1) for band in bands]
        return {"power": np.stack(power, axis=1)}


@dataclass(frozen=True)
class Network(Summary):
    """Each channel's degree and the network's asymmetries, per band and window.

    These are left against right (LR), anterior against posterior (AP) and PSD asymmetry, followed by the
    relative LR of two bands.

    A case has the mean of its windows, and the ratio of its mean LRs. Indices that the channels or the bands
    cannot give are left out.
    """

    methods_name = "network indices"
    name: ClassVar[str] = "network"

    cost: float = 0.1
    relative: tuple[str, str] = ("alpha", "delta")
    surrogates: Literal["long", "short"] | None = None
    surrogate_count: int = 50
    permutations: int = 1000
    alpha: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        check(0 < self.cost < 1, f"network.cost={self.cost}: give the share of edges to keep, such as 0.1.")
        check(0 < self.alpha < 1, f"network.alpha={self.alpha}: give a significance level, such as 0.05.")
        check(
            self.surrogate_count >= 1 and self.permutations * self.alpha >= 1,
            "network: use a surrogate_count of 1 or more, and at least 1 / alpha permutations.",
        )
        check(
            not self.surrogates or isinstance(self.source(), CrossMap),
            f"network.surrogates needs a cross map (fuzzsccm, sccm or ccm), not {self.measure}. Set it to null.",
        )

    def sources(self) -> tuple[Feature, ...]:
        return (self.source(), BandPower(self.bands), *filter(None, [self._pruning()]))

    def validate(self, space: Space) -> None:
        super().validate(space)
        if pruning := self._pruning():
            pruning.validate(space)
        where = halves(space.channels, space.positions)
        if not has_both_halves(where.side):
            log.warning("network: no channel is known on the left or none on the right, so there is no LR.")
        elif not self._ratio_bands(space):
            log.warning("network: relative LR needs the bands %s and %s, so there is none.", *self.relative)
        if not has_both_halves(where.front):
            log.warning("network: no channel is known in front or none behind, so there is no AP.")

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        bands, where = self.source().band_names(space), halves(space.channels, space.positions)
        name = self.name if self.measure == "fuzzsccm" else f"{self.name}_{self.measure}"
        indices = ["lr", "psd_asymmetry"] * has_both_halves(where.side) + ["ap"] * has_both_halves(
            where.front
        )
        return [
            *(Column(f"{name}_degree", band, channel) for band in bands for channel in space.channels),
            *(Column(f"{name}_{index}", band) for index in indices for band in bands),
            *[Column(f"{name}_relative_lr")] * bool(has_both_halves(where.side) and self._ratio_bands(space)),
        ]

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        source, where = self.source(), halves(space.channels, space.positions)
        pruning = self._pruning()
        significant = pruning.p_values(entries, space, self.permutations) < self.alpha if pruning else True
        degree = np.concatenate(
            [
                degrees(cost_threshold(source.matrices(batch * significant, space), self.cost))
                for entry in entries
                for batch in batches(entry["values"])
            ]
        )
        if not source.directed:
            degree /= 2
        parts = [degree.reshape(len(degree), -1)]
        if has_both_halves(where.side):
            power = np.concatenate([entry["power"] for entry in entries])
            parts += [np.abs(balance(degree, where.side)), np.abs(balance(power, where.side))]
        if has_both_halves(where.front):
            parts.append(balance(degree, where.front))
        windows = np.hstack(parts)
        case = windows.mean(axis=0)
        if has_both_halves(where.side) and (pair := self._ratio_bands(space)):
            # LR is often exactly 0 in a window, so the divisor is at least the LR of one unmatched edge end.
            lr, least = parts[1][:, pair], 1 / (2 * kept_edges(len(space.channels), self.cost))
            windows = np.column_stack([windows, lr[:, 0] / np.maximum(lr[:, 1], least)])
            case = np.append(case, lr[:, 0].mean() / max(lr[:, 1].mean(), least))
        return [Values(case, windows)] * len(states)

    def describe(self, examples: Sequence[Example], space: Space, state: Arrays, seed: int) -> list[Exhibit]:
        values = by_subject(examples, (self.transform(e.entries, space, [state])[0].case for e in examples))
        dispersion = self.options.get("symbols") == "dispersion"
        title = f"{self.measure} of dispersion patterns" if dispersion else self.measure
        return network_exhibits(title, values, self.columns(space, "case", state), space, self.relative)

    def _ratio_bands(self, space: Space) -> list[int]:
        bands = self.source().band_names(space)
        return [bands.index(band) for band in self.relative] if set(self.relative) <= set(bands) else []

    def _pruning(self) -> SurrogateScores | None:
        source = self.source()
        if self.surrogates and isinstance(source, CrossMap):
            return SurrogateScores(source, self.surrogates, self.surrogate_count)
        return None
