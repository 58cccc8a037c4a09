"""Formats that MNE reads, with the arguments and the checks that its defaults lack."""

import contextlib
import dataclasses
import glob
import io
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np

from eegaware.errors import check
from eegaware.recordings.formats.contents import (
    VOLTS,
    Contents,
    Mark,
    Trace,
    beside,
    check_limits,
    check_loadable,
    cuts,
    epoched,
    sidecar,
    standard_unit,
)

_AGAIN = "Copy or export the recording again."
_FIF_START = (100).to_bytes(4)
_FIF_ENDS = (b"\0\0\0\x6c" + bytes(8) + b"\xff" * 4, b"\0\0\0\x69\0\0\0\x03\0\0\0\x04", b"\xff" * 8)
"""A whole file ends with the closing tag, with the end of a block, or with the last entry of a directory."""
_CURRY_PARTS = (".dap", ".rs3", ".dpa", ".dpo", ".cef", ".ceo")


def raw_contents(raw: Any, files: Sequence[Path] = (), unit: str = "V", typed: bool = True) -> Contents:
    """An MNE Raw whose file holds numbers in ``unit``. Unless ``typed``, MNE only guessed its channel types."""
    sfreq = float(raw.info["sfreq"])
    check_limits(len(raw.ch_names), sfreq, raw.n_times / sfreq)
    check(raw.n_times > 0, f"holds a header and no signal. {_AGAIN}")
    stated = getattr(raw, "_orig_units", None) or {}
    traces = []
    for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        label = channel["ch_name"]
        own = standard_unit(stated.get(label, "")) if unit != "V" else None
        kind = (
            "" if kind == "eeg" or not (typed or kind == "stim") else kind if kind == "stim" else kind.upper()
        )
        own = "V" if kind else own if own in VOLTS else unit
        traces.append(Trace(label, sfreq, own, kind, channel["loc"][:3].copy(), label in raw.info["bads"]))
    to_stored = np.array([1 / VOLTS[trace.unit] for trace in traces])
    notes = raw.annotations
    marks = tuple(
        Mark(float(onset - raw.first_time), float(duration), str(text))
        for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True)
    )
    # MNE's Nihon Kohden reader goes wrong when one read runs over the joint of two blocks.
    joints = sorted({int(mark.onset * sfreq + 0.51) for mark in marks if mark.text == "EDGE boundary"})

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        edges = [start, *(joint for joint in joints if start < joint < stop), stop]
        parts = [raw.get_data(list(picks), first, last, verbose="error") for first, last in pairwise(edges)]
        return np.concatenate(parts, axis=1) * to_stored[list(picks), None]

    return Contents(tuple(files), tuple(traces), raw.n_times / sfreq, read, marks)


def _open_as(read: Callable[[Path], Any], names: dict[str, Path]) -> Any:
    """Open the first of some files under the names that MNE insists on, such as a lower-case extension."""
    if all(name == path.name for name, path in names.items()):
        return read(next(iter(names.values())))
    folder = Path(tempfile.mkdtemp(prefix="eegaware-"))
    try:
        for name, path in names.items():
            try:
                (folder / name).symlink_to(path.resolve(), path.is_dir())
            except OSError:  # Windows without the right to make links
                (shutil.copytree if path.is_dir() else shutil.copy)(path, folder / name)
        raw = read(folder / next(iter(names)))
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(raw, shutil.rmtree, folder, ignore_errors=True)
    return raw


def _lower(path: Path) -> dict[str, Path]:
    return {path.stem + path.suffix.lower(): path}


def _entry(header: str, key: str) -> str:
    found = re.search(rf"^{key}\s*=(.*)$", header, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else ""


def _header_text(path: Path) -> str:
    check_loadable(64 * path.stat().st_size)
    try:
        return path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        return path.read_text("latin-1")


def read_brainvision(path: Path) -> Contents:
    """Also a set of files that was renamed, so that the header still gives the old names."""
    header = _header_text(path)
    data, markers = _entry(header, "DataFile"), _entry(header, "MarkerFile")
    check(data, "is not a BrainVision header: it names no data file. Export the recording again.")
    check_limits(int(_entry(header, "NumberOfChannels") or 0))
    # The file of the header's own name comes first: a renamed copy must not read the original's samples.
    own = beside(path, path.stem + Path(data).suffix)
    names = _lower(path) | {data: own or sidecar(path, data)}
    if markers:
        names[markers] = beside(path, f"{path.stem}.vmrk") or sidecar(path, markers)
    check(
        all(Path(name).name == name for name in names),
        "names its data file with a folder. Leave only the file's name.",
    )
    raw = _open_as(mne.io.read_raw_brainvision, names)
    if _entry(header, "DataFormat").upper() == "BINARY":
        frame = int(_entry(header, "NumberOfChannels")) * (2 if "16" in _entry(header, "BinaryFormat") else 4)
        held = names[data].stat().st_size / frame
        whole = held >= int(_entry(header, "DataPoints") or 0) and (
            held.is_integer() or path.suffix.lower() == ".ahdr"
        )
        check(whole, f"its data file {names[data].name} is truncated. {_AGAIN}")
    return raw_contents(raw, list(names.values()), "uV")


def read_fif(path: Path) -> Contents:
    names = {path.name if path.name.endswith((".fif", ".fif.gz")) else path.name.lower(): path}
    if path.suffix.lower() == ".gz":
        check_loadable(2 * path.stat().st_size)
    else:
        with path.open("rb") as file:
            check(file.read(4) == _FIF_START, "does not begin like a FIF file. Check its extension.")
            file.seek(-min(64, path.stat().st_size), 2)
            check(any(map(file.read().__contains__, _FIF_ENDS)), f"is truncated. {_AGAIN}")
    try:
        raw = _open_as(mne.io.read_raw_fif, names)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
        check_loadable(2 * path.stat().st_size)
        return _epochs_contents(_open_as(mne.read_epochs, names), path)
    return raw_contents(raw, [path, *map(Path, raw.filenames[1:])])


def _epochs_contents(epochs: Any, path: Path) -> Contents:
    raw = mne.io.RawArray(np.concatenate(epochs.get_data(copy=False), axis=1), epochs.info)
    length, codes = len(epochs.times), {code: name for name, code in epochs.event_id.items()}
    marks = tuple(
        Mark(place * length / raw.info["sfreq"] - epochs.tmin, 0.0, codes[code])
        for place, code in enumerate(epochs.events[:, 2])
    )
    return epoched(dataclasses.replace(raw_contents(raw, [path]), marks=marks), [length] * len(epochs))


def read_egi(path: Path) -> Contents:
    files = [path]
    if path.is_dir():
        for name in ("signal1.bin", "info.xml", "epochs.xml"):
            sidecar(path / name, name)
        files = sorted(file for file in path.iterdir() if file.suffix in (".bin", ".xml"))
    with contextlib.redirect_stdout(io.StringIO()):  # mffpy prints remarks
        raw = _open_as(mne.io.read_raw_egi, _lower(path))
    # Its event channels repeat the annotations, under numbers that mean nothing.
    raw.pick([index for index, kind in enumerate(raw.get_channel_types()) if kind != "stim"])
    return raw_contents(raw, files, "uV")


def read_nihon_kohden(path: Path) -> Contents:
    extras = {f"{path.stem}.{kind}": beside(path, f"{path.stem}.{kind}") for kind in ("21E", "PNT", "LOG")}
    names = {path.name: path} | {name: file for name, file in extras.items() if file}
    raw = _open_as(lambda file: mne.io.read_raw_nihon(file, encoding="latin-1"), names)
    contents = raw_contents(raw, list(names.values()), "uV", typed=False)
    note = f"{path.stem}.21E is missing, so the electrodes have the amplifier's default names."
    return contents if extras[f"{path.stem}.21E"] else dataclasses.replace(contents, notes=(note,))


def read_nicolet(path: Path) -> Contents:
    head = sidecar(path, f"{path.stem}.head")
    raw = _open_as(
        lambda file: mne.io.read_raw_nicolet(file, "eeg"), _lower(path) | {f"{path.stem}.head": head}
    )
    return raw_contents(raw, [path, head], "uV")


def read_persyst(path: Path) -> Contents:
    name = PureWindowsPath(_entry(_header_text(path), "File")).name
    check(name, "is not a Persyst layout: it names no data file. Export the recording again.")
    data = beside(path, path.stem + Path(name).suffix) or sidecar(path, name)
    raw = _open_as(mne.io.read_raw_persyst, _lower(path) | {name: data})
    contents = raw_contents(raw, [path, data], "uV")
    # [SampleTimes] gives the clock at chosen samples. Where it runs ahead of them, the recording was paused.
    section = re.search(r"^\[SampleTimes\]([^[]*)", _header_text(path), re.MULTILINE | re.IGNORECASE)
    stamps = np.array(re.findall(r"(\d+)=([\d.]+)", section[1] if section else ""), float).reshape(-1, 2)
    times = stamps[:, 0] / raw.info["sfreq"]
    jumps = np.abs((np.diff(stamps[:, 1] - times) + 43200) % 86400 - 43200) > 0.5
    return dataclasses.replace(contents, marks=contents.marks + cuts(times[1:][jumps]))


def read_cnt(path: Path) -> Contents:
    """Neuroscan, whose header does not say whether samples have 16 or 32 bits, or else ANT Neuro."""
    with path.open("rb") as file:
        head = file.read(900)
        if head[:4] in (b"RIFF", b"RF64"):
            return raw_contents(_open_as(mne.io.read_raw_ant, _lower(path)), [path], "uV")
        check(len(head) == 900, f"is truncated within its header. {_AGAIN}")
        count, end = int.from_bytes(head[370:372], "little"), int.from_bytes(head[886:890], "little")
        check_limits(count)
        check(end <= path.stat().st_size, f"is truncated, or not a Neuroscan file. {_AGAIN}")
        start = 900 + 75 * count
        file.seek(start + max(0, end - start) // 8 * 4)
        words = np.abs(np.fromfile(file, "<i2", min(2**15, max(0, end - file.tell()) // 4 * 2)).astype(float))
    check(len(words), f"holds a header and no signal. {_AGAIN}")
    # In 32-bit samples every second word is a high half, which is small.
    width = "int32" if words[1::2].mean() < 0.1 * words[::2].mean() else "int16"
    recount = True if path.stat().st_size < 2e9 else None
    return raw_contents(
        mne.io.read_raw_cnt(path, data_format=width, recompute_n_samples=recount), [path], "uV"
    )


def read_other(path: Path) -> Contents:
    """GDF, Curry, BCI2000, eXimia, NEDF, Blackrock, MEF and the EEG within MEG files."""
    siblings = {file.name: file for file in path.parent.glob(f"{glob.escape(path.stem)}.*") if file != path}
    raw = _open_as(mne.io.read_raw, _lower(path) | siblings)
    used = {Path(name).name for name in raw.filenames if name}
    parts = [file for name, file in siblings.items() if name in used or file.suffix.lower() in _CURRY_PARTS]
    files = (
        sorted(file for file in path.rglob("*") if file.is_file())
        if path.is_dir()
        else [path, *sorted(parts)]
    )
    return raw_contents(raw, files, "uV")
