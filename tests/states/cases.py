"""Small cases for the features of dynamics, without files or a cache."""

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from tests.states.planted import ALPHA, SFREQ

CAP = ("Fp1", "F3", "C3", "O1", "Fp2", "F4", "C4", "O2", "Fz", "Cz", "Pz", "Oz")


def space_of(channels=CAP, bands=None, window=500, step=250):
    positions = np.full((len(channels), 3), np.nan)
    return Space(tuple(channels), positions, SFREQ, bands or {"alpha": ALPHA}, window, step)


def chunk_of(data, space, onset=0.0, rejected=()):
    starts = np.arange(0, data.shape[1] - space.window + 1, space.step)
    return Chunk(space, data, np.delete(starts, list(rejected)), onset)


def entry_of(feature, *chunks):
    parts = []
    for chunk in chunks:
        parts.append({"onset": chunk.onset + chunk.starts / SFREQ, "opens": chunk.starts == 0})
        for source in feature.sources():
            parts[-1].update(source.extract(chunk))
    entry = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    for array in entry.values():
        array.flags.writeable = False
    return entry


def named(feature, space, entries, state=None):
    """The case's values by (measure, band, channel)."""
    values = feature.transform(entries, space, [state or {}])[0]
    columns = feature.columns(space, "case", state or {})
    return {
        tuple(filter(None, column)): value
        for column, value in zip(columns, values.case.tolist(), strict=True)
    }
