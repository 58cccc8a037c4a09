"""Formats that MNE reads, with the arguments and the checks that its defaults lack."""

import contextlib
import dataclasses
import glob
import io
import re
import struct
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np

from eegaware.errors import check
from eegaware.recordings.formats.contents import (
    AGAIN,
    Contents,
    Mark,
    beside,
    check_limits,
    check_loadable,
    cuts,
    epoched,
    sidecar,
    standard_unit,
)
from eegaware.recordings.formats.mne_raw import open_as, raw_contents

_FIF_START = (100).to_bytes(4)
_FIF_ENDS = (b"\0\0\0\x6c" + bytes(8) + b"\xff" * 4, b"\0\0\0\x69\0\0\0\x03\0\0\0\x04", b"\xff" * 8)
"""A whole file ends with the closing tag, the end of a block, or the last entry of a directory."""
_CURRY_PARTS = (".dap", ".rs3", ".dpa", ".dpo", ".cef", ".ceo")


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
    check(data, f"is not a BrainVision header: it names no data file. {AGAIN}")
    check(
        not re.search(r"[/\\]", data + markers), "names its data files with a folder. Leave only their names."
    )
    count = int(_entry(header, "NumberOfChannels"))
    check_limits(count)
    # The file of the header's own name comes first: a renamed copy must not read the original's samples.
    names = _lower(path) | {data: sidecar(path, path.stem + Path(data).suffix, data)}
    if markers:
        names[markers] = sidecar(path, f"{path.stem}.vmrk", markers)
    if _entry(header, "DataFormat").upper() == "BINARY" and path.suffix.lower() == ".vhdr":
        held = names[data].stat().st_size / count / (2 if "16" in _entry(header, "BinaryFormat") else 4)
        whole = held.is_integer() and held >= max(1, int(_entry(header, "DataPoints") or 0))
        check(whole, f"its data file {names[data].name} is truncated. {AGAIN}")
    raw = open_as(mne.io.read_raw_brainvision, names)
    contents = raw_contents(raw, list(names.values()), typed=False)

    # MNE takes a channel in "uv" or "UV" for something other than EEG, and leaves it unscaled.
    section = header[header.lower().index("[channel infos]") :].partition("\n[")[0]
    lines = re.findall(r"^Ch\d+=(.*)$", section, re.MULTILINE | re.IGNORECASE)[:count]
    units = [[*line.split(","), "", "", ""][3].strip() or "uV" for line in lines]
    factors = np.array([channel["range"] for channel in raw.info["chs"]])
    traces = tuple(
        trace._replace(unit=unit, kind="" if standard_unit(unit) else f"a signal in {unit}")
        for trace, unit in zip(contents.traces, units, strict=True)
    )
    return dataclasses.replace(
        contents,
        traces=traces,
        read=lambda picks, start, stop: contents.read(picks, start, stop) / factors[list(picks), None],
    )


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
        return _typed(_epochs_contents(open_as(mne.read_epochs, names), path))
    return _typed(raw_contents(raw, [path, *map(Path, raw.filenames[1:])]))


def _typed(contents: Contents) -> Contents:
    """FIF stores each channel's type, where MNE's other readers only assume EEG."""
    return dataclasses.replace(contents, traces=tuple(t._replace(eeg=not t.kind) for t in contents.traces))


def _epochs_contents(epochs: Any, path: Path) -> Contents:
    raw = mne.io.RawArray(np.concatenate(epochs.get_data(copy=False), axis=1), epochs.info)
    length, codes = len(epochs.times), {code: name for name, code in epochs.event_id.items()}
    marks = tuple(
        Mark(place * length / raw.info["sfreq"] - epochs.tmin, 0.0, codes[code])
        for place, code in enumerate(epochs.events[:, 2])
    )
    return epoched(dataclasses.replace(raw_contents(raw, [path]), marks=marks), [length] * len(epochs))


def read_egi(path: Path) -> Contents:
    """Net Station's simple binary. Its version tells the bytes per sample; an odd one means segments."""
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
    raw = open_as(mne.io.read_raw_egi, _lower(path))
    # Its event channels repeat the annotations, under numbers that mean nothing.
    return dataclasses.replace(raw_contents(raw, files, "uV"), events_complete=True)


def read_mff(path: Path) -> Contents:
    """MNE marks the pauses, but neither the joints of segments nor the zeros that end each block."""
    import mffpy

    for name in ("signal1.bin", "info.xml", "epochs.xml"):
        sidecar(path / name, name)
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
    marks = list(cuts(np.divide(stops, sfreq)))
    # Net Station shifts the signal by its filter's delay and fills up with zeros, a step of up to 200 mV.
    for stop in stops:
        tail = read(eeg, max(0, stop - round(sfreq)), stop)
        padding = int(tail[:, ::-1].any(axis=0).argmax())
        if not padding:
            break
        marks.append(Mark((stop - padding) / sfreq, padding / sfreq, "BAD_padding"))
    return dataclasses.replace(contents, read=read, marks=(*contents.marks, *marks))


def _without_printing() -> contextlib.AbstractContextManager[object]:
    """mffpy prints a remark on each read."""
    return contextlib.redirect_stdout(io.StringIO())


def read_nihon_kohden(path: Path) -> Contents:
    extras = {f"{path.stem}.{kind}": beside(path, f"{path.stem}.{kind}") for kind in ("21E", "PNT", "LOG")}
    names = {path.name: path} | {name: file for name, file in extras.items() if file}
    raw = open_as(lambda file: mne.io.read_raw_nihon(file, encoding="latin-1"), names)
    contents = raw_contents(raw, list(names.values()), "uV", typed=False)
    note = f"{path.stem}.21E is missing, so the electrodes have the amplifier's default names."
    return contents if extras[f"{path.stem}.21E"] else dataclasses.replace(contents, notes=(note,))


def read_nicolet(path: Path) -> Contents:
    head = sidecar(path, f"{path.stem}.head")
    raw = open_as(
        lambda file: mne.io.read_raw_nicolet(file, "eeg"), _lower(path) | {f"{path.stem}.head": head}
    )
    check(raw.n_times >= int(_entry(_header_text(head), "num_samples") or 0), f"is truncated. {AGAIN}")
    return raw_contents(raw, [path, head], "uV")


def read_persyst(path: Path) -> Contents:
    name = PureWindowsPath(_entry(_header_text(path), "File")).name
    check(name, "is not a Persyst layout: it names no data file. Export the recording again.")
    data = sidecar(path, path.stem + Path(name).suffix, name)
    raw = open_as(mne.io.read_raw_persyst, _lower(path) | {name: data})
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
            return raw_contents(open_as(mne.io.read_raw_ant, _lower(path)), [path], "uV")
        check(len(head) == 900, f"is truncated within its header. {AGAIN}")
        count, end = int.from_bytes(head[370:372], "little"), int.from_bytes(head[886:890], "little")
        check_limits(count)
        check(end <= path.stat().st_size, f"is truncated, or not a Neuroscan file. {AGAIN}")
        start = 900 + 75 * count
        file.seek(start + max(0, end - start) // 8 * 4)
        words = np.abs(np.fromfile(file, "<i2", min(2**15, max(0, end - file.tell()) // 4 * 2)).astype(float))
    check(len(words), f"holds a header and no signal. {AGAIN}")
    # In 32-bit samples every second word is a high half, which is small.
    width = "int32" if words[1::2].mean() < 0.1 * words[::2].mean() else "int16"
    recount = True if path.stat().st_size < 2e9 else None
    return raw_contents(
        mne.io.read_raw_cnt(path, data_format=width, recompute_n_samples=recount), [path], "uV"
    )


def read_other(path: Path) -> Contents:
    """GDF, Curry, BCI2000, eXimia, NEDF, Blackrock, MEF and the EEG within MEG files."""
    siblings = {file.name: file for file in path.parent.glob(f"{glob.escape(path.stem)}.*") if file != path}
    raw = open_as(mne.io.read_raw, _lower(path) | siblings)
    used = {Path(name).name for name in raw.filenames if name}
    parts = [file for name, file in siblings.items() if name in used or file.suffix.lower() in _CURRY_PARTS]
    files = (
        sorted(file for file in path.rglob("*") if file.is_file())
        if path.is_dir()
        else [path, *sorted(parts)]
    )
    return raw_contents(raw, files, "uV")
