"""A cohort in memory: a DataFrame whose cells may hold Raws, Epochs and the tables of timelines."""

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
_SCRATCH = "in-use-"


@contextmanager
def in_memory(frame: pd.DataFrame, data: DataSettings, cache_dir: Path) -> Iterator[DataSettings]:
    """``data`` for this table. Within the block, the objects in its cells are files under ``cache_dir``."""
    check(len(frame), "cohort: the DataFrame has no rows. Add one for each recording.")
    rows = [f"row {text(own)}" for own in (frame.index if frame.index.is_unique else range(len(frame)))]
    frame = frame.reset_index([name for name in frame.index.names if name and name not in frame.columns])
    headers = [text(name) for name in frame.columns]
    columns = [list(frame.iloc[:, index].array) for index in range(len(headers))]
    raise_all([fault for own in zip(headers, columns, strict=True) for fault in _unreadable(*own, rows)])
    with ExitStack() as stack:
        folder = cache(lambda: stack.enter_context(_scratch(cache_dir)))
        for role, kinds, write in (("path", SIGNALS, _write_signal), ("timeline", _TABLES, _write_timeline)):
            found = [i for i, own in enumerate(columns) if any(isinstance(cell, kinds) for cell in own)]
            check(
                len(found) < 2,
                f"cohort: {listed(headers[i] for i in found)} could each be the {role}. Keep one such column, "
                "with a row for each recording.",
            )
            for index in found:
                cells = _written(columns[index], kinds, rows, folder, write)
                if role in headers and (other := headers.index(role)) != index:
                    cells = [text(own) or rest for own, rest in zip(cells, columns[other], strict=True)]
                    columns[other], headers[other] = [""] * len(rows), ""
                columns[index], data = cells, replace(data, columns=data.columns | {role: headers[index]})
        texts = zip(*([text(cell) for cell in own] for own in columns), strict=True)
        yield TableInMemory(
            **vars(data),
            headers=tuple(headers),
            rows=tuple(zip(rows, texts, strict=True)),
        )


@contextmanager
def alone(signal: Any, folder: Path) -> Iterator[Path]:
    """One Raw or Epochs as a file."""
    with _scratch(folder) as own:
        yield _write_signal(signal, own, "recording")


def text(cell: Any) -> str:
    """A cell as a table on disk would have it. A column with gaps has 7.0 for 7."""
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
    """The first cell of a column that is neither a value, a list of names, a recording nor a timeline."""
    for row, cell in zip(rows, cells, strict=True):
        parts = (
            cell if isinstance(cell, list | tuple) or (isinstance(cell, np.ndarray) and cell.ndim) else [cell]
        )
        plain = all(isinstance(own, os.PathLike) or pd.api.types.is_scalar(own) for own in parts)
        if not (plain or isinstance(cell, SIGNALS + _TABLES)):
            yield (
                f"cohort, {row}: `{header}` holds a {type(cell).__name__}. Give one path, mne.io.Raw or mne.Epochs "
                "for a recording (mne.io.RawArray makes one of an array), a DataFrame for a timeline, or drop "
                "the column."
            )
            return


def stated_order(frame: pd.DataFrame, data: DataSettings) -> list[str] | None:
    """Labels that are ordered categories bring their order."""
    kind = frame.dtypes.get(name := data.columns.get("label") or "label")
    if data.label_map or not (isinstance(kind, pd.CategoricalDtype) and kind.ordered):
        return None
    return list(map(text, frame[name].cat.remove_unused_categories().cat.categories))


def _written(
    cells: Sequence[Any],
    kinds: tuple[type, ...],
    rows: Sequence[str],
    folder: Callable[[], Path],
    write: Callable[[Any, Path, str], Path],
) -> list[Any]:
    """The cells with a path for each object. One that stands in several rows is one file, named after them."""
    places: dict[int, list[int]] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, kinds):
            places.setdefault(id(cell), []).append(index)
    paths, taken = {}, set()
    for key, own in track(places.items(), "Reading from memory", len(places)):
        name = re.sub(r"[^\w ,.-]", "_", listed((rows[index] for index in own), 3))[:60].rstrip(". ")
        name += f" (number {own[0]})" * (name.casefold() in taken)
        taken.add(name.casefold())
        paths[key] = write(cells[own[0]], folder(), name)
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
    """An index counts as the times if it has a name or is a time, and always in a Series."""
    if isinstance(table, pd.Series):
        table = table.rename(table.name or "label").rename_axis(table.index.name or "time").to_frame()
    if isinstance(table.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        table = table.rename_axis(table.index.name or "time")
    table = table.reset_index([own for own in table.index.names if own and own not in table.columns])
    spans = {own: table[own].dt.total_seconds() for own in table.select_dtypes("timedelta")}
    path = folder / f"timeline of {name}.csv"
    with writing(path):
        table.assign(**spans).to_csv(path, index=False, encoding="utf-8-sig")
    return path


@contextmanager
def _scratch(cache_dir: Path) -> Iterator[Path]:
    """A private folder that ends with the block. Those of killed processes go first.

    It lies in the cache, which a cluster's workers see and which users already guard as patient data.
    """
    with writing(cache_dir):
        cache_dir.mkdir(parents=True, exist_ok=True)
        with FileLock(cache_dir / ".in-use.lock"):  # or a new folder could be taken for a dead one
            _remove_abandoned(cache_dir)
            folder = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=cache_dir))
            (lock := FileLock(folder / "lock")).acquire()
        (folder / held.FOLDER).mkdir()
    try:
        yield folder
    finally:
        lock.release()
        shutil.rmtree(folder, ignore_errors=True)


def _remove_abandoned(cache_dir: Path) -> None:
    for folder in cache_dir.glob(f"{_SCRATCH}*"):
        with suppress(Timeout, OSError):
            with FileLock(folder / "lock", timeout=0):
                pass
            shutil.rmtree(folder)
