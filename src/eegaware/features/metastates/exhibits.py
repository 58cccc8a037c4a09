"""Pictures of one band's meta-states in the groups of a cohort."""

from collections.abc import Mapping, Sequence

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.features.base import Example
from eegaware.features.exhibits import Exhibit, Matrices, Networks
from eegaware.features.metastates.windows import MetastateWindows
from eegaware.features.shared.columns import pair_matrices
from eegaware.features.shared.state_figures import state_panels, subject_mean
from eegaware.states import transition_probabilities


def band_exhibits(
    source: MetastateWindows,
    groups: Mapping[str, Sequence[Example]],
    space: Space,
    band: str,
    pooled: np.ndarray,
    per_group: Mapping[str, np.ndarray],
) -> list[Exhibit]:
    """Show the ``pooled`` states, the states found ``per_group``, and each group's transitions between pooled
    states.
    """
    shares: list[np.ndarray] = []
    transitions: dict[str, np.ndarray] = {}
    group_panels: dict[str, np.ndarray] = {}
    for label, members in groups.items():
        visits = [
            _occupancy_and_transitions(source, example, space, band, [pooled, per_group[label]])
            for example in members
        ]
        pooled_time, group_time, moves = zip(*visits, strict=True)
        shares += pooled_time
        transitions[label] = subject_mean(members, moves)
        group_panels |= _panels(per_group[label], subject_mean(members, group_time), space, f"{label}: ")
    share = subject_mean([example for members in groups.values() for example in members], shares)
    order = np.argsort(-share, kind="stable")
    return [
        Networks(
            f"Meta-states, {band}",
            "Recurring networks of instantaneous amplitude correlation in all groups together, with the share "
            "of time in which each is the active one.",
            _panels(pooled, share, space),
        ),
        Networks(
            f"Meta-states of each group, {band}",
            "Found within each diagnosis, as by Nunez et al., for description only. Two samples of one group "
            "can give quite different maps, so a difference between maps is no finding by itself.",
            group_panels,
        ),
        Matrices(
            f"Meta-state transitions, {band}",
            "The chance that the state in the column comes next when the state in the row ends, for the states "
            "of all groups together. Subjects weigh the same.",
            {label: matrix[np.ix_(order, order)] for label, matrix in transitions.items()},
            tuple(str(number + 1) for number in range(len(order))),
        ),
    ]


def _occupancy_and_transitions(
    source: MetastateWindows, example: Example, space: Space, band: str, sets: Sequence[np.ndarray]
) -> tuple[np.ndarray, ...]:
    """Return the states' shares of the time for each set, and then the first set's transition probabilities."""
    samples, changes = [np.zeros(len(patterns)) for patterns in sets], []
    for block, courses in source.follow(example.entries, space, band, sets):
        sequences = [course.sequence for course in courses]
        for start, stop in block.pieces:
            for count, sequence in zip(samples, sequences, strict=True):
                count += np.bincount(sequence[start:stop], minlength=len(count))
            piece = sequences[0][start:stop]
            changes.append(piece[np.diff(piece, prepend=-1) != 0])
    return (*(count / count.sum() for count in samples), transition_probabilities(changes, len(sets[0])))


def _panels(
    patterns: np.ndarray, shares: np.ndarray, space: Space, prefix: str = ""
) -> dict[str, np.ndarray]:
    order = np.argsort(-shares, kind="stable")
    matrices = pair_matrices(patterns.astype(float), len(space.channels), directed=False)
    return state_panels(matrices[order], shares[order], prefix)
