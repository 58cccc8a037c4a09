"""Whole simulated cohorts, written as EDF files and a table, to be read like any other cohort."""

import copy
import csv
import dataclasses
import io
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegaware.errors import check
from eegaware.files.storage import atomic, plain, write_text, writing
from eegaware.runtime.progress import track
from eegaware.settings.parsing import parse
from eegaware.simulate import head
from eegaware.simulate.brain import Brain
from eegaware.simulate.commands import commands_recording
from eegaware.simulate.course import draw_course, eeg_of_course
from eegaware.simulate.local_global import local_global_recording
from eegaware.simulate.oddball import oddball_recording, tone_sequence
from eegaware.simulate.people import LEVELS, SITES, crs_total, draw_person, person_at
from eegaware.simulate.takes import SimulatedRecording, as_edf

_VERSION = 2
"""Raise this number whenever the signals change, so that cohorts on disk are written again."""
_TASKS = ("oddball", "commands", "local_global")
_LONGEST_TASK = 1000
"""About the seconds of a local-global recording, which is longer than one of commands."""
_MOST_SAMPLES = 10**9
"""The most samples in one file, over all channels, which comes to 2 GB."""


@dataclass(frozen=True)
class CohortSettings:
    """What to simulate. A subject's signals do not depend on who else is in the cohort."""

    subjects: int = 12
    """The number of subjects in each class, or in the whole cohort if it has timelines."""
    classes: tuple[str, ...] = ("coma", "UWS", "MCS", "healthy")
    spread: float = 0.2
    """The SD of the level of consciousness within a class. UWS and MCS are 0.2 apart, so by default knowing
    the level itself tells them apart with an AUC of 0.76, near the best validated on patients."""
    channels: int = 19
    """1 to 32 sites of the 10-10 system, or an EGI net of 64, 128 or 256."""
    sfreq: int = 200
    duration: float = 60.0
    """The length of the resting recording, in whole seconds."""
    oddball: bool = False
    """Whether each subject also has an oddball recording, of one tone a second."""
    standards: int = 800
    deviants: int = 100
    gap: int = 3
    """The least number of standards before each deviant."""
    seed: int = 0
    scores: bool = False
    """Whether the table also has ``score``, a total like that of the CRS-R."""
    timeline: str | None = None
    """Makes the level change within each recording, labelled by "class" or by a "number" from 0 to 100."""
    commands: bool = False
    """Whether each subject also has a recording of 24 pairs of commands to move and to rest."""
    local_global: bool = False
    """Whether each subject also has a recording of four blocks of the local-global task."""

    @property
    def tasks(self) -> list[str]:
        """The tasks that each subject does besides resting."""
        return [task for task in _TASKS if getattr(self, task)]

    def with_tasks(self, tasks: Sequence[str]) -> "CohortSettings":
        """These settings, with recordings of those of ``tasks`` that can be simulated."""
        wanted: dict[str, Any] = {task: True for task in tasks if task in _TASKS}
        return dataclasses.replace(self, **wanted)

    def __post_init__(self) -> None:
        check(self.subjects >= 1, f"subjects={self.subjects}: each class needs at least one.")
        check(
            self.classes and len(set(self.classes) & set(LEVELS)) == len(self.classes),
            f"classes={list(self.classes)}: choose among {', '.join(LEVELS)}, each at most once.",
        )
        check(0 <= self.spread <= 10, f"spread={self.spread}: must be between 0 and 10.")
        check(
            1 <= self.channels <= len(head.SITES) or self.channels in head.EGI_NETS,
            f"channels={self.channels}: choose 1 to {len(head.SITES)}, or an EGI net of 64, 128 or 256.",
        )
        check(50 <= self.sfreq <= 5000, f"sfreq={self.sfreq}: must be between 50 and 5000 Hz.")
        check(
            self.duration >= 1 and self.duration % 1 == 0,
            f"duration={self.duration}: must be a whole number of seconds, at least 1.",
        )
        check(self.seed >= 0, f"seed={self.seed}: cannot be negative.")
        check(
            self.timeline in (None, "class", "number"),
            f"timeline={self.timeline}: choose class or number, or null for one label a subject.",
        )
        check(
            not (self.timeline and (self.tasks or self.scores)),
            f"timeline={self.timeline}: a subject whose level changes has no recording of a task and no single "
            "score. Leave out the timeline, or oddball, commands, local_global and scores.",
        )
        if self.oddball:
            check(self.deviants >= 1, f"deviants={self.deviants}: an oddball recording needs at least one.")
            check(self.gap >= 0, f"gap={self.gap}: cannot be negative.")
            check(
                self.standards >= max(1, self.gap * self.deviants),
                f"standards={self.standards}: {self.deviants} deviants with {self.gap} standards before each "
                f"need at least {max(1, self.gap * self.deviants)}. Raise standards or lower deviants.",
            )
        seconds = max(
            self.duration,
            self.oddball * (self.standards + self.deviants),
            _LONGEST_TASK * (self.commands or self.local_global),
        )
        check(
            seconds * self.sfreq * self.channels <= _MOST_SAMPLES,
            f"{seconds:.0f} s of {self.channels} channels at {self.sfreq} Hz is over the limit of 2 GB for a "
            "simulated recording. Lower one of the three.",
        )


def write_cohort(
    folder: str | os.PathLike[str], settings: CohortSettings | None = None, **options: Any
) -> Path:
    """Simulate a cohort into ``folder`` and give the path of its table. ``options`` override ``settings``.

    ``cohort.csv`` appears only once every recording is complete. ``truth.csv`` beside it holds each subject's
    level of consciousness and planted traits. A complete cohort of the same settings is kept as it is.

    Args:
        folder: Where the recordings and tables are written.
        settings: What to simulate. By default, ``CohortSettings()``.
        **options: Single fields of ``CohortSettings``.

    Returns:
        The path of ``cohort.csv``.

    Example:
        >>> path = simulate.write_cohort("two", subjects=1, classes=("UWS", "MCS"), channels=4, duration=10)
        >>> eegaware.read_cohort(path)["label"].tolist()
        ['UWS', 'MCS']
    """
    settings = parse(CohortSettings, {**plain(settings or CohortSettings()), **plain(options)})
    folder = Path(folder).absolute()
    table, record = folder / "cohort.csv", folder / "simulation.json"
    settings_json = json.dumps({"version": _VERSION, **plain(settings)})
    with writing(table):
        listed = _recordings_listed(table)
        if not record.is_file() or record.read_bytes() != settings_json.encode():
            table.unlink(missing_ok=True)
            write_text(record, settings_json)
        elif listed and all(path.is_file() for path in listed):
            return table
    groups = ("",) if settings.timeline else settings.classes
    members = [(label, number) for label in groups for number in range(settings.subjects)]
    rows, truths = [], []
    for label, number in track(members, "Simulating subjects", len(members)):
        if settings.timeline:
            recordings, truth = _write_changing_subject(folder, number, settings)
        else:
            recordings, truth = _write_subject(folder, label, number, settings)
        rows += recordings
        truths.append(truth)
    _write_table(folder / "truth.csv", truths)
    _write_table(table, rows)
    return table


def _write_subject(
    folder: Path, label: str, number: int, settings: CohortSettings
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Write one subject's recordings; give their rows of the table, and the subject's row of the truth."""
    rank = list(LEVELS).index(label)
    generators = np.random.default_rng([settings.seed, rank, number]).spawn(5)
    anatomy_rng, rest_rng, oddball_rng, commands_rng, local_global_rng = generators
    subject = f"sim-{label.lower().replace('-', 'minus').replace('+', 'plus')}-{number + 1:03d}"
    person = draw_person(label, settings.spread, anatomy_rng)
    site = SITES[(rank + number) % len(SITES)]
    brain = Brain(person, site, head.electrodes(settings.channels), anatomy_rng)
    seconds, sfreq = int(settings.duration), settings.sfreq
    takes = {
        "rest": SimulatedRecording(brain.channels, sfreq, seconds, brain.blocks(seconds, sfreq, rest_rng))
    }
    if settings.oddball:
        tones = tone_sequence(settings.standards, settings.deviants, settings.gap, oddball_rng)
        takes["oddball"] = oddball_recording(brain, tones, sfreq, oddball_rng)
    if settings.commands:
        takes["commands"] = commands_recording(brain, sfreq, commands_rng)
    if settings.local_global:
        takes["local_global"] = local_global_recording(brain, sfreq, local_global_rng)
    rows = []
    for name, take in takes.items():
        path = folder / f"{subject}_{name}.edf"
        with atomic(path) as temporary:
            as_edf(take, subject, site.gain).write(temporary)
        details = {"site": site.name, "age": person.age, "aetiology": person.aetiology, "simulated": "yes"}
        score = {"score": crs_total(person.level)} if settings.scores else {}
        rows.append({"subject": subject, "path": path.name, "label": label, **score, "task": name, **details})
    return rows, {"subject": subject, "label": label, **dataclasses.asdict(person)}


def _write_changing_subject(
    folder: Path, number: int, settings: CohortSettings
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Write a subject with a timeline, as ``_write_subject`` does.

    The truth holds the traits at their mean level.
    """
    anatomy_rng, rest_rng, course_rng = np.random.default_rng([settings.seed, number, *b"timeline"]).spawn(3)
    subject, site = f"sim-{number + 1:03d}", SITES[number % len(SITES)]
    seconds, sfreq, channels = int(settings.duration), settings.sfreq, head.electrodes(settings.channels)
    course = draw_course(settings.classes, settings.spread, seconds, course_rng)
    person = person_at(course.levels.mean(), False, copy.deepcopy(anatomy_rng))
    take = SimulatedRecording(
        channels, sfreq, seconds, eeg_of_course(course, site, channels, sfreq, anatomy_rng, rest_rng)
    )
    path, timeline = folder / f"{subject}_rest.edf", folder / f"{subject}_timeline.csv"
    with atomic(path) as temporary:
        as_edf(take, subject, site.gain).write(temporary)
    _write_table(timeline, course.spans(str(settings.timeline)))
    row = {"subject": subject, "path": path.name, "timeline": timeline.name, "task": "rest"}
    details = {"site": site.name, "age": person.age, "simulated": "yes"}
    return [row | details], {"subject": subject, **dataclasses.asdict(person)}


def _recordings_listed(table: Path) -> list[Path]:
    """The files of the simulated cohort that is already there, if any. Any other table is refused."""
    if not table.exists():
        return []
    rows = list(csv.DictReader(table.read_text(encoding="utf-8", errors="replace").splitlines()))
    check(
        rows and all(row.get("simulated") == "yes" and row.get("path") for row in rows),
        f"{table} is not a simulated cohort, and would be overwritten. Choose another folder.",
    )
    return [table.parent / row[column] for row in rows for column in ("path", "timeline") if row.get(column)]


def _write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())
