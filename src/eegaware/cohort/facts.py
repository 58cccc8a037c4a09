"""The cohort table's own columns, such as age and aetiology, as numbers or as categories."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from eegaware.errors import InputError, check, listed
from eegaware.files.spreadsheets import MISSING, number

ABOUT_RECORDINGS = ("path", "task", "start", "stop", "sfreq", "channels", "unit", "timeline", "simulated")
_KEYS = ("subject", "label")
_UNKNOWN = MISSING | {"unknown", "not known", "not given", "missing", "n.a.", "nd", "n.d.", "."}
_CODED = re.compile("sex|gender|site|a?etiology|cause", re.IGNORECASE)
_QUANTITY = re.compile(r"[<>~=\u2264\u2265 ]*(.*\d)\s*([^\W\d_]+|%)?\.?")


def header_of(table: pd.DataFrame, name: str) -> str | None:
    """The header of the column that a user calls ``name``, in any letter case and either spelling of aetiology."""
    headers = _own(table)
    return name if name in headers else next((own for own in headers if _plain(own) == _plain(name)), None)


def find(table: pd.DataFrame, name: str, setting: str) -> str:
    """``header_of``, for a column that ``setting`` asks for."""
    check(
        name.casefold() not in (*_KEYS, *ABOUT_RECORDINGS),
        f"{setting}: {name} is no fact about a patient that could be used here. Leave it out.",
    )
    if (header := header_of(table, name)) is None:
        raise InputError(
            f"{setting}: the cohort has no column {name}. Correct the name, or add the column to the cohort "
            f"table. Its columns are: {listed(_own(table), 30)}."
        )
    return header


def text(cell: Any) -> str:
    """A cell with its spacing tidied and 1.0 as 1. Empty where it holds no value."""
    if pd.isna(cell):
        return ""
    words = f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())
    return "" if words.casefold() in _UNKNOWN else words


def category(cell: Any) -> str:
    """The same for ``TBI`` and ``tbi``, and for ``01``, ``1`` and ``1.0``."""
    words = text(cell).casefold()
    return words if (value := number(words)) is None else f"{value:.15g}"


def is_number(name: str, cells: Iterable[Any]) -> bool:
    """Whether most values are numbers. Sex, site and aetiology are categories even where they are coded."""
    given = [_quantity(words) for cell in cells if (words := text(cell))]
    return not _CODED.fullmatch(name) and 2 * sum(own is not None for own in given) > len(given)


def may_be_thousands(cells: Iterable[str]) -> list[str]:
    """The cells such as ``1,200`` among whole numbers, where no other cell shows the sign to be a decimal one."""
    digits = {cell: found[0] for cell in cells if (found := re.search(r"\d[\d.,]*\d|\d", cell))}
    signed = [cell for cell, own in digits.items() if not own.isdigit()]
    doubtful = all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits[cell]) for cell in signed)
    return signed if doubtful and len(signed) < len(digits) else []


def numbers(name: str, cells: Sequence[Any]) -> tuple[list[float], str]:
    """The values, NaN where missing, and their unit if they name one. ``>89`` is 89."""
    found = {words: _quantity(words) for cell in cells if (words := text(cell))}
    if odd := [repr(words) for words, own in found.items() if own is None]:
        raise InputError(
            f"The cohort's column {name} holds numbers, but also {listed(odd)}. Write a number in each cell, "
            "or leave it empty."
        )
    doubtful = may_be_thousands(cell for cell in cells if isinstance(cell, str))
    check(
        not doubtful,
        f"The cohort's column {name} has {listed(doubtful, 3)}, where the sign may group thousands or begin "
        "decimals. Write it without a separator, or with another number of decimals.",
    )
    read = {words: own for words, own in found.items() if own}
    units = sorted({unit for _, unit in read.values()} - {""})
    check(
        len(units) < 2, f"The cohort's column {name} mixes the units {listed(units)}. Convert it to one unit."
    )
    return [read[words][0] if (words := text(cell)) else float("nan") for cell in cells], "".join(units)


def typed(cells: pd.Series, as_category: bool = False) -> pd.Series:
    """Floats, or categories in their commonest spelling. Missing values are NaN in both."""
    name = str(cells.name)
    if not as_category and is_number(name, cells):
        return pd.Series(numbers(name, cells.tolist())[0], cells.index, float, name)
    keys = cells.map(category).astype(object)
    spelling = cells.map(text).astype(object).groupby(keys).agg(lambda own: own.mode().iloc[0])
    return keys.map(spelling).where(keys != "").astype(object)


def design(cells: pd.Series) -> pd.DataFrame:
    """A ``typed`` column as regressors: a number or its categories, and whether it is missing."""
    if cells.dtype.kind == "f":
        columns = cells.fillna(cells.median()).fillna(0).to_frame()
    else:
        columns = pd.get_dummies(cells, prefix=str(cells.name), dtype=float)
    return columns.assign(**{f"{cells.name} missing": cells.isna().astype(float)})


def _own(table: pd.DataFrame) -> list[str]:
    return [str(header) for header in table if header not in (*_KEYS, *ABOUT_RECORDINGS)]


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold()).replace("aetiology", "etiology")


def _quantity(words: str) -> tuple[float, str] | None:
    parts = _QUANTITY.fullmatch(words.casefold())
    value = number(parts[1]) if parts else None
    if parts is None or value is None or abs(value) > 1e30:
        return None
    unit = parts[2] or ""
    return value, unit.removesuffix("s") or unit
