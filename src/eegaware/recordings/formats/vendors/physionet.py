"""WFDB, the format of PhysioNet: a header of text, and samples in ``.dat`` or ``.mat`` files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from eegaware.errors import check
from eegaware.recordings.formats.contents import (
    AGAIN,
    Contents,
    Trace,
    check_limits,
    check_loadable,
    data_file,
    require_beside,
)
from eegaware.recordings.formats.mne_raw import open_as
from eegaware.recordings.formats.vendors.parts import header_text
from eegaware.recordings.origin import Origin


@dataclass
class _Record:
    """A record's name for the wfdb package. Links that were made for it last as long as this does."""

    name: str


def read_wfdb(path: Path) -> Contents:
    text = header_text(path)
    header = open_as(lambda file: wfdb.rdheader(str(file.with_suffix(""))), {f"{path.stem}.hea": path})
    check(
        not isinstance(header, wfdb.MultiRecord),
        "is the index of a WFDB record in several segments. Give the segments' own .hea files.",
    )
    check(
        header.n_sig and len(header.file_name or ()) == header.n_sig,
        f"does not list all its signals. {AGAIN}",
    )
    rates = [float(header.fs) * (per_frame or 1) for per_frame in header.samps_per_frame]
    check_limits(header.n_sig, max(rates), (header.sig_len or 0) / (header.fs or 1))
    named = list(dict.fromkeys(header.file_name))
    notes: tuple[str, ...] = ()
    if len(named) == 1:
        data, notes = data_file(path, named[0])
        files = {named[0]: data}
    else:
        files = {name: require_beside(path, name) for name in named}
    record = open_as(lambda file: _Record(str(file.with_suffix(""))), {f"{path.stem}.hea": path} | files)
    frames = header.sig_len
    whole = None
    if not frames:  # wfdb then takes the length from the file's size, but only if asked for everything
        check_loadable(6 * sum(file.stat().st_size for file in files.values()))
        whole = wfdb.rdrecord(record.name, smooth_frames=False)
        frames = whole.sig_len

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        per_frame = header.samps_per_frame[picks[0]] or 1
        first, last = (0, frames) if whole else (start // per_frame, -(-stop // per_frame))
        signals = (whole or wfdb.rdrecord(record.name, first, last, smooth_frames=False)).e_p_signal
        return np.array(
            [signals[pick][start - first * per_frame : stop - first * per_frame] for pick in picks]
        )

    # The package drops what is not ASCII, which turns a micro sign and V into volts.
    lines = [line.split() for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")]
    units = [" ".join(line[2:3]).partition("/")[2] or "mV" for line in lines[1:]]
    traces = tuple(
        Trace(label or f"Ch{index + 1}", rates[index], units[index])
        for index, label in enumerate(header.sig_name)
    )
    origin = _origin(header, text)
    return Contents((path, *files.values()), traces, frames / header.fs, read, notes=notes, origin=origin)


def _origin(header: Any, text: str) -> Origin:
    """The start in the record's line, whose date is optional, or else in a comment as I-CARE writes it."""
    if header.base_datetime:
        return Origin.at(header.base_datetime)
    time = header.base_time
    origin = (
        Origin.undated(time.hour, time.minute, time.second + time.microsecond / 1e6) if time else Origin()
    )
    stated = re.search(r"(?im)^#\s*start time:\s*(\d{1,4}):([0-5]?\d):([0-5]?\d(?:\.\d+)?)\s*$", text)
    if stated and origin.clock is None:
        return Origin(None, int(stated[1]) * 3600 + int(stated[2]) * 60 + float(stated[3]))
    return origin
