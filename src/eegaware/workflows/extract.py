"""Fill the cache and export the features."""

from pathlib import Path

from eegaware.extraction.dataset import Dataset, fill_cache, find_cases, whole_table
from eegaware.extraction.export import export
from eegaware.training.config import Config
from eegaware.workflows.output import output_folder


def extract(config: Config) -> tuple[Path, Dataset]:
    folder = output_folder(config, "extract")
    dataset = fill_cache(find_cases(config.inputs, labelled=False))
    export(folder, dataset, whole_table(dataset, config.settings.seed), config.settings.export)
    return folder, dataset
