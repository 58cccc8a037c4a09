"""What one file shows of the equipment that made it. No feature depends on any of this."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from eegaware.cleaning.spans import evenly_spaced_parts, requested
from eegaware.markers.periodogram import hann_taper, median_power, periodogram
from eegaware.recordings.channel_names import interpret
from eegaware.recordings.formats.detect import extension
from eegaware.recordings.recording import Recording, Source, within

VERSION = 1
"""Raise it whenever the signs change: it is part of their cache key."""
SEGMENT = 8
"""The seconds of one periodogram, which resolve a high-pass filter at 0.5 Hz."""
FREQUENCIES = np.arange(100 * SEGMENT + 1) / SEGMENT
_SEGMENTS = 8
_EVEN = 1e-3
_MOST_LEVELS = 2**20  # a finer step is the rounding of floating-point numbers
_AVERAGED = 0.1  # the channels' sum, as a share of what independent channels would add up to


@dataclass(frozen=True)
class Signs:
    """The marks of the equipment on one recording."""

    format: str
    channels: tuple[str, ...]
    """All signals of the file in sorted order, also those that are no scalp EEG."""
    reference: str
    step: float
    """The distance between neighbouring sample values, in microvolts if the unit is known; NaN without one."""
    levels: float
    """How many such steps the widest channel spans."""
    density: np.ndarray
    """The median power density at ``FREQUENCIES`` before any filter of ours; NaN where the file has none."""


def read_signs(source: Source, recording: Recording) -> Signs:
    """Measure the signs on about a minute of signal, spread over the recording."""
    size, scale = round(SEGMENT * source.sfreq), 1e6 if source.unit_known else 1
    stretches = within(source.stretches, *requested(source, recording))
    parts = [part for _, part in evenly_spaced_parts(stretches, _SEGMENTS * size, size)]
    pieces = [
        np.nan_to_num(source.read(first, min(first + size, stop))) * scale
        for start, stop in parts
        for first in range(start, stop, size)
    ]
    samples = np.hstack(pieces)
    step, levels = _step(samples, source.resolution * scale)
    return Signs(
        format=extension(recording.path).lstrip("."),
        channels=tuple(sorted([*source.channels, *(label.upper() for label in source.dropped)])),
        reference=_reference(source, samples),
        step=step,
        levels=levels,
        density=_density([piece for piece in pieces if piece.shape[1] == size], source.sfreq),
    )


def _reference(source: Source, samples: np.ndarray) -> str:
    """The signal shows an average reference. Any other is taken from the channels' labels."""
    if source.bipolar:
        return "bipolar"
    changes = np.diff(samples)
    if len(samples) > 2 and changes.sum(axis=0).var() < _AVERAGED**2 * changes.var(axis=1).sum():
        return "average"
    labels = {name: label for label, name in source.renamed.items()}
    stated = {interpret(labels.get(name, name)).reference for name in source.channels}
    return " and ".join(sorted(filter(None, stated))) or "not stated"


def _step(samples: np.ndarray, resolution: float) -> tuple[float, float]:
    """The file's ``resolution`` if it is exact and the same in all channels, and the number of levels in use.

    Uneven gaps come from a signal that was scaled and rounded again, to a step that may follow its amplitude.
    """
    gaps, widest = np.diff(np.sort(samples)), np.ptp(samples, axis=1).max()
    single = gaps[np.abs(gaps - resolution) < resolution / 2]
    if not len(single) or np.ptp(single) > _EVEN * resolution or widest > _MOST_LEVELS * resolution:
        return np.nan, np.nan
    return float(single.mean()), float(widest / resolution)


def _density(segments: list[np.ndarray], sfreq: float) -> np.ndarray:
    """The median over channels and segments, which neither an artifact nor a bad electrode moves."""
    rows = [row for segment in segments for row in segment[np.ptp(segment, axis=1) > 0]]
    if not rows:
        return np.full(len(FREQUENCIES), np.nan)
    taper = hann_taper(len(rows[0]), periodic=True)
    power = median_power(periodogram(np.array(rows), taper), 0) * 2 / (sfreq * taper @ taper)
    return np.interp(FREQUENCIES, fft.rfftfreq(len(taper), 1 / sfreq), power, right=np.nan)
