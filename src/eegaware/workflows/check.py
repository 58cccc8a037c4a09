"""Read and clean every recording, without training."""

from dataclasses import replace
from pathlib import Path

from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.files.ownership import PAGE
from eegaware.report.check import write_check
from eegaware.report.parts.views import views_of
from eegaware.training.config import TrainSettings
from eegaware.workflows.output import output_folder


def check(settings: TrainSettings) -> tuple[Path, Dataset]:
    """The page lists every recording; those that are unusable are the dataset's ``skipped``."""
    data = settings.inputs.data
    inputs = replace(settings.inputs, data=replace(data, on_error="skip"), features={})
    with output_folder(settings, "check", [*PAGE, "quality.csv"]) as folder:
        dataset = fill_cache(find_cases(inputs, labelled=False))
        quality = dataset.quality()
        write_check(folder, quality, dataset.skipped, dataset.notes, dataset.simulated, views_of(dataset))
    return folder, dataset
