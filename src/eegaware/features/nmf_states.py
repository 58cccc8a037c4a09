"""State-specific networks by Bayesian NMF (Li et al. 2025), learned from training subjects only."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Example, Level, Values
from eegaware.features.exhibits import Exhibit, Matrices, Networks
from eegaware.features.network.exhibits import size_exhibit, transition_exhibits
from eegaware.features.shared.sampling import equal_sample, groups
from eegaware.features.shared.state_figures import by_subject, state_panels, subject_mean
from eegaware.features.shared.window_runs import entry_runs
from eegaware.features.summaries import Summary, batches
from eegaware.states import bayesian_nmf, nearest_component, occurrence, transition_probabilities
from eegaware.states.nmf import compare_sizes

_SIZES_SHOWN = 14  # at least: Li et al. try so many


@dataclass(frozen=True)
class NMFStates(Summary):
    """Per band and case, how often each state occurs and the chance of each transition between windows.

    The state holds each band's ``components`` (states, pairs).
    """

    methods_name = "states from Bayesian non-negative matrix factorisation"
    name: ClassVar[str] = "nmf_states"
    fitted: ClassVar[bool] = True
    finds_states: ClassVar[bool] = True
    per_window: ClassVar[bool] = False

    min_components: int = 2
    max_components: int = 14
    max_correlation: float = 0.9
    sample_size: int = 1000
    burn_in: int = 200
    draws: int = 200

    def __post_init__(self) -> None:
        super().__post_init__()
        check(
            2 <= self.min_components <= self.max_components,
            f"nmf_states: min_components={self.min_components} must be from 2 to "
            f"max_components={self.max_components}.",
        )
        check(
            -1 <= self.max_correlation <= 1,
            f"nmf_states.max_correlation={self.max_correlation}: a correlation lies between -1 and 1.",
        )
        check(
            self.sample_size >= self.max_components,
            f"nmf_states.sample_size={self.sample_size}: use at least max_components={self.max_components}.",
        )
        check(
            self.burn_in >= 0 and self.draws >= 1, "nmf_states: use burn_in of 0 or more, draws of 1 or more."
        )

    def reads_labels(self) -> bool:
        return False

    def validate(self, space: Space) -> None:
        super().validate(space)
        source = self.source()
        pairs = len(source.columns(space, "case", {})) // len(source.band_names(space))
        check(
            self.min_components <= pairs,
            f"nmf_states.min_components={self.min_components}: there are only {pairs} channel pairs. Lower it.",
        )

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        columns = []
        for band in self.source().band_names(space):
            numbers = range(1, len(state[f"components_{band}"]) + 1)
            columns += [Column(f"nmf_occurrence_{i}", band) for i in numbers]
            columns += [Column(f"nmf_transition_{i}_to_{j}", band) for i in numbers for j in numbers]
        return columns

    def fit(self, examples: Sequence[Example], space: Space, seed: int) -> Arrays:
        state: dict[str, np.ndarray] = {}
        for index, band in enumerate(self.source().band_names(space)):
            networks = self._sample(examples, space, index, seed)
            check(
                len(networks) >= self.min_components,
                f"nmf_states.min_components={self.min_components}: the training subjects give only "
                f"{len(networks)} windows. Lower it, or shorten window.length.",
            )
            factorisation = bayesian_nmf(
                networks,
                (self.min_components, self.max_components),
                max_correlation=self.max_correlation,
                burn_in=self.burn_in,
                draws=self.draws,
                seed=seed,
            )
            state[f"components_{band}"] = factorisation.components.astype(np.float32)
        return state

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        return [
            Values(
                np.concatenate(
                    [part.ravel() for band in self._chains(entries, space, state) for part in band]
                )
            )
            for state in states
        ]

    def describe(self, examples: Sequence[Example], space: Space, state: Arrays, seed: int) -> list[Exhibit]:
        source, by_label = self.source(), groups(examples)
        if not by_label:
            return []
        everyone = [example for members in by_label.values() for example in members]
        chains = {
            label: [self._chains(e.entries, space, state) for e in cases] for label, cases in by_label.items()
        }
        exhibits: list[Exhibit] = []
        bands = source.band_names(space)
        for index, band in enumerate(bands):
            components = state[f"components_{band}"]
            matrices = source.matrices(np.tile(components, len(bands)), space)[:, index]
            shares = subject_mean(everyone, (chain[index][0] for group in chains.values() for chain in group))
            exhibits += [
                Networks(
                    f"NMF states, {band}",
                    f"The components of all groups' {self.measure} networks, with the share of windows that "
                    "each one matches best.",
                    state_panels(matrices, shares),
                    source.directed,
                ),
                Matrices(
                    f"NMF state transitions, {band}",
                    "The chance that a window in the state of the row is followed by one in the state of the "
                    "column. Subjects weigh the same.",
                    {
                        label: subject_mean(cases, (chain[index][1] for chain in chains[label]))
                        for label, cases in by_label.items()
                    },
                    tuple(str(number + 1) for number in range(len(components))),
                ),
            ]
            ordered = [chain[index] for group in chains.values() for chain in group]
            occurrences, transitions = (by_subject(everyone, part) for part in zip(*ordered, strict=True))
            exhibits += transition_exhibits(band, matrices, source.directed, occurrences, transitions)
        most = max(self.max_components, _SIZES_SHOWN)
        sizes = {
            band: compare_sizes(self._sample(examples, space, i, seed), most) for i, band in enumerate(bands)
        }
        return [*exhibits, size_exhibit(sizes, {band: len(state[f"components_{band}"]) for band in bands})]

    def _sample(self, examples: Sequence[Example], space: Space, band: int, seed: int) -> np.ndarray:
        sample = equal_sample(examples, "values", self.sample_size, seed)
        return np.concatenate([self.networks(entry, space)[rows, band] for entry, rows in sample])

    def _chains(
        self, entries: Sequence[Arrays], space: Space, state: Arrays
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return each band's shares of the states and its transition probabilities, for one case."""
        recordings = [(self.networks(entry, space), entry_runs(entry, space)) for entry in entries]
        chains = []
        for index, band in enumerate(self.source().band_names(space)):
            components, sequences = state[f"components_{band}"], []
            for networks, runs in recordings:
                nearest = np.concatenate(
                    [nearest_component(b, components) for b in batches(networks[:, index])]
                )
                sequences += [nearest[run] for run in runs]
            size = len(components)
            chains.append((occurrence(sequences, size), transition_probabilities(sequences, size)))
        return chains
