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
from eegaware.evaluation.calibration import Calibration
from eegaware.evaluation.confounds import check_confounds
from eegaware.evaluation.evidence import Evidence
from eegaware.evaluation.metrics import score
from eegaware.evaluation.permutation import Permutation
from eegaware.extraction.cache import Cache
from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.extraction.store import signature
from eegaware.extraction.table import Table
from eegaware.settings import targeted
from eegaware.storage import as_yaml, digest, nest, write_json, write_text
from eegaware.tables import write_csv
from eegaware.training.audits.leakage import leakage_audit
from eegaware.training.audits.permutation import permutation_test
from eegaware.training.config import Config
from eegaware.training.folds import Job, Outcome, Runner, joined
from eegaware.training.importance import pool
from eegaware.training.pipeline import Learner
from eegaware.training.predictions import metrics_of
from eegaware.training.saved.familiarity import fit_novelty, seen_recordings
from eegaware.training.saved.folder import RunFolder
from eegaware.training.saved.model import About, SavedModel
from eegaware.training.splits import Split
from eegaware.training.tracking import Tracked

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
    calibration: Calibration
    embedding: np.ndarray
    permutation: Permutation | None
    notes: list[str]
    tables: dict[str, pd.DataFrame | None]


def train(config: Config, report: Callable[[Path, Findings], None]) -> Path:
    """Run, or resume, the training that ``config`` describes. Gives its folder."""
    dataset = find_cases(config.inputs, rule=config.cv.check)
    config.cv.check(dataset.people())
    identity = _identity(config, dataset)
    name = "-".join([config.settings.model_name, *list(config.inputs.features)[:4], identity[:8]])
    folder = RunFolder((config.settings.output_dir or Path("runs", name)).expanduser().resolve(), identity)
    with folder.claimed(config.inputs.cache_dir, config.settings.statistics):
        if folder.complete:
            log.info("This run is already finished: nothing to extract or train.")
            return folder.path
        write_text(folder.path / "config.yaml", as_yaml(config.values))
        tracked = Tracked(folder.path, identity, config.values, dataset.simulated)
        with config.logger.tracking(tracked) as summarise:
            findings, saved = _train(config, fill_cache(dataset), folder, tracked)
            write_csv(findings.predictions, folder.path / "predictions.csv")
            write_json(folder.path / "metrics.json", findings.metrics)
            log.info("Writing the report.")
            report(folder.path, findings)
            summarise(findings.metrics, findings.predictions)
            saved.save(folder.path)
    return folder.path


def _train(
    config: Config, dataset: Dataset, folder: RunFolder, tracked: Tracked
) -> tuple[Findings, SavedModel]:
    settings, store, cases = config.settings, dataset.store, dataset.case_table()
    splits = config.cv.split(cases, settings.seed)
    runner = _runner(config, dataset, folder.progress)
    learner = runner.learner
    write_json(folder.path / "splits.json", {"format_version": 1, "folds": splits})
    counts = cases["label"].value_counts()
    log.info(
        "%d subjects; cases: %s.",
        cases["subject"].nunique(),
        ", ".join(f"{c} {counts[c]}" for c in dataset.classes),
    )

    everyone = Split(0, len(splits), tuple(sorted(set(cases["subject"]))), (), ())
    base = Table(store, dict(config.inputs.features))
    *tables, whole = runner.tables(base, [(dataset.cases, split) for split in (*splits, everyone)])
    jobs = [
        Job(
            f"repeat-{split.repeat}-fold-{split.fold}",
            table,
            dataset.cases,
            split,
            settings.explain and (split.repeat == 0 or index < _EXPLAINED_FOLDS),
        )
        for index, (split, table) in enumerate(zip(splits, tables, strict=True))
    ]
    final = Job("final", whole, dataset.cases, everyone)
    # A model that does not stop early needs nothing from the folds, so its final fit runs beside them.
    beside = [] if learner.stops_early else [final]
    outcomes = runner.run([*jobs, *beside], "Training folds", partial(_log_fold, config, tracked))
    found = {name: joined(outcomes, name) for name in _FOLD_TABLES}
    if learner.stops_early:
        trainer = replace(learner.trainer, max_epochs=_epochs(found["history"], learner))
        outcomes += replace(runner, learner=replace(learner, trainer=trainer)).run(
            [final], "Training the final model"
        )
    pipeline = runner.pipeline(outcomes[-1])

    predictions = joined(outcomes, "predictions")
    assert predictions is not None
    predictions = predictions.sort_values(["repeat", "subject", "visit", "label"], ignore_index=True)
    metrics = metrics_of(predictions, found["windows"], settings.seed, dataset.simulated)
    calibration = Calibration.fit(predictions, settings.coverage)
    rises = joined(outcomes, "rises")
    found["importance"] = None if rises is None else pool(rises)
    audit = settings.audit
    found["confounds"] = check_confounds(cases, settings.seed) if audit.confounds else None
    found["audit"] = (
        leakage_audit(runner, jobs, whole, predictions, found["windows"]) if audit.leakage else None
    )
    permutation = (
        permutation_test(runner, jobs, predictions, audit.permutations) if audit.permutations else None
    )

    matrix = whole.matrix(dataset.cases)
    states = {f"states/{name}": store.state(state) for name, state in whole.states.items()}
    arrays = nest({"pipeline": pipeline.arrays, "novelty": fit_novelty(dataset, matrix), **states})
    about = About(
        folder.identity,
        dataset.classes,
        dataset.simulated,
        store.recipe,
        calibration,
        seen_recordings(dataset),
        metrics,
        config.values,
        evidence=Evidence.of(metrics, predictions, permutation, found["confounds"]),
    )
    notes = [*dataset.notes, *_thinning(learner, whole, dataset)]
    findings = Findings(dataset, cases, predictions, metrics, calibration, matrix, permutation, notes, found)
    return findings, SavedModel(about, config.inputs.features, pipeline.model, arrays)


def _runner(config: Config, dataset: Dataset, progress: Cache) -> Runner:
    settings, compute = config.settings, config.inputs.compute
    learner = Learner(config.model, settings.trainer, dataset.classes)
    if learner.stops_early and (settings.trainer.devices > 1 or settings.trainer.accelerator == "gpu"):
        # The devices are shared, so the folds take turns.
        check(
            isinstance(compute, Local) or settings.trainer.devices == 1,
            "trainer.devices above 1 cannot start its processes inside a Dask worker. Use compute=local.",
        )
        compute = replace(compute, workers=1) if isinstance(compute, Local) else compute
    return Runner(learner, config.cv, config.search, settings.tuning, settings.seed, compute, progress)


def _identity(config: Config, dataset: Dataset) -> str:
    """Names all that decides the results, and nothing else: not where files lie, nor how many workers ran."""
    settings = config.settings
    return digest(
        dataset.store.recipe_key,
        [(case.subject, case.visit, case.label, [item.key for item in case.items]) for case in dataset.cases],
        dataset.people().to_csv(),
        {name: list(map(signature, (own, *own.sources()))) for name, own in config.inputs.features.items()},
        [targeted(config.model), config.model.version, targeted(config.cv)],
        settings.tuning.trials and config.search,
        [settings.trainer, settings.tuning, settings.audit, settings.explain, settings.coverage],
        [settings.seed, settings.incomplete, settings.statistics],
    )


def _log_fold(config: Config, tracked: Tracked, job: Job, outcome: Outcome) -> None:
    if job.split.test:
        predictions = outcome.table("predictions")
        scores = {f"test_{name}": score(predictions, name) for name in HEADLINE}
        config.logger.fold(tracked, job.name, outcome.table("history"), scores)


def _epochs(history: pd.DataFrame | None, learner: Learner) -> int:
    """The final model has no subjects to stop on, so it trains for the median of the folds' best epochs."""
    watched = None if history is None else history.dropna(subset="val_loss")
    if watched is None or watched.empty:
        return learner.trainer.max_epochs
    return int(
        statistics.median_high(watched.loc[watched.groupby(["repeat", "fold"])["val_loss"].idxmin(), "epoch"])
    )


def _thinning(learner: Learner, table: Table, dataset: Dataset) -> Sequence[str]:
    most = learner.most_windows(table, len(dataset.cases))
    if all(table.count(case, learner.model.level) <= most for case in dataset.cases):
        return []
    note = (
        f"To stay within trainer.memory_mb, training used about {most} evenly spaced windows of each long "
        "recording. Predictions use every window."
    )
    log.info(note)
    return [note]
