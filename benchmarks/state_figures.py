"""What the shortcuts of meta-states cost, and how stable states are. Prints the figures of docs/methods/states.md.

python -m benchmarks.state_figures [folder that holds adhd/cohort.csv]
"""

import sys
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.signal import resample_poly

from benchmarks.validation.markdown import number, table
from eegaware import states
from eegaware.cleaning.chunks import Chunk
from eegaware.cleaning.filters import analytic_band
from eegaware.cleaning.recipe import Preprocess
from eegaware.cohort.loading import read_cohort, recordings_of
from eegaware.features.base import Example
from eegaware.features.metastates import Metastates
from eegaware.states import recurrence
from tests.features.test_erp import cleaned
from tests.markers.signals import BANDS
from tests.states.cases import entry_of
from tests.states.plain import plain_spearman
from tests.states.planted import ALPHA, SFREQ, alpha, switching

CHILDREN = 24


def planted_states() -> str:
    """The number of states found in each of 8 runs on a simulated minute."""

    def found(planted: int, seed: int) -> int:
        iac = states.AmplitudeCorrelation.of(alpha(switching(seed, 60, states=planted, channels=20)[0]))
        windows = states.recurrence_windows(iac, SFREQ, ALPHA, rows_per_second=10)
        return len(states.find_metastates(windows.patterns).patterns)

    rows = [[str(n), ", ".join(str(found(n, seed)) for seed in range(8))] for n in (3, 4, 5, 6)]
    return table(["Planted", "Found"], rows)


def _spans(data: np.ndarray, sfreq: float, band: str, rows: float | None = 10) -> np.ndarray:
    iac = states.AmplitudeCorrelation.of(analytic_band(data, sfreq, *BANDS[band]))
    return states.recurrence_windows(iac, sfreq, BANDS[band], rows_per_second=rows).spans


def shortcuts(children: Sequence[list[Chunk]]) -> str:
    """Data-driven windows in up to 30 s from each of four children."""
    signals, columns = [chunks[0].data[:, : int(30 * SFREQ)] for chunks in children[:4]], []
    for band in BANDS:
        default = [_spans(x, SFREQ, band) for x in signals]
        whole = [_spans(x, SFREQ, band, None) for x in signals]
        moves = [np.abs(a[:, :1] - b[:, 0]).min(axis=1) for a, b in zip(default, whole, strict=True)]
        with patch.object(recurrence, "SAMPLES_PER_CYCLE", 1):
            coarse = [_spans(x, SFREQ, band) for x in signals]
        fine = [_spans(resample_poly(x, 4, 1, axis=1), 4 * SFREQ, band) for x in signals]
        lengths = np.array([np.diff(np.concatenate(spans)).mean() for spans in (default, coarse, fine)])
        longer = (f"{change:+z.0%}" for change in lengths[:2] / lengths[2] - 1)
        columns.append([f"{np.mean(np.concatenate(moves) < 0.01 + 1e-9):.0%}", *longer])
    names = (
        "Boundaries within 10 ms of the whole plot's",
        "Mean window length against that at 400 Hz",
        "The same without interpolation",
    )
    return table(["", *BANDS], zip(names, *columns, strict=True))


def stability(children: Sequence[list[Chunk]]) -> str:
    """Agreement between the fits of three seeds."""
    space, columns = children[0][0].space, []
    for band in BANDS:
        feature = Metastates(bands=(band,))
        examples = [Example(str(i), "", [entry_of(feature, *chunks)]) for i, chunks in enumerate(children)]
        fits = [feature.fit(examples, space, seed) for seed in range(3)]
        values = np.array([[v.case for v in feature.transform(e.entries, space, fits)] for e in examples])
        matches, agreements = [], []
        for a, b in combinations(range(3), 2):
            maps = plain_spearman(*(fits[seed][f"patterns_{band}_0_0"] for seed in (a, b)))
            matches += [*maps.max(axis=0), *maps.max(axis=1)]
            agreements += list(np.diag(np.corrcoef(values[:, a].T, values[:, b].T), values.shape[2]))
        columns.append(
            [f"{number(np.median(figures))} ({number(min(figures))})" for figures in (matches, agreements)]
        )
    names = "A state's best match (Spearman)", "A measure over the children (Pearson)"
    return table(["Median (lowest)", *BANDS], zip(names, *columns, strict=True))


if __name__ == "__main__":
    print(planted_states.__doc__, planted_states(), sep="\n", end="\n\n", flush=True)
    for folder in sys.argv[1:]:
        recordings = recordings_of(read_cohort(Path(folder) / "adhd" / "cohort.csv"))
        chosen = [recordings[i] for i in recurrence.evenly(len(recordings), CHILDREN)]
        children = cleaned(chosen, Preprocess(sfreq=SFREQ))
        for experiment in shortcuts, stability:
            print(experiment.__doc__, experiment(children), sep="\n", end="\n\n", flush=True)
