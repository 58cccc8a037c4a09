"""Compare the groups of a cohort, feature by feature."""

from pathlib import Path

import pandas as pd

from eegaware.errors import check
from eegaware.extraction.dataset import Dataset, fill_cache, find_cases, whole_table
from eegaware.extraction.fitting import examples
from eegaware.report.analysis import write_analysis
from eegaware.training.config import Config
from eegaware.workflows.output import output_folder


def analyze(config: Config) -> Path:
    with output_folder(config, "analyze") as folder:
        write_statistics(
            folder, fill_cache(find_cases(config.inputs, rule=_has_groups)), config.settings.seed
        )
    return folder


def write_statistics(folder: Path, dataset: Dataset, seed: int) -> None:
    table, store = whole_table(dataset, seed), dataset.store
    notes = list(dataset.notes)
    exhibits = []
    for name, feature in table.features.items():
        state = store.state(table.states.get(name))
        exhibits += feature.describe(examples(store, feature, dataset.cases), store.space, state, seed)
        if feature.fitted and feature.reads_labels():
            notes.append(f"{name} was fitted on these subjects' diagnoses, so its p-values are too small.")
    values = table.matrix(dataset.cases)
    write_analysis(
        folder,
        dataset.case_table(),
        values,
        table.columns("case"),
        exhibits,
        store.space,
        dataset.simulated,
        notes,
    )


def _has_groups(cohort: pd.DataFrame) -> None:
    check(cohort["label"].nunique() >= 2, "The cohort has only one class, so there is nothing to compare.")
