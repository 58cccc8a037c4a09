"""Read and clean every recording, without training."""

import itertools
import logging
from dataclasses import replace
from pathlib import Path

from eegaware.cohort.decisions.table import decision_table
from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.extraction.decisions import all_decisions
from eegaware.files.output import PAGE, OutputFolder
from eegaware.files.tables import csv_text
from eegaware.report.check import write_check
from eegaware.report.parts.views import views_of
from eegaware.workflows.output import output_folder
from eegaware.workflows.settings import CheckSettings

log = logging.getLogger(__name__)


def check(settings: CheckSettings) -> tuple[Path, Dataset]:
    """Write a page on every recording. Return its folder and the dataset, whose ``skipped`` has the unusable ones."""
    data = settings.inputs.data
    inputs = replace(settings.inputs, data=replace(data, on_error="skip"))
    folder = output_folder(settings, [*PAGE, "quality.csv"])
    dataset = fill_cache(find_cases(inputs, labelled=False))
    quality = dataset.quality()
    decisions = _write_decisions(folder, dataset)
    write_check(
        folder, quality, dataset.skipped, dataset.notes, dataset.simulated, views_of(dataset), decisions
    )
    return folder.path, dataset


def _write_decisions(folder: OutputFolder, dataset: Dataset) -> str:
    """Write the table of decisions, and return its name. A table that the user has edited stays as it is."""
    names = ("decisions.csv" if number == 1 else f"decisions_{number}.csv" for number in itertools.count(1))
    name = next(
        name for name in names if not (folder.path / name).exists() or folder.owns(folder.path / name)
    )
    if name != "decisions.csv" and not dataset.inputs.data.decisions:
        log.warning(
            "%s was edited, but is not used unless data.decisions names it.", folder.path / "decisions.csv"
        )
    # The mark at the start makes Excel read the file as UTF-8, so that names with accents survive editing.
    folder.write_text(name, "\N{BYTE ORDER MARK}" + csv_text(decision_table(all_decisions(dataset))))
    return name
