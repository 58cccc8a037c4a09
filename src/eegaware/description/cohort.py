"""Describe every case of a cohort. Each recording keeps its own channels, rate and reference."""

import logging
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eegaware.cohort.stays.clock import CaseClock, Part, Timing, case_clock
from eegaware.compute import Compute
from eegaware.description.case import CaseName, Description, summarise
from eegaware.description.measuring import SPAN, Measured, measure
from eegaware.errors import InputError, raise_all
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording
from eegaware.runtime.progress import track

log = logging.getLogger(__name__)
MOST_DRAWN = 12
"""So many cases keep what their figures need."""
_CELLS = 720
"""A figure of the trends has about so many columns."""


@dataclass(frozen=True)
class Described:
    cases: list[Description]
    skipped: list[tuple[Recording, str]]
    """Each recording that could not be described, with the reason."""


def describe_recordings(
    recordings: Sequence[Recording], compute: Compute, stimuli: Sequence[str] | None, skip: bool
) -> Described:
    """Group the recordings into cases and describe them. Faulty ones are refused together, unless ``skip``."""
    timings: dict[CaseName, dict[Recording, Timing]] = defaultdict(dict)
    faults = []
    for recording in track(dict.fromkeys(recordings), "Reading headers", len(recordings)):
        try:
            timing = Timing.of(open_recording(recording), recording)
        except InputError as error:
            faults.append((recording, str(error)))
        else:
            timings[CaseName(recording.subject, recording.visit, recording.label)][recording] = timing
    _refuse(faults, skip, bool(timings))
    described = describe_cases({name: case_clock(files) for name, files in timings.items()}, compute, stimuli)
    _refuse(faults := faults + described.skipped, skip, bool(described.cases))
    for _, message in faults:
        log.warning("Skipped: %s", message)
    return Described(described.cases, faults)


def describe_cases(
    clocks: Mapping[CaseName, CaseClock], compute: Compute, stimuli: Sequence[str] | None
) -> Described:
    """Describe the cases in the order given. A case of which no recording can be read is left out."""
    tasks = [(name, part) for name, clock in clocks.items() for part in clock.parts]
    cell = {name: min(SPAN, math.ceil(clock.duration / _CELLS)) for name, clock in clocks.items()}
    drawn = set(list(clocks)[:MOST_DRAWN])
    work = [(part, cell[name] if name in drawn else SPAN) for name, part in tasks]
    waiting: dict[CaseName, dict[int, Measured | str]] = defaultdict(dict)
    done, faults = {}, {}
    for index, result in compute.each(_measured, work, "Describing recordings"):
        name, part = tasks[index]
        waiting[name][index] = result
        if isinstance(result, str):
            faults[index] = (part.recording, result)
        if len(waiting[name]) == len(clocks[name].parts):
            results = (result for _, result in sorted(waiting.pop(name).items()))
            if measured := [result for result in results if isinstance(result, Measured)]:
                done[name] = summarise(name, clocks[name], measured, stimuli, name in drawn)
    return Described([done[name] for name in clocks if name in done], [faults[key] for key in sorted(faults)])


def _measured(task: tuple[Part, int]) -> Measured | str:
    try:
        return measure(*task)
    except InputError as error:
        return str(error)


def _refuse(faults: Sequence[tuple[Recording, str]], skip: bool, any_left: bool) -> None:
    if not (skip and any_left):
        advice = "To go on without these recordings, add data.on_error=skip." if any_left else ""
        raise_all(list(dict.fromkeys(message for _, message in faults)), advice)
