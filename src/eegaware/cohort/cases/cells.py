"""What one cell means. Nothing here looks at another cell, and all spellings of a value mean the same."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegaware.cohort.labels import spelling_key
from eegaware.files.spreadsheets import MISSING, number

_UNKNOWN = MISSING | {"unknown", "not known", "not given", "missing", "n.a.", "nd", "n.d.", "."}
_UNKNOWN_KEYS = frozenset(map(spelling_key, _UNKNOWN))
_QUANTITY = re.compile(r"[<>~=\u2264\u2265 ]*(.*\d) ?\+? ?([^\W\d_]+|%)?\.?")
_NO_DECIMAL_NUMBER = re.compile(r"[^-+.0-9eE\n]")


class Quantity(NamedTuple):
    value: float
    unit: str
    """In lower case and in the singular. It is empty where the cell names none."""


def cell_text(cell: Any) -> str:
    """A cell with its spacing tidied, and the float 1.0 as ``1``. It is empty where the cell holds no value."""
    if pd.isna(cell):
        return ""
    text = f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())
    return "" if spelling_key(text) in _UNKNOWN_KEYS else text


def category_name(cell: Any) -> str:
    """A category as a model names it: in lower case, and with ``01`` and ``1.0`` as ``1``."""
    text = cell_text(cell).casefold()
    return text if (value := number(text)) is None else f"{value:.15g}"


def category_key(cell: Any) -> str:
    """What all spellings of a category share, such as ``Hémorragie`` and ``hemorragie``."""
    return category_name(spelling_key(cell_text(cell)))


def quantity(text: str) -> Quantity | None:
    """The number in a cell, with its unit, or None. A bound such as ``>89`` or ``89+`` is read as 89."""
    parts = _QUANTITY.fullmatch(spelling_key(text, " "))
    value = number(parts[1]) if parts else None
    if parts is None or value is None or abs(value) > 1e30:
        return None
    unit = parts[2] or ""
    return Quantity(value, unit.removesuffix("s") or unit)


def may_group_thousands(text: str) -> bool:
    """Whether the number in a cell looks like ``1,200``, which is 1.2 in one country and 1200 in another."""
    return bool(re.fullmatch(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*", text))


def plain_floats(cells: Sequence[str]) -> np.ndarray | None:
    """The cells as floats, if each is missing or a bare number with at most a decimal point. Otherwise None.

    This is the quick way through a column that a program wrote.
    """
    if "" not in cells and not _NO_DECIMAL_NUMBER.search("".join(cells)):
        with suppress(ValueError):  # as for a dash, which is missing
            return np.array(cells, float)
    given = [cell.lower() not in MISSING for cell in cells]
    texts = list(compress(cells, given))
    if _NO_DECIMAL_NUMBER.search("\n".join(texts)):
        return None
    values = np.full(len(cells), np.nan)
    try:
        values[given] = list(map(float, texts))
    except ValueError:
        return None
    return values
