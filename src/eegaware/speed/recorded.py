"""Real EEG for the benchmark, in the shape of a cap of any size."""

import numpy as np

from eegaware.cleaning.bipolar_reference import open_for
from eegaware.cleaning.filters import analytic_band
from eegaware.cleaning.stream import clean
from eegaware.errors import InputError
from eegaware.extraction.dataset import find_cases
from eegaware.extraction.inputs import Inputs


def recorded(inputs: Inputs, channels: int, band: tuple[float, float]) -> np.ndarray:
    """Stack the recordings' cleaned windows, filtered to one band, until they make (channels, samples)."""
    dataset, rows = find_cases(inputs, labelled=False), list[np.ndarray]()
    for item in (item for case in dataset.cases for item in case.of("rest")):
        for chunk in clean(
            open_for(item.recording, dataset.store.recipe.preprocess), item.recording, dataset.store.recipe
        ).chunks():
            signal = analytic_band(chunk.data[chunk.good], chunk.space.sfreq, *band).real
            rows += list(np.concatenate(chunk.windows(signal)))
            if len(rows) >= channels:
                return np.array(rows[:channels])
    raise InputError(
        f"data.path={inputs.data.path}: its channels times its usable windows come to {len(rows)}, and the "
        f"benchmark needs {channels}. Give longer or more recordings.",
    )
