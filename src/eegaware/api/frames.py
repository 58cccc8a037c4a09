"""Read a cohort from a DataFrame, whose cells may hold Raws, Epochs and the tables of timelines."""

import datetime
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from eegaware.cohort.settings import DataSettings, TableInMemory
from eegaware.errors import DiskError, InputError, check, listed, raise_all
from eegaware.files.spreadsheets import tidy
from eegaware.files.storage import writing
from eegaware.recordings.formats import held
from eegaware.recordings.formats.detect import reading
from eegaware.runtime.progress import track

SIGNALS = (mne.io.BaseRaw, mne.BaseEpochs)
_TABLES = (pd.DataFrame, pd.Series)
_SCRATCH_PREFIX = "in-use-"


@contextmanager
def in_memory(frame: pd.DataFrame, data: DataSettings, cache_dir: Path) -> Iterator[DataSettings]:
    """Yield the data settings that read ``frame`` as the cohort table.

    For the duration of the block, the recordings and timelines in its cells are files under ``cache_dir``.
    """
    check(len(frame), "cohort: the DataFrame has no rows. Add one for each recording.")
    rows = [f"row {text(key)}" for key in (frame.index if frame.index.is_unique else range(len(frame)))]
    frame = frame.reset_index([name for name in frame.index.names if name and name not in frame.columns])
    headers = [text(name) for name in frame.columns]
    columns = [list(frame.iloc[:, index].array) for index in range(len(headers))]
    raise_all(
        [fault for column in zip(headers, columns, strict=True) for fault in _unreadable(*column, rows)]
    )
    with ExitStack() as stack:
        folder = cache(lambda: stack.enter_context(_scratch_folder(cache_dir)))
        for role, kinds, write in (("path", SIGNALS, _write_signal), ("timeline", _TABLES, _write_timeline)):
            with_objects = [
                i for i, column in enumerate(columns) if any(isinstance(cell, kinds) for cell in column)
            ]
            check(
                len(with_objects) < 2,
                f"cohort: {listed(headers[i] for i in with_objects)} could each be the {role}. Keep one such column, "
                "with a row for each recording.",
            )
            for index in with_objects:
                cells = _replace_with_files(columns[index], kinds, rows, folder, write)
                if role in headers and (other := headers.index(role)) != index:
                    cells = [text(cell) or given for cell, given in zip(cells, columns[other], strict=True)]
                    columns[other], headers[other] = [""] * len(rows), ""
                columns[index], data = cells, replace(data, columns=data.columns | {role: headers[index]})
        texts = zip(*([text(cell) for cell in column] for column in columns), strict=True)
        yield TableInMemory(
            **vars(data),
            headers=tuple(headers),
            rows=tuple(zip(rows, texts, strict=True)),
        )


@contextmanager
def as_temporary_file(signal: Any, folder: Path) -> Iterator[Path]:
    """Yield the path of a temporary file under ``folder`` that holds one Raw or Epochs."""
    with _scratch_folder(folder) as scratch:
        yield _write_signal(signal, scratch, "recording")


def text(cell: Any) -> str:
    """The text that a table on disk would have for this cell. 7.0 becomes 7, as pandas makes floats of a column
    with gaps.
    """
    if isinstance(cell, os.PathLike):
        return os.fspath(cell)
    if isinstance(cell, list | tuple | np.ndarray):
        return ", ".join(map(text, cell))
    if pd.isna(cell):
        return ""
    if isinstance(cell, datetime.timedelta):
        return text(cell.total_seconds())
    if isinstance(cell, float | np.floating):
        return np.format_float_positional(cell, trim="-")
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return tidy(str(cell))


def _unreadable(header: str, cells: Sequence[Any], rows: Sequence[str]) -> Iterator[str]:
    """Yield a message for the first cell of a column that is no value, list of names, recording or timeline."""
    for row, cell in zip(rows, cells, strict=True):
        parts = (
            cell if isinstance(cell, list | tuple) or (isinstance(cell, np.ndarray) and cell.ndim) else [cell]
        )
        plain = all(isinstance(part, os.PathLike) or pd.api.types.is_scalar(part) for part in parts)
        if not (plain or isinstance(cell, SIGNALS + _TABLES)):
            yield (
                f"cohort, {row}: `{header}` holds a {type(cell).__name__}. Give one path, mne.io.Raw or mne.Epochs "
                "for a recording (mne.io.RawArray makes one of an array), a DataFrame for a timeline, or drop "
                "the column."
            )
            return


def stated_order(frame: pd.DataFrame, data: DataSettings) -> list[str] | None:
    """The order of the classes if the label column is an ordered categorical, and otherwise None."""
    kind = frame.dtypes.get(name := data.columns.get("label") or "label")
    if data.label_map or not (isinstance(kind, pd.CategoricalDtype) and kind.ordered):
        return None
    return list(map(text, frame[name].cat.remove_unused_categories().cat.categories))


def _replace_with_files(
    cells: Sequence[Any],
    kinds: tuple[type, ...],
    rows: Sequence[str],
    folder: Callable[[], Path],
    write: Callable[[Any, Path, str], Path],
) -> list[Any]:
    """Write each cell of one of the ``kinds`` to a file, and return the cells with paths in their place.

    An object that stands in several rows becomes one file, which is named after those rows.
    """
    rows_of_object: dict[int, list[int]] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, kinds):
            rows_of_object.setdefault(id(cell), []).append(index)
    paths, taken = {}, set()
    for key, indices in track(rows_of_object.items(), "Reading from memory", len(rows_of_object)):
        name = re.sub(r"[^\w ,.-]", "_", listed((rows[index] for index in indices), 3))[:60].rstrip(". ")
        name += f" (number {indices[0]})" * (name.casefold() in taken)
        taken.add(name.casefold())
        paths[key] = write(cells[indices[0]], folder(), name)
    return [paths.get(id(cell), cell) for cell in cells]


def _write_signal(signal: Any, folder: Path, name: str) -> Path:
    try:
        with reading(name):
            held.write_held(signal, folder / held.FOLDER / name)
    except InputError as error:
        if isinstance(error.__cause__, DiskError):
            raise DiskError(f"{name}: cannot be copied to {folder.parent}. Free some space there.") from error
        raise
    return folder / held.FOLDER / name


def _write_timeline(table: Any, folder: Path, name: str) -> Path:
    """Write a timeline as CSV. Its index gives the times if it is named or holds times, and always in a Series."""
    if isinstance(table, pd.Series):
        table = table.rename(table.name or "label").rename_axis(table.index.name or "time").to_frame()
    if isinstance(table.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        table = table.rename_axis(table.index.name or "time")
    table = table.reset_index(
        [column for column in table.index.names if column and column not in table.columns]
    )
    seconds = {column: table[column].dt.total_seconds() for column in table.select_dtypes("timedelta")}
    path = folder / f"timeline of {name}.csv"
    with writing(path):
        table.assign(**seconds).to_csv(path, index=False, encoding="utf-8-sig")
    return path


@contextmanager
def _scratch_folder(cache_dir: Path) -> Iterator[Path]:
    """Yield a private folder that is removed after the block. Those left by killed processes are removed first.

    It lies in the cache, which a cluster's workers can see and which users already guard as patient data.
    """
    with writing(cache_dir):
        cache_dir.mkdir(parents=True, exist_ok=True)
        with FileLock(cache_dir / ".in-use.lock"):  # or a new folder could be taken for a dead one
            _remove_abandoned(cache_dir)
            folder = Path(tempfile.mkdtemp(prefix=_SCRATCH_PREFIX, dir=cache_dir))
            (lock := FileLock(folder / "lock")).acquire()
        (folder / held.FOLDER).mkdir()
    try:
        yield folder
    finally:
        lock.release()
        shutil.rmtree(folder, ignore_errors=True)


def _remove_abandoned(cache_dir: Path) -> None:
    """Remove the scratch folders whose lock no living process holds."""
    for folder in cache_dir.glob(f"{_SCRATCH_PREFIX}*"):
        with suppress(Timeout, OSError):
            with FileLock(folder / "lock", timeout=0):
                pass
            shutil.rmtree(folder)
