"""Test each case of a cohort on its own, with the features that can do so."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eegaware.cleaning.recipe import FEWEST_CHANNELS, Window
from eegaware.errors import InputError, listed, raise_all
from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.extraction.inputs import Inputs
from eegaware.features.base import Feature
from eegaware.features.responses import Responses, corrected
from eegaware.report.parts.results import Tested
from eegaware.runtime.progress import track

log = logging.getLogger(__name__)
_AS_RECORDED = (
    f"The responses were tested in the recording's own reference, since the average of fewer than {FEWEST_CHANNELS} "
    "electrodes would remove most of a broad response."
)


def testing_features(inputs: Inputs) -> dict[str, Feature]:
    """The chosen features that can test a single case. Of several for one task, the first is taken."""
    by_task: dict[str, str] = {}
    return {
        name: feature
        for name, feature in inputs.features.items()
        if feature.tests_cases and by_task.setdefault(feature.reads().task, name) == name
    }


def cases_to_test(inputs: Inputs, features: Mapping[str, Feature]) -> Dataset:
    """The cases with a recording that one of ``features`` reads, with or without labels.

    The features' values are not computed, since a test needs fewer trials than they do.
    """
    window = Window(inputs.window.length, inputs.window.overlap)  # the tests name their own events
    inputs = replace(inputs, features=features, incomplete="impute", window=window)
    dataset = find_cases(inputs, labelled=False)
    return fill_cache(_without_small_average(dataset), values=False)


def tested_cases(dataset: Dataset, seed: int) -> list[Tested]:
    """The responses of each case, from each of the dataset's features that can test it.

    A case whose events do not fit the settings is refused, or shown as not tested if ``data.on_error`` says so.
    """
    features = testing_features(dataset.inputs)
    if features and (as_recorded := _without_small_average(dataset)) is not dataset:
        inputs = replace(dataset.inputs, features=features, incomplete="impute")
        dataset = fill_cache(replace(as_recorded, inputs=inputs, labelled=False), values=False)
    return corrected_over_visits(
        [patient for feature in features.values() for patient in _tested_by(feature, dataset, seed)]
    )


def _tested_by(feature: Feature, dataset: Dataset, seed: int) -> list[Tested]:
    store, cases = dataset.store, [case for case in dataset.cases if case.read_by(feature)]
    found, faults = {}, {}
    for case in track(cases, "Testing responses", len(cases)) if cases else ():
        try:
            found[case] = feature.responses(store.entries(case, feature), store.space, seed)
        except InputError as error:
            faults[case] = f"{listed((item.recording.name for item in case.read_by(feature)), 3)}: {error}"
    if not found or dataset.inputs.data.on_error == "stop":
        raise_all(
            list(faults.values()), "To go on without testing these, add data.on_error=skip." * bool(found)
        )
    for case, fault in faults.items():
        log.warning("Not tested: %s", fault)
        paradigm = next(iter(found.values())).paradigm
        found[case] = Responses(np.empty(0), (), 0, 0, {}, dict.fromkeys(paradigm.meanings, fault), paradigm)
    notes = (_AS_RECORDED,) * (_AS_RECORDED in dataset.notes)
    return [
        Tested(
            case,
            replace(found[case], notes=(*found[case].notes, *notes)),
            all(store.quality(item).unit_known for item in case.read_by(feature))
            and not store.recipe.layout.regions,
            store.space,
        )
        for case in cases
    ]


def corrected_over_visits(tested: list[Tested]) -> list[Tested]:
    """Extend Holm's correction over all cases of a subject in one task, where its paradigm asks for that."""
    families: dict[tuple[str, str], list[tuple[int, str]]] = defaultdict(list)
    for index, patient in enumerate(tested):
        if (paradigm := patient.responses.paradigm).corrects_visits:
            family = families[patient.case.subject, paradigm.stimuli]
            family += [(index, name) for name in patient.responses.components]
    components = [dict(patient.responses.components) for patient in tested]
    for family in families.values():
        together = corrected([components[index][name] for index, name in family])
        for (index, name), component in zip(family, together, strict=True):
            components[index][name] = component
    return [
        patient._replace(responses=replace(patient.responses, components=found))
        for patient, found in zip(tested, components, strict=True)
    ]


def _without_small_average(dataset: Dataset) -> Dataset:
    """The dataset in the recordings' own reference, if its cleaning would subtract the average of a few electrodes."""
    recipe = dataset.store.recipe
    few = 0 < len(recipe.reference) < FEWEST_CHANNELS and not recipe.layout.regions
    if not (few and recipe.preprocess.reference == "average"):
        return dataset
    recipe = replace(recipe, preprocess=replace(recipe.preprocess, reference="none"))
    return replace(dataset, store=replace(dataset.store, recipe=recipe), notes=(*dataset.notes, _AS_RECORDED))
