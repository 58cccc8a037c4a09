"""EDF, EDF+ and BDF (Kemp and Olivan 2003), read record by record.

MNE resamples all signals to the fastest one, takes an unfamiliar unit for volts, and joins the
records of a discontinuous file. Here each signal keeps its rate and unit, and each gap is marked.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from eegaware.errors import InputError, check
from eegaware.recordings.formats.contents import (
    AGAIN,
    Contents,
    Mark,
    Trace,
    boundary_marks,
    check_limits,
    field_text,
    gap_notes,
)
from eegaware.recordings.origin import Origin, full_year

_FIELD_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
}
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_NO_SIGNAL = re.compile(r".DF Annotations|Empty Event Data", re.IGNORECASE)
_BLOCK_BYTES = 2**23


@dataclass(frozen=True)
class _Records:
    """The data records of a file. ``edges`` are the signals' offsets within a record, in bytes."""

    path: Path
    offset: int
    count: int
    width: int
    edges: np.ndarray
    gain: np.ndarray
    zero: np.ndarray

    def read(self, signals: Sequence[int], start: int, stop: int) -> np.ndarray:
        size = int(self.edges[-1])
        samples = int(self.edges[signals[0] + 1] - self.edges[signals[0]]) // self.width
        values = np.empty((len(signals), stop - start))
        step, end = max(1, _BLOCK_BYTES // size), -(-stop // samples)
        for first in range(start // samples, end, step):
            count = min(step, end - first)
            block = np.fromfile(self.path, np.uint8, count * size, offset=self.offset + first * size)
            block = block.reshape(count, size)
            origin = first * samples
            low, high = max(start, origin), min(stop, origin + count * samples)
            for row, signal in zip(values, signals, strict=True):
                digits = self._integers(block[:, self.edges[signal] : self.edges[signal + 1]].ravel())
                row[low - start : high - start] = digits[low - origin : high - origin]
        values *= self.gain[list(signals), None]
        values += self.zero[list(signals), None]
        return values

    def _integers(self, octets: np.ndarray) -> np.ndarray:
        if self.width == 2:
            return octets.view("<i2")
        padded = np.zeros((octets.size // 3, 4), np.uint8)
        padded[:, 1:] = octets.reshape(-1, 3)
        return padded.view("<i4")[:, 0] >> 8

    def annotation_bytes(self, signal: int) -> list[bytes]:
        """The bytes of one signal in each record, without the padding."""
        size, first, last = (int(self.edges[index]) for index in (-1, signal, signal + 1))
        per_record = []
        with self.path.open("rb", buffering=0) as file:
            for record in range(self.count):
                file.seek(self.offset + record * size + first)
                per_record.append(file.read(last - first).rstrip(b"\0"))
        return per_record


def holds_only_annotations(path: Path) -> bool:
    """Tell whether a file has annotations and no signal.

    An unreadable file gives False, so that opening it says why.
    """
    try:
        return path.is_file() and all(map(_NO_SIGNAL.fullmatch, _read_header(path)[1]["label"]))
    except (InputError, OSError):
        return False


def read_edf(path: Path, annotations_only: bool = False) -> Contents:
    head, fields = _read_header(path)
    labels = fields["label"]
    width = 3 if head.startswith("\xff") else 2
    seconds = _number(head[244:252], "record duration")
    samples = np.array([int(_number(text, "samples per record")) for text in fields["samples per record"]])
    check(samples.min() >= 0 and samples.sum() > 0, f"its header gives no samples per record. {AGAIN}")
    texts = [index for index, label in enumerate(labels) if label[1:].lower() == "df annotations"]
    signals = [
        index for index, label in enumerate(labels) if samples[index] and not _NO_SIGNAL.fullmatch(label)
    ]
    claimed = int(_number(head[236:244] if head[236:244].strip() else "-1", "number of records"))
    if not annotations_only:
        check(signals, "holds annotations only. Use the file that holds the signals.")
        check(seconds > 0, f"its header is damaged: a record lasts {seconds:g} s. {AGAIN}")
        check_limits(len(signals), samples[signals].max() / seconds, claimed * seconds)

    offset = 256 * (len(labels) + 1)
    edges = np.concatenate([[0], np.cumsum(samples * width)])
    count, notes = _records_to_read(claimed, (path.stat().st_size - offset) / int(edges[-1]), seconds)
    gain, zero = _calibration(fields, signals)
    records = _Records(path, offset, count, width, edges, gain, zero)
    if annotations_only:
        stated = tuple(_annotations(records, texts)[1])
        return Contents((path,), (), 0.0, records.read, stated, origin=_origin(head, 0.0))
    check_limits(len(signals), duration=count * seconds)
    marks, remarks, delay = _marks(
        records, texts, seconds, head[193:197] == "DF+D", seconds / samples[signals].max()
    )
    traces = tuple(
        Trace(
            labels[i],
            round(samples[i] / seconds, 6),
            fields["unit"][i],
            "" if gain[i] else "uncalibrated",
            eeg=bool(re.search(r"\bEEG\b(?!/)", fields["transducer"][i])),
            calibration=(gain[i], zero[i]) if gain[i] else None,
        )
        for i in signals
    )

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        return records.read([signals[pick] for pick in picks], start, stop)

    # Anonymisers clear the recording's field, and leave those of the signals.
    simulated = "simulated_by_eegaware" in head[88:168] or "simulated" in fields["transducer"]
    return Contents(
        (path,),
        traces,
        count * seconds,
        read,
        marks,
        notes + remarks,
        False,
        simulated,
        _origin(head, delay),
    )


def _origin(head: str, delay: float) -> Origin:
    """The clock at the first sample, ``delay`` seconds after the header's. The time counts even without a date."""
    try:
        hour, minute, second = (int(head[at : at + 2]) for at in (176, 179, 182))
        time = datetime(1985, 1, 1, hour, minute, second)
    except ValueError:
        return Origin()
    try:
        day, month, year = (int(head[at : at + 2]) for at in (168, 171, 174))
        stated = time.replace(full_year(year), month, day)
    except ValueError:
        stated = time
    try:
        return Origin.at(stated, delay)
    except OverflowError:
        return Origin()


def _read_header(path: Path) -> tuple[str, dict[str, list[str]]]:
    """Read the header's fixed part as text, and each field of the signals as a list."""
    with path.open("rb") as file:
        head = file.read(256).decode("latin-1").replace("\0", " ")
        check(
            head[:8].strip() in ("0", "\xffBIOSEMI"),
            "does not begin like an EDF or BDF file. Check the extension, or export the recording again.",
        )
        check(len(head) == 256, f"is truncated within its header. {AGAIN}")
        count = int(_number(head[252:256], "number of signals"))
        check(count > 0, f"its header lists no signal. {AGAIN}")
        check_limits(count - 1)
        body = file.read(256 * count)
    check(len(body) == 256 * count, f"is truncated within its header. {AGAIN}")
    fields, at = {}, 0
    for name, width in _FIELD_WIDTHS.items():
        fields[name] = [field_text(body[at + i * width : at + (i + 1) * width]) for i in range(count)]
        at += count * width
    return head, fields


def _number(text: str, what: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"its header is damaged: the {what} is {text.strip()!r}, not a number. {AGAIN}")
    return value


def _records_to_read(claimed: int, stored: float, seconds: float) -> tuple[int, tuple[str, ...]]:
    """Return the number of records to read, and notes.

    A recorder that was never stopped leaves -1 or 0 in the header.
    """
    check(
        stored >= claimed,
        f"is truncated: it holds {int(stored) * seconds:,.0f} s of {claimed * seconds:,.0f} s. {AGAIN}",
    )
    check(stored >= 1, f"holds a header and no signal. {AGAIN}")
    if claimed <= 0:
        return int(stored), ("The header gives no length, so it was taken from the size of the file.",)
    if stored >= claimed + 1:
        return claimed, (
            f"{(stored - claimed) * seconds:g} s of data beyond the length in the header were not read.",
        )
    return claimed, ()


def _calibration(fields: dict[str, list[str]], signals: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return gain and zero in physical = gain * digital + zero.

    The gain is 0 where the header has no usable ranges.
    """
    gain, zero = np.zeros((2, len(fields["label"])))
    names = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
    for signal in signals:
        try:
            low, high, least, most = (_number(fields[name][signal], name) for name in names)
        except InputError:
            continue
        if most != least:
            gain[signal] = (high - low) / (most - least)
            zero[signal] = low - gain[signal] * least
    return gain, zero


def _annotations(records: _Records, signals: list[int]) -> tuple[np.ndarray, list[Mark]]:
    """The clock at each record, NaN where it is not given, and the annotations on that clock."""
    clock = np.full(records.count, np.nan)
    marks = []
    for signal in signals:
        for record, octets in enumerate(records.annotation_bytes(signal)):
            for place, (onset, duration, texts) in enumerate(_ANNOTATION_LIST.findall(octets)):
                if place == 0 and signal == signals[0] and texts[:1] in (b"\x14", b""):
                    clock[record] = float(onset)
                if len(texts) > 1:
                    marks += [
                        Mark(float(onset), float(duration or 0), field_text(t))
                        for t in texts.split(b"\x14")
                        if t
                    ]
    return clock, marks


def _marks(
    records: _Records, signals: list[int], seconds: float, discontinuous: bool, tolerance: float
) -> tuple[tuple[Mark, ...], tuple[str, ...], float]:
    """Return the annotations and gaps, notes for the user, and the clock at the first record.

    The marks are moved from the file's clock to the time of the stored signal.
    """
    clock, annotations = _annotations(records, signals)
    steps = np.diff(clock)
    if not np.isfinite(clock).all() or not (steps > 0).all():
        check(
            not discontinuous, f"is discontinuous (EDF+D), but the times of its records are damaged. {AGAIN}"
        )
        clock = np.nan_to_num(clock[0]) + seconds * np.arange(records.count)
        steps = np.diff(clock)
    # Some writers round the clock, and some leave gaps in a file that they call continuous.
    gaps = np.flatnonzero(np.abs(steps - seconds) > (tolerance if discontinuous else seconds / 2)) + 1
    firsts = np.concatenate([[0], gaps])
    lengths = np.diff([*firsts, records.count]) * seconds
    starts = clock[firsts]

    def stored(time: float) -> tuple[float, bool]:
        """Convert a clock time to a time in the stored signal, and tell whether it was recorded."""
        run = max(int(np.searchsorted(starts, time + 1e-9, "right")) - 1, 0)
        within = time - starts[run]
        return float(firsts[run] * seconds + min(within, lengths[run])), within < lengths[run]

    marks = list(boundary_marks(gaps * seconds, steps[gaps - 1] - seconds))
    for onset, duration, text in annotations:
        (first, recorded), (last, _) = stored(onset), stored(onset + duration)
        if recorded or last > first:
            marks.append(Mark(first, last - first, text))
    return tuple(marks), gap_notes(len(gaps)), float(clock[0])
