"""The markers that an assessment shows, for a case without a model. These alone need the automatic cleaning."""

import logging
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
from eegaware.errors import InputError, check
from eegaware.features.background import Background
from eegaware.features.base import Arrays, Column
from eegaware.recordings.recording import Recording, Source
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
    files, entries, faults = {recording.path: recording for recording in recordings}, [], []
    with log_level(logging.ERROR, "eegaware.cleaning"):  # its warnings are about training on a cohort
        try:
            bands = {"alpha": BANDS["alpha"]}
            found = survey(list(files.values()), preprocess, bands, window, on_error="skip", distinct=False)
            _FEATURE.validate(found.recipe.space)
        except InputError as error:
            return CaseMarkers({}, str(error).splitlines()[0])
        for file in found.recordings:
            source = open_for(file, preprocess)
            for recording in (recording for recording in recordings if recording.path == file.path):
                try:
                    entries.append(_extracted(source, recording, found.recipe))
                except InputError as error:
                    faults.append(str(error))
    if not entries:
        return CaseMarkers({}, faults[0])
    values = _FEATURE.summarise(entries, found.recipe.space).tolist()
    return CaseMarkers(dict(zip(_FEATURE.columns(found.recipe.space, "case", {}), values, strict=True)))


def _extracted(source: Source, recording: Recording, recipe: Recipe) -> Arrays:
    parts = [
        {name: array for feature in _FEATURE.sources() for name, array in feature.extract(chunk).items()}
        for chunk in clean(source, recording, recipe).chunks()
        if len(chunk.starts)
    ]
    check(parts, f"{recording.name}: no usable window.")
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
