"""What a model remembers of its training data, to warn about recordings that it has seen or cannot judge."""

from collections.abc import Sequence

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.cohort.duplicates import same_signal
from eegaware.evaluation.uncertainty.novelty import Novelty
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import Case, Store
from eegaware.features.base import Arrays
from eegaware.files.storage import digest, nest, unnest
from eegaware.runtime.sampling import evenly
from eegaware.training.saved.about import Seen

SIGNAL_SEEN = "Signal seen in training"
_POINTS = 24
_ROWS_REMEMBERED = 8


def seen_recordings(dataset: Dataset) -> list[Seen]:
    """The recordings that a model was trained on. Without any, a few rows of the table stand for each case."""
    if not dataset.has_recordings:
        rows = [(case.subject, marks) for case in dataset.cases if (marks := _row_marks(case))]
        return [
            Seen(subject, "", marks[index], None, 0.0, False)
            for subject, marks in rows
            for index in evenly(len(marks), _ROWS_REMEMBERED)
        ]
    items = [item for case in dataset.cases for item in case.items]
    return [
        Seen(
            recording.subject,
            recording.name,
            item.content,
            dataset.fingerprints[recording],
            quality.sfreq,
            quality.unit_known,
        )
        for item, (recording, quality) in zip(items, dataset.quality(), strict=True)
    ]


def fit_novelty(dataset: Dataset, matrix: np.ndarray) -> Arrays:
    """Learn what the training cases were like, from their (cases, features) ``matrix`` and their spectra."""
    subjects = [case.subject for case in dataset.cases]
    filler = np.nansum(matrix, axis=0) / np.maximum((~np.isnan(matrix)).sum(axis=0, dtype=matrix.dtype), 1)
    views = _views(dataset.store, dataset.cases, np.where(np.isnan(matrix), filler, matrix))
    return nest({name: Novelty.fit(rows, subjects).state() for name, rows in views.items()})


def warnings_for(
    dataset: Dataset,
    matrix: np.ndarray,
    novelty: Arrays,
    seen: Sequence[Seen],
    inherited: Sequence[Seen] = (),
) -> list[list[str]]:
    """For each new case, say whether the model has seen it before, or has seen nothing like it."""
    matrix = np.where(np.isnan(matrix), novelty["features/mean"], matrix)
    scores = {
        name: Novelty.from_state(unnest(novelty, name)).score(rows)
        for name, rows in _views(dataset.store, dataset.cases, matrix).items()
    }
    found = []
    for index, case in enumerate(dataset.cases):
        signs = [
            f"its {name} ({distances[index]:.2f} times the limit for ordinary subjects)"
            for name, distances in scores.items()
            if distances[index] > 1
        ]
        signs += _equipment(dataset, case, seen)
        unlike = (
            [f"Unlike the training data in {', and in '.join(signs)}: do not rely on this result."]
            if signs
            else []
        )
        lacking = [dataset.inputs.wording(task) for task in dataset.inputs.tasks if not case.of(task)]
        gaps = [
            f"No usable {task} recording: its features were replaced by the training mean."
            for task in lacking
        ]
        found.append(unlike + gaps + _recognised(dataset, case, [*seen, *inherited]))
    return found


def _equipment(dataset: Dataset, case: Case, seen: Sequence[Seen]) -> list[str]:
    """Differences in how a case was recorded that resampling and scaling cannot undo."""
    if not case.items:
        return []
    store = dataset.store
    qualities = [store.quality(item) for item in case.items]
    rate, lowest = min(quality.sfreq for quality in qualities), min(recording.sfreq for recording in seen)
    signs = []
    # An amplifier's anti-aliasing filter may start at a quarter of its rate.
    if rate < min(0.99 * lowest, 4 * max(high for _, high in store.space.bands.values())):
        signs.append(f"its low sampling rate ({rate:g} Hz, against at least {lowest:g} Hz)")
    other = {quality.unit_known for quality in qualities} - {recording.unit_known for recording in seen}
    ignored = store.recipe.gross_only and all(
        feature.ignores_gain() for feature in dataset.inputs.features.values()
    )
    if other and (store.recipe.preprocess.reject.max_amplitude or not ignored):
        signs.append("its unit (only one of this recording and the training data has a known voltage)")
    return signs


def twins(dataset: Dataset, case: Case, seen: Sequence[Seen]) -> set[str]:
    """The subjects among ``seen`` who have the file or the signal of ``case``, or one of its rows of the table."""
    if not case.items:
        # Whether a row is particular was judged in the training table, so both marks are tried.
        rows = case.rows.hashes if case.rows else ()
        marks = {*_row_marks(case), *rows, *(digest(case.subject, values) for values in rows)}
        return {row.subject for row in seen if row.sha256 in marks}
    return {
        recording.subject
        for item in case.items
        for recording in seen
        if item.content == recording.sha256
        or (
            recording.fingerprint and same_signal(dataset.fingerprints[item.recording], recording.fingerprint)
        )
    }


def _row_marks(case: Case) -> list[str]:
    """A hash of each row of a case without recordings. It covers the subject, if others may have the same row."""
    if case.rows is None:
        return [digest(case.subject, case.facts)]
    rows = zip(case.rows.hashes, case.rows.particular, strict=True)
    return [values if particular else digest(case.subject, values) for values, particular in rows]


def _recognised(dataset: Dataset, case: Case, seen: Sequence[Seen]) -> list[str]:
    seen = [recording for recording in seen if recording.sha256]  # a shared model remembers none
    if same := twins(dataset, case, seen):
        return [f"{SIGNAL_SEEN}, as subject {', '.join(sorted(same))}: this result is optimistic."]
    if any(case.subject == recording.subject for recording in seen):
        return [
            "A subject of this name was seen in training: if it is the same person, this result is optimistic."
        ]
    return []


def spectrum_grid(space: Space) -> np.ndarray:
    """The frequencies at which a saved model keeps the shape of its training spectra."""
    lows, highs = zip(*space.bands.values(), strict=True)
    return np.geomspace(max(min(lows), 1), max(*highs, 2), _POINTS)


def _views(store: Store, cases: Sequence[Case], matrix: np.ndarray) -> dict[str, np.ndarray]:
    """The features, and the shape of the spectrum within the bands, which does not depend on the unit."""
    if not store.space.channels:
        return {"features": matrix}
    grid = spectrum_grid(store.space)
    shapes = []
    for case in cases:
        qualities = [store.quality(item) for item in case.items]
        curves = [np.interp(grid, q.frequencies, np.log(np.maximum(q.spectrum, 1e-300))) for q in qualities]
        shapes.append(np.mean(curves, axis=0) - np.mean(curves))
    return {"features": matrix, "spectrum": np.array(shapes)}
