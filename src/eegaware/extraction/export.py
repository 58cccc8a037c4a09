"""Labelled features in files that Python, R and MATLAB open. One case at a time is in memory."""

import io
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from importlib import metadata
from itertools import groupby
from typing import IO, Literal

import numpy as np
import pandas as pd

from eegaware.extraction.dataset import Dataset
from eegaware.extraction.described import Part
from eegaware.extraction.store import Case, signature
from eegaware.extraction.table import Table
from eegaware.features.base import Arrays, Column, Level
from eegaware.files.output import OutputFolder
from eegaware.files.tables import csv_text
from eegaware.runtime.progress import track
from eegaware.targets.kinds import Target

FORMAT_VERSION = 1
log = logging.getLogger(__name__)
_WIDEST_CSV = 16_000  # columns; about what a spreadsheet opens
_MAT_HEADER = 128  # bytes


@dataclass(frozen=True)
class ExportSettings:
    formats: tuple[Literal["csv", "mat", "npz"], ...] = ("csv", "mat")
    """For the values of windows. Those of cases are always CSV."""


def export(folder: OutputFolder, dataset: Dataset, parts: Sequence[Part], settings: ExportSettings) -> None:
    """Write ``cases.csv``, a folder for each feature, and last ``manifest.json``."""
    people = dataset.people().drop(columns="case", errors="ignore")
    people.insert(0, "case", np.arange(1, len(people) + 1))
    if dataset.simulated:
        people["simulated"] = "yes"
    folder.write_csv("cases.csv", people)
    written: list[str] = []
    numbers = {case: number for number, case in enumerate(dataset.cases, 1)}
    for table, covered in parts:
        [name], cases = table.features, {numbers[case]: case for case in covered}
        written += _export_feature(
            folder.subfolder(name), table, name, cases, dataset.target, settings.formats
        )
    folder.remove_outdated("export", written)
    space = dataset.store.space
    manifest = {
        "format_version": FORMAT_VERSION,
        "eegaware": metadata.version("eegaware"),
        "simulated": dataset.simulated,
        "features": {
            name: signature(feature) for part in parts for name, feature in part.table.features.items()
        },
        "fitted_on_all_subjects": leaking(parts),
        "channels": space.channels,
        "sfreq": space.sfreq,
        "recipe": dataset.store.recipe,
        "skipped": [message for _, message in dataset.skipped],
        "notes": dataset.notes,
    }
    folder.write_json("manifest.json", manifest)


def _export_feature(
    folder: OutputFolder,
    table: Table,
    name: str,
    cases: dict[int, Case],
    target: Target,
    formats: Sequence[str],
) -> list[str]:
    """Write one feature's folder: its columns, its cases and, if it has them, its windows."""
    values = table.values(next(iter(cases.values())), name)
    levels: list[Level] = ["case", "window"] if values and values.windows is not None else ["case"]
    folder.write_text("columns.csv", "".join(_column_lines(table, levels)))
    as_text = [level for level in levels if level == "case" or "csv" in formats]
    if "window" in as_text and len(table.columns("window")) > _WIDEST_CSV:
        log.warning("%s has too many columns for windows.csv; its windows go to .mat files instead.", name)
        as_text, formats = ["case"], [*formats, "mat"]
    with ExitStack() as stack:
        files = {
            level: stack.enter_context(
                stack.enter_context(folder.new_file(f"{level}s.csv")).open("w", encoding="utf-8", newline="")
            )
            for level in as_text
        }
        for number, case in track(cases.items(), f"Exporting {name}", len(cases)):
            keys = pd.DataFrame(
                [{"case": number, "subject": case.subject, "visit": case.visit, "label": case.label}]
            )
            _append(files["case"], keys, table.read(case, "case"), table.columns("case"))
            if "window" in levels:
                _export_windows(
                    folder,
                    f"case-{number:04d}",
                    files.get("window"),
                    table,
                    name,
                    case,
                    keys,
                    target,
                    formats,
                )
    suffixes = set(formats) - {"csv"} if "window" in levels else set()
    names = [
        *(f"{level}s.csv" for level in as_text),
        *(f"case-{n:04d}.{end}" for n in cases for end in suffixes),
    ]
    return [f"{name}/{file}" for file in ("columns.csv", *names)]


def _column_lines(table: Table, levels: Sequence[Level]) -> Iterator[str]:
    """The lines of columns.csv. A large cap has 300,000 columns at both levels, so equal lists are formatted
    once.
    """
    yield ",".join(["level", "name", *Column._fields]) + "\n"
    for columns, alike in groupby(levels, table.columns):
        lines = _lines(pd.DataFrame([(column.name, *column) for column in columns]))
        yield from (f"{level},{line}\n" for level in alike for line in lines)


def _export_windows(
    folder: OutputFolder,
    stem: str,
    text: IO[str] | None,
    table: Table,
    name: str,
    case: Case,
    keys: pd.DataFrame,
    target: Target,
    formats: Sequence[str],
) -> None:
    """Write one case's windows: appended to the CSV file ``text``, and in files of arrays."""
    values, columns = table.values(case, name), table.columns("window")
    assert values is not None and values.windows is not None
    recording, (start, stop) = table.recording_names(case), table.spans(case)
    labels = table.labels(case, "window", target) if case.timelines else None
    if text:
        times = pd.DataFrame({"recording": recording, "start": start.round(6), "stop": stop.round(6)})
        rows = keys.merge(times, how="cross")
        _append(text, rows if labels is None else rows.assign(label=labels), values.windows, columns)
    arrays = {
        "format_version": np.array(FORMAT_VERSION),
        "values": values.windows,
        **{key: np.array(getattr(case, key)) for key in ("subject", "visit", "label")},
        "recording": recording,
        "start": start,
        "stop": stop,
    }
    if feature := table.signal:
        arrays["signal"] = np.concatenate([entry["signal"] for entry in table.store.entries(case, feature)])
    if labels is not None:
        arrays["label"] = np.array(labels.tolist())
    if "npz" in formats:
        folder.write_arrays(f"{stem}.npz", arrays | _column_arrays(columns))
    if "mat" in formats:
        with folder.new_file(f"{stem}.mat") as temporary:
            temporary.write_bytes(_as_mat(arrays) + _column_arrays_as_mat(tuple(columns))[_MAT_HEADER:])


def _column_arrays(columns: Sequence[Column]) -> dict[str, np.ndarray]:
    """The measure, band, channel and partner of the columns, as one array each."""
    return dict(zip(Column._fields, map(np.array, zip(*columns, strict=True)), strict=True))


@lru_cache(maxsize=1)
def _column_arrays_as_mat(columns: tuple[Column, ...]) -> bytes:
    """``_column_arrays`` as a .mat file. Cells of text are slow to encode, and the same for every case."""
    return _as_mat(_column_arrays(columns))


def _as_mat(arrays: Arrays) -> bytes:
    """The bytes of a .mat file. Its variables follow a header of fixed size, so two files can be joined."""
    from scipy.io import savemat

    file = io.BytesIO()
    cells = {key: a.astype(object) if a.dtype.kind == "U" and a.ndim else a for key, a in arrays.items()}
    savemat(file, cells, oned_as="column")
    return file.getvalue()


def _append(file: IO[str], keys: pd.DataFrame, values: np.ndarray, columns: Sequence[Column]) -> None:
    """Add rows of ``keys`` and ``values`` to a CSV file, after a header if the file is still empty."""
    if not file.tell():
        # As one column: pandas takes minutes over a row of 300,000.
        names = pd.DataFrame({"name": [*keys.columns, *(column.name for column in columns)]})
        file.write(",".join(_lines(names)) + "\n")
    numbers = ",%.7g" * len(columns) + "\n"
    for start, row in zip(_lines(keys), values, strict=True):
        file.write(start + numbers % tuple(row.tolist()))


def _lines(frame: pd.DataFrame) -> list[str]:
    """Each row of the frame as a line of CSV, without its line end."""
    end = "\n\0"  # the csv module quotes a line break in a cell only if the terminator has one
    return csv_text(frame, header=False, lineterminator=end).split(end)[:-1]


def leaking(parts: Sequence[Part]) -> list[str]:
    """The features whose values were shaped by all subjects, so that they must not be cross-validated."""
    return [name for part in parts for name in part.table.states if part.table.features[name].fit_can_leak]
