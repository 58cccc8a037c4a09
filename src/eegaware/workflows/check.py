"""Read and clean every recording, without training."""

from dataclasses import replace
from pathlib import Path

from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.files.output import PAGE
from eegaware.report.check import write_check
from eegaware.report.parts.views import views_of
from eegaware.workflows.output import output_folder
from eegaware.workflows.settings import CheckSettings


def check(settings: CheckSettings) -> tuple[Path, Dataset]:
    """Write a page on every recording. Return its folder and the dataset, whose ``skipped`` has the unusable ones."""
    data = settings.inputs.data
    inputs = replace(settings.inputs, data=replace(data, on_error="skip"))
    folder = output_folder(settings, [*PAGE, "quality.csv"])
    dataset = fill_cache(find_cases(inputs, labelled=False))
    quality = dataset.quality()
    write_check(folder, quality, dataset.skipped, dataset.notes, dataset.simulated, views_of(dataset))
    return folder.path, dataset
