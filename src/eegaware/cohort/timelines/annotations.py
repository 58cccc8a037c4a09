"""Timelines from annotations, which lie inside a recording or in a file beside it, such as a hypnogram."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from eegaware.cohort.settings import DataSettings
from eegaware.cohort.timelines.spans import Extent, Spans
from eegaware.cohort.timelines.times import seconds_after
from eegaware.errors import InputError, check
from eegaware.files.spreadsheets import decode, number, split_rows
from eegaware.recordings.events import is_break
from eegaware.recordings.formats.contents import Mark
from eegaware.recordings.formats.detect import extension, reading
from eegaware.recordings.formats.edf import read_edf
from eegaware.recordings.formats.mne_raw import open_as
from eegaware.recordings.formats.vendors.parts import lower
from eegaware.recordings.origin import Origin

_EDF = (".edf", ".bdf", ".rec")
_THROUGH_MNE = (".gdf", ".fif", ".fif.gz", ".vmrk", ".amrk", ".set", ".cnt", ".cef", ".cdt")
_MAX_BYTES = 32 * 2**20


def is_annotation_file(path: Path) -> bool:
    if extension(path) in (*_EDF, *_THROUGH_MNE, ".xml"):
        return True
    with path.open("rb") as file:
        return file.read(20).removeprefix(codecs.BOM_UTF8).startswith(b"# MNE-Annotations")


def file_spans(path: Path, extent: Extent, data: DataSettings) -> Spans:
    """The annotations of a file, moved by the time between its start and the recording's."""
    settings = data.timeline
    with reading(path.name):
        spans, origin = _read_annotations(path, data)
    if origin.clock is None or extent.origin.clock is None or settings.align not in (None, "time_of_day"):
        return spans
    length = float(np.clip(np.fmax(spans.start, spans.stop).max(), 0, 1e8))
    shift = seconds_after(origin, length, extent, settings.align)
    if abs(shift) < 1 and not extent.origin.cropped:  # EDF headers count whole seconds
        return replace(spans, by_clock=bool(extent.pauses))
    note = f"starts {abs(shift):g} s {'after' if shift > 0 else 'before'} the recording by their headers, "
    note += "and is moved accordingly."
    note += " If they start together, set data.timeline.align=elapsed." * (not extent.origin.cropped)
    return replace(spans.moved(shift, *[note] * (abs(shift) >= 1)), by_clock=True)


def annotation_spans(annotations: Iterable[tuple[float, float, str]]) -> Spans:
    """All annotations that have a text and are no breaks in the signal."""
    marks = [Mark(float(onset), float(length), " ".join(text.split())) for onset, length, text in annotations]
    marks = [mark for mark in marks if mark.text and np.isfinite(mark[:2]).all() and not is_break(mark)]
    check(marks, "has no annotations. Give a table or a hypnogram as the timeline.")
    start, length = np.array([mark[:2] for mark in marks]).T
    return Spans(start, start + length, [mark.text for mark in marks])


def _read_annotations(path: Path, data: DataSettings) -> tuple[Spans, Origin]:
    """The annotations of a file, and the moment from which it counts."""
    import mne

    kind = extension(path)
    if kind == ".xml":
        return _xml_spans(path, data.timeline.epoch), Origin()
    if kind in _EDF:
        contents = read_edf(path, annotations_only=True)
        return annotation_spans(contents.marks), contents.origin
    if kind in _THROUGH_MNE:
        found = open_as(mne.read_annotations, lower(path))
        marks = list(zip(found.onset, found.duration, map(str, found.description), strict=True))
        began = found.orig_time
    else:
        marks, began = _mne_text_marks(path, data.encoding)
    by_mne = ".fif" in kind or kind not in _THROUGH_MNE
    return replace(annotation_spans(marks), by_mne=by_mne), Origin.at(began)


def _mne_text_marks(
    path: Path, encoding: str | None
) -> tuple[list[tuple[float, float, str]], datetime | None]:
    """The annotations in a text file written by MNE, and their start time. MNE itself cannot read accents in it."""
    check(path.stat().st_size <= _MAX_BYTES, "is too large for a hypnogram.")
    text = "\n".join(decode(path.read_bytes(), path.name, encoding).splitlines())
    marks = []
    for line, cells in split_rows(re.sub(r"(?m)^#(?![A-Z/0]+[!?]).*", "", text), ","):
        onset, length = (number("".join(cells[i : i + 1])) for i in (0, 1))
        if onset is None or length is None or len(cells) < 3:
            raise InputError(f"row {line} is not an onset, a duration and a text. Correct it.")
        marks.append((onset, length, cells[2]))
    stated = re.search(r"(?m)^# orig_time : *(\d.*\d)", text)
    return marks, datetime.fromisoformat(stated[1]) if stated else None


def _xml_spans(path: Path, epoch: float) -> Spans:
    """The stages of a Compumedics Profusion file, or the scored events of an NSRR one."""
    check(path.stat().st_size <= _MAX_BYTES, "is too large for a hypnogram.")
    root = ElementTree.parse(path).getroot()
    epoch = number(root.findtext("EpochLength", "").strip()) or epoch
    if stages := [stage.text or "?" for stage in root.iter("SleepStage")]:
        marks = [(index * epoch, epoch, stage) for index, stage in enumerate(stages)]
        return replace(annotation_spans(marks), heading="stage")
    events = list(root.iter("ScoredEvent"))
    events = [event for event in events if "Stages" in event.findtext("EventType", "")] or events
    if not events:
        raise InputError("is XML without SleepStage or ScoredEvent entries. Export the stages as a table.")
    return annotation_spans(
        (
            float(event.findtext("Start", "")),
            float(event.findtext("Duration", "0")),
            (event.findtext("EventConcept") or event.findtext("Name", "")).split("|")[0],
        )
        for event in events
    )
