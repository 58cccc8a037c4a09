"""Neuroscan's continuous files. MNE reads the header and the events; it misreads blocks and drops pauses."""

import struct
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from eegaware.errors import check
from eegaware.recordings.formats.contents import (
    AGAIN,
    Contents,
    Mark,
    boundary_marks,
    check_limits,
    sample_at,
)
from eegaware.recordings.formats.mne_raw import raw_contents
from eegaware.recordings.formats.vendors.parts import interleaved
from eegaware.recordings.formats.vendors.through_mne import read_other

_SETUP, _ELECTRODE = 900, 75
_ELECTRODES = np.dtype(
    {
        "names": ["baseline", "sensitivity", "calibration"],
        "formats": ["<i2", "<f4", "<f4"],
        "offsets": [47, 59, 71],
        "itemsize": _ELECTRODE,
    }
)
_PAUSE, _DC_RESET = 14, 11


def read_cnt(path: Path) -> Contents:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_SETUP)
    if head[:4] in (b"RIFF", b"RF64"):  # ANT Neuro uses the same extension
        return read_other(path, mne.io.read_raw_ant)
    check(len(head) == _SETUP, f"is truncated within its header. {AGAIN}")
    count, stated, end, block = struct.unpack_from("<370xH492xi18xI4xi", head)
    check_limits(count)
    check(count and end <= size, f"is truncated, or not a Neuroscan file. {AGAIN}")
    start = _SETUP + _ELECTRODE * count
    width = _sample_bytes(path, start, end - start if stated <= 0 else min(end - start, 2 * count * stated))
    large = size >= 2e9  # the address of the event table has overflowed, so the stated count must do
    raw = mne.io.read_raw_cnt(
        path, data_format=f"int{8 * width}", recompute_n_samples=None if large else True, header="new"
    )
    contents = raw_contents(raw, [path], "uV")
    sfreq, block = contents.traces[0].sfreq, max(1, block // width)
    stored_samples = int(raw.n_times) // block * block
    check(stored_samples, f"holds a header and no signal. {AGAIN}")
    pauses = _pauses(path, start + stored_samples * count * width if large else end, start, count * width)
    at_pause = {max(pause - 1, 0) for pause in pauses}  # MNE's events are a sample earlier, as EEGLAB's are
    marks: list[Mark] = [
        mark for mark in contents.marks if mark.text != "0" or sample_at(mark.onset, sfreq) not in at_pause
    ]
    # Events beyond the stated count show that it is the count that is wrong.
    samples = (
        stated
        if 0 < stated < stored_samples and all(mark.onset * sfreq <= stated for mark in marks)
        else stored_samples
    )
    notes: tuple[str, ...] = ()
    if samples < stored_samples:
        notes = (
            f"{(stored_samples - samples) / sfreq:g} s of data beyond the length in the header were not read.",
        )
    elif stated > 0 and stated != stored_samples:
        notes = (
            f"The header states {stated:,} samples. The file holds {stored_samples:,}, which were read.",
        )
    electrodes = np.fromfile(path, _ELECTRODES, count, offset=_SETUP)
    gain = electrodes["sensitivity"].astype(float) * electrodes["calibration"] / 204.8
    return replace(
        contents,
        duration=samples / sfreq,
        read=interleaved(path, start, f"<i{width}", gain, electrodes["baseline"].astype(float), block),
        marks=(*marks, *boundary_marks(np.divide(pauses, sfreq))),
        notes=notes,
    )


def _sample_bytes(path: Path, start: int, size: int) -> int:
    """Infer the bytes per sample, which the header does not state.

    With 4, every second word is a small high half.
    """
    check(size >= 8, f"holds a header and no signal. {AGAIN}")
    words = np.fromfile(path, "<i2", min(2**15, size // 8 * 2), offset=start + size // 8 * 4)
    words = np.abs(words.astype(float))
    return 4 if words[1::2].mean() < 0.1 * words[::2].mean() else 2


def _pauses(path: Path, table: int, start: int, frame: int) -> list[int]:
    """The samples at which acquisition was resumed or the DC level reset, from the event table."""
    with path.open("rb") as file:
        file.seek(table)
        kind, length = struct.unpack("<Bi4x", file.read(9))
        entries = file.read(min(length, path.stat().st_size))
    return [
        offset if kind == 3 else (offset - start) // frame
        for flags, offset in struct.iter_unpack("<3xBi" + "11x" * (kind > 1), entries)
        if flags >> 4 in (_PAUSE, _DC_RESET)
    ]
