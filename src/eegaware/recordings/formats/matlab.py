"""MATLAB files, v4 to v7.3: plain matrices, and the structures of EEGLAB and FieldTrip.

MNE reads neither epoched EEGLAB sets without events nor FieldTrip trials without a template.
"""

import dataclasses
import math
import mmap
import struct
import warnings
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from eegaware.errors import InputError, check
from eegaware.recordings.formats.arrays import LazyMatrix, array_contents, variables_contents
from eegaware.recordings.formats.contents import (
    AGAIN,
    Contents,
    Mark,
    Trace,
    check_limits,
    check_loadable,
    data_file,
    find_beside,
    with_epoch_edges,
)
from eegaware.recordings.recording import Recording

_LEFT_ON_DISK = 2**16
"""Matrices of v7.3 files with at least this many numbers are read on demand."""
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX, _COMPRESSED, _SPARSE = 14, 15, 5
_OTHER_TYPES = ("eog", "heog", "veog", "ecg", "ekg", "emg", "misc", "resp", "gsr", "meg", "seeg", "ecog")


def read_matlab(recording: Recording) -> Contents:
    variables = _load(recording.path)
    for fields in (variables, *(value for value in variables.values() if isinstance(value, dict))):
        if {"data", "srate", "nbchan", "pnts"} <= fields.keys():
            return _eeglab_contents(recording, fields)
        if {"trial", "label", "time"} <= fields.keys():
            return _fieldtrip_contents(recording, fields)
    check(recording.path.suffix.lower() != ".set", "holds no EEGLAB dataset. Save it again from EEGLAB.")
    return variables_contents(recording, _flattened(variables))


def _load(path: Path) -> dict[str, Any]:
    """Load a file's variables, but leave the large matrices of a v7.3 file on disk."""
    import h5py
    import pymatreader
    import scipy.io

    large: dict[str, LazyMatrix] = {}
    sizes: list[int] = []
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            for name, item in file.items():
                if isinstance(item, h5py.Group):
                    item.visititems(lambda _, part: sizes.append(getattr(part, "nbytes", 0)))
                elif (
                    item.ndim == 2
                    and item.dtype.kind in "if"
                    and item.size >= _LEFT_ON_DISK
                    and min(item.shape) > 1
                ):
                    large[name] = _on_disk(path, name, item.shape)
                else:
                    sizes.append(item.nbytes)
            wanted = [name for name in file if name not in large and not name.startswith("#")]
    else:
        _check_tags(path)
        listed = scipy.io.whosmat(path)
        sizes = [math.prod(shape) * (8 if kind == "double" else 4) for _, shape, kind in listed]
        sizes = [max(sum(sizes), path.stat().st_size)]
        wanted = [name for name, _, _ in listed]
    check_loadable(sum(sizes))
    with warnings.catch_warnings(action="ignore"):
        loaded = pymatreader.read_mat(str(path), variable_names=wanted) if wanted else {}
    return {name: value for name, value in loaded.items() if not name.startswith("__")} | large


def _check_tags(path: Path) -> None:
    """Refuse a v5 file with a damaged element, on which SciPy would crash the whole process."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content[124:128] != b"\0\1IM":
            return
        offset, numeric_parts_due = 128, 0
        while offset + 8 <= len(content):
            kind, size = struct.unpack_from("<II", content, offset)
            if kind >> 16:  # a small element lies within its tag
                kind, size = kind & 0xFFFF, 0
            check(
                kind in _NUMBERS or (kind in (_MATRIX, _COMPRESSED) and numeric_parts_due <= 0),
                f"is damaged at byte {offset}. {AGAIN}",
            )
            check(offset + 8 + size <= len(content), f"is truncated. {AGAIN}")
            numeric_parts_due -= 1
            if kind == _MATRIX and size:  # flags, shape, name, values, and imaginary parts if it is complex
                array_class, imaginary = content[offset + 16], content[offset + 17] >> 3 & 1
                numeric_parts_due = (
                    4 + imaginary + 2 * (array_class == _SPARSE) if 4 <= array_class <= 15 else 0
                )
            offset += 8 + {_MATRIX: 0, _COMPRESSED: size}.get(kind, size + -size % 8)


def _on_disk(path: Path, name: str, shape: tuple[int, ...]) -> LazyMatrix:
    def cut(index: tuple[slice, slice]) -> np.ndarray:
        import h5py

        with h5py.File(path) as file:
            return file[name][index[::-1]].T

    return LazyMatrix(shape[::-1], cut)


def _flattened(fields: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        flat |= _flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def _struct_field(structs: Any, field: str) -> list[Any]:
    """One field of a struct array, with None for empty values."""
    values = structs.get(field, []) if isinstance(structs, dict) else []
    if not isinstance(values, list):
        values = list(values) if np.ndim(values) and np.size(values) else [values]
    return [None if value is None or np.size(value) != 1 else np.asarray(value).item() for value in values]


def _eeglab_contents(recording: Recording, eeg: Mapping[str, Any]) -> Contents:
    count, length, trials = int(eeg["nbchan"]), int(eeg["pnts"]), int(eeg.get("trials", 1))
    sfreq, total = float(eeg["srate"]), length * trials
    check_limits(count, sfreq, total / sfreq)
    files: tuple[Path, ...] = (recording.path,)
    notes: tuple[str, ...] = ()
    data = eeg["data"]
    if isinstance(data, str):
        check(
            data.lower().endswith(".fdt") or find_beside(recording.path, f"{recording.path.stem}.fdt"),
            f"keeps its samples in the obsolete {data}. Save it again from EEGLAB.",
        )
        samples, notes = data_file(recording.path, f"{data.rpartition('.')[0] or data}.fdt")
        if extra := (samples.stat().st_size - 4 * count * total) // (4 * count):
            notes += (f"{extra / sfreq:g} s of data beyond the length in the header were not read.",)
        check(
            samples.stat().st_size >= 4 * count * total,
            f"its data file {samples.name} is truncated. {AGAIN}",
        )
        files += (samples,)
        data = LazyMatrix(
            (count, total), lambda at: np.memmap(samples, "<f4", "r", 0, (count, total), "F")[at]
        )
    elif not isinstance(data, LazyMatrix):
        data = np.reshape(data, (count, total), order="F")
    chanlocs = eeg.get("chanlocs")
    labels = [str(label) for label in _struct_field(chanlocs, "labels") if label not in (None, "")]
    if len(labels) != count:
        labels = [f"EEG {number:03d}" for number in range(count)]
    contents = array_contents(dataclasses.replace(recording, sfreq=None), data, labels, sfreq)
    padded = [
        (_struct_field(chanlocs, field) + [None] * count)[:count] for field in ("type", "ref", "X", "Y", "Z")
    ]
    traces = tuple(
        Trace(
            label,
            sfreq,
            "uV",
            _channel_kind(kind),
            None if None in (x, y, z) else np.array([-y, x, z], float),
            eeg=str(kind).upper() == "EEG",
            reference=reference if isinstance(reference, str) else "",
        )
        for label, kind, reference, x, y, z in zip(labels, *padded, strict=True)
    )
    events = eeg.get("event")
    marks = [
        Mark((float(latency) - 1) / sfreq, np.nan_to_num(float(duration or 0)) / sfreq, str(code))
        for code, latency, duration in zip_longest(
            *(_struct_field(events, f) for f in ("type", "latency", "duration"))
        )
        if code is not None and latency is not None and np.isfinite(latency)
    ]
    marks = [mark._replace(text="boundary") if mark.text in ("-99", "-99.0") else mark for mark in marks]
    return with_epoch_edges(
        dataclasses.replace(contents, files=files, traces=traces, marks=tuple(marks), notes=notes),
        [length] * trials,
    )


def _channel_kind(stated: Any) -> str:
    kind = str(stated).lower()
    return "stim" if kind in ("stim", "trig") else kind.upper() if kind in _OTHER_TYPES else ""


def _fieldtrip_contents(recording: Recording, fields: Mapping[str, Any]) -> Contents:
    labels = [str(label) for label in np.atleast_1d(fields["label"])]
    trials, times = fields["trial"], fields["time"]
    if isinstance(trials, np.ndarray) and trials.ndim == 2:
        trials = [trials]
    if any(np.shape(trial)[:-1] != (len(labels),) for trial in trials):
        raise InputError(
            "holds FieldTrip trials that do not match its labels. Save the output of ft_preprocessing."
        )
    time = times[0] if np.ndim(times[0]) else times
    sfreq = float(fields.get("fsample") or round((len(time) - 1) / (time[-1] - time[0]), 6))
    contents = array_contents(recording, np.concatenate(trials, axis=1), labels, sfreq)
    return with_epoch_edges(contents, [trial.shape[1] for trial in trials])
