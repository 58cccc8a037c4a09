"""Files that belong to a recording without holding its EEG: events, hypnograms and other signals."""

import re
from dataclasses import replace
from pathlib import Path

from eegaware.errors import InputError, listed
from eegaware.recordings.formats.contents import Contents, find_beside
from eegaware.recordings.formats.edf import holds_only_annotations, read_edf

_EDF = (".edf", ".bdf", ".rec")
_OTHER_SIGNALS = re.compile(r".+_(?:ECG|OTHER|REF)\.hea", re.IGNORECASE)
"""The I-CARE database keeps files with these names beside each segment of EEG."""
_UNREAD_EVENTS = (".evt", ".ev2", ".mrk", ".trg", ".tse", ".atr", "_events.csv", "_events.tsv", "_events.txt")


def is_companion(path: Path) -> bool:
    """Whether a file in a format of recordings holds only annotations, or only the signals beside the EEG."""
    if path.suffix.lower() in _EDF:
        return holds_only_annotations(path)
    return bool(_OTHER_SIGNALS.fullmatch(path.name))


def with_companions(contents: Contents) -> Contents:
    """Add the events that Neuracle keeps in ``evt.bdf``, and name the files of events that are not read."""
    path = contents.files[0]
    unread = [name for kind in _UNREAD_EVENTS if (path.parent / (name := path.stem + kind)).is_file()]
    events = _events_file(path) if path.suffix.lower() in _EDF else None
    if events and len(parts := list(path.parent.glob("data.*.bdf"))) and events.stem.lower() == "evt":
        # Their times run through all parts, whose gaps no file states.
        unread.append(f"{events.name} (the recording is split into {len(parts) + 1} files)")
    elif events:
        try:
            marks = read_edf(events, annotations_only=True).marks
        except InputError as error:
            raise InputError(f"its file of events, {events.name}, {error}") from error
        contents = replace(contents, files=(*contents.files, events), marks=contents.marks + marks)
    note = f"The events in {listed(unread)} were not read. An EDF+ export, or BIDS, can carry them."
    return replace(contents, notes=(*contents.notes, note)) if unread else contents


def _events_file(path: Path) -> Path | None:
    """Find the EDF or BDF file of events that belongs to a recording, if there is one."""
    stems = [f"{path.stem}{joint}evt" for joint in "_.-"]
    if "data" in path.stem.lower():
        stems.append(re.sub(r"(?i)data(\.\d+)?(?!.*data)", "evt", path.stem))
    found = find_beside(path, *(stem + path.suffix for stem in stems))
    if not found and (plain := find_beside(path, f"evt{path.suffix}")):
        alike = [file for file in path.parent.iterdir() if file.suffix == path.suffix and file.name[0] != "."]
        found = plain if len(alike) == 2 else None
    return found if found != path else None
