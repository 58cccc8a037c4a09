"""What a file holds, in the same terms for every format, and the limits on it."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from eegaware.errors import InputError, check
from eegaware.recordings.origin import Origin

MAX_CHANNELS = 1024
MAX_SFREQ = 100_000
MAX_DAYS = 31
MAX_LOADED_BYTES = 2 * 2**30
"""The largest size in memory of a file whose format cannot be read in part."""

AGAIN = "Copy or export the recording again."
VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
_UNIT_WORDS = {
    "V": ("v", "volt", "volts"),
    "mV": ("mv", "millivolt", "millivolts"),
    # The last three are the micro sign in Shift JIS, in UTF-8 and in a DOS code page, each read as Latin-1.
    "uV": ("uv", "µv", "microv", "microvolt", "microvolts", "muv", "\x83Êv", "Âµv", "æv"),
    "nV": ("nv", "nanovolt", "nanovolts"),
    # WFDB writes nu, for normalised units, where the numbers are not calibrated.
    "au": ("au", "arbitrary", "arb", "unknown", "nu", "normalised", "normalized", "adu", "counts", "digits"),
}


def _unit_key(text: str) -> str:
    return re.sub(r"[\s.]", "", unicodedata.normalize("NFKC", text).casefold())


_UNITS = {_unit_key(word): unit for unit, words in _UNIT_WORDS.items() for word in words}


class Trace(NamedTuple):
    """One signal of a file."""

    label: str
    sfreq: float
    unit: str = ""
    """The unit that the file states for the numbers that ``Contents.read`` gives."""
    kind: str = ""
    """``stim``, or another type that rules out scalp EEG, where the file states one."""
    position: np.ndarray | None = None
    bad: bool = False
    eeg: bool = False
    """Whether the file says that it is EEG."""
    picked: bool = False
    """Whether the user named it as EEG, which overrules its label."""
    reference: str = ""
    """The electrode that it was recorded against, where the file has a field for that."""
    calibration: tuple[float, float] | None = None
    """(gain, zero) of a trace that is stored as integers: value = gain * digit + zero."""


class Mark(NamedTuple):
    """An annotation, in seconds of stored signal."""

    onset: float
    duration: float
    text: str


@dataclass(frozen=True)
class Contents:
    """The signals, annotations and notes of a file, before any channel is chosen or scaled."""

    files: tuple[Path, ...]
    traces: tuple[Trace, ...]
    duration: float
    """Seconds of stored signal."""
    read: Callable[[Sequence[int], int, int], np.ndarray]
    """``read(traces, start, stop)`` for traces of one rate: a new float64 array, (traces, stop - start)."""
    marks: tuple[Mark, ...] = ()
    """Events, and breaks: ``boundary`` for a cut, ``BAD...`` for a span without usable signal."""
    notes: tuple[str, ...] = ()
    events_complete: bool = False
    """Whether ``marks`` hold all events, so that trigger channels would only repeat them."""
    simulated: bool = False
    origin: Origin = field(default_factory=Origin)
    aliases: tuple[Mark, ...] = ()
    """Events of ``marks`` repeated under a second code. They do not count as separate annotations."""
    unnamed: tuple[float, ...] = ()
    """The times of events that a sidecar lists without a name. A trigger channel may still give them one."""


def standard_unit(text: str) -> str | None:
    """Return V, mV, uV, nV or au for any spelling of these, and None for other text."""
    return _UNITS.get(_unit_key(text))


def sample_at(time: float, sfreq: float) -> int:
    """Return the sample nearest to a time.

    Breaks are often marked halfway between two, and go to the later one.
    """
    return math.floor(time * sfreq + 0.51)


def boundary_marks(times: Sequence[float] | np.ndarray, lost: np.ndarray | None = None) -> tuple[Mark, ...]:
    """Marks for the moments at which the stored signal jumps in time, by ``lost`` seconds where known."""
    lengths = np.zeros(len(times)) if lost is None else lost
    return tuple(Mark(float(a), float(b), "boundary") for a, b in zip(times, lengths, strict=True))


def gap_notes(count: int) -> tuple[str, ...]:
    """Return the note for the user about a file whose clock jumps ``count`` times, or none if it never does."""
    note = f"The recording has {count} gap(s). Times count the stored signal, without the gaps."
    return (note,) if count else ()


def with_epoch_edges(contents: Contents, lengths: Sequence[int]) -> Contents:
    """Mark the edges of epochs that lie end to end. ``lengths`` are in samples."""
    if len(lengths) < 2:
        return contents
    sfreq = contents.traces[0].sfreq
    note = f"The file holds {len(lengths)} epochs of up to {max(lengths) / sfreq:g} s. No window spans two."
    edges = boundary_marks(np.cumsum(lengths)[:-1] / sfreq)
    return replace(contents, marks=contents.marks + edges, notes=(*contents.notes, note))


def find_beside(path: Path, *names: str) -> Path | None:
    """The first of ``names`` that lies in the folder of ``path``, in any letter case."""
    for name in (PureWindowsPath(name).name for name in names):
        if (path.parent / name).is_file():
            return path.parent / name
        spelled = _names_in(path.parent, path.parent.stat().st_mtime_ns).get(name.lower())
        if spelled and (path.parent / spelled).exists():
            return path.parent / spelled
    return None


@lru_cache(8)
def _names_in(folder: Path, last_change: int) -> dict[str, str]:
    """The names in a folder under their lower case. A folder of thousands of recordings is asked for each of them."""
    return {name.lower(): name for name in sorted(os.listdir(folder), reverse=True)}


def require_beside(path: Path, *names: str) -> Path:
    """Find a file as ``find_beside`` does, and refuse the recording if it is missing."""
    if found := find_beside(path, *names):
        return found
    raise InputError(f"needs the file {names[0]}, which is missing. Copy it into the same folder.")


def data_file(header: Path, named: str) -> tuple[Path, tuple[str, ...]]:
    """Find the file of samples that belongs to a header, which has ``named`` one.

    Return it with any notes.

    The file of the header's own name comes first: a renamed set must not read the original's samples.
    Only a header such as ``p01_edited`` may share the samples of ``p01``.
    """
    named = PureWindowsPath(named).name
    same_stem, stated = find_beside(header, header.stem + Path(named).suffix), find_beside(header, named)
    if same_stem:
        note = f"The header names {named}, but {same_stem.name} has its own name and was read."
        return same_stem, (note,) if stated and not stated.samefile(same_stem) else ()
    found = require_beside(header, header.stem + Path(named).suffix, named)
    if other := find_beside(header, found.stem + header.suffix):
        doubt = f"names {found.name}, which holds the samples of {other.name}"
        check(
            re.match(rf"{re.escape(found.stem)}[\W_]+[^\W\d]", header.stem),
            f"{doubt}, and there is no {header.stem}{found.suffix}. Copy that into the same folder.",
        )
        return found, (f"The header {doubt}. These were read.",)
    return found, ()


def field_text(octets: bytes) -> str:
    """Decode a padded text field of a binary header."""
    try:
        return octets.decode().strip(" \0")
    except UnicodeDecodeError:
        return octets.decode("latin-1").strip(" \0")


def check_limits(channels: int, sfreq: float = 1.0, duration: float = 0.0) -> None:
    """Refuse what a header claims, before anything is allocated for it."""
    damaged = "If the recording is not like that, its header is damaged: export it again."
    check(channels <= MAX_CHANNELS, f"has {channels:,} channels; the limit is {MAX_CHANNELS:,}. {damaged}")
    check(sfreq > 0, f"states a sampling rate of {sfreq:g} Hz, so its header is damaged. {AGAIN}")
    check(sfreq <= MAX_SFREQ, f"is sampled at {sfreq:g} Hz; the limit is {MAX_SFREQ:,} Hz. {damaged}")
    check(
        duration <= MAX_DAYS * 86400,
        f"lasts {duration / 86400:,.0f} days; the limit is {MAX_DAYS}. {damaged}",
    )


def check_loadable(size: int) -> None:
    """Refuse to hold a whole file of ``size`` bytes in memory."""
    check(
        size <= MAX_LOADED_BYTES,
        f"needs {size / 2**30:,.1f} GB at once, as this format cannot be read in part; the limit is "
        f"{MAX_LOADED_BYTES // 2**30} GB. Save it as EDF, BrainVision, FIF or .npy, or split it.",
    )
