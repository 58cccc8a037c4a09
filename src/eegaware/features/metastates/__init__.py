"""Meta-state dynamics (Nunez et al. 2025), with states learned from training subjects only."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.exhibits import Exhibit
from eegaware.features.metastates.exhibits import band_exhibits
from eegaware.features.metastates.windows import MetastateWindows
from eegaware.features.shared.columns import check_channels, chosen_bands
from eegaware.features.shared.sampling import equal_sample, groups
from eegaware.markers.phrases import complexities
from eegaware.runtime.progress import track
from eegaware.states import find_metastates
from eegaware.states.dynamics import MEASURES, Unopposed, activation_totals, measures_from_totals

_LARGEST_GRAPH = 10_000
_PER_CLASS_PARTS = 3


@dataclass(frozen=True)
class Metastates(Feature):
    """Dwell time, complexity, speed and antagonism of each band's meta-states, per window and per case.

    The state holds ``"sets"``, the name of each set of states ("" if pooled); ``"patterns_<band>_<part>_<set>"``;
    and, where states are cross-fitted, the ``"fingerprints"`` of the training signals with their ``"parts"``.
    """

    methods_name = "meta-state dynamics"
    fitted: ClassVar[bool] = True
    finds_states: ClassVar[bool] = True
    whole_head: ClassVar[bool] = True

    bands: tuple[str, ...] | None = None
    states: Literal["pooled", "per_class"] = "pooled"
    cross_fits: int | None = None
    graph_size: int = 1000
    runs: int = 100
    min_share: float = 0.02
    block: float = 60.0
    rows_per_second: float | None = 10.0
    unopposed: Unopposed = "zero"
    leap_size: bool = False

    def __post_init__(self) -> None:
        check(
            10 <= self.graph_size <= _LARGEST_GRAPH,
            f"metastates.graph_size={self.graph_size}: use 10 to {_LARGEST_GRAPH}; memory grows with its square.",
        )
        check(self._parts >= 1, f"metastates.cross_fits={self.cross_fits}: use 1 or more, or null.")
        check(self.runs >= 1, f"metastates.runs={self.runs}: use 1 or more.")
        check(
            0 <= self.min_share <= 0.5, f"metastates.min_share={self.min_share}: use a share from 0 to 0.5."
        )
        check(0 < self.block < np.inf, f"metastates.block={self.block}: give seconds above 0, such as 60.")
        check(
            self.rows_per_second is None or 0 < self.rows_per_second < np.inf,
            f"metastates.rows_per_second={self.rows_per_second}: use a number above 0, or null for every row.",
        )

    def reads_labels(self) -> bool:
        return self.states == "per_class"

    def validate(self, space: Space) -> None:
        chosen_bands(self.bands, space)
        check_channels(space, 3, "metastates ranks channel pairs")

    def sources(self) -> tuple[MetastateWindows]:
        return (MetastateWindows(self.bands, self.block, self.rows_per_second),)

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return [
            Column(f"metastates_{measure}" + (f" ({name} states)" if name else ""), band)
            for band in chosen_bands(self.bands, space)
            for name in state.get("sets", [""])
            for measure in self._measures
        ]

    def fit(self, examples: Sequence[Example], space: Space, seed: int) -> Arrays:
        sets = groups(examples) if self.states == "per_class" else {"": list(examples)}
        check(sets, "metastates.states=per_class needs diagnosed cases. Add labels, or use states=pooled.")
        state, part_of = {"sets": np.array(list(sets))}, _assign_parts(list(sets.values()), self._parts, seed)
        if self._parts > 1:
            known = [
                (entry["fingerprints"][0], part_of[example.subject])
                for members in sets.values()
                for example in members
                for entry in example.entries
            ]
            state["fingerprints"], state["parts"] = np.array(known, np.int64).T
        for part in range(self._parts):
            for index, members in enumerate(sets.values()):
                others = [example for example in members if part_of[example.subject] != part]
                for band in chosen_bands(self.bands, space):
                    state[f"patterns_{band}_{part}_{index}"] = self._find_patterns(
                        others or members, band, seed
                    )
        return state

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        parts = [self._parts_without(entries, state) for state in states]
        names = [
            (state, f"{part}_{index}")
            for state, unseen_parts in zip(states, parts, strict=True)
            for part in unseen_parts
            for index in range(len(state["sets"]))
        ]
        bands = [
            self._measure(entries, space, band, [state[f"patterns_{band}_{name}"] for state, name in names])
            for band in chosen_bands(self.bands, space)
        ]
        values, results = np.stack(bands, axis=2)[..., : len(self._measures)], []
        for state, unseen_parts in zip(states, parts, strict=True):
            taken, values = np.split(values, [len(unseen_parts) * len(state["sets"])])
            # The mean over the parts is (sets, rows, bands, measures).
            by_set = taken.reshape(len(unseen_parts), -1, *taken.shape[1:]).mean(axis=0)
            rows = by_set.transpose(1, 2, 0, 3).reshape(by_set.shape[1], -1)
            results.append(Values(rows[0], rows[1:]))
        return results

    def describe(self, examples: Sequence[Example], space: Space, state: Arrays, seed: int) -> list[Exhibit]:
        by_label, bands = groups(examples), chosen_bands(self.bands, space)
        exhibits: list[Exhibit] = []
        for band in track(bands, "Describing meta-states", len(bands)) if by_label else ():
            whole = self.states == "pooled" and self._parts == 1
            pooled = state[f"patterns_{band}_0_0"] if whole else self._find_patterns(examples, band, seed)
            per_group = {
                label: self._find_patterns(members, band, seed) for label, members in by_label.items()
            }
            exhibits += band_exhibits(self.sources()[0], by_label, space, band, pooled, per_group)
        return exhibits

    @property
    def _measures(self) -> tuple[str, ...]:
        return MEASURES if self.leap_size else MEASURES[:-1]

    @property
    def _parts(self) -> int:
        if self.cross_fits is not None:
            return self.cross_fits
        return _PER_CLASS_PARTS if self.states == "per_class" else 1

    def _parts_without(self, entries: Sequence[Arrays], state: Arrays) -> Sequence[int]:
        """Return the cross-fits that never saw this case: one for a training case, and all for any other.

        States suit the subjects that formed them. Without this, every training case would sit closer to its own
        class's states than any new case can, and a model would learn just that.
        """
        if self._parts > 1 and (seen := state["fingerprints"] == entries[0]["fingerprints"][0]).any():
            return [int(state["parts"][seen.argmax()])]
        return range(self._parts)

    def _find_patterns(self, examples: Sequence[Example], band: str, seed: int) -> np.ndarray:
        name = f"patterns_{band}"
        sample = [entry[name][rows] for entry, rows in equal_sample(examples, name, self.graph_size, seed)]
        check(
            sample,
            f"metastates: the recordings are not unbroken for long enough to hold a data-driven window in the "
            f"{band} band. Leave it out of features.metastates.bands.",
        )
        metastates = find_metastates(
            np.concatenate(sample), runs=self.runs, min_share=self.min_share, seed=seed
        )
        return metastates.patterns.astype(np.float32)

    def _measure(
        self, entries: Sequence[Arrays], space: Space, band: str, sets: Sequence[np.ndarray]
    ) -> np.ndarray:
        """Return the measures as (sets, 1 + windows, MEASURES), first of the whole case and then of each
        window.
        """
        whole, windows = [], []
        for block, courses in self.sources()[0].follow(entries, space, band, sets):
            spans, count = np.concatenate([block.windows, block.pieces]), len(block.windows)
            totals, complexity = [], []
            for course in courses:
                sequence, span_totals = activation_totals(course, spans, self.unopposed)
                totals.append(span_totals)
                complexity.append(complexities(sequence, len(course.correlations), block.windows))
            stacked = np.array(totals)
            windows.append(measures_from_totals(stacked[:, :count], np.array(complexity), space.sfreq))
            whole.append(stacked[:, count:].sum(axis=1))
        rows = np.concatenate(windows, axis=1)
        # Lempel-Ziv complexity drifts with length, so a case takes the mean of its equally long windows.
        mean_complexity = rows[..., MEASURES.index("complexity")].mean(axis=1)
        case = measures_from_totals(np.sum(whole, axis=0), mean_complexity, space.sfreq)
        return np.concatenate([case[:, None], rows], axis=1)


def _assign_parts(sets: Sequence[Sequence[Example]], parts: int, seed: int) -> dict[str, int]:
    """Assign each subject to a part for cross-fitting, with each set's subjects spread evenly over the parts."""
    rng = np.random.default_rng(seed)
    part_of: dict[str, int] = {}
    for members in sets:
        for subject in rng.permutation(sorted({example.subject for example in members})).tolist():
            part_of.setdefault(subject, len(part_of) % parts)
    return part_of
