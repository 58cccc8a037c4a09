"""GDF 1 and 2, the format of BioSig.

MNE takes a unit written with a micro sign for volts, and a pause for an event.
"""

import contextlib
import re
import struct
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from eegaware.errors import check
from eegaware.recordings.formats.contents import AGAIN, Contents, Mark, Trace, check_limits, field_text
from eegaware.recordings.origin import Origin

_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8", 16: "<f4", 17: "<f8"}
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_NEW_SEGMENT = 0x7FFE
_BLOCK_BYTES = 2**23


def read_gdf(path: Path) -> Contents:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(256)
        check(re.match(rb"GDF \d\.\d\d", head), "does not begin like a GDF file. Check its extension.")
        check(len(head) == 256, f"is truncated within its header. {AGAIN}")
        version = float(head[4:8])
        version_1 = version < 1.9
        records, seconds, divisor, count = struct.unpack_from("<qIIH", head, 236)
        check_limits(count)
        body = file.read(256 * count)
    check(count and len(body) == 256 * count, f"is truncated within its header. {AGAIN}")

    def column(at: int, dtype: str) -> np.ndarray:
        return np.frombuffer(body, dtype, count, at * count)

    offset = (
        struct.unpack_from("<q", head, 184)[0] if version_1 else 256 * struct.unpack_from("<H", head, 184)[0]
    )
    seconds = struct.unpack_from("<d", head, 244)[0] if version >= 2.21 else seconds / (divisor or 1)
    samples, types = column(216, "<u4").tolist(), column(220, "<u4").tolist()
    check(set(types) <= _TYPES.keys(), "stores its samples in a type that is not read. Export it as EDF.")
    record_bytes = sum(n * np.dtype(_TYPES[kind]).itemsize for n, kind in zip(samples, types, strict=True))
    check(record_bytes and seconds > 0, f"its header gives no samples per record. {AGAIN}")
    records = records if records > 0 else (size - offset) // record_bytes
    check(records > 0 and 0 < offset <= size - records * record_bytes, f"is truncated. {AGAIN}")
    check_limits(count, max(samples) / seconds, records * seconds)
    record = np.dtype([(str(i), _TYPES[kind], (samples[i],)) for i, kind in enumerate(types)])
    low, high = column(104, "<f8"), column(112, "<f8")
    least, most = (column(at, "<i8" if version_1 else "<f8").astype(float) for at in (120, 128))
    gain = np.nan_to_num((high - low) / (most - least), posinf=0, neginf=0)
    zero = low - gain * least
    units = [field_text(text) for text in column(96, "S8" if version_1 else "S6")]
    if not version_1:
        units = [_UNIT_CODES.get(code, unit) for code, unit in zip(column(102, "<u2"), units, strict=True)]
    signals = [index for index in range(count) if samples[index]]
    labels = column(0, "S16")
    traces = tuple(
        Trace(
            field_text(labels[i]), round(samples[i] / seconds, 6), units[i], "" if gain[i] else "uncalibrated"
        )
        for i in signals
    )

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        rows = [signals[pick] for pick in picks]
        length, at_once = samples[rows[0]], max(1, _BLOCK_BYTES // record_bytes)
        first, last = start // length, -(-stop // length)
        parts = []
        for at in range(first, last, at_once):
            block = np.fromfile(path, record, min(at_once, last - at), offset=offset + at * record_bytes)
            parts.append(np.array([block[str(row)].ravel() for row in rows], np.float64))
        digits = np.concatenate(parts, axis=1)[:, start - first * length : stop - first * length]
        return digits * gain[rows, None] + zero[rows, None]

    marks = _marks(path, offset + records * record_bytes, version, max(samples) / seconds)
    origin = Origin.at(_start_time(head, version_1))
    return Contents((path,), traces, records * seconds, read, marks, origin=origin)


def _marks(path: Path, at: int, version: float, sfreq: float) -> tuple[Mark, ...]:
    """Read the event table after the samples: all positions, all types, and in mode 3 all channels and
    durations.
    """
    with path.open("rb") as file:
        file.seek(at)
        head = file.read(8)
        if len(head) < 8:
            return ()
        short = int.from_bytes(head[1:4], "little")
        count, rate = (
            (int.from_bytes(head[4:], "little"), short)
            if version < 1.94
            else (short, *struct.unpack("<f", head[4:]))
        )
        size = count * (12 if head[0] & 2 else 6)
        check(at + 8 + size <= path.stat().st_size, f"is truncated within its events. {AGAIN}")
        table = file.read(size)
    rate = rate if rate > 0 else sfreq
    onsets = (np.frombuffer(table, "<u4", count) - 1.0) / rate
    codes = np.frombuffer(table, "<u2", count, 4 * count).tolist()
    lengths = np.frombuffer(table, "<u4", count, 8 * count) / rate if head[0] & 2 else np.zeros(count)
    return tuple(
        Mark(onset, length, "boundary" if code == _NEW_SEGMENT else str(code))
        for onset, length, code in zip(onsets.tolist(), lengths.tolist(), codes, strict=True)
    )


def _start_time(head: bytes, old: bool) -> datetime | None:
    with contextlib.suppress(ValueError, OverflowError):
        if old:
            return datetime.strptime(head[168:182].decode(), "%Y%m%d%H%M%S")
        days = int.from_bytes(head[168:176], "little") / 2**32  # as MATLAB counts them
        return datetime.min + timedelta(seconds=round((days - 367) * 86400, 3))
    return None
