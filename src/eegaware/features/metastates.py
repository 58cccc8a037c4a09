"""Meta-state dynamics (Nunez et al. 2025), with states learned from training subjects only."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np

from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.columns import chosen_bands, pair_indices
from eegaware.features.courses import equal_sample, groups, state_panels, subject_mean
from eegaware.features.exhibits import Exhibit, Matrices, Networks
from eegaware.features.metastate_windows import Block, MetastateWindows
from eegaware.progress import track
from eegaware.recordings.chunks import Space
from eegaware.states import find_metastates, follow_states, transition_probabilities
from eegaware.states.dynamics import MEASURES, Unopposed, from_totals, tally
from eegaware.states.metastates import Course
from eegaware.states.sequences import complexities

_LARGEST_GRAPH = 10_000


@dataclass(frozen=True)
class Metastates(Feature):
    """Dwell time, complexity, speed and antagonism of each band's meta-states, per window and per case.

    The state holds ``"sets"``, the name of each set of states ("" if pooled), and for each band and set the
    states' ``patterns``, the ``keys`` of the windows that formed them and those windows' ``labels``.
    """

    fitted: ClassVar[bool] = True
    finds_states: ClassVar[bool] = True

    bands: tuple[str, ...] | None = None
    states: Literal["pooled", "per_class"] = "pooled"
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
        check(
            len(space.channels) >= 3,
            f"metastates ranks channel pairs, so it needs 3 channels; the recordings share {len(space.channels)}. "
            "Exclude the recordings with few channels, or choose another feature.",
        )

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
        state = {"sets": np.array(list(sets))}
        for band in chosen_bands(self.bands, space):
            for index, (name, members) in enumerate(sets.items()):
                sample = [
                    (entry[f"patterns_{band}"][rows], entry[f"keys_{band}"][rows])
                    for entry, rows in equal_sample(members, f"keys_{band}", self.graph_size, seed)
                ]
                check(
                    sample,
                    f"metastates: no {name or 'training'} recording is unbroken for long enough to hold a "
                    f"data-driven window in the {band} band. Leave it out of features.metastates.bands.",
                )
                patterns, keys = map(np.concatenate, zip(*sample, strict=True))
                found = find_metastates(patterns, runs=self.runs, min_share=self.min_share, seed=seed)
                state[f"patterns_{band}_{index}"] = found.patterns
                state[f"keys_{band}_{index}"] = keys[found.labels >= 0]
                state[f"labels_{band}_{index}"] = found.labels[found.labels >= 0]
        return state

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        bands = []
        for band in chosen_bands(self.bands, space):
            sets = [_without(entries, s, band, index) for s in states for index in range(len(s["sets"]))]
            bands.append(self._measure(entries, space, band, sets))
        # (sets, 1 + windows, bands, measures), the first row being the whole case
        values = np.stack(bands, axis=2)[..., : len(self._measures)]
        results = []
        for first, stop in pairwise(np.cumsum([0, *(len(state["sets"]) for state in states)])):
            rows = values[first:stop].transpose(1, 2, 0, 3).reshape(values.shape[1], -1)
            results.append(Values(rows[0], rows[1:]))
        return results

    def describe(self, examples: Sequence[Example], space: Space, state: Arrays, seed: int) -> list[Exhibit]:
        by_label = groups(examples)
        if not by_label:
            return []
        pooled, own = (
            state if kind == self.states else replace(self, states=kind).fit(examples, space, seed)
            for kind in ("pooled", "per_class")
        )
        bands = chosen_bands(self.bands, space)
        return [
            exhibit
            for band in track(bands, "Describing meta-states", len(bands))
            for exhibit in self._describe(by_label, space, band, pooled, own)
        ]

    @property
    def _measures(self) -> tuple[str, ...]:
        return MEASURES if self.leap_size else MEASURES[:-1]

    def _follow(
        self, entry: Arrays, space: Space, band: str, sets: Sequence[np.ndarray]
    ) -> Iterator[tuple[Block, list[Course]]]:
        """Each block's course among each set of states. Its pieces are cut to hold every sample once."""
        patterns, cuts = np.concatenate(sets), np.cumsum([len(own) for own in sets])[:-1]
        advance = np.diff(entry["onset"] * space.sfreq, prepend=-np.inf)
        repeated, done = np.rint(space.window - advance).clip(0, space.window - 1).astype(np.int64), 0
        for block in self.sources()[0].blocks(entry, space, band):
            starts, stops = block.pieces.T
            pieces = np.column_stack(
                [starts + repeated[done + block.windows[:, 0].searchsorted(starts)], stops]
            )
            done += len(block.windows)
            correlations, leaps = follow_states(block.iac, patterns)
            yield block._replace(pieces=pieces), [Course(own, leaps) for own in np.split(correlations, cuts)]

    def _measure(
        self, entries: Sequence[Arrays], space: Space, band: str, sets: Sequence[np.ndarray]
    ) -> np.ndarray:
        """(sets, 1 + windows, MEASURES): the whole case, then each window."""
        whole, windows = [], []
        for entry in entries:
            for block, courses in self._follow(entry, space, band, sets):
                spans, count = np.concatenate([block.windows, block.pieces]), len(block.windows)
                totals, complexity = [], []
                for course in courses:
                    sequence, own = tally(course, spans, self.unopposed)
                    totals.append(own)
                    complexity.append(complexities(sequence, len(course.correlations), block.windows))
                stacked = np.array(totals)
                windows.append(from_totals(stacked[:, :count], np.array(complexity), space.sfreq))
                whole.append(stacked[:, count:].sum(axis=1))
        rows = np.concatenate(windows, axis=1)
        # Lempel-Ziv complexity drifts with length, so a case takes the mean of its equally long windows.
        case = from_totals(
            np.sum(whole, axis=0), rows[..., MEASURES.index("complexity")].mean(axis=1), space.sfreq
        )
        return np.concatenate([case[:, None], rows], axis=1)

    def _describe(
        self, by_label: dict[str, list[Example]], space: Space, band: str, pooled: Arrays, own: Arrays
    ) -> list[Exhibit]:
        shared = pooled[f"patterns_{band}_0"]
        shares, transitions, group_panels = [], {}, {}
        for label, members in by_label.items():
            patterns = own[f"patterns_{band}_{list(own['sets']).index(label)}"]
            visits = [self._visits(example, space, band, [shared, patterns]) for example in members]
            shared_time, own_time, moves = zip(*visits, strict=True)
            shares += shared_time
            transitions[label] = subject_mean(members, moves)
            group_panels |= _panels(patterns, subject_mean(members, own_time), space, f"{label}: ")
        share = subject_mean([example for members in by_label.values() for example in members], shares)
        order = np.argsort(-share, kind="stable")
        return [
            Networks(
                f"Meta-states, {band}",
                "Recurring networks of instantaneous amplitude correlation in all groups together, with the "
                "share of time in which each is the active one.",
                _panels(shared, share, space),
            ),
            Networks(
                f"Meta-states of each group, {band}",
                "Found within each diagnosis, as by Nunez et al. For description only: scoring a case against "
                "the states of its own group would need the diagnosis first.",
                group_panels,
            ),
            Matrices(
                f"Meta-state transitions, {band}",
                "The chance that the state in the column comes next when the state in the row ends, for the "
                "states of all groups together. Subjects weigh the same.",
                {label: matrix[np.ix_(order, order)] for label, matrix in transitions.items()},
                tuple(str(number + 1) for number in range(len(order))),
            ),
        ]

    def _visits(
        self, example: Example, space: Space, band: str, sets: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, ...]:
        """Each set's shares of the time, then the first set's chances of going from one state to another."""
        samples, changes = [np.zeros(len(own)) for own in sets], []
        for entry in example.entries:
            for block, courses in self._follow(entry, space, band, sets):
                sequences = [course.sequence for course in courses]
                for start, stop in block.pieces:
                    for count, sequence in zip(samples, sequences, strict=True):
                        count += np.bincount(sequence[start:stop], minlength=len(count))
                    piece = sequences[0][start:stop]
                    changes.append(piece[np.diff(piece, prepend=-1) != 0])
        return (*(count / count.sum() for count in samples), transition_probabilities(changes, len(sets[0])))


def _without(entries: Sequence[Arrays], state: Arrays, band: str, index: int) -> np.ndarray:
    """A set's patterns without the windows that this case gave, so that it is as new to them as a test case."""
    patterns, keys, labels = (state[f"{name}_{band}_{index}"] for name in ("patterns", "keys", "labels"))
    counts = np.bincount(labels)
    sums, left = patterns * counts[:, None], np.ones(len(keys), bool)
    for entry in entries:
        own = np.asarray(entry[f"keys_{band}"])
        for node in np.flatnonzero(np.isin(keys, own) & left):
            sums[labels[node]] -= entry[f"patterns_{band}"][(own == keys[node]).argmax()]
            left[node] = False
    if left.all() or not left.any():
        return patterns
    counts = np.bincount(labels[left], minlength=len(counts))
    return sums[counts > 0] / counts[counts > 0, None]


def _panels(
    patterns: np.ndarray, shares: np.ndarray, space: Space, prefix: str = ""
) -> dict[str, np.ndarray]:
    size, order = len(space.channels), np.argsort(-shares, kind="stable")
    rows, columns = pair_indices(size, directed=False)
    matrices = np.zeros((len(patterns), size, size))
    matrices[:, rows, columns] = matrices[:, columns, rows] = patterns
    return state_panels(matrices[order], shares[order], prefix)
