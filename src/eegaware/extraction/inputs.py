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
from eegaware.recordings.tasks import OTHER, REST, has_trials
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
        """The tasks that the features declare. With ``window.events``, other recordings stand in for rest."""
        return sorted({feature.reads().task for feature in self.features.values()} - {ANY_TASK})

    def serves(self, recorded: str, task: str) -> bool:
        """Whether a recording of the task ``recorded`` is read by the features that declare ``task``."""
        return self.window.reads(recorded) if task == REST.name else recorded == task

    def wording(self, task: str) -> str:
        """What messages call the recordings that the features of ``task`` read."""
        stand_ins = task == REST.name and self.window.codes
        return " or ".join(self.window.tasks or ["task"]) if stand_ins else task


def data_of(inputs: Inputs) -> DataSettings:
    """The data settings to use. Without a path they point to a simulated cohort, which is written if need be."""
    if inputs.data.path:
        return inputs.data
    if inputs.simulation is None:
        raise InputError("data.path is not set. Give a recording, a folder of them or a cohort table.")
    log.info("No data.path: using the simulated cohort. Its results say nothing about patients.")
    settings = inputs.simulation.with_tasks([*inputs.tasks, *(inputs.window.tasks or ())])
    check(
        not inputs.window.codes or any(map(inputs.window.at_events, settings.tasks)),
        "window.events needs recordings of a task. Give data.path, or simulate one: 'window.tasks=[local_global]'.",
    )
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
    present = set(cohort["task"])
    if present == {REST.name} and (sole := _sole_task(inputs)):
        log.info("No recording is marked as %s, so all are read as such.", sole)
        return cohort.assign(task=sole), []
    advice = "leave that feature out" if inputs.layout is None else "add incomplete=impute"
    for name, feature in inputs.features.items():
        task = feature.reads().task
        check(
            task == ANY_TASK or any(inputs.serves(each, task) for each in present) or inputs.fills_gaps,
            f"{inputs.data.path}: the feature {name} needs {inputs.wording(task)} recordings, and there are none. "
            f"Mark them with {inputs.wording(task)} in the `task` column of a cohort table, or {advice}."
            + " To cut its windows from the trials of a task, set window.events."
            * (task == REST.name and inputs.layout is None and not inputs.window.codes),
        )
    read = {each for each in present if any(inputs.serves(each, task) for task in inputs.tasks)}
    used = cohort["task"].isin(read) | (not inputs.tasks)
    notes = [f"The chosen features leave out {(~used).sum()} recording(s), since none reads their task."]
    notes *= not used.all()
    if len(windowed := sorted(filter(inputs.window.reads, read))) > 1:
        notes.append(
            f"The windows come from recordings of {' and '.join(windowed)}. If the task goes with the diagnosis, "
            "a model can learn the task."
        )
    return cohort[used].reset_index(drop=True), notes


def _sole_task(inputs: Inputs) -> str:
    """The task that is read, if it is the only one and has trials. Otherwise an empty string."""
    tasks, window = set(inputs.tasks or [REST.name]), inputs.window
    if window.codes and REST.name in tasks:
        tasks = (tasks - {REST.name}).union(window.tasks or ()) or {OTHER.name}
    return tasks.pop() if len(tasks) == 1 and all(map(has_trials, tasks)) else ""


def unopened(listed: pd.DataFrame, used: pd.DataFrame) -> tuple[tuple[str, str, str], ...]:
    """The subject, label and reason of each listed recording that is not among those used."""
    unread = listed[~listed["task"].isin(used["task"]) & (len(used) < len(listed))]
    return (
        *((subject, "", "No label") for subject in listed.attrs.get("unlabelled", ())),
        *((subject, label, "Outside data.hours") for subject, label in listed.attrs.get("outside_hours", ())),
        *((row.subject, row.label, "Of a task that no feature reads") for row in unread.itertuples()),
    )
