"""The parts of a run that a clinical paper adds: the value of the EEG beside the bedside facts, and prognosis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from eegaware.cohort.cases.columns import required_header, typed
from eegaware.cohort.labels import canonical_label
from eegaware.errors import InputError, check, listed
from eegaware.evaluation.clinical import added_value, prognosis
from eegaware.evaluation.clinical.giveaways import giveaways
from eegaware.evaluation.metrics import headline
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.settings import AnalyzeSettings
from eegaware.training.config import TrainSettings
from eegaware.training.folds import Job, Outcome, Runner, joined

_FEWEST_FOR_PROGNOSIS = 5  # subjects with the class and without, so that every inner fold trains on both


def check_covariates(settings: AnalyzeSettings, dataset: Dataset) -> None:
    people = dataset.people()
    for name in settings.covariates:
        header = required_header(people, name, "covariates")
        cells = typed(people[header], header in dataset.listed_cases.categories)
        check(cells.notna().any(), f"covariates: the cohort's column {name} is empty. Fill it in.")


def prognosis_class(settings: TrainSettings, dataset: Dataset) -> str:
    """The class that ``prognosis`` names, as the cohort spells it. Empty if it is not set."""
    given, target = settings.prognosis, dataset.target
    if given is None:
        return ""
    check(
        not target.numeric and not target.timeline,
        f"prognosis={given} needs one class for each case, not a number or a timeline. Use prognosis=null.",
    )
    wanted = canonical_label(str(given)).casefold()
    name = next((name for name in target.classes if name.casefold() == wanted), None)
    if name is None:
        raise InputError(f"prognosis={given}: no such class. Choose one of {listed(target.classes)}.")
    sizes = [len({case.subject for case in dataset.cases if (case.label == name) == own}) for own in (1, 0)]
    check(
        min(sizes) >= _FEWEST_FOR_PROGNOSIS,
        f"prognosis={given}: {sizes[0]} subjects have this class and {sizes[1]} another, and a threshold needs "
        f"{_FEWEST_FOR_PROGNOSIS} of each. Add subjects, or use prognosis=null.",
    )
    return name


def clinical_identity(settings: TrainSettings, dataset: Dataset) -> list[Any]:
    """What of all this decides a run's results. Empty if nothing does."""
    cells = [case.facts for case in dataset.cases if case.facts]
    return [own for own in (cells, settings.covariates, prognosis_class(settings, dataset)) if own]


def clinical_results(
    runner: Runner,
    jobs: Sequence[Job],
    outcomes: Sequence[Outcome],
    dataset: Dataset,
    predictions: pd.DataFrame,
) -> tuple[dict[str, Any], dict[str, pd.DataFrame | None]]:
    """Entries for metrics.json, and tables for the report. ``predictions`` are those of the headline's level."""
    metrics: dict[str, Any] = {}
    tables = {"arms": _arms(runner, jobs, predictions), "calls": joined(outcomes, "calls")}
    if (arms := tables["arms"]) is not None:
        gain, row = f"{headline(dataset.target.kind)}_gain", arms.iloc[0]
        figures = {"value": row[gain], "low": row[f"{gain}_low"], "high": row[f"{gain}_high"]}
        metrics["added_value"] = {key: None if pd.isna(own) else float(own) for key, own in figures.items()}
    if dataset.cases[0].facts:
        metrics["gives_label_away"] = _giveaways(dataset)
    if name := jobs[0].prognosis:
        limits = prognosis.thresholds(predictions, name)
        points = [
            own | {"threshold": limits[own["aimed"]]}
            for own in prognosis.operating_points(tables["calls"], name)
        ]
        metrics["prognosis"] = {"class": name, "points": points}
    return metrics, tables


def saved_calls(metrics: Mapping[str, Any], cases: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Any]]:
    """A run's thresholds applied to its model's own probabilities: columns for the cases, and their metrics."""
    if "prognosis" not in metrics:
        return {}, {}
    name, points = metrics["prognosis"]["class"], metrics["prognosis"]["points"]
    limits = {point["aimed"]: point["threshold"] for point in points}
    called = prognosis.calls(cases, name, limits)
    columns = {
        prognosis.column(aim): own["called"].map({True: name, False: "no call"}).to_numpy()
        for aim, own in called.groupby("aimed")
    }
    labelled = called[[f"p_{label}" in cases for label in called["label"]]]
    return columns, {"prognosis": {"class": name, "points": prognosis.operating_points(labelled, name)}}


def _arms(runner: Runner, jobs: Sequence[Job], both: pd.DataFrame) -> pd.DataFrame | None:
    """The same model, tuned in the same way, on each half of the features and the same folds."""
    features, target = jobs[0].table.features, runner.learner.target
    bedside = {name: feature for name, feature in features.items() if not feature.reads().is_eeg}
    eeg = {name: feature for name, feature in features.items() if name not in bedside}
    if not (bedside and eeg):
        return None
    arms = {}
    runner = replace(runner, learner=replace(runner.learner, start=None))  # init needs all its inputs
    plans = [(job.cases, job.split) for job in jobs]
    for arm, half in {added_value.CLINICAL: bedside, added_value.EEG: eeg}.items():
        # Each arm fits its own states: under init, those of the jobs are another cohort's.
        tables = runner.tables(replace(jobs[0].table, features=half, states={}), plans)
        alone = [
            Job(f"{arm} {job.name}", table, job.cases, job.split)
            for job, table in zip(jobs, tables, strict=True)
        ]
        outcomes = runner.run(alone, f"Training on the {'EEG' if half is eeg else 'clinical columns'} alone")
        arms[arm] = joined(outcomes, "windows" if target.timeline else "predictions")
    return added_value.side_by_side(
        arms | {added_value.BOTH: both}, runner.seed, target.kind, target.timeline
    )


def _giveaways(dataset: Dataset) -> dict[str, str]:
    if dataset.target.timeline:
        return {}  # a fact of the case cannot tell its windows apart
    cases = dataset.listed_cases.typed([(case.subject, case.visit, case.label) for case in dataset.cases])
    names = [name for name, _ in dataset.cases[0].facts]
    columns = [cases[required_header(cases, name, "features")].rename(name) for name in names]
    return giveaways(cases, columns, dataset.target.numeric)
