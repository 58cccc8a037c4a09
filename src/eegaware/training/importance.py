"""Which inputs a model needs on subjects that it never saw."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import fft

from eegaware.cleaning.chunks import Space
from eegaware.features.base import Column
from eegaware.models.base import Rows, case_means, squared_error
from eegaware.runtime.sampling import evenly
from eegaware.training.pipeline import Pipeline

_MOST_EDGES = 200
_MOST_SAMPLES = 1 << 22  # of a fold's signal, though every case keeps a window
KEYS = ["kind", *Column._fields]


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

    without = pipeline.occluder(test.x)

    def loss(own: list[int]) -> float:
        return squared_error(without(np.array(own, int)), test, class_weights)

    baseline = loss([])
    rises = [(*key, loss(own) - baseline, len(np.unique(test.case))) for key, own in groups.items()]
    return pd.DataFrame(rises, columns=[*KEYS, "rise", "cases"])


def _of_signal(pipeline: Pipeline, space: Space, test: Rows, class_weights: np.ndarray) -> pd.DataFrame:
    """The same when an electrode is silenced, or a band is cut out of all."""
    cases = [np.flatnonzero(test.case == case) for case in np.unique(test.case)]
    most = max(1, _MOST_SAMPLES // (len(cases) * len(space.channels) * space.window))
    test = test[np.concatenate([own[evenly(len(own), most)] for own in cases])]
    x = np.asarray(test.x)

    def loss(signal: np.ndarray) -> float:
        return squared_error(pipeline.predict(signal), test, class_weights)

    spectra, at = fft.rfft(x), fft.rfftfreq(space.window, 1 / space.sfreq)
    losses = {
        ("band", "", band, "", ""): loss(fft.irfft(spectra * ((at < low) | (at >= high)), space.window))
        for band, (low, high) in space.bands.items()
    }
    for name, others in zip(space.channels, ~np.eye(len(space.channels), dtype=bool), strict=True):
        losses["electrode", "", "", name, ""] = loss(x * others[:, None])
    baseline = loss(x)
    rises = [(*key, own - baseline, len(cases)) for key, own in losses.items()]
    return pd.DataFrame(rises, columns=[*KEYS, "rise", "cases"])


def pool(rises: pd.DataFrame) -> pd.DataFrame:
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
