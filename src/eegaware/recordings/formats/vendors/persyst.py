"""Persyst: a layout of text, and a file of interleaved integers.

MNE ignores the numbers of the channel map and the header's length, and fails on absent patient data.
"""

import contextlib
import re
from datetime import datetime
from pathlib import Path, PureWindowsPath

import numpy as np

from eegaware.errors import check
from eegaware.files.spreadsheets import number
from eegaware.recordings.formats.contents import (
    AGAIN,
    Contents,
    Mark,
    Trace,
    boundary_marks,
    check_limits,
    data_file,
)
from eegaware.recordings.formats.vendors.parts import header_text, header_value, interleaved, section
from eegaware.recordings.origin import Origin, full_year

_TYPES = {"0": "<i2", "7": "<i4"}


def read_persyst(path: Path) -> Contents:
    layout = header_text(path)
    name = PureWindowsPath(header_value(layout, "File")).name
    check(name, "is not a Persyst layout: it names no data file. Export the recording again.")
    data, notes = data_file(path, name)
    sfreq, gain, count = (_number(layout, key) for key in ("SamplingRate", "Calibration", "WaveformCount"))
    check_limits(int(count), sfreq)
    kind, order = header_value(layout, "DataType"), header_value(layout, "FileType") or "Interleaved"
    check(
        kind in _TYPES and "interleaved" in order.lower(),
        f"has FileType={order} and DataType={kind}, and only interleaved types 0 and 7 are read. Export it as EDF.",
    )
    offset = int(number(header_value(layout, "HeaderLength")) or 0)
    samples = (data.stat().st_size - offset) / int(count) / np.dtype(_TYPES[kind]).itemsize
    check(samples >= 1 and samples.is_integer(), f"its data file {data.name} is truncated. {AGAIN}")
    check_limits(int(count), sfreq, samples / sfreq)
    mapped = re.findall(r"^(.+)=\s*(\d+)\s*$", section(layout, "ChannelMap"), re.MULTILINE)
    labels = {int(place): label.strip() for label, place in mapped}
    check(
        len(labels) == len(mapped) and all(1 <= place <= count for place in labels),
        f"its ChannelMap does not give each name another number from 1 to {count:g}. Correct it.",
    )
    traces = tuple(Trace(labels.get(n, f"Ch{n}"), sfreq, "uV") for n in range(1, int(count) + 1))
    read = interleaved(data, offset, _TYPES[kind], np.full(len(traces), gain), np.zeros(len(traces)))
    return Contents(
        (path, data), traces, samples / sfreq, read, _marks(layout, sfreq), notes, origin=_origin(layout)
    )


def _number(layout: str, key: str) -> float:
    value = number(header_value(layout, key)) or 0.0
    check(value >= 1 or (value and key == "Calibration"), f"gives no usable {key}. {AGAIN}")
    return value


def _marks(layout: str, sfreq: float) -> tuple[Mark, ...]:
    comments = re.findall(
        r"^\s*([\d.]+),\s*([\d.]+),[^,]*,[^,]*,(.*)$", section(layout, "Comments"), re.MULTILINE
    )
    # [SampleTimes] gives the clock at chosen samples. Where it runs ahead of them, the recording was paused.
    stamps = np.array(re.findall(r"(\d+)=([\d.]+)", section(layout, "SampleTimes")), float).reshape(-1, 2)
    times = stamps[:, 0] / sfreq
    lost = (np.diff(stamps[:, 1] - times) + 0.5) % 86400 - 0.5
    jumps = lost > 0.5
    return (
        *(Mark(float(a), float(b), text.strip()) for a, b, text in comments),
        *boundary_marks(times[1:][jumps], lost[jumps]),
    )


def _origin(layout: str) -> Origin:
    try:
        time = datetime.strptime(header_value(layout, "TestTime").replace(".", ":")[:8], "%H:%M:%S").time()
    except ValueError:
        return Origin()
    for form in ("%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%Y.%m.%d"):
        with contextlib.suppress(ValueError):
            day = datetime.strptime(header_value(layout, "TestDate"), form)
            day = day.replace(full_year(day.year % 100)) if "%y" in form else day
            return Origin.at(datetime.combine(day, time))
    return Origin.undated(time.hour, time.minute, time.second)
