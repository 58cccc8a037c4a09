"""What one recording's file says about time."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eegaware.recordings.origin import Origin
from eegaware.recordings.recording import Recording, Source

HOUR, DAY = 3600.0, 86400.0
_I_CARE = re.compile(r"\d+_\d{3}_(?P<hour>\d{3})_eeg", re.IGNORECASE)


@dataclass(frozen=True)
class Timing:
    """When a file began, how long it is, and which of its seconds a recording uses."""

    length: float
    """Seconds of stored signal in the whole file."""
    span: tuple[float, float]
    """The start and stop of the recording, in seconds of stored signal."""
    day: date | None = None
    clock: float | None = None
    """Seconds since midnight at the file's first sample."""
    since_injury: float | None = None
    """Seconds from the injury to the file's first sample. Only I-CARE's files state it."""
    pauses: tuple[tuple[float, float], ...] = ()
    """Where the stored signal jumps in time, and by how many seconds."""

    @classmethod
    def of(cls, source: Source, recording: Recording) -> "Timing":
        length, origin = source.n_samples / source.sfreq, source.origin
        span = (recording.start or 0.0, min(recording.stop or length, length))
        pauses = tuple((at, lost) for at, lost in source.pauses if lost > 0)
        if (since_injury := _since_arrest(recording.path, origin)) is not None:
            return cls(length, span, since_injury=since_injury, pauses=pauses)
        return cls(length, span, origin.day, origin.clock, pauses=pauses)

    def elapsed(self, seconds: ArrayLike, ending: bool = False) -> np.ndarray:
        """The time that has passed since the file's first sample, at some seconds of its stored signal.

        A moment at a pause lies after it, unless it is the ``ending`` of something.
        """
        at, lost = np.reshape(self.pauses, (-1, 2)).T
        passed = np.searchsorted(at, np.add(seconds, -1e-6 if ending else 1e-6))
        return np.add(seconds, np.concatenate([[0.0], np.cumsum(lost)])[passed])

    @property
    def duration(self) -> float:
        """Seconds from the file's first sample to its end, with its pauses."""
        return self.length + sum(lost for _, lost in self.pauses)


def _since_arrest(path: Path, origin: Origin) -> float | None:
    """Seconds from the cardiac arrest to a file of I-CARE, whose name gives the hour and whose header the rest."""
    if named := _I_CARE.fullmatch(path.stem):
        return int(named["hour"]) * HOUR + (origin.clock or 0.0) % HOUR
    return origin.clock if origin.day is None and (origin.clock or 0.0) >= DAY else None
