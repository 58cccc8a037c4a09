"""Test each case of a cohort for a response to its oddball tones."""

from dataclasses import replace

from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.extraction.inputs import Inputs
from eegaware.features.erp import ERP
from eegaware.report.parts.results import Tested
from eegaware.runtime.progress import track


def tones(inputs: Inputs) -> ERP | None:
    """The feature that names the standard and the deviant tone, if it is among those chosen."""
    return next((own for own in inputs.features.values() if isinstance(own, ERP)), None)


def oddball_cases(inputs: Inputs, feature: ERP) -> Dataset:
    """The oddball recordings alone, with or without labels."""
    return fill_cache(find_cases(replace(inputs, features={"erp": feature}), labelled=False))


def tested_cases(dataset: Dataset, seed: int) -> list[Tested]:
    """Empty unless ``erp`` is among the features."""
    feature = tones(dataset.inputs)
    cases, store = [case for case in dataset.cases if case.of(ERP.task)], dataset.store
    if feature is None:
        return []
    return [
        Tested(
            case,
            feature.responses(store.entries(case, feature), store.space, seed),
            all(store.quality(item).unit_known for item in case.of(ERP.task))
            and not store.recipe.layout.regions,
        )
        for case in track(cases, "Testing responses", len(cases))
    ]
