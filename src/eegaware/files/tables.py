"""CSV files that a spreadsheet opens without running anything, and that read back unchanged."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"'*(?:\s*[=+\-@].|\t)", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")


def csv_text(frame: pd.DataFrame, **options: Any) -> str:
    """The table as CSV without its index. Text that a spreadsheet would run as a formula gains an apostrophe."""
    text = _map_text(frame, _escape).to_csv(index=False, **{"lineterminator": "\n", **options})
    return text.encode(errors="replace").decode()  # a file's name may not be valid text


def read_csv(path: Path, text_columns: Collection[str] = ()) -> pd.DataFrame:
    """Read what ``csv_text`` made. In ``text_columns``, ``007`` and ``NA`` stay text and an empty cell is ``""``."""
    frame = pd.read_csv(
        path,
        converters={_escape(name): str for name in text_columns},
        keep_default_na=False,
        na_values=[""],
    )
    frame = _map_text(frame, _unescape)
    for name in frame.columns.intersection(list(text_columns)):
        frame[name] = frame[name].astype(object).fillna("").astype(str)
    return frame


def _escape(cell: Any) -> Any:
    if not isinstance(cell, str) or (cell[:1].isalnum() and "\r" not in cell):
        return cell
    text = re.sub("\r\n?", "\n", cell)  # the csv module leaves a lone carriage return unquoted
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _unescape(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell) else cell


def _map_text(frame: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    """Apply ``change`` to the headers, and to the cells of every column that may hold text."""
    changed = frame.rename(columns=change)
    for name in changed.select_dtypes(exclude=["number", "bool"]):
        changed[name] = changed[name].map(change)
    return changed
