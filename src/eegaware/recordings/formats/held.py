"""A Raw or Epochs from memory, as a file that workers can read in pieces.

FIF would round times and gains to single precision, and stamp the file, so that its hash would miss the cache.
"""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from eegaware.files.storage import writing
from eegaware.recordings.formats.contents import Contents, Mark, Trace
from eegaware.recordings.origin import Origin

FOLDER = ".held-recordings"
"""These files are recognised by their folder, so that each can have the name that messages should use."""
_BLOCK = 1 << 22  # values handled at once


def is_held(path: Path) -> bool:
    return path.parent.name == FOLDER


def write_held(signal: Any, path: Path) -> None:
    """Write a Raw or Epochs as one line of JSON and then (samples, traces) in double precision.

    The same signal always gives the same bytes.
    """
    from eegaware.recordings.formats.vendors.through_mne import object_contents

    contents = object_contents(signal)
    picks, samples = range(len(contents.traces)), round(contents.duration * contents.traces[0].sfreq)
    moment = contents.origin.moment
    header: dict[str, Any] = {
        "traces": [trace._replace(position=np.asarray(trace.position).tolist()) for trace in contents.traces],
        "samples": samples,
        "marks": contents.marks,
        "notes": contents.notes,
        "started": moment and moment.isoformat(),
    }
    if contents.origin != Origin.at(moment):
        header["clock"], header["cropped"] = contents.origin[1:]
    step = max(1, _BLOCK // len(picks))
    _append(path, json.dumps(header).encode() + b"\n")
    for start in range(0, samples, step):
        _append(path, contents.read(picks, start, min(start + step, samples)).T.astype("<f8").tobytes())


def _append(path: Path, octets: bytes) -> None:
    with writing(path), path.open("ab") as file:
        file.write(octets)


def read_held(path: Path) -> Contents:
    with path.open("rb") as file:
        header, offset = json.loads(file.readline()), file.tell()
    traces = [Trace(*fields) for fields in header["traces"]]
    origin = Origin.at(header["started"] and datetime.fromisoformat(header["started"]))

    def read(picks: Any, start: int, stop: int) -> np.ndarray:
        values = np.fromfile(
            path, "<f8", (stop - start) * len(traces), offset=offset + 8 * start * len(traces)
        )
        return np.ascontiguousarray(values.reshape(stop - start, len(traces)).T[list(picks)])

    return Contents(
        (path,),
        tuple(trace._replace(position=np.array(trace.position)) for trace in traces),
        header["samples"] / traces[0].sfreq,
        read,
        tuple(Mark(*fields) for fields in header["marks"]),
        tuple(header["notes"]),
        origin=Origin(origin.day, header.get("clock", origin.clock), header.get("cropped", 0.0)),
    )
