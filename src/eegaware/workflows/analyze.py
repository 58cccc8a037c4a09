"""Test a cohort feature by feature: between its groups, or against its score."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegaware.cohort.loading import load_cohort
from eegaware.errors import check, raise_all
from eegaware.evaluation.groups.associations import correlations
from eegaware.extraction.dataset import Dataset, find_cases, whole_table
from eegaware.extraction.described import described_parts, fill_cache_with
from eegaware.extraction.fitting import examples
from eegaware.extraction.inputs import Inputs
from eegaware.extraction.settings import AnalyzeSettings
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, told_apart
from eegaware.features.base import Level
from eegaware.files.output import OutputFolder
from eegaware.report.analysis import write_analysis
from eegaware.report.responses import write_responses
from eegaware.runtime.progress import track
from eegaware.runtime.sampling import evenly
from eegaware.targets.kinds import Target
from eegaware.training.pairings import check_covariates, feature_faults
from eegaware.training.rows import windows_within
from eegaware.workflows.output import output_folder
from eegaware.workflows.responses import cases_to_test, tested_cases, testing_features

_CASE_MB = 50  # of one case's windows; more are thinned evenly


def analyze(settings: AnalyzeSettings) -> Path:
    folder = output_folder(settings)
    if (features := testing_features(settings.inputs)) and _lacks_groups(settings.inputs):
        found = cases_to_test(settings.inputs, features)
        tested = tested_cases(found, settings.seed)
        write_responses(folder, tested, found.quality(), found.skipped, found.notes, found.simulated)
        return folder.path
    dataset = find_cases(settings.inputs, rule=None if settings.inputs.target == "number" else _has_groups)
    raise_all(feature_faults(settings, dataset.target))
    check_covariates(settings, dataset)
    write_statistics(folder, fill_cache_with(dataset, settings.described), settings)
    return folder.path


def write_statistics(folder: OutputFolder, dataset: Dataset, settings: AnalyzeSettings) -> None:
    seed, target, store = settings.seed, dataset.target, dataset.store
    table, notes, exhibits = whole_table(dataset, seed), list(dataset.notes), []
    eeg = {name: feature for name, feature in table.features.items() if feature.reads().is_eeg}
    if 0 < len(eeg) < len(table.features):
        table = replace(table, features=eeg)
        notes.append("The clinical columns are not among the tested features. covariates= adjusts for them.")
    parts, remarks = described_parts(dataset, settings.described, seed)
    notes += remarks
    for own, covered in [(table, dataset.cases), *parts]:
        for name, feature in own.features.items():
            state = store.state(own.states.get(name))
            if not (target.numeric or target.timeline):
                exhibits += feature.describe(examples(store, feature, covered), store.space, state, seed)
            if feature.fitted and feature.reads_labels():
                notes.append(
                    f"{name} was fitted on these subjects' diagnoses, so its p-values are too small."
                )
    cases, values = (
        _over_time(dataset, table) if target.timeline else (dataset.case_table(), table.matrix(dataset.cases))
    )
    tables = [table, *(part.table for part in parts)]
    level: Level = "window" if target.timeline else "case"
    if parts:
        values = np.hstack([values, *(part.matrix(dataset.cases) for part in parts)])
    if target.timeline and not target.numeric:
        notes.append("Each subject counts once under a class, with the mean of the windows that have it.")
    write_analysis(
        folder,
        cases,
        values,
        told_apart(tables, level),
        exhibits,
        store.space,
        dataset.simulated,
        notes,
        target=target.kind,
        classes=target.classes,
        covariates=settings.covariates,
        exported=[name for source in tables for name in source.export_names(level)],
        responses=tested_cases(dataset, seed),
    )


def _over_time(dataset: Dataset, table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    """The mean of each case's windows under each class; for a number, each case's correlations with it."""
    target = dataset.target
    numbered = track(enumerate(dataset.cases), "Reading windows", len(dataset.cases))
    rows = [(index, *row) for index, case in numbered for row in _summaries(table, case, target)]
    indices, labels, values = zip(*rows, strict=True)
    return dataset.case_table().iloc[list(indices)].assign(label=labels).reset_index(drop=True), np.array(
        values
    )


def _summaries(table: Table, case: Case, target: Target) -> list[tuple[str, np.ndarray]]:
    labels = table.labels(case, "window", target)
    most = windows_within(_CASE_MB, 1, len(table.columns("window")))
    groups = (
        {"": target.scored(labels)} if target.numeric else {name: labels == name for name in target.classes}
    )
    found = []
    for name, inside in groups.items():
        if inside.any():
            windows = np.flatnonzero(inside)[evenly(inside.sum(), most)]
            values = table.read(case, "window", windows)
            means = (
                correlations(values, labels[windows])
                if target.numeric
                else pd.DataFrame(values, dtype=float).mean().to_numpy()
            )
            found.append((name, means))
    return found


def _lacks_groups(inputs: Inputs) -> bool:
    if not inputs.data.path:
        return False
    cohort = load_cohort(inputs.data, False)
    return "timeline" not in cohort and len(set(cohort["label"]) - {""}) < 2


def _has_groups(cohort: pd.DataFrame) -> None:
    check(cohort["label"].nunique() >= 2, "The cohort has only one class, so there is nothing to compare.")
