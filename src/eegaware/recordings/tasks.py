"""The tasks that a person may do during a recording. A new task is one more entry of ``TASKS``."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal


@dataclass(frozen=True)
class Task:
    name: str
    """The task's name in a cohort's ``task`` column and in ``Feature.task``."""
    spellings: str
    """A regular expression for the other names that cohort tables and folders give it."""
    in_path: str = ""
    """A regular expression that reveals the task anywhere in the path of a recording."""
    has_trials: bool = True
    """Whether the recording is cut at its events. It is then used whole, whatever ``preprocess.span`` says."""
    reach: float = 2.5
    """The seconds on either side of an event that a feature is sure to find in the event's chunk."""


REST = Task("rest", r"rest(?!r).*|rs|rs.?eeg|baseline|eyes.?(open|closed)|e[oc]", has_trials=False)
ODDBALL = Task("oddball", r".*odd.?ball.*|mmn|p300|p3|erp", r"odd.?ball|(?<![a-z])mmn(?![a-z])")
COMMANDS = Task("commands", r"(motor.?)?commands?|command.?following", reach=60.0)
LOCAL_GLOBAL = Task("local_global", r".*local.?global.*", r"local.?global")
OTHER = Task("other_task", r"other.?task")
"""Any other task with events. It has no feature of its own, and is read through ``window.events``."""
TASKS = {task.name: task for task in (REST, LOCAL_GLOBAL, ODDBALL, COMMANDS, OTHER)}
"""The first task whose spelling fits is taken, so a "local-global oddball" is no plain oddball."""

if TYPE_CHECKING:
    TaskName = str
else:
    TaskName = Literal[tuple(TASKS)]


def has_trials(name: str) -> bool:
    """Whether ``name`` is a known task whose recordings are cut at their events."""
    return name in TASKS and TASKS[name].has_trials


def task_spelled(text: str) -> str:
    """The name of the task that ``text`` spells. An unknown task is returned as typed."""
    return next((name for name, task in TASKS.items() if re.fullmatch(task.spellings, text, re.I)), text)


def task_of_path(path: str, folders: tuple[str, ...]) -> str:
    """The task with trials that the path mentions or that one of ``folders`` is named after, or else rest."""
    named = {task_spelled(folder) for folder in folders}
    for task in TASKS.values():
        if task.has_trials and (task.name in named or (task.in_path and re.search(task.in_path, path, re.I))):
            return task.name
    return REST.name
