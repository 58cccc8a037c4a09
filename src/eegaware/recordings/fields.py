"""The values in a cohort's cells, from the many ways in which people write them."""

import re
from collections.abc import Sequence

from eegaware.errors import InputError, check
from eegaware.recordings.formats.contents import standard_unit
from eegaware.recordings.tables import MISSING, number

_TASKS = {
    "rest": r"rest.*|rs|rs.?eeg|baseline|eyes.?(open|closed)|e[oc]|",
    "oddball": r".*odd.?ball.*|mmn|p300|p3|erp",
}


def channel_list(value: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """Names from a list, or from text with commas, semicolons, bars or spaces between them."""
    if isinstance(value, str):
        text = "" if value.lower() in MISSING else value.strip("[]() ")
        value = re.split(r"[,;|\n]" if re.search(r"[,;|\n]", text) else r"(?<!\bEEG)\s+", text)
    names = (str(name).strip(" '\"") for name in (() if value is None else value))
    return tuple(name for name in names if name) or None


def unit_name(text: str | None) -> str | None:
    if text is None or text.lower() in MISSING:
        return None
    unit = standard_unit(text)
    check(unit, f"the unit {text!r} is unknown. Write V, mV, uV or nV, or au for an unknown unit.")
    return unit


def task_name(text: str) -> str:
    """``rest`` or ``oddball`` for the usual names of these; any other task as typed."""
    return next(
        (task for task, pattern in _TASKS.items() if re.fullmatch(pattern, text, re.IGNORECASE)), text
    )


def rate(text: str) -> float | None:
    """Hz, from ``256``, ``256,0``, ``256 Hz`` or ``1 kHz``."""
    if text.lower() in MISSING:
        return None
    found = re.fullmatch(r"(.*?)\s*(k?)(?:hz)?", text, re.IGNORECASE)
    digits, kilo = found.groups() if found else ("", "")
    value = number(digits)
    if value is not None and not kilo and re.fullmatch(r"[1-9]\d?[.,]\d{3}", digits):
        raise InputError(
            f"sfreq {text!r} may have a thousands separator. Write it as {re.sub('[.,]', '', digits)}."
        )
    if value is None or not 0 < value < float("inf"):
        raise InputError(f"sfreq {text!r} is not a sampling rate. Write it in Hz, such as 256.")
    return value * (1000 if kilo else 1)


def seconds(text: str, column: str, decimal: str) -> float | None:
    """Seconds, from ``90``, ``90,5``, ``90 s``, ``1.5 min`` or ``0:01:30``.

    ``decimal`` is the table's decimal sign. The other sign before three digits may group thousands.
    """
    if text.lower() in MISSING:
        return None
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    found = re.fullmatch(r"(.*?)\s*(s|sec|seconds|min|h|)", text, re.IGNORECASE)
    digits, unit = found.groups() if found else ("", "")
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", digits)
    check(
        not grouped or grouped[1] == decimal,
        f"{column} {text!r} may have a thousands separator or a decimal sign. Write it without the separator, "
        "or with another number of decimals.",
    )
    value = number(digits)
    if value is None or not 0 <= value < float("inf"):
        raise InputError(
            f"{column} {text!r} is not a time. Write seconds from the start of the file, or h:mm:ss."
        )
    return value * {"min": 60, "h": 3600}.get(unit.lower(), 1)
