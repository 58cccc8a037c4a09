"""An MNE Raw as ``Contents``, and a way round the file names that MNE insists on."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegaware.errors import check
from eegaware.recordings.formats.contents import (
    AGAIN,
    VOLTS,
    Contents,
    Mark,
    Trace,
    check_limits,
    sample_at,
)
from eegaware.recordings.origin import Origin

NO_UNIT = "Arbitrary units, not volts"
"""The description of a Raw whose unit is unknown. MNE has no other place for that."""


def raw_contents(raw: Any, files: Sequence[Path] = (), unit: str = "V", typed: bool = True) -> Contents:
    """Wrap a Raw whose file holds numbers in ``unit``.

    Unless ``typed``, its channel types are only MNE's guess.
    """
    sfreq = float(raw.info["sfreq"])
    check_limits(len(raw.ch_names), sfreq, raw.n_times / sfreq)
    check(raw.n_times > 0, f"holds a header and no signal. {AGAIN}")
    unit = "au" if raw.info["description"] == NO_UNIT else unit
    traces = []
    for channel, stated in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        label, position = channel["ch_name"], channel["loc"][:3].copy()
        kind = "stim" if stated == "stim" else stated.upper() if typed and stated != "eeg" else ""
        traces.append(Trace(label, sfreq, "V" if kind else unit, kind, position, label in raw.info["bads"]))
    to_stored = np.array([1 / VOLTS.get(trace.unit, 1.0) for trace in traces])
    annotations = raw.annotations
    marks = tuple(
        Mark(float(onset - raw.first_time), float(duration), str(text))
        for onset, duration, text in zip(
            annotations.onset, annotations.duration, annotations.description, strict=True
        )
    )
    # MNE's Nihon Kohden reader goes wrong when one read runs over the joint of two blocks.
    joints = sorted({sample_at(mark.onset, sfreq) for mark in marks if mark.text == "EDGE boundary"})

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        edges = [start, *(joint for joint in joints if start < joint < stop), stop]
        parts = [raw.get_data(list(picks), first, last, verbose="error") for first, last in pairwise(edges)]
        values = np.concatenate(parts, axis=1, dtype=np.float64)
        values *= to_stored[list(picks), None]
        return values

    origin = Origin.at(raw.info["meas_date"], raw.first_time)._replace(cropped=float(raw.first_time))
    return Contents(tuple(files), tuple(traces), int(raw.n_times) / sfreq, read, marks, origin=origin)


def open_as(read: Callable[[Path], Any], names: dict[str, Path]) -> Any:
    """Call ``read`` on the first of some files, under the names that MNE insists on, such as a lower-case
    extension.

    ``names`` maps each of those names to the real file.
    """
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
