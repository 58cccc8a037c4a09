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
    """Write the group statistics, and return their folder.

    If the cohort has no groups to compare and a feature can test single cases, only those tests are written.
    """
    folder = output_folder(settings)
    if (features := testing_features(settings.inputs)) and _lacks_groups(settings.inputs):
        cases = cases_to_test(settings.inputs, features)
        tested = tested_cases(cases, settings.seed)
        write_responses(folder, tested, cases.quality(), cases.skipped, cases.notes, cases.simulated)
        return folder.path
    dataset = find_cases(settings.inputs, rule=None if settings.inputs.target == "number" else _check_groups)
    raise_all(feature_faults(settings, dataset.target))
    check_covariates(settings, dataset)
    write_statistics(folder, fill_cache_with(dataset, settings.described), settings)
    return folder.path


def write_statistics(folder: OutputFolder, dataset: Dataset, settings: AnalyzeSettings) -> None:
    """Test every feature of a dataset whose cache is filled, and write the page into ``folder``."""
    seed, target, store = settings.seed, dataset.target, dataset.store
    table, notes, exhibits = whole_table(dataset, seed), list(dataset.notes), []
    eeg = {name: feature for name, feature in table.features.items() if feature.reads().is_eeg}
    if 0 < len(eeg) < len(table.features):
        table = replace(table, features=eeg)
        notes.append("The clinical columns are not among the tested features. covariates= adjusts for them.")
    if dataset.given_columns:
        notes.append("This page cannot vouch for how the features were made: they were read from the table.")
    parts, remarks = described_parts(dataset, settings.described, seed)
    notes += remarks
    for source, covered in [(table, dataset.cases), *parts]:
        for name, feature in source.features.items():
            state = store.state(source.states.get(name))
            if not (target.numeric or target.timeline):
                exhibits += feature.describe(examples(store, feature, covered), store.space, state, seed)
            if feature.fitted and feature.reads_labels():
                notes.append(
                    f"{name} was fitted on these subjects' diagnoses, so its p-values are too small."
                )
    cases, values = (
        _summarise_timelines(dataset, table)
        if target.timeline
        else (dataset.case_table(), table.matrix(dataset.cases))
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


def _summarise_timelines(dataset: Dataset, table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    """Reduce timelines to rows that can be tested. Return the rows' cases and their values."""
    target = dataset.target
    numbered = track(enumerate(dataset.cases), "Reading windows", len(dataset.cases))
    rows = [(index, *row) for index, case in numbered for row in _summarise_case(table, case, target)]
    indices, labels, values = zip(*rows, strict=True)
    cases = dataset.case_table().iloc[list(indices)].assign(label=labels)
    return cases.reset_index(drop=True), np.array(values)


def _summarise_case(table: Table, case: Case, target: Target) -> list[tuple[str, np.ndarray]]:
    """Pairs of a class and the mean of the case's windows in that class.

    For a number there is one pair, with no class and with each column's correlation with the number.
    """
    labels = table.labels(case, "window", target)
    most = windows_within(_CASE_MB, 1, len(table.columns("window")))
    groups = (
        {"": target.scored(labels)} if target.numeric else {name: labels == name for name in target.classes}
    )
    summaries = []
    for name, selected in groups.items():
        if selected.any():
            windows = np.flatnonzero(selected)[evenly(selected.sum(), most)]
            values = table.read(case, "window", windows)
            summary = (
                correlations(values, labels[windows])
                if target.numeric
                else pd.DataFrame(values, dtype=float).mean().to_numpy()
            )
            summaries.append((name, summary))
    return summaries


def _lacks_groups(inputs: Inputs) -> bool:
    """Whether the cohort has neither timelines nor two different labels."""
    if not inputs.data.path:
        return inputs.simulation is not None and len(inputs.simulation.classes) == 1
    cohort = load_cohort(inputs.data, False)
    return "timeline" not in cohort and len(set(cohort["label"]) - {""}) < 2


def _check_groups(cohort: pd.DataFrame) -> None:
    check(cohort["label"].nunique() >= 2, "The cohort has only one class, so there is nothing to compare.")
