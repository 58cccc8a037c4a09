"""The raw signal's spectrum, and the mains peak in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from eegaware.cleaning.spans import evenly_spaced_parts
from eegaware.markers.periodogram import hann_taper, periodogram
from eegaware.recordings.recording import Source, Stretch

_SEGMENT = 2.0
_SAMPLED_SECONDS = 120.0
_HIGHEST = 100.0
_MAINS = (50.0, 60.0)
_LEAST_PROMINENCE = 3.0
"""A mains peak has more than this many times the power of the frequencies around it."""


@dataclass(frozen=True)
class RawSpectrum:
    """The spectrum before filtering, as the median over channels from 0.5 to at most 100 Hz."""

    frequencies: np.ndarray
    density: np.ndarray
    amplitude: float
    """The median channel's standard deviation in that range."""
    mains: float | None
    mains_share: float


def measure_spectrum(source: Source, stretches: Sequence[Stretch]) -> RawSpectrum:
    """Average Hann-windowed periodograms of 2 s, from up to two minutes spread over the recording."""
    size = round(_SEGMENT * source.sfreq)
    frequencies = fft.rfftfreq(size, 1 / source.sfreq)
    parts = [
        part for _, part in evenly_spaced_parts(stretches, round(_SAMPLED_SECONDS * source.sfreq), 5 * size)
    ]
    length = min(size, max(b - a for a, b in parts))
    taper = hann_taper(length, periodic=False)
    power, count = np.zeros((len(source.channels), len(frequencies))), 0
    for start, stop in parts:
        if n := (stop - start) // length:
            segments = source.read(start, start + n * length).reshape(-1, n, length)
            power += periodogram(segments, taper, n_fft=size).sum(axis=1)
            count += n
    shown = (frequencies > 0.25) & (frequencies <= _HIGHEST)
    frequencies, power = frequencies[shown], 2 * power[:, shown] / (count * source.sfreq * (taper**2).sum())
    density = np.median(power, axis=0)
    # Mains is often strong in only a few channels, so the mean finds it where the median would not.
    prominence = {mains: _prominence(frequencies, power.mean(axis=0), mains) for mains in _MAINS}
    mains = max(_MAINS, key=prominence.__getitem__)
    return RawSpectrum(
        frequencies,
        density,
        amplitude=float(np.sqrt(np.median(power.sum(axis=1)) * source.sfreq / size)),
        mains=mains if prominence[mains] > _LEAST_PROMINENCE else None,
        mains_share=float(density[np.abs(frequencies - mains) <= 1].sum() / (density.sum() or 1)),
    )


def _prominence(frequencies: np.ndarray, density: np.ndarray, mains: float) -> float:
    """Return the mains peak's power over that of its higher flank, so that a low-pass filter's slope is no
    peak.
    """
    offset = frequencies - mains
    flanks = [density[np.abs(offset - side) < 1.1] for side in (-3, 3)]
    if not len(flanks[1]):
        return 0.0
    return float(density[np.abs(offset) < 0.6].max() / (max(map(np.median, flanks)) or np.inf))
