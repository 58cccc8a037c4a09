"""Plain arrays of numbers, whose rate and channel names come from beside the array or from the cohort."""

import dataclasses
import math
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from eegaware.errors import InputError, check, listed
from eegaware.recordings.formats.contents import Contents, Trace, check_limits, check_loadable
from eegaware.recordings.recording import Recording

_RATE_NAMES = ("sfreq", "fs", "srate", "fsample", "sr", "samplerate", "samplingrate", "samplingfrequency")
_LABEL_NAMES = (
    "channels",
    "chnames",
    "channelnames",
    "channellabels",
    "chanlabels",
    "label",
    "labels",
    "electrodes",
)
_DATA_NAMES = ("data", "eeg", "eegdata", "signal", "signals", "x")
_TIME_NAMES = ("t", "time", "times", "timestamp", "timestamps")
_BEARS_ON_THE_SIGNAL = re.compile("gain|scal|resolution|calib|baseline|event|mark|trig|stim|^bad|^ref")
_MEANING = {"sfreq": "a sampling rate", "channels": "channel names"}
_FEWEST_SAMPLES = 16
_RATE_TOLERANCE = 0.02


class LazyMatrix(NamedTuple):
    """A matrix that may still be on disk. ``cut((rows, columns))`` takes two slices."""

    shape: tuple[int, ...]
    cut: Callable[[tuple[slice, slice]], np.ndarray]


def array_contents(
    recording: Recording, matrix: np.ndarray | LazyMatrix, labels: Sequence[str] | None, sfreq: float | None
) -> Contents:
    """Read a matrix in either orientation. ``labels`` and ``sfreq`` are those in the file, if it has any."""
    if isinstance(matrix, np.ndarray) and matrix.ndim == 1:
        matrix = matrix[None]
    stored = matrix if isinstance(matrix, LazyMatrix) else LazyMatrix(matrix.shape, matrix.__getitem__)
    shape = " x ".join(map(str, stored.shape))
    check(len(stored.shape) == 2, f"holds a {shape or 'single'} array. Save a matrix of channels x samples.")
    check(min(stored.shape) > 0, "holds an empty array. Export the recording again.")
    labels = labels or recording.channels or (["EEG"] if min(stored.shape) == 1 else None)
    missing = [
        name for name, value in (("sfreq", sfreq or recording.sfreq), ("channels", labels)) if not value
    ]
    if missing or labels is None:
        raise InputError(
            f"holds a {shape} array without {' or '.join(_MEANING[name] for name in missing)}. Give "
            f"{' and '.join(f'`{name}`' for name in missing)} in the cohort table, or set "
            f"{' and '.join(f'data.{name}' for name in missing)}."
        )
    check(
        len(labels) in stored.shape,
        f"holds a {shape} array, but `channels` names {len(labels)}. Name each signal, in the file's order.",
    )
    check(stored.shape[0] != stored.shape[1], f"holds a square {shape} array, which is no recording.")
    rate = recording.sfreq or sfreq or 0.0
    check(
        not sfreq or math.isclose(rate, sfreq, rel_tol=_RATE_TOLERANCE),
        f"states a rate of {sfreq or 0:g} Hz, but `sfreq` says {rate:g}. Correct or remove `sfreq`.",
    )
    by_rows = stored.shape[0] == len(labels)
    duration = stored.shape[by_rows] / rate
    check_limits(len(labels), rate, duration)

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        span = slice(start, stop)
        values = stored.cut((slice(None), span)) if by_rows else stored.cut((span, slice(None))).T
        return np.array(values[list(picks)], dtype=np.float64, order="C")

    return Contents((recording.path,), tuple(Trace(label, rate) for label in labels), duration, read)


def variables_contents(recording: Recording, variables: Mapping[str, Any]) -> Contents:
    """Find the EEG matrix among named variables, and read it with the rate, names and unit stored beside it."""
    plain_names = {name: name.rpartition(".")[2].replace("_", "").lower() for name in variables}
    values = {
        name: value if isinstance(value, LazyMatrix) else _squeezed(value)
        for name, value in variables.items()
    }
    matrices = [name for name, value in values.items() if _is_signal(value)]
    count = len(recording.channels or ())
    if not matrices and count < 2:  # one channel
        values = {
            name: _as_row(value) if plain_names[name] not in _TIME_NAMES else value
            for name, value in values.items()
        }
        matrices = [name for name, value in values.items() if _is_signal(value)]
    for narrower in (lambda n: count in values[n].shape, lambda n: plain_names[n] in _DATA_NAMES):
        matrices = list(filter(narrower, matrices)) or matrices
    check(
        matrices,
        f"holds no matrix of real numbers, only: {', '.join(variables) or 'nothing'}. Save the EEG as one.",
    )
    check(
        len(matrices) == 1,
        f"holds several matrices ({', '.join(matrices[:6])}). Call the EEG `data`, or save it alone.",
    )
    matrix = values[matrices[0]]

    def variable_named(names: Sequence[str], kinds: str, shape: tuple[int, ...]) -> Any:
        candidates = (
            value
            for name, value in values.items()
            if plain_names[name] in names and isinstance(value, np.ndarray)
        )
        return next(
            (value.tolist() for value in candidates if value.dtype.kind in kinds and value.shape == shape),
            None,
        )

    rows = min(matrix.shape)
    named = variable_named(_LABEL_NAMES, "U", (rows,) if rows > 1 else ())
    labels = [label.strip() for label in ([named] if isinstance(named, str) else named or ())]
    contents = array_contents(recording, matrix, labels, variable_named(_RATE_NAMES, "iuf", ()))
    unit = variable_named(("unit", "units"), "U", ()) or ""
    unused = [
        name for name in variables if name != matrices[0] and _BEARS_ON_THE_SIGNAL.search(plain_names[name])
    ]
    return dataclasses.replace(
        contents,
        traces=tuple(trace._replace(unit=unit) for trace in contents.traces),
        notes=(f"Not used, though in the file: {listed(unused)}.",) if unused else (),
    )


def _squeezed(value: Any) -> np.ndarray:
    try:
        array = np.squeeze(value)
    except ValueError:  # a ragged cell array
        return np.empty(0)
    return array.astype(str) if array.dtype.kind == "S" else array


def _as_row(value: np.ndarray | LazyMatrix) -> np.ndarray | LazyMatrix:
    return (
        value[None]
        if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "iuf"
        else value
    )


def _is_signal(value: np.ndarray | LazyMatrix) -> bool:
    if isinstance(value, np.ndarray) and value.dtype.kind not in "iuf":
        return False
    return len(value.shape) >= 2 and max(value.shape) >= _FEWEST_SAMPLES


def read_npy(recording: Recording) -> Contents:
    def mapped() -> np.ndarray:
        # Mapped anew for each read, so that pages already read do not stay in memory.
        return np.atleast_2d(np.lib.format.open_memmap(recording.path, "r").squeeze())

    try:
        array = mapped()
    except (ValueError, OverflowError) as error:
        check(
            "objects" not in str(error),
            "holds pickled Python objects, which are never loaded. Save a plain array.",
        )
        raise InputError(
            f"is truncated or not a NumPy array ({error}). Save it again with numpy.save."
        ) from error
    check(array.dtype.kind in "iuf", f"holds {array.dtype} values. Save a plain array of real numbers.")
    return array_contents(recording, LazyMatrix(array.shape, lambda index: mapped()[index]), None, None)


def read_npz(recording: Recording) -> Contents:
    with zipfile.ZipFile(recording.path) as archive:
        check_loadable(sum(member.file_size for member in archive.infolist()))
    variables = {}
    with np.load(recording.path, allow_pickle=False) as arrays:
        for name in arrays:
            try:
                variables[name] = arrays[name]
            except ValueError as error:
                check("pickle" in str(error), f"is damaged in its array {name} ({error}). Save it again.")
                variables[f"{name} (pickled, so never loaded)"] = None
    return variables_contents(recording, variables)
