"""What a model remembers of its training data, to warn about recordings that it has seen or cannot judge."""

from collections.abc import Sequence

import numpy as np

from eegaware.evaluation.novelty import Novelty
from eegaware.features.base import Arrays
from eegaware.features.dataset import Dataset
from eegaware.features.store import Case, Store
from eegaware.recordings.survey import same_signal
from eegaware.storage import nest, unnest
from eegaware.training.saved import Seen

_POINTS = 24


def seen_recordings(dataset: Dataset) -> list[Seen]:
    return [
        Seen(case.subject, item.recording.name, item.content, dataset.fingerprints[item.recording])
        for case in dataset.cases
        for item in case.items
    ]


def fit_novelty(dataset: Dataset, matrix: np.ndarray) -> Arrays:
    """``matrix`` has the features of each case."""
    subjects = [case.subject for case in dataset.cases]
    filler = np.nan_to_num(np.nanmean(matrix, axis=0))
    views = _views(dataset.store, dataset.cases, np.where(np.isnan(matrix), filler, matrix))
    return nest({name: Novelty.fit(rows, subjects).state() for name, rows in views.items()})


def warnings_for(
    dataset: Dataset, matrix: np.ndarray, novelty: Arrays, seen: Sequence[Seen]
) -> list[list[str]]:
    """The warnings about each case."""
    found: list[list[str]] = [[] for _ in dataset.cases]
    matrix = np.where(np.isnan(matrix), novelty["features/mean"], matrix)
    for name, rows in _views(dataset.store, dataset.cases, matrix).items():
        for own, score in zip(found, Novelty.from_state(unnest(novelty, name)).score(rows), strict=True):
            if score > 1:
                own.append(
                    f"Unlike the training data in its {name} ({score:.1f} times the usual limit): "
                    "do not rely on this result."
                )
    subjects = {recording.subject for recording in seen}
    for own, case in zip(found, dataset.cases, strict=True):
        twins = {
            recording.subject
            for item in case.items
            for recording in seen
            if item.content == recording.sha256
            or same_signal(dataset.fingerprints[item.recording], recording.fingerprint)
        }
        if twins:
            own.append(
                f"Signal seen in training, as subject {', '.join(sorted(twins))}: this result is optimistic."
            )
        elif case.subject in subjects:
            own.append(
                "A subject of this name was seen in training: if it is the same person, this result is optimistic."
            )
    return found


def _views(store: Store, cases: Sequence[Case], matrix: np.ndarray) -> dict[str, np.ndarray]:
    """The features, and the shape of the spectrum within the bands, which does not depend on the unit."""
    lows, highs = zip(*store.space.bands.values(), strict=True)
    grid = np.geomspace(max(min(lows), 1), max(*highs, 2), _POINTS)
    shapes = []
    for case in cases:
        qualities = [store.quality(item) for item in case.items]
        curves = [np.interp(grid, q.frequencies, np.log(np.maximum(q.spectrum, 1e-300))) for q in qualities]
        shapes.append(np.mean(curves, axis=0) - np.mean(curves))
    return {"features": matrix, "spectrum": np.array(shapes)}
