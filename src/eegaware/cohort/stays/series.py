"""Whether the numbered files of a folder are one patient's stay, or one person each."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from eegaware.cohort.identities import Identity
from eegaware.cohort.labels import is_clinical
from eegaware.cohort.stays.clock import case_clock, name_order
from eegaware.cohort.stays.timing import DAY, Timing
from eegaware.errors import InputError
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording

_COUNTER = r"(?:(?:part|seg|segment|hour|file|rec|h)[-_ ]?)?\d[-_ .:\dth]*"
_OF_A_BED = re.compile(
    rf"(?P<stem>(?:.*[-_ ])?(?:bed|bett|lit|cama|letto|room|box|bay)[-_ ]?\d+[a-z]?)[-_ .]+{_COUNTER}",
    re.IGNORECASE,
)
_NUMBERED = re.compile(
    r"(?P<stem>.*?)[-_ .]*(?:\d{4}-?\d\d-?\d\d[-_ t]?\d\d[-_.:h]?\d\d(?:[-_.:]?\d\d)?|\(\d+\)|\d+)",
    re.IGNORECASE,
)
_COUNTS_PEOPLE = re.compile(
    r"(?:.*[\W\d_])?(?:s|p|pt|id|sub|subj|subject|pat|patient|participant|person|case|ctrl|bed|room)",
    re.IGNORECASE,
)
"""A word after which a number counts people, or their beds."""
_MOST_PROBED = 4
"""If so many files in a row have no start time of their own, the others are not opened."""


class _Evidence(NamedTuple):
    """What a file's header says about whose it is."""

    timing: Timing
    channels: frozenset[str]
    patient: str


def as_one_patient(identities: Sequence[Identity], folder_name: str) -> list[Identity]:
    """The identities under one subject, who is named after the folder unless all files name the same one."""
    subjects = {identity.subject for identity in identities}
    subject = subjects.pop() if len(subjects) == 1 else folder_name
    return [
        identity._replace(subject=subject, named_by=folder_name, above=(), below=())
        for identity in identities
    ]


def with_stays(
    files: Sequence[Path], identities: Sequence[Identity], folder_name: str, notes: list[str]
) -> list[Identity]:
    """The identities, with one subject for each series of files that is a stay.

    A series is the files of one folder whose names differ only in a last number or time. It is a stay if the names
    give a bed, or if the clocks show that most files carry on one another, and if nothing speaks against it.
    """
    series: dict[tuple[Path, str], list[int]] = defaultdict(list)
    for index, (file, identity) in enumerate(zip(files, identities, strict=True)):
        named = _OF_A_BED.fullmatch(identity.subject) or _NUMBERED.fullmatch(identity.subject)
        if named and not identity.below and not _counts_people(named["stem"]):
            series[file.parent, named["stem"]].append(index)
    merged = list(identities)
    for (_, stem), members in series.items():
        if len({identities[index].subject for index in members}) < 2:
            continue
        paths = sorted((files[index] for index in members), key=name_order)
        reason, objection = _judge(paths, bool(_OF_A_BED.fullmatch(identities[members[0]].subject)))
        names, subject = (
            f"The {len(paths)} files {paths[0].name} to {paths[-1].name}",
            stem or paths[0].parent.name,
        )
        if reason and objection:
            notes.append(
                f"{folder_name}: {names} count as different people, since {objection}. If they are one patient's, "
                "set data.one_patient=true, or give each patient a folder."
            )
        elif reason:
            notes.append(
                f"{folder_name}: {names} are taken for one patient, {subject}, since {reason}. If they are different "
                "people's, set data.one_patient=false."
            )
            for index in members:
                merged[index] = identities[index]._replace(subject=subject, named_by=subject)
    return merged


def _counts_people(stem: str) -> bool:
    return bool(stem) and bool(_COUNTS_PEOPLE.fullmatch(stem) or is_clinical(stem))


def _judge(paths: Sequence[Path], of_a_bed: bool) -> tuple[str, str]:
    """Why the files seem to be one patient's, and why they may not be. Either is empty if there is no such reason."""
    headers: dict[Recording, _Evidence] = {}
    for count, path in enumerate(paths, 1):
        if evidence := _evidence(path):
            headers[Recording(path)] = evidence
        starts = {(file.timing.day, file.timing.clock) for file in headers.values()}
        if not of_a_bed and count >= _MOST_PROBED and len(starts) < 2:
            return "", ""
    parts = case_clock({r: file.timing for r, file in headers.items()}).parts if headers else ()
    joined = sum(part.follows for part in parts)
    # Nobody moves the electrodes to another head within seconds.
    if joined and 2 * joined >= len(parts) - 1:
        reason = f"{joined} of them start where the previous one ends"
    else:
        reason = "their names give one bed" * of_a_bed
    if len({file.patient for file in headers.values()} - {""}) > 1:
        return reason, "their headers name different patients"
    for earlier, later in pairwise(parts):
        pair = f"{earlier.recording.name} and {later.recording.name}"
        if earlier.timed and later.timed and later.start - earlier.stop > DAY:
            return reason, f"more than a day lies between {pair}"
        if not later.follows and headers[earlier.recording].channels != headers[later.recording].channels:
            return reason, f"{pair} have different electrodes"
    return reason, ""


def _evidence(path: Path) -> _Evidence | None:
    """None for a file that cannot be opened. The survey of the recordings will say why."""
    recording = Recording(path, unit="au")
    try:
        source = open_recording(recording)
        return _Evidence(Timing.of(source, recording), frozenset(source.channels), _patient_field(path))
    except (InputError, OSError):
        return None


def _patient_field(path: Path) -> str:
    """The header's text on the patient in an EDF or BDF file, without the X that stands for what is unknown."""
    if path.suffix.lower() not in (".edf", ".bdf"):
        return ""
    with path.open("rb") as file:
        words = file.read(88)[8:].decode("latin-1").replace("\0", " ").split()
    return " ".join(word for word in words if word.upper() != "X")
