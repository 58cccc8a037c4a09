"""Which inputs a model needs on subjects that it never saw."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import fft

from eegaware.cleaning.chunks import Space
from eegaware.extraction.dataset import Dataset
from eegaware.features.base import Column
from eegaware.models.base import Rows, case_means, squared_error
from eegaware.runtime.sampling import evenly
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation, Fold
from eegaware.training.pipeline import Pipeline
from eegaware.training.result import Result
from eegaware.training.rows import windows_within
from eegaware.training.splits import Split

_MOST_EDGES = 200
_MOST_SAMPLES = 1 << 22  # of a fold's signal, though every case keeps a window
_FEWEST_FOLDS = 5  # and always the whole first repeat
_TEST_WINDOWS = 8  # of each test case, times what it is worth
_TEST_MB = 16
KEYS = ["kind", *Column._fields]


@dataclass(frozen=True)
class Importance(Analysis):
    """How much the held-out error rises without each measure, band, electrode and connection."""

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        return cls() if settings.explain else None

    def runs_in(self, split: Split, index: int) -> bool:
        return split.repeat == 0 or index < _FEWEST_FOLDS

    def in_fold(self, fold: Fold) -> None:
        if fold.pipeline.blend:
            return  # only its local part could be explained, which may give little of the answer
        learner, table, train = fold.learner, fold.table, fold.training_rows
        columns, cases = learner.columns(table), learner.divide(fold.cases, fold.split)[2]
        most = min(round(_TEST_WINDOWS * train.worth), windows_within(_TEST_MB, len(cases), len(columns)))
        test = learner.rows(table, cases, most)
        fold.pipeline.standardise(test.x)
        weights = learner.class_weights(table, fold.cases)
        fold.tables["rises"] = occlusion(fold.pipeline, columns, table.store.space, train, test, weights)

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        rises = folds.table("rises")
        return result if rises is None else replace(result, importance=_pooled(rises))


def occlusion(
    pipeline: Pipeline,
    columns: Sequence[Column],
    space: Space,
    train: Rows,
    test: Rows,
    class_weights: np.ndarray,
) -> pd.DataFrame:
    """The rise in the ``squared_error`` of ``test`` when a group of columns is set to its training mean.

    Both sets of rows are standardised. On a large cap only the edges that best separate ``train`` are tried.
    """
    if pipeline.model.reads_signal:
        return _of_signal(pipeline, space, test, class_weights)
    groups = _groups(columns, space.channels)
    edges = [key for key in groups if key[0] == "edge"]
    if len(edges) > _MOST_EDGES:
        strength = separation(train)
        for key in sorted(edges, key=lambda key: -strength[groups[key]].max())[_MOST_EDGES:]:
            del groups[key]

    without, error = pipeline.occluder(test.x), squared_error(test, class_weights)

    def loss(hidden: list[int]) -> float:
        return error(without(np.array(hidden, int)))

    baseline = loss([])
    rises = [(*key, loss(group) - baseline, len(np.unique(test.case))) for key, group in groups.items()]
    return pd.DataFrame(rises, columns=[*KEYS, "rise", "cases"])


def _of_signal(pipeline: Pipeline, space: Space, test: Rows, class_weights: np.ndarray) -> pd.DataFrame:
    """For a model of the signal: the rise when an electrode is silenced, or a band is cut out of all electrodes."""
    cases = [np.flatnonzero(test.case == case) for case in np.unique(test.case)]
    most = max(1, _MOST_SAMPLES // (len(cases) * len(space.channels) * space.window))
    test = test[np.concatenate([rows[evenly(len(rows), most)] for rows in cases])]
    x, error = np.asarray(test.x), squared_error(test, class_weights)

    def loss(signal: np.ndarray) -> float:
        return error(pipeline.predict(signal))

    spectra, at = fft.rfft(x), fft.rfftfreq(space.window, 1 / space.sfreq)
    losses = {
        ("band", "", band, "", ""): loss(fft.irfft(spectra * ((at < low) | (at >= high)), space.window))
        for band, (low, high) in space.bands.items()
    }
    for name, others in zip(space.channels, ~np.eye(len(space.channels), dtype=bool), strict=True):
        losses["electrode", "", "", name, ""] = loss(x * others[:, None])
    baseline = loss(x)
    rises = [(*key, value - baseline, len(cases)) for key, value in losses.items()]
    return pd.DataFrame(rises, columns=[*KEYS, "rise", "cases"])


def _pooled(rises: pd.DataFrame) -> pd.DataFrame:
    """The mean over held-out cases and the SD over folds. An edge that a fold did not try counts as 0."""
    by_fold = rises.pivot_table("rise", KEYS, ["repeat", "fold"], fill_value=0)
    cases = rises.groupby(["repeat", "fold"])["cases"].first().loc[by_fold.columns]
    table = pd.DataFrame(
        {"importance": np.average(by_fold, axis=1, weights=cases), "sd": by_fold.std(axis=1)}
    )
    return table.reset_index().sort_values("importance", ascending=False, kind="stable", ignore_index=True)


def separation(rows: Rows) -> np.ndarray:
    """The share of each column's variance between cases that the labels explain."""
    units = rows.units()
    means = np.nan_to_num(case_means(rows.x, units))
    means -= means.mean(axis=0)
    y = rows.y[np.unique(units, return_index=True)[1]]
    if rows.numeric:
        explained = ((y - y.mean()) @ means) ** 2 / (len(y) * y.var())
    else:
        explained = np.unique(y, return_counts=True)[1] @ case_means(means, y) ** 2
    return explained / np.maximum((means**2).sum(axis=0), 1e-300)


def _groups(columns: Sequence[Column], channels: Sequence[str]) -> dict[tuple[str, ...], list[int]]:
    place = {name: index for index, name in enumerate(channels)}
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for index, (measure, band, *ends) in enumerate(columns):
        groups["measure", measure, "", "", ""].append(index)
        if band:
            groups["band", "", band, "", ""].append(index)
        electrodes = sorted({end for end in ends if end in place}, key=place.__getitem__)
        for electrode in electrodes:
            groups["electrode", "", "", electrode, ""].append(index)
        if len(electrodes) == 2:
            groups["edge", "", "", *electrodes].append(index)
    return groups
