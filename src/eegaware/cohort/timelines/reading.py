"""The timeline of each recording of a cohort."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegaware.cohort.fields import EMBEDDED_ANNOTATIONS
from eegaware.cohort.labels import label_key, spelled_as
from eegaware.cohort.loading import recordings_of
from eegaware.cohort.settings import DataSettings
from eegaware.cohort.timelines import Timeline, values
from eegaware.cohort.timelines.annotations import annotation_spans, file_spans, is_annotation_file
from eegaware.cohort.timelines.spans import (
    Extent,
    Spans,
    from_first_sample,
    in_stored_seconds,
    to_timeline,
    with_stops,
)
from eegaware.cohort.timelines.states import states_among
from eegaware.cohort.timelines.tables import Table, read_table, table_spans
from eegaware.errors import InputError, check, listed
from eegaware.files.spreadsheets import number
from eegaware.recordings.formats.detect import absence
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording, Source
from eegaware.runtime.progress import track


def read_timelines(
    cohort: pd.DataFrame, settings: DataSettings, numeric: bool, classes: Sequence[str] = ()
) -> tuple[dict[Recording, Timeline], dict[Recording, str], list[str]]:
    """The timelines, the fault of each recording whose timeline cannot be read, and notes for the report.

    A row with a label in place of a timeline has that label throughout. Numbers too many to be classes
    are an InputError, as no single recording is at fault. Labels take the spelling of a saved model's ``classes``.
    """
    if "timeline" not in cohort:
        return {}, {}, []
    timeline_of = dict(zip(recordings_of(cohort, settings), cohort["timeline"], strict=True))
    wanted = [recording for recording, name in timeline_of.items() if name or recording.label]
    found: dict[Recording, tuple[Spans, Extent]] = {}
    faults: dict[Recording, str] = {}
    uses = Counter(timeline_of.values())
    shared: dict[Path, Table | InputError] = {}

    def table_at(path: Path) -> Table:
        """Parse a table that serves several recordings only once, also if it is faulty."""
        try:
            table = shared.get(path) or read_table(path, settings.timeline, settings.encoding)
        except InputError as error:
            table = error
        if uses[str(path)] > 1:
            shared[path] = table
        if isinstance(table, InputError):
            raise InputError(str(table))
        return table

    for recording in track(wanted, "Reading timelines", len(wanted)):
        try:
            # Pauses before the span move the clock too. The amplitude is not needed here.
            source = open_recording(replace(recording, start=None, unit="au"))
        except InputError as error:
            faults[recording] = str(error)
            continue
        with _recording_fault(recording, timeline_of[recording], faults):
            found[recording] = _read_spans(
                timeline_of[recording], recording, source, settings, numeric, table_at
            )

    texts = [
        text
        for recording, (spans, _) in found.items()
        if timeline_of[recording]
        for text in dict.fromkeys([*spans.text, *spans.removed])
    ]
    labels, notes = _labels_of_texts(texts, settings, numeric)
    labels = {text: spelled_as(label, classes) for text, label in labels.items()}
    spelling = {label_key(label): label for label in labels.values()}
    timelines = {}
    remarks = defaultdict(list)
    for recording, (spans, extent) in found.items():
        with _recording_fault(recording, timeline_of[recording], faults):
            # A row's own label has been through the label map already.
            label_of = {
                text: labels[text] if timeline_of[recording] else spelling.get(label_key(text), text)
                for text in dict.fromkeys(spans.text)
            }
            meaning: Mapping[str, object] = values.as_numbers(label_of) if numeric else label_of
            array = np.array([meaning[text] for text in spans.text], float if numeric else object)
            lag = settings.timeline.lag if timeline_of[recording] else 0.0
            whole, cuts = to_timeline(spans, array, extent, lag)
            # A state outside the span is no class. A span without any label can still be predicted.
            in_use = whole.within(recording.start or 0.0, recording.stop or np.inf)
            timelines[recording] = in_use if len(in_use.label) else whole
            for remark in (*spans.notes, *cuts):
                remarks[remark].append(_timeline_name(recording, timeline_of[recording]))
    notes += [f"{listed(dict.fromkeys(names), 3)}: the timeline {text}" for text, names in remarks.items()]
    return timelines, faults, notes


def _timeline_name(recording: Recording, timeline: str) -> str:
    """The name of the file that holds a recording's timeline."""
    return Path(timeline).name if timeline not in ("", EMBEDDED_ANNOTATIONS) else recording.name


@contextmanager
def _recording_fault(recording: Recording, timeline: str, faults: dict[Recording, str]) -> Iterator[None]:
    """Catch an error in reading a timeline, and enter it in ``faults`` under the recording."""
    name = _timeline_name(recording, timeline)
    place = name if name == recording.name else f"{name} (the timeline of {recording.name})"
    try:
        yield
    except InputError as error:
        faults[recording] = f"{place}: {str(error).removeprefix(f'{name}: ')}"
    except OSError as error:
        faults[recording] = f"{place}: cannot be read ({error.strerror}). Check the path and its permissions."


def _read_spans(
    timeline: str,
    recording: Recording,
    source: Source,
    settings: DataSettings,
    numeric: bool,
    table_at: Callable[[Path], Table],
) -> tuple[Spans, Extent]:
    """The spans of one recording's timeline, from whichever source it has, and the recording's extent."""
    extent = Extent(source.n_samples / source.sfreq, source.sfreq, source.origin, source.pauses)
    path, align = Path(timeline), settings.timeline.align
    if not timeline:
        return Spans(np.zeros(1), np.array([extent.duration]), [recording.label]), extent
    if timeline == EMBEDDED_ANNOTATIONS or path == recording.path:
        states = states_among(annotation_spans(source.annotations), settings, numeric)
        return with_stops(states, extent, numeric), extent
    check(not (reason := absence(path)), reason)
    check(path.is_file(), f"no such file in {path.parent}. Check the path.")
    if is_annotation_file(path):
        marks = file_spans(path, extent, settings)
    else:
        whole = extent._replace(duration=extent.duration + extent.origin.cropped * (align == "uncropped"))
        marks = table_spans(table_at(path), recording, whole, settings.timeline, numeric)
    states = from_first_sample(states_among(marks, settings, numeric), extent, align)
    return in_stored_seconds(with_stops(states, extent, numeric), extent), extent


def _labels_of_texts(
    texts: list[str], settings: DataSettings, numeric: bool
) -> tuple[dict[str, str], list[str]]:
    """The label of each text in the cohort's timelines, and notes on codes that were read as no value."""
    labels = values.vocabulary(texts, settings.labels, settings.timeline.codes)
    codes: set[float] = set()
    notes: list[str] = []
    if settings.timeline.missing is None or settings.timeline.codes:
        codes, notes = values.undeclared_codes(set(labels.values()), numeric)
    labels = {text: "" if number(label) in codes else label for text, label in labels.items()}
    if not numeric:
        values.check_classes(set(labels.values()))
    return labels, notes
