"""A whole training: folds, the final model, the audits, and the files of the run."""

import logging
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegaware.compute import Local
from eegaware.errors import check
from eegaware.evaluation.breakdowns import HEADLINE
from eegaware.evaluation.evidence import Evidence
from eegaware.evaluation.metrics import scores
from eegaware.evaluation.permutation import Permutation
from eegaware.evaluation.predictions import CASE
from eegaware.evaluation.uncertainty.calibration import Calibration, reliability_figures
from eegaware.evaluation.uncertainty.margins import Margins
from eegaware.extraction.cache import Cache
from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.extraction.described import computable
from eegaware.extraction.table import Table
from eegaware.files.storage import as_yaml, nest
from eegaware.models.networks import Network
from eegaware.training.audits.confounds import confound_audit, named_confounds
from eegaware.training.audits.leakage import leakage_audit
from eegaware.training.audits.permutation import permutation_test
from eegaware.training.clinical import check_covariates, clinical_results, prognosis_class
from eegaware.training.config import TrainSettings
from eegaware.training.folds import Job, Outcome, Runner, joined
from eegaware.training.identity import beyond_classes, identity_of
from eegaware.training.importance import pool
from eegaware.training.neural.start import Start
from eegaware.training.notes import cases_with_gaps, gaps_note, thinning_note
from eegaware.training.pairings import check_pairing
from eegaware.training.pipeline import Learner
from eegaware.training.predictions import metrics_of, predicted_share
from eegaware.training.saved.familiarity import fit_novelty, seen_recordings
from eegaware.training.saved.fold_models import fold_arrays, kept_splits
from eegaware.training.saved.folder import RunFolder
from eegaware.training.saved.model import About, SavedModel
from eegaware.training.saved.reference import describing, fit_reference
from eegaware.training.saved.released import finished_as_format_1
from eegaware.training.splits import Split
from eegaware.training.tracking import Tracked
from eegaware.training.transfer import Transfer, transfer

log = logging.getLogger(__name__)
_FOLD_TABLES = ("windows", "history", "selection", "fronts", "tuning", "members")
_EXPLAINED_FOLDS = 5  # at least; always the whole first repeat


@dataclass(frozen=True)
class Findings:
    """All that a training found, for the report."""

    dataset: Dataset
    cases: pd.DataFrame
    predictions: pd.DataFrame
    metrics: dict[str, Any]
    calibration: Calibration | None
    embedding: np.ndarray | None
    permutation: Permutation | None
    notes: list[str]
    tables: dict[str, pd.DataFrame | None]


def train(settings: TrainSettings, report: Callable[[RunFolder, Findings], None]) -> Path:
    """Run, or resume, the training that ``settings`` describes. Gives its folder."""
    dataset = find_cases(settings.inputs, rule=settings.cv.check)
    check_pairing(settings, dataset)
    check_covariates(settings, dataset)
    named_confounds(settings, dataset)
    prognosis_class(settings, dataset)
    taken = transfer(settings, dataset)
    identity = identity_of(settings, dataset, taken)
    name = "-".join([settings.model_name, *list(settings.inputs.features)[:4], identity[:8]])
    folder = RunFolder((settings.output_dir or Path("runs", name)).expanduser().resolve(), identity)
    if not (beyond_classes(settings, dataset) or taken.identity) and finished_as_format_1(
        folder, settings, dataset
    ):
        log.warning(
            "An earlier release finished this run, and these are its results. For new ones, change output_dir."
        )
        return folder.path
    with folder.claimed(settings.statistics):
        if folder.complete:
            log.info("This run is already finished: nothing to extract or train.")
            return folder.path
        _check_means(settings)
        folder.write_text("config.yaml", as_yaml(settings.values))
        tracked = Tracked(folder.path, identity, settings.values, dataset.simulated)
        described = computable(dataset, settings.described)[0] if settings.statistics else {}
        also = [*describing(dataset), *described.values()]
        with settings.logger.tracking(tracked) as summarise:
            findings, saved = _train(settings, fill_cache(dataset, also), folder, tracked, taken)
            folder.write_csv("predictions.csv", findings.predictions)
            if (windows := findings.tables["windows"]) is not None:
                folder.write_csv("windows.csv", windows)
            folder.write_json("metrics.json", findings.metrics)
            log.info("Writing the report.")
            report(folder, findings)
            saved.save(folder)
            summarise(findings.metrics, findings.predictions)
    return folder.path


def _train(
    settings: TrainSettings, dataset: Dataset, folder: RunFolder, tracked: Tracked, taken: Transfer
) -> tuple[Findings, SavedModel]:
    runner = _runner(settings, dataset, folder.progress, taken.start)
    *jobs, final = _jobs(settings, dataset, runner, folder)
    # A model that does not stop early needs nothing from the folds, so its final fit runs beside them.
    waits = runner.learner.stops_early
    first, what = (jobs, "folds") if waits else ([*jobs, final], "folds and the final model")
    outcomes = runner.run(first, f"Training {what}", partial(_log_fold, settings, tracked))
    with settings.inputs.compute.beside(fit_reference, dataset) as reference:
        if waits:
            outcomes += _for_the_folds_epochs(runner, outcomes).run([final], "Training the final model")
        matrix = final.table.matrix(dataset.cases)
        findings = _findings(settings, dataset, runner, jobs, outcomes, final.table, matrix, taken)
        pipeline = runner.pipeline(outcomes[-1])
        windows, predictions = findings.tables["windows"], findings.predictions
        arrays = {
            "pipeline": pipeline.arrays,
            "novelty": fit_novelty(dataset, matrix),
            **{f"states/{name}": dataset.store.state(state) for name, state in final.table.states.items()},
            "reference": reference(),
            "folds": fold_arrays(jobs, outcomes, windows if dataset.target.timeline else predictions),
        }
    about = About(
        folder.identity,
        dataset.classes,
        dataset.simulated,
        dataset.store.recipe,
        findings.calibration,
        seen_recordings(dataset),
        findings.metrics,
        settings.model_values,
        evidence=Evidence.of(
            findings.metrics, predictions, findings.permutation, findings.tables["confounds"]
        ),
        margins=Margins.fit(predictions, windows, settings.coverage) if dataset.target.numeric else None,
        inherited=list(taken.seen),
    )
    return findings, SavedModel(about, settings.inputs.features, pipeline.model, nest(arrays))


def _jobs(settings: TrainSettings, dataset: Dataset, runner: Runner, folder: RunFolder) -> list[Job]:
    """Split the subjects and fit the features' states. The last job is the final model, on everyone."""
    target, labelled = dataset.target, dataset.outcomes()
    splits = settings.cv.split(labelled, settings.seed)
    folder.write_json("splits.json", {"format_version": 1, "folds": splits})
    subjects = tuple(sorted({case.subject for case in dataset.cases}))
    counts = [f"{name} {(labelled['label'] == name).sum()}" for name in target.classes]
    log.info("%d subjects; cases: %s.", len(subjects), ", ".join(counts) or len(dataset.cases))

    everyone = Split(0, len(splits), subjects, (), ())
    base = Table(dataset.store, dict(settings.inputs.features), context=settings.context)
    *tables, whole = runner.tables(base, [(dataset.cases, split) for split in (*splits, everyone)])
    prognosis, kept = prognosis_class(settings, dataset), () if target.numeric else kept_splits(splits)
    jobs = [
        Job(
            f"repeat-{split.repeat}-fold-{split.fold}",
            table,
            dataset.cases,
            split,
            settings.explain and (split.repeat == 0 or index < _EXPLAINED_FOLDS),
            settings.coverage,
            prognosis,
            keep=split in kept,
        )
        for index, (split, table) in enumerate(zip(splits, tables, strict=True))
    ]
    return [*jobs, Job("final", whole, dataset.cases, everyone)]


def _findings(
    settings: TrainSettings,
    dataset: Dataset,
    runner: Runner,
    jobs: list[Job],
    outcomes: list[Outcome],
    whole: Table,
    matrix: np.ndarray,
    taken: Transfer,
) -> Findings:
    """Score and audit the folds' outcomes. ``matrix`` has a row of ``whole`` for each case."""
    target, cases = dataset.target, dataset.case_table()
    found = {name: joined(outcomes, name) for name in _FOLD_TABLES}
    predictions, windows = joined(outcomes, "predictions"), found["windows"]
    assert predictions is not None
    predictions = predictions.sort_values(["repeat", "subject", "visit", "label"], ignore_index=True)
    metrics = metrics_of(predictions, windows, target, settings.seed, dataset.simulated)
    headline = windows if target.timeline else predictions
    clinical, papers = clinical_results(runner, jobs, outcomes, dataset, headline)
    metrics, found = metrics | clinical, found | papers
    calibration = None if target.numeric else Calibration.fit(headline, settings.coverage)
    metrics |= {"calibration": reliability_figures(headline)} if calibration else {}
    if target.timeline:
        metrics["labelled_time_predicted"] = predicted_share(whole, dataset.cases)
        visits = cases.drop(columns="label").drop_duplicates(["subject", "visit"])
        cases = predictions[CASE].drop_duplicates().merge(visits)
    rises, audit = joined(outcomes, "rises"), settings.audit
    found["importance"] = None if rises is None else pool(rises)
    found["confounds"] = confound_audit(settings, dataset, cases, headline)
    found["audit"] = leakage_audit(runner, jobs, whole, predictions, windows) if audit.leakage else None
    permutation = permutation_test(runner, jobs, outcomes, audit.permutations) if audit.permutations else None

    gaps = cases_with_gaps(whole, dataset, matrix)
    metrics |= {"cases_lacking_values": len(gaps)} if gaps else {}
    notes = [*dataset.notes, *taken.notes, *gaps_note(gaps), *thinning_note(runner.learner, whole, dataset)]
    embedding = None if target.timeline or target.numeric else matrix
    return Findings(dataset, cases, predictions, metrics, calibration, embedding, permutation, notes, found)


def _check_means(settings: TrainSettings) -> None:
    """Refuse before extraction what would stop the first fit."""
    settings.model.check_installed()
    if settings.trainer.callbacks:
        from eegaware.training.neural.fitting import own_callbacks

        own_callbacks(settings.trainer, True)
    # A cluster's devices are its workers'.
    here = isinstance(settings.inputs.compute, Local) and isinstance(settings.model, Network)
    if here and settings.trainer.accelerator == "gpu":
        from eegaware.training.neural.fitting import check_devices

        check_devices(settings.trainer)


def _runner(settings: TrainSettings, dataset: Dataset, progress: Cache, start: Start | None = None) -> Runner:
    compute = settings.inputs.compute
    learner = Learner(settings.model, settings.trainer, dataset.target, start)
    if isinstance(settings.model, Network) and (
        settings.trainer.devices > 1 or settings.trainer.accelerator == "gpu"
    ):
        # The devices are shared, so the folds take turns.
        check(
            isinstance(compute, Local) or settings.trainer.devices == 1,
            "trainer.devices above 1 cannot start its processes inside a Dask worker. Use compute=local.",
        )
        compute = replace(compute, workers=1) if isinstance(compute, Local) else compute
    sites = settings.cv.unseen_sites(dataset.people())
    return Runner(
        learner, settings.cv, settings.search, settings.tuning, settings.seed, compute, progress, sites
    )


def _log_fold(settings: TrainSettings, tracked: Tracked, job: Job, outcome: Outcome) -> None:
    if job.split.test:
        timeline = any(case.timelines for case in job.cases)
        figures = scores(outcome.table("windows" if timeline else "predictions"), timeline)
        shown = {f"test_{name}": figures[name] for name in (HEADLINE if "roc_auc" in figures else figures)}
        settings.logger.fold(tracked, job.name, outcome.table("history"), shown)


def _for_the_folds_epochs(runner: Runner, outcomes: Sequence[Outcome]) -> Runner:
    """The final model has no subjects to stop on, so it trains for the median of the folds' best epochs."""
    history = joined(outcomes, "history")
    watched = None if history is None else history.dropna(subset="val_loss")
    if watched is None or watched.empty:
        return runner
    best = watched.loc[watched.groupby(["repeat", "fold"])["val_loss"].idxmin(), "epoch"]
    trainer = replace(runner.learner.trainer, max_epochs=int(statistics.median_high(best)))
    return replace(runner, learner=replace(runner.learner, trainer=trainer))
