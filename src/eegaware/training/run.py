"""A whole training: folds, the final model, the audits, and the files of the run."""

import logging
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegaware.compute import Local
from eegaware.errors import check
from eegaware.evaluation.metrics import scores
from eegaware.evaluation.summary import Metrics
from eegaware.evaluation.uncertainty.reliability import reliability_figures
from eegaware.extraction.cache import Cache
from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.extraction.described import computable
from eegaware.extraction.table import Table
from eegaware.files.storage import as_yaml, nest
from eegaware.runtime.progress import show_status
from eegaware.targets.columns import CASE
from eegaware.training.adaptation.received import Received, with_received_answers
from eegaware.training.analyses.base import Analysis
from eegaware.training.analyses.catalogue import planned_analyses
from eegaware.training.config import TrainerSettings, TrainSettings
from eegaware.training.folds import CrossValidation, Job, Outcome, Runner
from eegaware.training.identity import identity_of, is_plain_run
from eegaware.training.neural.journal import Epoch, following
from eegaware.training.neural.start import Start
from eegaware.training.notes import cases_with_gaps, gaps_note, thinning_note
from eegaware.training.pairings import check_pairing
from eegaware.training.pipeline import Learner
from eegaware.training.predictions import predicted_share
from eegaware.training.result import Result
from eegaware.training.saved.about import About
from eegaware.training.saved.familiarity import fit_novelty, seen_recordings
from eegaware.training.saved.folder import RunFolder
from eegaware.training.saved.model import SavedModel
from eegaware.training.saved.ordinary import Ordinary
from eegaware.training.saved.reference import describing, fit_reference
from eegaware.training.saved.released import finished_as_format_1
from eegaware.training.splits import Split
from eegaware.training.tracking import Logger, Tracked
from eegaware.training.transfer import Transfer, transfer

log = logging.getLogger(__name__)


def train(settings: TrainSettings, report: Callable[[RunFolder, Result], None]) -> Path:
    """Run, or resume, the training that ``settings`` describes. Returns its folder."""
    dataset = find_cases(settings.inputs, rule=settings.cv.check)
    check_pairing(settings, dataset)
    planned_analyses(settings, dataset)  # they may refuse the cohort
    taken = transfer(settings, dataset)
    identity = identity_of(settings, dataset, taken)
    name = "-".join([settings.model_name, *list(settings.inputs.features)[:4], identity[:8]])
    folder = RunFolder((settings.output_dir or Path("runs", name)).expanduser().resolve(), identity)
    if is_plain_run(settings, dataset, taken) and finished_as_format_1(folder, settings, dataset):
        log.warning(
            "An earlier release finished this run, and these are its results. For new ones, change output_dir."
        )
        return folder.path
    with folder.claimed(settings.statistics):
        if folder.complete:
            log.info("This run is already finished: nothing to extract or train.")
            return folder.path
        _check_dependencies_and_devices(settings)
        folder.write_text("config.yaml", as_yaml(settings.values))
        tracked = Tracked(folder.path, identity, settings.values, dataset.simulated)
        described = computable(dataset, settings.described)[0] if settings.statistics else {}
        also = [*describing(dataset), *described.values()]
        with settings.logger.tracking(tracked) as summarise:
            dataset = fill_cache(dataset, also)
            with settings.inputs.compute.beside(fit_reference, dataset) as reference:
                result, saved = _train(settings, dataset, folder, tracked, taken)
                saved = replace(saved, arrays={**saved.arrays, **nest({"reference": reference()})})
            folder.write_csv("predictions.csv", result.predictions.cases)
            if result.predictions.windows is not None:
                folder.write_csv("windows.csv", result.predictions.windows)
            folder.write_json("metrics.json", result.metrics.to_json())
            log.info("Writing the report.")
            report(folder, result)
            saved.save(folder)
            summarise(result.metrics.to_json(), result.predictions.cases)
    return folder.path


def _train(
    settings: TrainSettings, dataset: Dataset, folder: RunFolder, tracked: Tracked, taken: Transfer
) -> tuple[Result, SavedModel]:
    """Train the folds and the final model. That model still lacks the reference values of its markers."""
    runner, analyses = (
        _runner(settings, dataset, folder.progress, taken.start),
        planned_analyses(settings, dataset),
    )
    runner = replace(runner, learner=replace(runner.learner, received_subjects=taken.subjects))
    *jobs, final = _jobs(settings, dataset, runner, analyses, folder, taken.received)
    # A model that does not stop early needs nothing from the folds, so its final fit runs beside them.
    waits = runner.learner.stops_early
    first, what = (jobs, "folds") if waits else ([*jobs, final], "folds and the final model")
    outcomes = _run_logged(runner, first, f"Training {what}", settings.logger, tracked)
    folds = CrossValidation(runner, jobs, outcomes[: len(jobs)], final.table)
    if waits:
        outcomes += _run_logged(
            _with_median_best_epoch(folds), [final], "Training the final model", settings.logger, tracked
        )
    matrix, pipeline = final.table.matrix(dataset.cases), runner.pipeline(outcomes[-1])
    result = _result(settings, dataset, folds, matrix, taken.notes)
    if settings.tuning.trials:
        trials = [outcome.table("trials") for outcome in outcomes]
        result = replace(result, trials=pd.concat(trials, ignore_index=True))
    arrays = {
        "pipeline": pipeline.arrays,
        "novelty": fit_novelty(dataset, matrix),
        "ordinary": vars(Ordinary.fit(dataset, final.table)),
        **{f"states/{name}": dataset.store.state(state) for name, state in final.table.states.items()},
        **{f"received/{index}": member.arrays for index, member in enumerate(taken.received)},
    }
    for analysis in analyses:
        result = analysis.pool(folds, result)
        arrays |= analysis.saved(folds, result)
    about = About.of(result, folder.identity, seen_recordings(dataset), list(taken.seen))
    received = tuple(member.model for member in taken.received)
    return result, SavedModel(
        about, settings.inputs.features, pipeline.model, nest(arrays), received_models=received
    )


def _jobs(
    settings: TrainSettings,
    dataset: Dataset,
    runner: Runner,
    analyses: Sequence[Analysis],
    folder: RunFolder,
    received: Sequence[Received] = (),
) -> list[Job]:
    """Split the subjects and fit the features' states. The last job is the final model, which trains on everyone."""
    labelled = dataset.outcomes()
    splits = settings.cv.split(labelled, settings.seed)
    folder.write_json("splits.json", {"format_version": 1, "folds": splits})
    subjects = tuple(sorted({case.subject for case in dataset.cases}))
    counts = [f"{name} {(labelled['label'] == name).sum()}" for name in dataset.classes]
    log.info("%d subjects; cases: %s.", len(subjects), ", ".join(counts) or len(dataset.cases))

    everyone = Split(0, len(splits), subjects, (), ())
    base = Table(dataset.store, dict(settings.inputs.features), history_seconds=settings.context)
    base = with_received_answers(base, received, dataset.target, dataset.cases, settings.inputs.compute)
    *tables, whole = runner.tables(base, [(dataset.cases, split) for split in (*splits, everyone)])
    jobs = []
    for index, (split, table) in enumerate(zip(splits, tables, strict=True)):
        steps = tuple(analysis.in_fold for analysis in analyses if analysis.runs_in(split, index))
        jobs.append(Job(f"repeat-{split.repeat}-fold-{split.fold}", table, dataset.cases, split, steps))
    return [*jobs, Job("final", whole, dataset.cases, everyone)]


def _result(
    settings: TrainSettings,
    dataset: Dataset,
    folds: CrossValidation,
    matrix: np.ndarray,
    notes: Sequence[str],
) -> Result:
    """Pool and score the folds' predictions. ``matrix`` has each case's features under the final states."""
    predictions, cases, target = (
        folds.runner.predictions(folds.outcomes),
        dataset.case_table(),
        dataset.target,
    )
    predictions = replace(
        predictions, cases=predictions.cases.sort_values(["repeat", *CASE], ignore_index=True)
    )
    if target.timeline:  # a visit then has a row for each label that was scored
        visits = cases.drop(columns="label").drop_duplicates(["subject", "visit"])
        cases = predictions.cases[CASE].drop_duplicates().merge(visits)
    gaps = cases_with_gaps(folds.whole, dataset, matrix)
    metrics = replace(
        Metrics.of(predictions, settings.seed, dataset.simulated),
        calibration=reliability_figures(predictions.judged) if target.classes else None,
        labelled_time_predicted=predicted_share(folds.whole, dataset.cases) if target.timeline else None,
        cases_lacking_values=len(gaps) or None,
    )
    return Result(
        settings,
        dataset,
        cases,
        predictions,
        metrics,
        target.uncertainty(predictions.cases, predictions.windows, settings.coverage),
        [
            *dataset.notes,
            *notes,
            *gaps_note(gaps),
            *thinning_note(folds.runner.learner, folds.whole, dataset),
        ],
        embedding=matrix if target.classes and not target.timeline else None,
        history=folds.table("history"),
        selection=folds.table("selection"),
        fronts=folds.table("fronts"),
        tuning=folds.table("tuning"),
        members=folds.table("members"),
    )


def _check_dependencies_and_devices(settings: TrainSettings) -> None:
    """Refuse before extraction what would stop the first fit."""
    settings.model.check_installed()
    if settings.trainer.callbacks or settings.model.uses_trainer:
        for trainer in settings.trainers:
            if (
                trainer.identity() != TrainerSettings().identity()
            ):  # which spares a plain run the import of torch
                from eegaware.training.neural.fitting import check_trainer

                # A cluster's devices are its workers'.
                check_trainer(
                    trainer, isinstance(settings.inputs.compute, Local) and settings.model.uses_trainer
                )


def _runner(settings: TrainSettings, dataset: Dataset, progress: Cache, start: Start | None = None) -> Runner:
    compute = settings.inputs.compute
    learner = Learner(settings.model, settings.trainer, dataset.target, start)
    if settings.model.uses_trainer and (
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


def _run_logged(
    runner: Runner, jobs: Sequence[Job], description: str, logger: Logger, tracked: Tracked
) -> list[Outcome]:
    """Run the jobs. Their losses are shown and logged while they train, and a fold's scores when it ends."""
    splits = {job.name: job.split for job in jobs}

    def log_epoch(name: str, part: str, epoch: Epoch, history: list[Epoch]) -> None:
        losses = [f"{key} {epoch[key]:.3f}" for key in ("train_loss", "val_loss") if not np.isnan(epoch[key])]
        show_status(", ".join(filter(None, (name, part, f"epoch {epoch['epoch']}", *losses))))
        if (split := splits[name]).test and history:
            rows = [{"repeat": split.repeat, "fold": split.fold, **row} for row in history]
            logger.epochs(tracked, name, pd.DataFrame(rows))

    def log_fold(job: Job, outcome: Outcome) -> None:
        ended(job.name)
        if job.split.test:
            figures = scores(runner.predictions([outcome]).judged)
            shown = {f"test_{name}": value for name, value in figures.items()}
            logger.fold(tracked, job.name, outcome.table("history"), shown)

    unfinished = [job for job in jobs if not runner.finished.path(job.key).exists()]
    with following({job.name: runner.journal(job) for job in unfinished}, log_epoch) as ended:
        return runner.run(jobs, description, log_fold)


def _with_median_best_epoch(folds: CrossValidation) -> Runner:
    """The final model has no subjects to stop on, so it trains for the median of the folds' best epochs."""
    runner, history = folds.runner, folds.table("history")
    watched = None if history is None else history.dropna(subset="val_loss")
    if watched is None or watched.empty:
        return runner
    best = watched.loc[watched.groupby(["repeat", "fold"])["val_loss"].idxmin(), "epoch"]
    trainer = replace(runner.learner.trainer, stop_after=int(statistics.median_high(best)))
    return replace(runner, learner=replace(runner.learner, trainer=trainer))
