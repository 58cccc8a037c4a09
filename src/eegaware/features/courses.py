"""What the features of dynamics share: unbroken runs of windows, fair samples of subjects, group transitions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from eegaware.features.base import Arrays, Example
from eegaware.recordings.chunks import Space
from eegaware.recordings.labels import clinical_order


def runs(starts: np.ndarray, space: Space, opens: np.ndarray | None = None) -> list[slice]:
    """Split windows, given their first samples, wherever a break or a rejected window lies between two.

    ``opens`` marks the windows that directly follow a break, which need leave no gap in time.
    """
    apart = np.abs(np.diff(starts) - space.step) > 0.5
    cuts = np.flatnonzero(apart if opens is None else apart | opens[1:]) + 1
    return [slice(first, stop) for first, stop in pairwise([0, *cuts, len(starts)]) if stop > first]


def entry_runs(entry: Arrays, space: Space) -> list[slice]:
    """The ``runs`` of a recording's windows."""
    return runs(entry["onset"] * space.sfreq, space, entry.get("opens"))


def equal_sample(
    examples: Sequence[Example], array: str, most: int, seed: int
) -> Iterator[tuple[Arrays, np.ndarray]]:
    """(entry, rows of its ``array``) such that every subject gives the same number, about ``most`` in all.

    The number is at least one, and at most what the median subject has, so one short recording does not shrink
    everyone's share: a subject with fewer rows repeats them. A subject with none is left out. Entries are
    opened one at a time, since each holds a file descriptor.
    """
    recordings: dict[str, list[tuple[Example, int, int]]] = defaultdict(list)
    for example in examples:
        for index, entry in enumerate(example.entries):
            if len(entry[array]):
                recordings[example.subject].append((example, index, len(entry[array])))
    if not recordings:
        return
    totals = {subject: sum(size for _, _, size in own) for subject, own in sorted(recordings.items())}
    share = max(1, min(most // len(totals), int(np.median(list(totals.values())))))
    rng = np.random.default_rng(seed)
    for subject, total in totals.items():
        rows = np.sort(np.resize(rng.choice(total, min(share, total), replace=False), share))
        for example, index, size in recordings[subject]:
            yield example.entries[index], rows[(rows >= 0) & (rows < size)]
            rows = rows - size


def groups(examples: Sequence[Example]) -> dict[str, list[Example]]:
    """The diagnosed examples by label, in clinical order."""
    labels = clinical_order([example.label for example in examples if example.label])
    return {label: [example for example in examples if example.label == label] for label in labels}


def subject_mean(examples: Sequence[Example], shares: Iterable[np.ndarray]) -> np.ndarray:
    """Average each example's probabilities, which lie along the last axis, so that subjects weigh the same.

    A row of zeros, from a state that was never left, takes no part.
    """

    def normalised(total: np.ndarray) -> np.ndarray:
        return total / np.maximum(total.sum(axis=-1, keepdims=True), 1e-12)

    subjects: dict[str, list[np.ndarray]] = defaultdict(list)
    for example, share in zip(examples, shares, strict=True):
        subjects[example.subject].append(share)
    return normalised(np.sum([normalised(np.sum(own, axis=0)) for own in subjects.values()], axis=0))


def state_panels(matrices: np.ndarray, shares: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
    """One named panel per state, with its share of the time."""
    return {
        f"{prefix}state {number} ({share:.0%})": matrix
        for number, (matrix, share) in enumerate(zip(matrices, shares, strict=True), 1)
    }
