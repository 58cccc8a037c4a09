"""From a file of any format to its scalp EEG: standard names, volts, breaks and events."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegaware.errors import check, listed
from eegaware.recordings.channel_names import AUXILIARY, channel_list, interpret
from eegaware.recordings.decisions import as_decided, without_kept_marks
from eegaware.recordings.eeg_channels import find_scalp, positions_of
from eegaware.recordings.events import (
    event_code,
    events_of,
    is_break,
    near,
    non_rest_notes,
    not_among,
    pauses_of,
    stretches_between,
)
from eegaware.recordings.formats.contents import Contents, Mark, Trace, sample_at
from eegaware.recordings.formats.detect import read_contents, reading
from eegaware.recordings.formats.mne_raw import NO_UNIT
from eegaware.recordings.recording import Recording, Source, within
from eegaware.recordings.relabelling import LEFT_OUT, renaming, with_references
from eegaware.recordings.sidecars import with_sidecars
from eegaware.recordings.tasks import has_trials
from eegaware.recordings.trigger_words import joined_lines
from eegaware.recordings.triggers import analogue_marks, trigger_marks
from eegaware.recordings.units import choose_scale, measure_steps, sample_pieces, unit_name

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    import mne

log = logging.getLogger(__name__)
READER_VERSION = 3
"""Raise it when a file is read differently, so that no cache serves the old reading. Saved models ignore it."""
_MAX_RAW_BYTES = 8 * 2**30
_FEWEST_EVENTS = 10
_SIMULTANEOUS = 0.005
_CUTS = ("boundary", "BAD boundary", "EDGE boundary")


def open_recording(recording: Recording, montage: Callable[[Source], Source] | None = None) -> Source:
    """Read a file's header and events, and probe its amplitude. Any fault of the file is an InputError.

    ``montage`` derives other channels from the file's. The user's decisions on cleaning then apply to those.
    """
    return _open(recording, has_trials(recording.task), montage)


def _open(
    recording: Recording, needs_events: bool, montage: Callable[[Source], Source] | None = None
) -> Source:
    with reading(recording.name):
        contents = with_sidecars(read_contents(recording))
        source = _source(replace(contents, traces=with_references(contents.traces)), recording, needs_events)
        return as_decided(montage(source) if montage else source, recording.decisions)


def read_recording(
    path: str | Path,
    sfreq: float | None = None,
    channels: "str | Sequence[str] | None" = None,
    unit: str | None = None,
    rename: "Mapping[str, str | None] | None" = None,
) -> "mne.io.RawArray":
    """Load a whole recording: scalp EEG only, under standard names, in volts, unfiltered.

    Events are annotations; so are breaks, as ``BAD_break`` over a span or ``BAD boundary`` at a cut.

    Args:
        path: A file of any supported format.
        sfreq: The sampling rate in Hz, for a file that states none.
        channels: The name of each signal in the file's order, for a file that has no usable names.
        unit: The unit of the stored numbers: V, mV, uV or nV. With ``au`` they are returned as stored.
        rename: Label in the file -> the name of a channel to use as EEG, ``trigger``, or None to leave it out.

    Returns:
        The recording in memory, as an ``mne.io.RawArray``.

    Example:
        >>> eegaware.read_recording("patient.edf").get_channel_types(unique=True)
        ['eeg']
    """
    import mne

    check(sfreq is None or sfreq > 0, f"sfreq={sfreq}: give the sampling rate in Hz.")
    recording = Recording(
        Path(path).expanduser().absolute(),
        sfreq=sfreq,
        channels=channel_list(channels),
        unit=unit_name(unit),
        rename=renaming(rename),
    )
    source = _open(recording, needs_events=True)
    for note in source.notes:
        log.warning("%s: %s", recording.name, note)
    info = mne.create_info(list(source.channels), source.sfreq, "eeg")
    info["bads"] = list(source.bad)
    info["description"] = None if source.unit_known else NO_UNIT
    size = 8 * len(source.channels) * source.n_samples
    check(
        size <= _MAX_RAW_BYTES,
        f"{recording.name}: needs {size / 2**30:,.0f} GB in memory; the limit of read_recording is "
        f"{_MAX_RAW_BYTES // 2**30} GB. Pass its path to a command or to predict, which read it in pieces.",
    )
    raw = mne.io.RawArray(source.read(0, source.n_samples), info, verbose="error")
    placed = {
        name: position
        for name, position in zip(source.channels, source.positions, strict=True)
        if np.isfinite(position).all()
    }
    if placed:
        montage = mne.channels.make_dig_montage(placed, coord_frame="head")
        raw.set_montage(montage, on_missing="ignore", verbose="error")
    return raw.set_annotations(_annotations(source), verbose="error")


def _annotations(source: Source) -> "mne.Annotations":
    import mne

    lasting = {
        (sample_at(at, source.sfreq), event_code(text)): length for at, length, text in source.annotations
    }
    spans = [(sample, lasting.get((sample, code), 0) * source.sfreq, code) for sample, code in source.events]
    for (_, stop), (start, _) in pairwise([(0, 0), *source.stretches, (source.n_samples, 0)]):
        if start > stop:
            spans.append((stop, start - stop, "BAD_break"))
        if start > stop or 0 < stop < source.n_samples:
            # MNE's epochs avoid BAD annotations, and its filters stop at EDGE ones.
            spans += [(stop, 0, "BAD boundary")] * (start == stop) + [(stop, start - stop, "EDGE boundary")]
    onsets, lengths, texts = zip(*spans, strict=True) if spans else ((), (), ())
    return mne.Annotations(np.divide(onsets, source.sfreq), np.divide(lengths, source.sfreq), list(texts))


def _source(contents: Contents, recording: Recording, needs_events: bool) -> Source:
    """Choose the scalp channels, their unit, the stretches and the events of an opened file."""
    traces = contents.traces
    scalp = find_scalp(contents, recording)
    picks = list(scalp.names)
    sfreq = traces[picks[0]].sfreq
    n_samples = round(contents.duration * sfreq)
    contents.read(picks, n_samples - 1, n_samples)  # a truncated file fails here, not hours into a run
    notes = [*contents.notes, *scalp.notes]
    if recording.sfreq and not math.isclose(recording.sfreq, sfreq, rel_tol=1e-3):
        notes.append(f"The file is sampled at {sfreq:g} Hz, so `sfreq` ({recording.sfreq:g}) was not used.")

    span = (recording.start or 0.0, recording.stop or contents.duration)
    others = {index: scalp.traces[index] for index in sorted(scalp.reasons)}
    marks, remarks = _marks(contents, others, sfreq, span, recording.task, needs_events)
    notes += remarks + ([] if has_trials(recording.task) else non_rest_notes(contents.marks, *span))
    stretches = stretches_between(without_kept_marks(marks, recording.decisions), sfreq, n_samples)

    in_use = within(stretches, round(span[0] * sfreq), round(span[1] * sfreq))
    pieces = sample_pieces(lambda a, b: contents.read(picks, a, b), in_use or stretches, sfreq)
    scale = choose_scale(pieces, [traces[index].unit for index in picks], recording.unit)
    resolution, coarse = measure_steps(pieces, scale, list(scalp.names.values()))

    def read(start: int, stop: int) -> np.ndarray:
        if not 0 <= start <= stop <= n_samples:
            raise IndexError(f"samples {start} to {stop} of {n_samples}")
        with reading(recording.name):
            values = contents.read(picks, start, stop) if stop > start else np.empty((len(picks), 0))
            values *= scale.factors[:, None]
        return values

    return Source(
        files=contents.files,
        sfreq=sfreq,
        n_samples=n_samples,
        channels=tuple(scalp.names.values()),
        positions=positions_of(scalp, traces),
        read=read,
        stretches=stretches,
        events=events_of(marks, sfreq, n_samples),
        unit_known=scale.known,
        bipolar=scalp.bipolar,
        cap=scalp.cap,
        bad=tuple(name for index, name in scalp.names.items() if traces[index].bad),
        renamed={
            traces[index].label: name for index, name in scalp.names.items() if traces[index].label != name
        },
        dropped={traces[index].label: reason for index, reason in sorted(scalp.reasons.items())},
        notes=(*notes, *scale.notes, *filter(None, [coarse])),
        resolution=resolution,
        coarse=coarse,
        simulated=contents.simulated,
        annotations=tuple(sorted((a, b, text) for a, b, text in contents.marks if text not in _CUTS)),
        origin=contents.origin,
        pauses=pauses_of(marks, contents.duration),
    )


def _marks(
    contents: Contents,
    others: dict[int, Trace],
    sfreq: float,
    span: tuple[float, float],
    task: str,
    needs_events: bool,
) -> tuple[list[Mark], list[str]]:
    """Return the file's marks together with the events on its trigger and analogue inputs, and notes."""
    marks = [*contents.marks, *contents.aliases]
    triggers, inputs, found = [], [], {}
    for index, trace in others.items():
        kind, name, _ = interpret(trace.label)
        if trace.kind == LEFT_OUT:
            continue
        if trace.kind == "stim" or kind == "trigger":
            triggers.append(index)
            if (
                not contents.events_complete
                or contents.unnamed
                or contents.traces[index].label.lower() == "status"
            ):
                mask = trace.label.lower().removeprefix("trigger/")
                found[index] = trigger_marks(contents, index, *span, int(mask) if mask.isdecimal() else 0)
        elif kind == "unknown" or name == AUXILIARY:
            inputs.append(index)
    marks += [mark for line in found.values() for mark in line.marks if is_break(mark)]
    # A few annotations are the technician's remarks, and no series of stimuli.
    count = sum(not is_break(mark) for mark in chain(marks, *(line.marks for line in found.values())))
    if needs_events and count < _FEWEST_EVENTS:
        found |= {
            index: pulses for index in inputs if (pulses := analogue_marks(contents, index, *span)).marks
        }
    lines = [
        (contents.traces[index].label, [mark for mark in line.marks if not is_break(mark)])
        for index, line in found.items()
    ]
    events, notes = joined_lines(lines, max(1.5 / sfreq, _SIMULTANEOUS))
    if contents.events_complete and not found.keys() & inputs:
        events = near(events, contents.unnamed)
    marks += not_among(events, marks, sfreq)
    notes = [*(note for line in found.values() for note in line.notes), *notes]
    if has_trials(task) and (triggers or inputs) and all(map(is_break, marks)):
        names = listed(others[index].label for index in triggers + inputs)
        notes.append(
            f"There are no events: neither codes nor clean rectangular pulses were found on {names}."
        )
    return marks, notes
