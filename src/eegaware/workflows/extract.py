"""Fill the cache and export the features."""

import logging
from dataclasses import replace
from pathlib import Path

from eegaware.extraction.dataset import Dataset, find_cases, whole_table
from eegaware.extraction.described import Part, described_parts, fill_cache_with
from eegaware.extraction.export import export, leaking
from eegaware.extraction.table import Table
from eegaware.workflows.output import output_folder
from eegaware.workflows.settings import ExtractSettings

log = logging.getLogger(__name__)

_FEATURE_FILES = ("columns.csv", "cases.csv", "windows.csv", "case-*.mat", "case-*.npz")


def extract(settings: ExtractSettings) -> tuple[Path, Dataset, list[Part]]:
    """Compute and export the features. Return the folder, and what ``extracted`` returns."""
    names = [*settings.inputs.features, *settings.described]
    files = ["cases.csv", "manifest.json", *(f"{name}/{file}" for name in names for file in _FEATURE_FILES)]
    folder = output_folder(settings, files)
    dataset, parts = extracted(settings)
    export(folder, dataset, parts, settings.export)
    return folder.path, dataset, parts


def extracted(settings: ExtractSettings) -> tuple[Dataset, list[Part]]:
    """Compute the features of the cases that a training would keep, with or without labels.

    Return the dataset, and for each feature a part with its table and the cases that have it.
    """
    dataset = fill_cache_with(find_cases(settings.inputs, labelled=False), settings.described)
    whole, parts = whole_table(dataset, settings.seed), []
    for name, feature in whole.features.items():
        table = Table(whole.store, {name: feature}, {name: whole.states[name]} if feature.fitted else {})
        parts.append(Part(table, [case for case in dataset.cases if case.has(feature)]))
    described, notes = described_parts(dataset, settings.described, settings.seed)
    parts += described
    for name in leaking(parts):
        log.warning("%s was fitted on all subjects: a cross-validation on its values would leak.", name)
    return replace(dataset, notes=(*dataset.notes, *notes)), parts
