"""The values in a cohort's cells, from the many ways in which people write them."""

import math
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from eegaware.errors import InputError, check
from eegaware.files.spreadsheets import MISSING, number
from eegaware.recordings.tasks import REST, task_spelled

EMBEDDED_ANNOTATIONS = "annotations"


def task_name(text: str) -> str:
    """The task that a cell names. An empty cell means rest, and an unknown task is returned as typed."""
    return REST.name if text.lower() in MISSING else task_spelled(text)


def rate(text: str) -> float | None:
    """A sampling rate in Hz, from ``256``, ``256,0``, ``256 Hz``, ``2,048`` or ``1 kHz``. An empty cell gives None."""
    if text.lower() in MISSING:
        return None
    digits, unit = _split_unit(text, "hz|khz")
    thousands = unit != "khz" and re.fullmatch(r"[1-9][.,]\d{3}", digits)  # no EEG is sampled below 10 Hz
    value = number(re.sub("[.,]", "", digits) if thousands else digits)
    if value is None or not 0 < value < math.inf:
        raise InputError(f"sfreq {text!r} is not a sampling rate. Write it in Hz, such as 256.")
    return value * (1000 if unit == "khz" else 1)


def decimal_sign(times: Sequence[str]) -> str:
    """The decimal sign that a table's times use.

    It is empty if a cell such as ``1.800`` among whole numbers leaves it open.
    """
    for sign in ",.":
        if any(
            re.fullmatch(rf".*\d[{sign}](\d\d?|\d{{4,}})|(0|\d{{4,}})[{sign}]\d+", time) for time in times
        ):
            return sign
    padded = any(re.fullmatch(r"\d+\.\d\d0", time) for time in times)
    return "" if padded and any(time.isdigit() for time in times) else "."


def seconds(text: str, column: str, decimal: str) -> float | None:
    """A time in seconds, from ``90``, ``90,5``, ``90 s``, ``1.5 min`` or ``0:01:30``. An empty cell gives None.

    ``decimal`` is the table's decimal sign. The other sign before three digits may group thousands.
    """
    if text.lower() in MISSING:
        return None
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    digits, unit = _split_unit(text, "s|sec|seconds|min|h")
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", digits)
    check(
        not grouped or grouped[1] == decimal,
        f"{column} {text!r} may have a thousands separator or a decimal sign. Write it without "
        "the separator, or with another number of decimals.",
    )
    value = number(digits)
    if value is None or not 0 <= value < math.inf:
        raise InputError(f"{column} {text!r} is not a time. Write seconds into the file, or h:mm:ss.")
    return value * {"min": 60, "h": 3600}.get(unit, 1)


def _split_unit(text: str, units: str) -> tuple[str, str]:
    """The number and the unit in a cell, in lower case."""
    text = unicodedata.normalize("NFKC", text).lower()
    unit = re.search(rf"(?<![a-z])({units})$", text)
    return (text[: unit.start()].strip(), unit[1]) if unit else (text, "")


def code(text: str) -> str:
    """The text of a visit or a label, with ``1.0`` as ``1``: programs write it so in a column with gaps."""
    return "" if text.lower() in MISSING else re.sub(r"^(-?\d+)[.,]0$", r"\1", text)


def file_path(text: str, folder: Path, must_exist: bool) -> Path:
    """The file that a cell names, relative to the table's ``folder``, also as written on Windows or macOS."""
    text = text.strip("\"'")
    check(text, "the path is empty. Name the recording's file, or delete the row.")
    forward = text.replace("\\", "/")
    path = Path(os.path.abspath(folder / os.path.expanduser(forward)))
    for spelling in (path, folder / text, Path(unicodedata.normalize("NFD", str(path)))):
        if os.path.lexists(spelling):
            return spelling
    if found := _in_any_case(path):
        return found
    foreign = PureWindowsPath(text).drive and os.name != "nt"
    advice = (
        "It is a Windows path: write it relative to the table." if foreign else f"Paths count from {folder}."
    )
    check(not must_exist, f"{text} does not exist (looked for {path}). {advice}")
    return path


def timeline(text: str, folder: Path, must_exist: bool) -> str:
    """The path of a timeline's file, or ``annotations`` for those inside the recording. An empty cell stays empty."""
    if text.lower() in MISSING:
        return ""
    embedded = text.lower() in (EMBEDDED_ANNOTATIONS, "annotation")
    return EMBEDDED_ANNOTATIONS if embedded else str(file_path(text, folder, must_exist))


def _in_any_case(path: Path) -> Path | None:
    """The one existing path that differs from ``path`` at most in letter case, or None."""
    if os.path.exists(path):
        return path
    parent = _in_any_case(path.parent) if path != path.parent else None
    if parent is None or not parent.is_dir():
        return None
    found = [name for name in os.listdir(parent) if name.casefold() == path.name.casefold()]
    return parent / found[0] if len(found) == 1 else None
