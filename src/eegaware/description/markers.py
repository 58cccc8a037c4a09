"""The markers that an assessment shows, for a case without a model. These alone need the automatic cleaning."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegaware.cleaning.bipolar_reference import open_for
from eegaware.cleaning.recipe import Recipe, Window
from eegaware.cleaning.steps import Preprocess
from eegaware.cleaning.stream import clean
from eegaware.cleaning.survey import survey
from eegaware.description.case import Description
from eegaware.description.continuity import NO_SIGNAL
from eegaware.description.spectra import BANDS
from eegaware.errors import InputError
from eegaware.features.background import Background
from eegaware.features.base import Arrays, Column
from eegaware.recordings.recording import Recording
from eegaware.runtime.progress import log_level
from eegaware.runtime.sampling import evenly

WHOLE_UP_TO, SAMPLED_SPANS = 600, 5
"""A case with more seconds than the first gives its markers from so many spans."""
_FEATURE = Background(bands=("alpha",))


class CaseMarkers(NamedTuple):
    values: dict[Column, float]
    fault: str = ""
    """Why there are none."""


def marker_sample(case: Description) -> list[Recording]:
    """The recordings of a short case, or minutes spread evenly over a long one."""
    live = case.spans[case.spans["doubt"] != NO_SIGNAL]
    if live["seconds"].sum() <= WHOLE_UP_TO:
        return list(dict.fromkeys(live["recording"]))
    return [
        replace(span["recording"], start=span["onset"], stop=span["onset"] + span["stop"] - span["start"])
        for span in live.iloc[evenly(len(live), SAMPLED_SPANS)].to_dict("records")
    ]


def case_markers(preprocess: Preprocess, window: Window, recordings: list[Recording]) -> CaseMarkers:
    """Clean the recordings of one case, and compute the values of ``features=[background]`` from them."""
    faults: list[str] = []
    try:
        with log_level(logging.ERROR, "eegaware.cleaning"):  # its warnings are about training on a cohort
            bands = {"alpha": BANDS["alpha"]}
            found = survey(recordings, preprocess, bands, window, on_error="skip", distinct=False)
            space = found.recipe.space
            _FEATURE.validate(space)
            entries = list(_entries(found.recordings, found.recipe, faults))
    except InputError as error:
        return CaseMarkers({}, str(error).splitlines()[0])
    if not entries:
        return CaseMarkers({}, faults[0])
    values = _FEATURE.summarise(entries, space).tolist()
    return CaseMarkers(dict(zip(_FEATURE.columns(space, "case", {}), values, strict=True)))


def _entries(recordings: list[Recording], recipe: Recipe, faults: list[str]) -> Iterator[Arrays]:
    for recording in recordings:
        try:
            parts = [
                {
                    name: array
                    for source in _FEATURE.sources()
                    for name, array in source.extract(chunk).items()
                }
                for chunk in clean(open_for(recording, recipe.preprocess), recording, recipe).chunks()
                if len(chunk.starts)
            ]
        except InputError as error:
            faults.append(str(error))
            continue
        if parts:
            yield {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        else:
            faults.append(f"{recording.name}: no usable window.")
