"""Formats that MNE reads, with the arguments and the checks that its defaults lack."""

import contextlib
import dataclasses
import glob
import io
import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegaware.errors import check
from eegaware.recordings.formats.contents import (
    AGAIN,
    Contents,
    Mark,
    boundary_marks,
    check_limits,
    check_loadable,
    require_beside,
    with_epoch_edges,
)
from eegaware.recordings.formats.mne_raw import open_as, raw_contents
from eegaware.recordings.formats.vendors.parts import header_text, header_value, lower

_FIF_START = (100).to_bytes(4)
_FIF_ENDS = (b"\0\0\0\x6c" + bytes(8) + b"\xff" * 4, b"\0\0\0\x69\0\0\0\x03\0\0\0\x04", b"\xff" * 8)
"""A whole file ends with the closing tag, the end of a block, or the last entry of a directory."""
_CURRY_PARTS = (".dap", ".rs3", ".dpa", ".dpo", ".cef", ".ceo")


def read_fif(path: Path) -> Contents:
    names = {path.name if path.name.endswith((".fif", ".fif.gz")) else path.name.lower(): path}
    if path.suffix.lower() == ".gz":
        check_loadable(2 * path.stat().st_size)
    else:
        with path.open("rb") as file:
            check(file.read(4) == _FIF_START, "does not begin like a FIF file. Check its extension.")
            file.seek(-min(64, path.stat().st_size), 2)
            check(any(map(file.read().__contains__, _FIF_ENDS)), f"is truncated. {AGAIN}")
    try:
        raw = open_as(mne.io.read_raw_fif, names)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
        check_loadable(2 * path.stat().st_size)
        return _marked_as_eeg(_epochs_contents(open_as(mne.read_epochs, names), [path]))
    return _marked_as_eeg(raw_contents(raw, [path, *map(Path, raw.filenames[1:])]))


def object_contents(signal: Any) -> Contents:
    """Wrap a Raw or Epochs as it would be read from FIF, and leave the object unchanged."""
    if isinstance(signal, mne.io.BaseRaw):
        return _marked_as_eeg(raw_contents(signal))
    epochs = signal if signal.preload else signal.copy().load_data()
    check(len(epochs), "holds no epoch, as all were dropped. Leave it out.")
    return _marked_as_eeg(_epochs_contents(epochs, []))


def _marked_as_eeg(contents: Contents) -> Contents:
    """Mark the untyped traces as EEG, since FIF stores each channel's type where MNE's other readers assume
    it.
    """
    return dataclasses.replace(contents, traces=tuple(t._replace(eeg=not t.kind) for t in contents.traces))


def _epochs_contents(epochs: Any, files: Sequence[Path]) -> Contents:
    raw = mne.io.RawArray(np.concatenate(epochs.get_data(copy=False), axis=1), epochs.info)
    length, codes = len(epochs.times), {code: name for name, code in epochs.event_id.items()}
    marks = tuple(
        Mark(place * length / raw.info["sfreq"] - epochs.tmin, 0.0, codes[code])
        for place, code in enumerate(epochs.events[:, 2])
    )
    return with_epoch_edges(
        dataclasses.replace(raw_contents(raw, files), marks=marks), [length] * len(epochs)
    )


def read_egi(path: Path) -> Contents:
    """Read Net Station's simple binary.

    Its version tells the bytes per sample, and an odd one means segments.
    """
    with path.open("rb") as file:
        version, channels, samples, events = struct.unpack(">i18xh6xih", file.read(36))
    check(2 <= version <= 7, "does not begin like an EGI simple binary file. Check its extension.")
    check(version % 2 == 0, "is a segmented EGI file. Export it unsegmented, or as MFF.")
    check_limits(channels)
    check(
        path.stat().st_size >= 2 ** (version // 2) * (channels + events) * samples, f"is truncated. {AGAIN}"
    )
    return _egi_contents(path, [path])


def _egi_contents(path: Path, files: list[Path]) -> Contents:
    raw = open_as(mne.io.read_raw_egi, lower(path))
    # Its event channels repeat the annotations, under numbers that mean nothing.
    return dataclasses.replace(raw_contents(raw, files, "uV"), events_complete=True)


def read_mff(path: Path) -> Contents:
    """Read an EGI MFF folder.

    MNE marks its pauses; this adds the joints of segments and the zeros that end blocks.
    """
    import mffpy

    for name in ("signal1.bin", "info.xml", "epochs.xml"):
        require_beside(path / name, name)
    with _without_printing():
        contents = _egi_contents(
            path, sorted(file for file in path.iterdir() if file.suffix in (".bin", ".xml"))
        )
    sfreq = contents.traces[0].sfreq

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        with _without_printing():
            return contents.read(picks, start, stop)

    # Times are in microseconds, or in old files in nanoseconds; the last one is the end of the recording.
    ends = np.array([epoch.endTime for epoch in mffpy.XML.from_file(str(path / "epochs.xml")).epochs], float)
    stops = np.rint(ends / ends[-1] * contents.duration * sfreq).astype(int).tolist()
    eeg = [index for index, trace in enumerate(contents.traces) if not trace.kind]
    marks = list(boundary_marks(np.divide(stops, sfreq)))
    # Net Station shifts the signal by its filter's delay and fills up with zeros, a step of up to 200 mV.
    for stop in stops:
        tail = read(eeg, max(0, stop - round(sfreq)), stop)
        padding = int(tail[:, ::-1].any(axis=0).argmax())
        if not padding:
            break
        marks.append(Mark((stop - padding) / sfreq, padding / sfreq, "BAD_padding"))
    return dataclasses.replace(contents, read=read, marks=(*contents.marks, *marks))


def _without_printing() -> contextlib.AbstractContextManager[object]:
    """Silence standard output, to which mffpy prints a remark on each read."""
    return contextlib.redirect_stdout(io.StringIO())


def read_nicolet(path: Path) -> Contents:
    head = require_beside(path, f"{path.stem}.head")
    raw = open_as(
        lambda file: mne.io.read_raw_nicolet(file, "eeg"), lower(path) | {f"{path.stem}.head": head}
    )
    check(raw.n_times >= int(header_value(header_text(head), "num_samples") or 0), f"is truncated. {AGAIN}")
    return raw_contents(raw, [path, head], "uV")


def read_other(path: Path, read: Callable[[Path], Any] | None = None) -> Contents:
    """Read ANT Neuro, Curry, BCI2000, eXimia, NEDF, Blackrock, MEF or the EEG of an MEG file through MNE."""
    siblings = {file.name: file for file in path.parent.glob(f"{glob.escape(path.stem)}.*") if file != path}
    curry = {name for name, file in siblings.items() if file.suffix.lower() in _CURRY_PARTS}
    is_curry = curry and path.suffix.lower() in (".cdt", ".dat")
    raw = open_as(read or (mne.io.read_raw_curry if is_curry else mne.io.read_raw), lower(path) | siblings)
    used = {Path(name).name for name in raw.filenames if name}
    parts = [file for name, file in siblings.items() if name in used | curry]
    files = (
        sorted(file for file in path.rglob("*") if file.is_file())
        if path.is_dir()
        else [path, *sorted(parts)]
    )
    note = "This format is passed to MNE and not tested here. Check the channels and the amplitude."
    return dataclasses.replace(raw_contents(raw, files, "uV"), notes=(note,))
