"""Rank finished runs."""

import os
from collections.abc import Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from eegaware.cohort.duplicates import same_signal
from eegaware.cohort.settings import IN_MEMORY
from eegaware.errors import InputError, check, raise_all
from eegaware.features.base import ANY_TASK, Feature
from eegaware.files.output import PAGE, OutputFolder
from eegaware.recordings.tasks import REST, TASKS
from eegaware.report.leaderboard import write_leaderboard, write_leaderboards
from eegaware.report.parts.results import Run
from eegaware.settings.parsing import instantiate
from eegaware.settings.trust import vet_targets
from eegaware.targets.predictions import Scored
from eegaware.training.predictions import read_predictions
from eegaware.training.saved.folder import MANIFEST, is_finished
from eegaware.training.saved.model import Manifest, read_manifest
from eegaware.workflows.output import output_folder
from eegaware.workflows.settings import CompareSettings

FILES = [f"{place}{name}" for place in ("", "cohort-*/") for name in (*PAGE, "leaderboard.csv")]
_LEAST_SHARED = 0.8  # of the subjects: a recipe may find a few recordings unusable


class Ranking(NamedTuple):
    folder: Path
    table: pd.DataFrame
    simulated: bool


def compare(settings: CompareSettings) -> Ranking:
    """Rank the runs that ``runs`` names, each of which is a finished run or a folder of them."""
    given = settings.runs or settings.run
    if not given:
        raise InputError(
            "runs is not set. Give a sweep's folder, runs=runs/sweep, or a list: 'runs=[runs/a,runs/b]'."
        )
    runs = []
    for path in (path.expanduser().resolve() for path in (given if isinstance(given, list) else [given])):
        finished = [path] if is_finished(path) else sorted(filter(is_finished, path.glob("*")))
        check(finished, f"{path}: holds no finished run. Give the output_dir of a training or a sweep.")
        runs += finished
    folder = output_folder(settings, FILES)
    return leaderboard(folder, list(dict.fromkeys(runs)), {})


def leaderboard(folder: OutputFolder, runs: Sequence[Path], failed: Mapping[str, str]) -> Ranking:
    """Write the ranking of finished ``runs``. ``failed`` has the message of each job of a sweep that did not finish."""
    root = Path(os.path.commonpath([run.parent for run in runs]))
    manifests = [read_manifest(run / MANIFEST) for run in runs]
    raise_all(
        [
            f"{run}: a shared model has no predictions to rank. Leave it out."
            for run, manifest in zip(runs, manifests, strict=True)
            if manifest.shared
        ]
    )
    entries = [
        _leaderboard_entry(run, run.relative_to(root).as_posix(), manifest)
        for run, manifest in zip(runs, manifests, strict=True)
    ]
    tasks = [_tasks_read(run, manifest) for run, manifest in zip(runs, manifests, strict=True)]
    cohorts = [[entries[index] for index in group] for group in _comparable_groups(manifests, entries, tasks)]
    if len(cohorts) == 1:
        table = write_leaderboard(folder, entries, failed)
    else:
        table = write_leaderboards(folder, cohorts, failed)
    return Ranking(folder.path, table, any(run.simulated for run in entries))


def _comparable_groups(
    runs: Sequence[Manifest], entries: Sequence[Run], tasks: Sequence[set[str]]
) -> list[list[int]]:
    """The indices of the runs, in groups whose members can all be ranked against each other."""
    labels = [{} if run.judged.level == "window" else _labels_by_visit(run.judged.rows) for run in entries]

    def alike(a: int, b: int) -> bool:
        agree = [labels[a][visit] == labels[b][visit] for visit in labels[a].keys() & labels[b].keys()]
        same_task = not tasks[a].isdisjoint(tasks[b])
        return sum(agree) >= _LEAST_SHARED * len(agree) and _same_cohort(runs[a], runs[b], same_task)

    groups: list[list[int]] = []
    for index in range(len(runs)):
        fitting = (group for group in groups if all(alike(index, other) for other in group))
        if group := next(fitting, None):
            group.append(index)
        else:
            groups.append([index])
    return groups


def _tasks_read(run: Path, manifest: Manifest) -> set[str]:
    """The tasks whose recordings a run's features read.

    Ranking needs no user's code, so a feature that cannot be imported here counts as one of rest.
    """
    tasks = set()
    for name, values in manifest.features.items():
        try:
            vet_targets(values, run / MANIFEST.parent, name)
            tasks.add(instantiate(Feature, values, name).reads().task)
        except InputError:
            tasks.add(REST.name)
    if REST.name in tasks and (window := manifest.recipe.window).codes:
        tasks = (tasks - {REST.name}).union(filter(window.reads, TASKS))
    return tasks - {ANY_TASK}


def _labels_by_visit(predictions: pd.DataFrame) -> dict[Any, frozenset[Any]]:
    """The labels of each subject's visit, which tell apart two label columns with the same classes."""
    return dict(predictions.groupby(["subject", "visit"])["label"].agg(frozenset))


def _same_cohort(a: Manifest, b: Manifest, same_task: bool) -> bool:
    """Whether two runs predict the same thing for nearly the same people."""
    if set(a.classes) != set(b.classes) or a.target.timeline != b.target.timeline:
        return False
    if a.target.kind == b.target.kind == "ordinal" and a.classes not in (b.classes, b.classes[::-1]):
        return False
    if a.target.timeline and _timeline_source(a) != _timeline_source(b):
        return False
    return (
        min(_share_of_subjects_in(a, b, same_task), _share_of_subjects_in(b, a, same_task)) >= _LEAST_SHARED
    )


def _timeline_source(run: Manifest) -> tuple[str | None, ...]:
    """The settings that say which of a cohort's timelines is predicted."""
    return tuple(
        run.settings.label_source[key] for key in ("columns.label", "columns.timeline", "timeline.value")
    )


def _share_of_subjects_in(run: Manifest, other: Manifest, same_task: bool) -> float:
    """The share of the subjects of ``run`` who are also in ``other``.

    Subjects are matched by their files, since two hospitals may use the same names. Only if the runs read
    recordings of different tasks are they matched by name.
    """
    key = attrgetter("sha256" if same_task else "subject")
    theirs = set(map(key, other.inputs))
    shared = {file.subject for file in run.inputs if key(file) in theirs}
    if any(manifest.settings.path.startswith(IN_MEMORY) for manifest in (run, other)):
        # A Raw in memory has another hash than its file, so the signals are compared.
        pairs = ((a, b) for a in run.inputs for b in other.inputs if a.subject == b.subject)
        shared |= {
            a.subject for a, b in pairs if a.file and b.file and same_signal(a.fingerprint, b.fingerprint)
        }
    return len(shared) / len({file.subject for file in run.inputs})


def _leaderboard_entry(folder: Path, name: str, about: Manifest) -> Run:
    target = about.target
    path = folder / ("windows.csv" if target.timeline else "predictions.csv")
    judged = Scored.of(read_predictions(path, target, about.metrics, target.level), target, target.level)
    return Run(name, list(about.features), about.settings.model_name, judged, about.simulated)
