"""The background markers of the training classes, among which an assessment shows a patient's own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegaware.errors import InputError
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import Case, Store
from eegaware.extraction.table import Table
from eegaware.features.background import Background
from eegaware.features.base import Arrays, Column
from eegaware.files.storage import digest

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_SCORE_BANDS = 3


@dataclass(frozen=True)
class Markers:
    """The background markers of assessed cases, beside those of the training subjects."""

    columns: list[Column]
    groups: list[str]
    """The classes, or bands of the score."""
    quantiles: np.ndarray
    """(groups, QUANTILES, columns), over subjects."""
    means: np.ndarray
    subjects: np.ndarray
    """(groups, columns): how many have a value."""
    cases: list[Case]
    values: np.ndarray
    """(cases, columns); NaN where a case cannot give one."""


def describing(dataset: Dataset) -> list[Background]:
    """The run's own background, or else one with the alpha network alone; none if these signals cannot give it."""
    if not dataset.has_recordings:
        return []
    space = dataset.store.space
    listed = [feature for feature in dataset.inputs.features.values() if isinstance(feature, Background)]
    feature = (
        listed[0] if listed else Background(bands=("alpha",)) if "alpha" in space.bands else Background(None)
    )
    try:
        feature.validate(space)
    except InputError:
        return []
    return [feature]


def fit_reference(dataset: Dataset) -> Arrays:
    """A subject counts once in each group. With timelines, a group has the windows that bear its label."""
    store, target = dataset.store, dataset.target
    cases = _described_cases(dataset)
    if not (cases and (features := describing(dataset))):
        return {}
    labels = [Table(store, {}).labels(case, "window", target) for case in cases]
    if target.numeric:
        groups, codes = _score_bands(labels)
    else:
        groups, codes = list(target.classes), [target.codes(values) for values in labels]
    rows = [
        (code, case.subject, *_summary(dataset.store, features[0], case, case_codes == code))
        for case, case_codes in zip(cases, codes, strict=True)
        for code in np.unique(case_codes[case_codes >= 0])
    ]
    by_group = pd.DataFrame(rows).groupby([0, 1]).mean().groupby(level=0)
    quantiles = np.stack([by_group.quantile(q).to_numpy() for q in QUANTILES], axis=1)
    return {
        "columns": np.array(features[0].columns(store.space, "case", {})),
        "groups": np.array(groups)[by_group.size().index],
        "quantiles": quantiles,
        "means": by_group.mean().to_numpy(),
        "subjects": by_group.count().to_numpy(),
    }


def place(dataset: Dataset, reference: Arrays) -> Markers | None:
    """Set each case's markers beside the saved reference, if the run has one. A file sampled too slowly gets none."""
    store, cases = dataset.store, _described_cases(dataset)
    if not (reference and cases and (features := describing(dataset))):
        return None
    (feature,), columns = features, [Column(*map(str, column)) for column in reference["columns"]]
    values = np.full((len(cases), len(columns)), np.nan)
    for row, case in zip(values, cases, strict=True):
        if all(store.quality(item).sfreq > 2 * feature.reach(store.space) for item in case.read_by(feature)):
            found = feature.summarise(store.entries(case, feature), store.space)
            by_column = dict(zip(feature.columns(store.space, "case", {}), found, strict=True))
            row[:] = [by_column.get(column, np.nan) for column in columns]
    quantiles, means, subjects = (reference[name] for name in ("quantiles", "means", "subjects"))
    return Markers(columns, reference["groups"].tolist(), quantiles, means, subjects, cases, values)


def _described_cases(dataset: Dataset) -> list[Case]:
    """The cases from which the background markers were extracted."""
    return [
        case
        for feature in describing(dataset)
        for case in dataset.cases
        if case.read_by(feature) and not dataset.fault_of(case, feature)
    ]


def _summary(store: Store, feature: Background, case: Case, chosen: np.ndarray) -> np.ndarray:
    """The markers of the chosen windows of a case. They are cached, since every model on this cohort saves them."""
    key = digest("summary", store.case_key(case, feature), np.packbits(chosen).tobytes().hex())
    if not store.cache.holds(key):
        windows = list(_windows(store.entries(case, feature), chosen))
        store.cache.write(key, {"values": feature.summarise(windows, store.space)})
    return np.array(store.cache.read(key)["values"])


def _windows(entries: Sequence[Arrays], chosen: np.ndarray) -> Iterator[Arrays]:
    """A case's entries, with only the chosen windows."""
    for entry in entries:
        inside, chosen = np.split(chosen, [len(entry["onset"])])
        if inside.any():
            yield entry if inside.all() else {name: array[inside] for name, array in entry.items()}


def _score_bands(labels: list[np.ndarray]) -> tuple[list[str], list[np.ndarray]]:
    """Thirds of the scores, every case weighing the same, and each window's band or -1. Ties share a band."""
    known = [values[~np.isnan(values)] for values in labels if not np.isnan(values).all()]
    scores, weights = (
        np.concatenate(known),
        np.concatenate([np.full(len(values), 1 / len(values)) for values in known]),
    )
    shares = np.arange(1, _SCORE_BANDS) / _SCORE_BANDS - 1e-9
    cuts = np.unique(np.quantile(scores, shares, method="inverted_cdf", weights=weights))
    cuts = cuts[cuts < scores.max()]
    bands = [scores[np.searchsorted(cuts, scores) == band] for band in range(len(cuts) + 1)]
    names = [" to ".join(dict.fromkeys(f"{end:.3g}" for end in (band.min(), band.max()))) for band in bands]
    return [f"Score {name}" for name in names], [
        np.where(np.isnan(values), -1, np.searchsorted(cuts, values)) for values in labels
    ]
