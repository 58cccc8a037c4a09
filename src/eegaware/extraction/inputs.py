"""What a command asks for, and which rows of which cohort that takes."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import pandas as pd

from eegaware.cleaning.recipe import Bands, Layout, Preprocess, Recipe, Window
from eegaware.cohort.settings import DataSettings
from eegaware.cohort.sources import Files
from eegaware.compute import Compute
from eegaware.errors import InputError, check
from eegaware.features.base import Feature
from eegaware.features.inputs import ANY_TASK, TableColumns, TableRows
from eegaware.files.storage import digest
from eegaware.recordings.tasks import REST, has_trials
from eegaware.simulate import CohortSettings, write_cohort
from eegaware.targets.kinds import Kind

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Inputs:
    """Which recordings, how they are cleaned, and what is computed from them."""

    data: DataSettings
    preprocess: Preprocess
    bands: Bands
    window: Window
    features: Mapping[str, Feature]
    cache_dir: Path
    compute: Compute
    simulation: CohortSettings | None = None
    """The cohort to simulate when ``data.path`` is empty."""
    incomplete: Literal["exclude", "impute"] = "exclude"
    """What becomes of a case that lacks the recordings of a task which the features read."""
    layout: Layout | None = None
    """The channel layout of a saved model. If None, the cohort decides it."""
    target: Kind = "class"
    scale: tuple[float, float] | None = None

    @property
    def fills_gaps(self) -> bool:
        """Whether a saved model's training means may stand in for a task that every case lacks."""
        return self.layout is not None and self.incomplete == "impute"

    @property
    def files(self) -> Files:
        """What the features want of the recordings.

        A model of clinical columns alone takes the cases that have a usable one, if the cohort has recordings, so
        that it can be compared with a model of their EEG.
        """
        sources = [feature.reads() for feature in self.features.values()]
        if not sources or not all(isinstance(source, TableColumns | TableRows) for source in sources):
            return "needed"
        trained_without = self.layout is not None and not self.layout.channels
        return "unread" if trained_without or any(source.is_eeg for source in sources) else "optional"

    @property
    def tasks(self) -> list[str]:
        """The tasks whose recordings the features read."""
        return sorted({feature.reads().task for feature in self.features.values()} - {ANY_TASK})


def data_of(inputs: Inputs) -> DataSettings:
    """The data settings to use. Without a path they point to a simulated cohort, which is written if need be."""
    if inputs.data.path:
        return inputs.data
    if inputs.simulation is None:
        raise InputError("data.path is not set. Give a recording, a folder of them or a cohort table.")
    log.info("No data.path: using the simulated cohort. Its results say nothing about patients.")
    settings = inputs.simulation.with_tasks(inputs.tasks)
    numeric = inputs.target == "number"
    if settings.timeline:
        settings = replace(settings, timeline="number" if numeric else "class")
    elif numeric:
        settings = replace(settings, scores=True)
    table = write_cohort(inputs.cache_dir / "simulated" / digest(settings)[:12], settings)
    scored = {"label": "score"} if numeric and not settings.timeline else {}
    return replace(inputs.data, path=str(table), columns=inputs.data.columns | scored)


def reach_of(inputs: Inputs) -> float:
    """The frequency up to which a saved model's features read a recording."""
    if inputs.layout is None:
        return 0.0
    space = Recipe(inputs.preprocess, inputs.bands, inputs.window, inputs.layout).space
    return max(feature.reach(space) for feature in inputs.features.values())


def needed_rows(cohort: pd.DataFrame, inputs: Inputs) -> tuple[pd.DataFrame, list[str]]:
    """The rows whose task some feature reads (all, if there is no feature), and a note on any others.

    Recordings count as rest unless they are marked otherwise. If none is marked and the features read just one task
    with trials, the recordings are taken to be of that task.
    """
    if len(inputs.tasks) == 1 and has_trials(inputs.tasks[0]) and set(cohort["task"]) == {REST.name}:
        log.info("No recording is marked as %s, so all are read as such.", inputs.tasks[0])
        return cohort.assign(task=inputs.tasks[0]), []
    advice = "leave that feature out" if inputs.layout is None else "add incomplete=impute"
    for name, feature in inputs.features.items():
        task = feature.reads().task
        check(
            task in (ANY_TASK, *cohort["task"]) or inputs.fills_gaps,
            f"{inputs.data.path}: the feature {name} needs {task} recordings, and there are none. "
            f"Mark them with {task} in the `task` column of a cohort table, or {advice}.",
        )
    used = cohort["task"].isin(inputs.tasks) | (not inputs.tasks)
    note = f"{(~used).sum()} recordings were not used, because no chosen feature reads their task."
    return cohort[used].reset_index(drop=True), [] if used.all() else [note]


def unopened(listed: pd.DataFrame, used: pd.DataFrame) -> tuple[tuple[str, str, str], ...]:
    """The subject, label and reason of each listed recording that is not among those used."""
    unread = listed[~listed["task"].isin(used["task"]) & (len(used) < len(listed))]
    return (
        *((subject, "", "No label") for subject in listed.attrs.get("unlabelled", ())),
        *((subject, label, "Outside data.hours") for subject, label in listed.attrs.get("outside_hours", ())),
        *((row.subject, row.label, "Of a task that no feature reads") for row in unread.itertuples()),
    )
