"""From which subjects life support was withdrawn, by the cohort's column for it."""

import re
from dataclasses import dataclass

import pandas as pd

from eegaware.cohort.cases.cells import category_key, cell_text, quantity
from eegaware.cohort.cases.columns import required_header
from eegaware.cohort.cases.roles import WITHDRAWAL, role_of

_YES = re.compile(r"1|y|yes|t|true|x|checked|withdrawn|withdrawal|wlst|ja|oui|si|sim")
_NO = re.compile(
    r"0|n|no|f|false|unchecked|none|never|(not?|non)-?(withdraw(n|al)|wlst)|continued|nein|nee|non|nao"
)
_OF_TIME = re.compile(r"date|time|day|hour|hrs", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}\b.*")


@dataclass(frozen=True)
class Withdrawals:
    """What a cohort says about the withdrawal of life support. A subject in neither set is unknown."""

    columns: tuple[str, ...]
    withdrawn: frozenset[str]
    continued: frozenset[str]
    unread: tuple[str, ...]
    """The cells that are neither a yes nor a no."""


def withdrawals(rows: pd.DataFrame, named: str | None) -> Withdrawals | None:
    """Read the column that the user ``named``, or else those whose header has that role. None if there is none.

    Withdrawal concerns the subject, so one yes in any row counts for all visits.
    """
    if named is None:
        headers = [str(header) for header in rows if role_of(header) is WITHDRAWAL]
    else:
        headers = [required_header(rows, named, "data.columns.withdrawal")] if named else []
    if not headers:
        return None
    withdrawn, continued, unread = set[str](), set[str](), set[str]()
    for header in headers:
        meanings = _meanings(header, set(rows[header]))
        withdrawn.update(rows["subject"][[meanings[cell] is True for cell in rows[header]]])
        continued.update(rows["subject"][[meanings[cell] is False for cell in rows[header]]])
        unread.update(cell for cell, meaning in meanings.items() if meaning is None and cell_text(cell))
    return Withdrawals(
        tuple(headers), frozenset(withdrawn), frozenset(continued - withdrawn), tuple(sorted(unread))
    )


def _meanings(header: str, cells: set[str]) -> dict[str, bool | None]:
    """Whether each cell says that life support was withdrawn, or None where it does not tell.

    In a column of dates or times, an empty cell means that it never was. Codes other than 0 and 1 are not guessed.
    """
    keys = {cell: category_key(cell) for cell in cells}
    numbers = {cell for cell in cells if quantity(cell_text(cell))}
    coded = any(keys[cell] not in ("0", "1") for cell in numbers)
    dates = {cell for cell in cells if _DATE.fullmatch(cell)}
    of_times = bool(dates or (coded and _OF_TIME.search(header)))

    def meaning(cell: str) -> bool | None:
        if of_times and not cell:
            return False
        if cell in dates:
            return True
        if coded and cell in numbers:
            # A time of 0 may be the first day or none, and a negative one is a code for a missing value.
            return True if of_times and not re.match(r"-|0$", keys[cell]) else None
        return True if _YES.fullmatch(keys[cell]) else False if _NO.fullmatch(keys[cell]) else None

    return {cell: meaning(cell) for cell in cells}
