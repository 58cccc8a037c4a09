"""What the makers' formats share: headers of text, and samples stored as plain integers."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from eegaware.recordings.formats.contents import check_loadable


def lower(path: Path) -> dict[str, Path]:
    """Return the ``names`` for ``open_as`` that give a file a lower-case extension."""
    return {path.stem + path.suffix.lower(): path}


def header_text(path: Path) -> str:
    check_loadable(64 * path.stat().st_size)
    try:
        return path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        return path.read_text("latin-1")


def header_value(header: str, key: str) -> str:
    """Return the value of the line ``key=value``, or empty text if there is none."""
    match = re.search(rf"^{key}[ \t]*=(.*)$", header, re.MULTILINE | re.IGNORECASE)
    return match[1].strip() if match else ""


def section(header: str, name: str) -> str:
    """The lines below ``[name]``."""
    match = re.search(rf"^\[{name}\](.*?)(?=^\[|\Z)", header, re.MULTILINE | re.IGNORECASE | re.DOTALL)
    return match[1] if match else ""


def interleaved(
    path: Path, offset: int, dtype: str, gain: np.ndarray, baseline: np.ndarray, block: int = 1
) -> Callable[[Sequence[int], int, int], np.ndarray]:
    """Make a ``Contents.read`` for channels that take turns in a file, ``block`` samples at a time.

    A value is gain * (digit - baseline).
    """
    frame = len(gain) * block

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        first, last, rows = start // block, -(-stop // block), list(picks)
        digits = np.fromfile(
            path, dtype, (last - first) * frame, offset=offset + first * frame * np.dtype(dtype).itemsize
        )
        values = (
            digits.reshape(last - first, len(gain), block).transpose(1, 0, 2)[rows].reshape(len(rows), -1)
        )
        values = values[:, start - first * block : stop - first * block].astype(np.float64, order="C")
        return (values - baseline[rows, None]) * gain[rows, None]

    return read
