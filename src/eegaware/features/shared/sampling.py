"""Choose among the training cases: by diagnosis, or equally many rows from every subject."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from eegaware.cohort.labels import clinical_order
from eegaware.features.base import Arrays, Example


def equal_sample(
    examples: Sequence[Example], array: str, most: int, seed: int
) -> Iterator[tuple[Arrays, np.ndarray]]:
    """Yield entries with rows of their ``array``, so that every subject gives equally many and all about
    ``most``.

    The number is at least one, and at most what the median subject has, so one short recording does not shrink
    everyone's share: a subject with fewer rows repeats them. A subject with none is left out.
    """
    recordings: dict[str, list[tuple[Example, int, int]]] = defaultdict(list)
    for example in examples:
        for index, entry in enumerate(example.entries):
            if len(entry[array]):
                recordings[example.subject].append((example, index, len(entry[array])))
    if not recordings:
        return
    totals = {subject: sum(size for _, _, size in sized) for subject, sized in sorted(recordings.items())}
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
