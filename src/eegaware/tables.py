"""CSV files that a spreadsheet opens without running anything, and that read back unchanged."""

import os
import re
import uuid
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"'*(?:\s*[=+\-@].|[\t\r])", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write ``frame`` atomically, without its index. Text that looks like a formula gains an apostrophe."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        _map_text(frame, _escape).to_csv(partial, index=False, encoding="utf-8")
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def read_csv(path: Path, text_columns: Collection[str] = ()) -> pd.DataFrame:
    """Undo ``write_csv``. In ``text_columns``, ``007`` and ``NA`` stay text and an empty cell is ``""``."""
    frame = pd.read_csv(
        path,
        converters={_escape(name): str for name in text_columns},
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
    )
    frame = _map_text(frame, _unescape)
    for name in frame.columns.intersection(list(text_columns)):
        frame[name] = frame[name].fillna("").astype(str)
    return frame


def _escape(cell: Any) -> Any:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def _unescape(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell) else cell


def _map_text(frame: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    changed = frame.rename(columns=change)
    for name in changed.columns:
        if not pd.api.types.is_numeric_dtype(changed[name]):
            changed[name] = changed[name].map(change)
    return changed
