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
from eegaware.files.output import PAGE, OutputFolder
from eegaware.report.leaderboard import write_leaderboard, write_leaderboards
from eegaware.report.parts.results import Run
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
    given = settings.runs or settings.run
    if not given:
        raise InputError(
            "runs is not set. Give a sweep's folder, runs=runs/sweep, or a list: 'runs=[runs/a,runs/b]'."
        )
    found = []
    for path in (path.expanduser().resolve() for path in (given if isinstance(given, list) else [given])):
        own = [path] if is_finished(path) else sorted(filter(is_finished, path.glob("*")))
        check(own, f"{path}: holds no finished run. Give the output_dir of a training or a sweep.")
        found += own
    folder = output_folder(settings, FILES)
    return leaderboard(folder, list(dict.fromkeys(found)), {})


def leaderboard(folder: OutputFolder, runs: Sequence[Path], failed: Mapping[str, str]) -> Ranking:
    """Write the ranking of finished ``runs``; ``failed`` has the message of each job that is missing."""
    root = Path(os.path.commonpath([run.parent for run in runs]))
    manifests = [read_manifest(run / MANIFEST) for run in runs]
    raise_all(
        [
            f"{run}: a shared model has no predictions to rank. Leave it out."
            for run, own in zip(runs, manifests, strict=True)
            if own.shared
        ]
    )
    entries = [
        _read(run, run.relative_to(root).as_posix(), own) for run, own in zip(runs, manifests, strict=True)
    ]
    cohorts = [[entries[index] for index in own] for own in _cohorts(manifests, entries)]
    if len(cohorts) == 1:
        table = write_leaderboard(folder, entries, failed)
    else:
        table = write_leaderboards(folder, cohorts, failed)
    return Ranking(folder.path, table, any(run.simulated for run in entries))


def _cohorts(runs: Sequence[Manifest], entries: Sequence[Run]) -> list[list[int]]:
    """The indices of the runs, in groups whose members can all be ranked against each other."""
    labels = [{} if run.judged.level == "window" else _labels(run.judged.rows) for run in entries]

    def alike(a: int, b: int) -> bool:
        agree = [labels[a][visit] == labels[b][visit] for visit in labels[a].keys() & labels[b].keys()]
        return sum(agree) >= _LEAST_SHARED * len(agree) and _same_cohort(runs[a], runs[b])

    groups: list[list[int]] = []
    for index in range(len(runs)):
        fitting = (own for own in groups if all(alike(index, other) for other in own))
        if group := next(fitting, None):
            group.append(index)
        else:
            groups.append([index])
    return groups


def _labels(predictions: pd.DataFrame) -> dict[Any, frozenset[Any]]:
    """Of each subject's visit. Two columns of one cohort may well have the same classes, such as yes and no."""
    return dict(predictions.groupby(["subject", "visit"])["label"].agg(frozenset))


def _same_cohort(a: Manifest, b: Manifest) -> bool:
    """The same question about nearly the same people. Two hospitals may well use the same names for theirs."""
    if set(a.classes) != set(b.classes) or a.target.timeline != b.target.timeline:
        return False
    if a.target.kind == b.target.kind == "ordinal" and a.classes not in (b.classes, b.classes[::-1]):
        return False
    if a.target.timeline and _followed(a) != _followed(b):
        return False
    return _share_within(a, b) >= _LEAST_SHARED and _share_within(b, a) >= _LEAST_SHARED


def _followed(run: Manifest) -> tuple[str | None, ...]:
    """The settings that say which of a cohort's timelines is predicted."""
    return tuple(
        run.settings.label_source[key] for key in ("columns.label", "columns.timeline", "timeline.value")
    )


def _share_within(run: Manifest, other: Manifest) -> float:
    """Of the subjects of ``run``. They are known by their files, or by name between rest and oddball."""
    oddball = [{name == "erp" for name in own.features if name != "clinical"} for own in (run, other)]
    mark = attrgetter("subject" if oddball[0].isdisjoint(oddball[1]) else "sha256")
    theirs = set(map(mark, other.inputs))
    found = {own.subject for own in run.inputs if mark(own) in theirs}
    if any(own.settings.path.startswith(IN_MEMORY) for own in (run, other)):
        # A Raw has not the hash of its file.
        pairs = ((a, b) for a in run.inputs for b in other.inputs if a.subject == b.subject)
        found |= {a.subject for a, b in pairs if same_signal(a.fingerprint, b.fingerprint)}
    return len(found) / len({own.subject for own in run.inputs})


def _read(folder: Path, name: str, about: Manifest) -> Run:
    target = about.target
    path = folder / ("windows.csv" if target.timeline else "predictions.csv")
    judged = Scored.of(read_predictions(path, target, about.metrics, target.level), target, target.level)
    return Run(name, list(about.features), about.settings.model_name, judged, about.simulated)
