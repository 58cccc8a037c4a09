"""Timelines from annotations, which lie inside a recording or in a file beside it, such as a hypnogram."""

import codecs
import datetime
import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from eegaware.cohort.labels import DASHES
from eegaware.cohort.settings import DataSettings, TimelineSettings
from eegaware.cohort.timelines.spans import Extent, Spans
from eegaware.cohort.timelines.times import Column, place, stated_start
from eegaware.cohort.timelines.values import is_stage
from eegaware.errors import InputError, check, listed
from eegaware.files.spreadsheets import decode, number, split_rows
from eegaware.recordings.events import is_break
from eegaware.recordings.formats.contents import Mark
from eegaware.recordings.formats.detect import extension, reading
from eegaware.recordings.formats.mne_raw import open_as
from eegaware.recordings.formats.vendors.parts import lower

_THROUGH_MNE = (".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vmrk", ".amrk", ".set", ".cnt", ".cef", ".cdt")
_SCORE = re.compile(r"(?:(\D*?)[\s:=]*)([+-]?\d+(?:[.,]\d+)?)")
_MAX_BYTES = 32 * 2**20


def is_annotation_file(path: Path) -> bool:
    if extension(path) in (*_THROUGH_MNE, ".xml"):
        return True
    with path.open("rb") as file:
        return file.read(20).removeprefix(codecs.BOM_UTF8).startswith(b"# MNE-Annotations")


def file_spans(
    path: Path, extent: Extent, data: DataSettings, numeric: bool, named: Collection[str]
) -> Spans:
    """The annotations of a file, moved by the time between its start and the recording's."""
    import mne

    settings = data.timeline
    with reading(path.name):
        if extension(path) == ".xml":
            marks, began = _xml_marks(path, settings.epoch), None
        elif extension(path) not in _THROUGH_MNE:
            marks, began = _mne_text_marks(path, data.encoding)
        else:
            found = open_as(mne.read_annotations, lower(path))
            marks = list(zip(found.onset, found.duration, map(str, found.description), strict=True))
            began = found.orig_time or _edf_start(path)
    spans = annotation_spans(marks, settings, numeric, named)
    if began is None or extent.started is None or settings.align in ("first_row", "elapsed"):
        return spans
    times = [began.replace(tzinfo=None) + datetime.timedelta(seconds=s) for s in (0, _last_time(spans))]
    column = Column("its start", [time.isoformat() for time in times], (1, 1))
    shift = float(place(column, extent, settings.epoch, settings.align).seconds[0])
    if abs(shift) < 1:  # EDF headers count whole seconds
        return replace(spans, by_clock=bool(extent.pauses))
    note = f"starts {abs(shift):g} s {'after' if shift > 0 else 'before'} the recording by their headers, "
    note += "and is moved accordingly. If they start together, set data.timeline.align=elapsed."
    return replace(
        spans, start=spans.start + shift, stop=spans.stop + shift, by_clock=True, notes=[*spans.notes, note]
    )


def annotation_spans(
    annotations: Iterable[tuple[float, float, str]],
    settings: TimelineSettings,
    numeric: bool,
    named: Collection[str],
) -> Spans:
    """The spans of the annotations that name a state.

    ``named`` are the texts that the label map keeps, in lower case. Where there are sleep stages, other texts are
    events and are ignored. So are annotations without a duration where others have one. If none has a duration, each
    begins a state.
    """
    usable = [
        Mark(float(onset), float(length), " ".join(text.split())) for onset, length, text in annotations
    ]
    usable = [mark for mark in usable if mark[2] and np.isfinite(mark[:2]).all() and not is_break(mark)]
    check(usable, "has no annotations. Give a table or a hypnogram as the timeline.")
    mapped = [mark for mark in usable if mark[2].casefold() in named]
    if numeric and not mapped:
        marks, unused = _score_marks(usable, settings.value)
    else:
        stages = [mark for mark in usable if is_stage(mark[2]) or mark[2].casefold() in named]
        marks = stages if len(stages) > len(mapped) and len({mark[2] for mark in stages}) > 1 else usable
        marks = [mark for mark in marks if mark[1] > 0.5] or marks
        unused = {mark[2] for mark in set(usable) - set(marks)}
    start, length = np.array([mark[:2] for mark in marks]).T
    notes = [f"has annotations that are not read as labels: {listed(sorted(unused))}."] * bool(unused)
    if numeric and not mapped and all(mark[2].startswith("-") for mark in marks):
        joined = [text for *_, text in usable if text not in unused and re.search(r"\w-\d", text)]
        notes += [
            f"has only negative scores: {text!r} is read as -{text.rpartition('-')[2]}. If the hyphen is no "
            "minus, give the scores in a table or with data.label_map."
            for text in joined[:1]
        ]
    if not (length > 0.5).any():
        notes.append("has annotations without a duration, so each holds until the next.")
    return Spans(
        start, np.where(length > 0.5, start + length, np.nan), [mark[2] for mark in marks], notes=notes
    )


def _score_marks(marks: list[Mark], wanted: str | None) -> tuple[list[Mark], set[str]]:
    """The annotations that are a score, alone or after its scale's name as in ``RASS -2``, and the other texts."""
    scales: dict[str, list[Mark]] = {}
    unused = set()
    for onset, length, text in marks:
        found = _SCORE.fullmatch(text[:80].translate(DASHES))
        if found and (not wanted or found[1].casefold() == wanted.casefold()):
            scales.setdefault(found[1].casefold(), []).append(Mark(onset, length, found[2]))
        else:
            unused.add(text)
    check(
        scales,
        f"target=number needs numbers, but the annotations are {listed(sorted(unused), 5)}. Use "
        "target=class, or give them numbers with data.label_map.",
    )
    check(
        len(scales) == 1,
        f"has annotations of several scales: {listed(name or 'bare numbers' for name in scales)}. Choose "
        "with data.timeline.value=NAME.",
    )
    return next(iter(scales.values())), unused


def _last_time(spans: Spans) -> float:
    return float(np.clip(np.fmax(spans.start, spans.stop).max(), 0, 1e8))


def _edf_start(path: Path) -> datetime.datetime | None:
    """The start time in the header of an EDF or BDF file, or None."""
    if extension(path) not in (".edf", ".bdf"):
        return None
    with path.open("rb") as file:
        stated = file.read(184)[168:].decode("latin-1")
    try:
        return stated_start(datetime.datetime.strptime(stated, "%d.%m.%y%H.%M.%S"))
    except ValueError:
        return None


def _mne_text_marks(
    path: Path, encoding: str | None
) -> tuple[list[tuple[float, float, str]], datetime.datetime | None]:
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
    return marks, datetime.datetime.fromisoformat(stated[1]) if stated else None


def _xml_marks(path: Path, epoch: float) -> list[tuple[float, float, str]]:
    """The stages of a Compumedics Profusion file, or the scored events of an NSRR one."""
    check(path.stat().st_size <= _MAX_BYTES, "is too large for a hypnogram.")
    root = ElementTree.parse(path).getroot()
    epoch = number(root.findtext("EpochLength", "").strip()) or epoch
    if stages := [stage.text or "?" for stage in root.iter("SleepStage")]:
        return [(index * epoch, epoch, stage) for index, stage in enumerate(stages)]
    events = list(root.iter("ScoredEvent"))
    events = [event for event in events if "Stages" in event.findtext("EventType", "")] or events
    if not events:
        raise InputError("is XML without SleepStage or ScoredEvent entries. Export the stages as a table.")
    return [
        (
            float(event.findtext("Start", "")),
            float(event.findtext("Duration", "0")),
            (event.findtext("EventConcept") or event.findtext("Name", "")).split("|")[0],
        )
        for event in events
    ]
