"""The features marked ``statistics_only``. Where one cannot be computed, that is a note, and no case is lost."""

import logging
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eegaware.errors import DiskError, InputError, check, listed
from eegaware.extraction.dataset import Dataset, fill_cache
from eegaware.extraction.fitting import derive, fit_states
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.features.base import Feature

log = logging.getLogger(__name__)


class Part(NamedTuple):
    """One feature, and the cases that have it."""

    table: Table
    cases: list[Case]

    def matrix(self, cases: Sequence[Case]) -> np.ndarray:
        """The (cases, columns) values, with NaN for a case that lacks the feature."""
        covered, width = set(self.cases), len(self.table.columns("case"))
        values = np.full((len(cases), width), np.nan, np.float32)
        values[[case in covered for case in cases]] = self.table.matrix(
            [case for case in cases if case in covered]
        )
        return values


def computable(dataset: Dataset, features: Mapping[str, Feature]) -> tuple[dict[str, Feature], list[str]]:
    """The features that suit these recordings, and a note on each of the others."""
    usable, notes = {}, []
    for name, feature in features.items():
        try:
            _check_suits_dataset(dataset, feature)
            usable[name] = feature
        except InputError as error:
            notes.append(f"{name} is left out of the statistics: {error}")
    return usable, notes


def fill_cache_with(dataset: Dataset, features: Mapping[str, Feature]) -> Dataset:
    """Fill the cache for the dataset's features, and in the same pass for those of ``features`` that suit it."""
    return fill_cache(dataset, list(computable(dataset, features)[0].values()))


def described_parts(
    dataset: Dataset, features: Mapping[str, Feature], seed: int
) -> tuple[list[Part], list[str]]:
    """Fit and derive the features that ``fill_cache_with`` extracted. Also gives notes on what is left out."""
    store, compute, parts = dataset.store, dataset.inputs.compute, []
    usable, notes = computable(dataset, features)
    for name, feature in usable.items():
        faults = {case: fault for case in dataset.cases if (fault := dataset.fault_of(case, feature))}
        extracted = [case for case in dataset.cases if case not in faults]
        try:
            check(extracted, next(iter(faults.values()), ""))
            states = fit_states(store, {name: feature}, [extracted], seed, compute)
        except DiskError:
            raise
        except InputError as error:
            notes.append(f"{name} is left out of the statistics: {error}")
            continue
        faults |= derive(store, {name: feature}, extracted, states, compute)
        if faults:
            names, reason = listed([case.name for case in faults], 5), next(iter(faults.values()))
            notes.append(f"The statistics of {name} lack {names}. {reason}")
        if cases := [case for case in dataset.cases if case not in faults]:
            parts.append(Part(Table(store, {name: feature}, states[0]), cases))
    for note in notes:
        log.warning(note)
    return parts, notes


def _check_suits_dataset(dataset: Dataset, feature: Feature) -> None:
    """Raise InputError with the reason if the statistics cannot use the feature on this dataset."""
    target = dataset.target
    if target.timeline:
        raise InputError("a feature with statistics_only describes whole cases, and these have timelines.")
    if feature.reads().task not in dataset.inputs.tasks:
        raise InputError("it must read the same kind of recording as a feature without statistics_only.")
    if target.numeric and feature.fitted and feature.reads_labels():
        raise InputError("it is fitted to the class of each case, which target=number does not give.")
    feature.validate(dataset.store.space)
