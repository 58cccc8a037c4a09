"""``eegaware extract``"""

from pathlib import Path

from eegaware.cli.output import output_folder
from eegaware.features.dataset import fill_cache, find_cases, whole_table
from eegaware.features.export import export
from eegaware.training.config import Config


def extract(config: Config) -> Path:
    folder = output_folder(config, "extract")
    dataset = fill_cache(find_cases(config.inputs, labelled=False))
    export(folder, dataset, whole_table(dataset, config.settings.seed), config.settings.export)
    print(f"Features of {len(dataset.cases)} {'SIMULATED ' if dataset.simulated else ''}cases: {folder}")
    return folder
