"""Test each case of a cohort on its own, with the features that can do so."""

from collections.abc import Mapping
from dataclasses import replace

from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.extraction.inputs import Inputs
from eegaware.features.base import Feature
from eegaware.report.parts.results import Tested
from eegaware.runtime.progress import track


def testing_features(inputs: Inputs) -> dict[str, Feature]:
    """The chosen features that can test a single case. Of several for one task, the first is taken."""
    by_task: dict[str, str] = {}
    return {
        name: feature
        for name, feature in inputs.features.items()
        if feature.tests_cases and by_task.setdefault(feature.reads().task, name) == name
    }


def cases_to_test(inputs: Inputs, features: Mapping[str, Feature]) -> Dataset:
    """The cases with a recording that one of ``features`` reads, with or without labels."""
    return fill_cache(find_cases(replace(inputs, features=features, incomplete="impute"), labelled=False))


def tested_cases(dataset: Dataset, seed: int) -> list[Tested]:
    """The responses of each case, from each of the dataset's features that can test it."""
    store, features = dataset.store, testing_features(dataset.inputs).values()
    tests = [(case, feature) for case in dataset.cases for feature in features if case.read_by(feature)]
    return [
        Tested(
            case,
            feature.responses(store.entries(case, feature), store.space, seed),
            all(store.quality(item).unit_known for item in case.read_by(feature))
            and not store.recipe.layout.regions,
        )
        for case, feature in (track(tests, "Testing responses", len(tests)) if tests else ())
    ]
