"""A simulated recording on its way into an EDF file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import edfio
import numpy as np

_RANGE, _DIGITAL = 1000.0, 32767
"""The file covers +-1000 uV in 16 bits, which gives steps of 0.03 uV."""


@dataclass(frozen=True)
class SimulatedRecording:
    """A simulated recording whose signal is generated block by block as it is written."""

    channels: tuple[str, ...]
    sfreq: int
    seconds: int
    blocks: Iterator[np.ndarray]
    """Consecutive (channels, samples) pieces in uV, made on demand."""
    events: tuple[tuple[float, str], ...] = ()
    """The events, each as its time in seconds and its code."""
    event_duration: float | None = None
    """How many seconds each event lasts, if the events are more than instants."""


def with_added(blocks: Iterable[np.ndarray], maps: np.ndarray, courses: np.ndarray) -> Iterator[np.ndarray]:
    """Add sources to the blocks of a signal, given their (sources, channels) maps and (sources, samples) courses."""
    start = 0
    for block in blocks:
        yield block + maps.T @ courses[:, start : start + block.shape[1]]
        start += block.shape[1]


def as_edf(take: SimulatedRecording, subject: str, gain: float) -> edfio.Edf:
    """Digitise block by block. The header says in three places that the signal is simulated."""
    digital = np.empty((len(take.channels), take.seconds * take.sfreq), dtype=np.int16)
    start = 0
    for block in take.blocks:
        stop = start + block.shape[1]
        digital[:, start:stop] = np.rint(block * (gain * _DIGITAL / _RANGE)).clip(-_DIGITAL, _DIGITAL)
        start = stop
    signals = [
        edfio.EdfSignal.from_digital(
            samples,
            take.sfreq,
            label=f"EEG {name}",
            transducer_type="simulated",
            physical_dimension="uV",
            physical_range=(-_RANGE, _RANGE),
            digital_range=(-_DIGITAL, _DIGITAL),
        )
        for name, samples in zip(take.channels, digital, strict=True)
    ]
    return edfio.Edf(
        signals,
        patient=edfio.Patient(code=subject, name="simulated"),
        recording=edfio.Recording(equipment_code="simulated_by_eegaware"),
        annotations=[edfio.EdfAnnotation(second, take.event_duration, code) for second, code in take.events]
        or None,
    )
