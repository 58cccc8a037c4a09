"""Fill the cache and export the features."""

from dataclasses import replace
from pathlib import Path

from eegaware.extraction.dataset import Dataset, fill_cache, find_cases, whole_table
from eegaware.extraction.export import export
from eegaware.training.config import Config
from eegaware.workflows.output import output_folder


def extract(config: Config) -> tuple[Path, Dataset]:
    inputs = replace(config.inputs, features={**config.inputs.features, **config.described})
    own = ("columns.csv", "cases.csv", "windows.csv", "case-*.mat", "case-*.npz")
    files = [
        "cases.csv",
        "manifest.json",
        *(f"{name}/{file}" for name in inputs.features for file in own),
    ]
    with output_folder(config, "extract", files) as folder:
        dataset = fill_cache(find_cases(inputs, labelled=False))
        export(folder, dataset, whole_table(dataset, config.settings.seed), config.settings.export)
    return folder, dataset
