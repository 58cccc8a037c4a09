"""Whether a column holds numbers or categories, and its values as such."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from eegaware.cohort.cases.cells import category_key, cell_text, may_group_thousands, plain_floats, quantity
from eegaware.cohort.cases.roles import role_of
from eegaware.cohort.headers import ROLES
from eegaware.errors import InputError, check, listed
from eegaware.files.spreadsheets import MISSING, number

ABOUT_RECORDINGS = (
    "path",
    "task",
    "start",
    "stop",
    "sfreq",
    "channels",
    "unit",
    "timeline",
    "simulated",
    "bad_channels",
)
_NOT_CLINICAL = ("subject", "label", *ABOUT_RECORDINGS)
_LEADING_ZERO = re.compile(r"\n0\d")
_DAYS_IN = {"h|hr|hour": 1 / 24, "d|day": 1, "w|wk|week": 7, "m|mo|mon|month": 30.4, "y|yr|year": 365.25}


def header_of(table: pd.DataFrame, name: str) -> str | None:
    """The header of the column that a user calls ``name``, in any letter case and either spelling of aetiology."""
    if name in table and name not in _NOT_CLINICAL:
        return name
    return next((header for header in _headers(table) if matching_key(header) == matching_key(name)), None)


def required_header(table: pd.DataFrame, name: str, setting: str) -> str:
    """Like ``header_of``, but a column that is absent is an error that names the ``setting`` that asked for it."""
    check(
        name.casefold() not in _NOT_CLINICAL,
        f"{setting}: {name} is no fact about a patient that could be used here. Leave it out.",
    )
    if (header := header_of(table, name)) is None:
        raise InputError(
            f"{setting}: the cohort has no column {name}. Correct the name, or add the column to the cohort "
            f"table. Its columns are: {listed(_headers(table), 30)}."
        )
    return header


def typed(cells: pd.Series, as_category: bool = False, strict: bool = True) -> pd.Series:
    """A column as floats, or as a pandas category in its commonest spellings. A missing value is NaN in both.

    A column holds numbers if most of its values are numbers, unless its role or ``as_category`` says otherwise.
    Numbers that are in doubt are refused if ``strict``. Otherwise, since a column that no model reads must not
    stop a run, a stray word counts as missing, units of time are converted to the commonest one, and any other
    doubt makes the column categories. A column that is typed already stays as it is.
    """
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells
    as_category = as_category or role_of(cells.name).category
    if not as_category and cells.dtype.kind in "fiu":
        return cells.astype(float)
    texts = cells.map(cell_text).astype(object)
    given = [text for text in texts if text]
    if not as_category and 2 * sum(quantity(text) is not None for text in given) > len(given):
        try:
            return texts.map(_numbers(str(cells.name), given, strict)).astype(float)
        except InputError:
            if strict:
                raise
    keys = {text: category_key(text) for text, _ in Counter(sorted(given)).most_common()}
    commonest = {key: text for text, key in reversed(keys.items())}
    return texts.map({text: commonest[key] for text, key in keys.items()}).astype("category")


def with_plain_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """The table with floats in each of the user's columns that holds nothing but numbers without a unit."""
    columns = {name: cells if name in ROLES else _plain_numbers(cells) for name, cells in table.items()}
    converted = pd.DataFrame(columns)
    converted.attrs = table.attrs
    return converted


def _plain_numbers(cells: pd.Series) -> pd.Series:
    """Leading zeros show that numbers are codes, which stay text."""
    texts = cells.tolist()
    floats = plain_floats(texts)
    if (
        floats is not None
        and not np.isnan(floats).all()
        and not _LEADING_ZERO.search("\n" + "\n".join(texts))
    ):
        given = (text for text in dict.fromkeys(texts) if text.lower() not in MISSING)
        return cells if doubtful_thousands(given) else pd.Series(floats, cells.index)
    values = {text: number(text) for text in set(texts) if text.lower() not in MISSING}
    plain = values and None not in values.values() and not any(re.match(r"0\d", text) for text in values)
    if not plain or doubtful_thousands(values):
        return cells
    return pd.Series(np.array(list(map(values.get, texts)), float), cells.index)


def _numbers(name: str, texts: Collection[str], strict: bool) -> dict[str, float]:
    """The number that each text stands for."""
    quantities = {text: found for text in texts if (found := quantity(text))}
    words = [repr(text) for text in dict.fromkeys(texts) if text not in quantities]
    check(
        not (words and strict),
        f"The cohort's column {name} holds numbers, but also {listed(words)}. Write a number in each cell, "
        "or leave it empty.",
    )
    doubtful = doubtful_thousands(quantities)
    check(
        not doubtful,
        f"The cohort's column {name} has {listed(doubtful, 3)}, where the sign may group thousands or begin "
        "decimals. Write it without a separator, or with another number of decimals.",
    )
    units = Counter(found.unit for text in texts if (found := quantities.get(text)) and found.unit)
    factors = {}
    if len(units) > 1:
        days = {unit: size for unit in units for names, size in _DAYS_IN.items() if re.fullmatch(names, unit)}
        check(
            not strict and len(days) == len(units),
            f"The cohort's column {name} mixes the units {listed(sorted(units))}. Convert it to one unit.",
        )
        factors = {unit: size / days[units.most_common(1)[0][0]] for unit, size in days.items()}
    return {text: value * factors.get(unit, 1) for text, (value, unit) in quantities.items()}


def doubtful_thousands(texts: Iterable[str]) -> list[str]:
    """The cells such as ``1,200`` among whole numbers, where no other cell shows the sign to be a decimal one."""
    doubtful, any_whole = [], False
    for text in texts:
        if may_group_thousands(text):
            doubtful.append(text)
        elif re.search(r"\d[.,]\d", text):
            return []
        else:
            any_whole = True
    return doubtful if any_whole else []


def _headers(table: pd.DataFrame) -> list[str]:
    return [str(header) for header in table if header not in _NOT_CLINICAL]


def matching_key(name: str) -> str:
    """What the spellings of a header share."""
    return re.sub(r"[\s_-]", "", name.casefold()).replace("aetiology", "etiology")
