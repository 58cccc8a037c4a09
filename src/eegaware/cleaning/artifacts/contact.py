"""Electrodes without contact, where a channel's neighbours cannot vouch for it: they are few, or as bad.

Such an electrode gives broadband noise. Lesions and slow waves change a channel's size, but do not lift its
fast activity far above that of the others.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.sparse.csgraph import connected_components

from eegaware.markers.periodogram import hann_taper, periodogram

SILENT = 0.05
"""The share of the others' amplitude below which a channel is flat."""
UNRELATED = 0.35
_SLOW, _FAST = (0.5, 4.0), (20.0, 40.0)
_NOISE_TILT = 1.0
"""A ratio of fast to slow amplitude above this suggests noise: white noise has 2.4, and EEG about 0.3."""
_LEAST_VOLTS, _MOST_FAST_VOLTS, _MOST_VOLTS = 5e-7, 4e-6, 5e-5
"""Scalp EEG is rarely beyond these. They only confirm what a comparison of channels has found."""


class ChannelProfile(NamedTuple):
    """Each channel's amplitudes (SDs) and correlations, as medians over pieces of the recording."""

    amplitude: np.ndarray
    fast: np.ndarray
    """The amplitude at 20-40 Hz, or in as much of that range as the filter left."""
    tilt: np.ndarray
    """The ratio of ``fast`` to the amplitude at 0.5-4 Hz."""
    links: np.ndarray
    """(channels, channels): the absolute value of the median correlation."""

    @classmethod
    def of(cls, pieces: np.ndarray, correlation: np.ndarray, sfreq: float) -> "ChannelProfile":
        """Measure (pieces, channels, samples), given each piece's correlations as (pieces, channels,
        channels).
        """
        size = pieces.shape[2]
        taper, frequencies = hann_taper(size, periodic=False), fft.rfftfreq(size, 1 / sfreq)
        power = periodogram(pieces.astype(np.float32), taper.astype(np.float32), remove_mean=False)
        power *= 2 / (size * (taper**2).sum())
        slow, fast = (
            np.sqrt(np.median(power[..., (frequencies >= low) & (frequencies < high)].sum(axis=2), axis=0))
            for low, high in (_SLOW, _FAST)
        )
        tilt = np.divide(fast, slow, out=np.zeros_like(fast), where=slow > 0)
        return cls(np.median(pieces.std(axis=2), axis=0), fast, tilt, np.abs(np.median(correlation, axis=0)))


def bad_among_few_channels(profile: ChannelProfile, noise: float, volts: bool) -> dict[int, str]:
    """Find bad channels in a small montage by comparing each with the calmest live one.

    Return the reason for each bad row. Most of the channels may be bad.
    """
    amplitude, fast, tilt, links = profile
    dead = amplitude < _LEAST_VOLTS if volts else (tilt > _NOISE_TILT) & (tilt > 2 * tilt.min())
    dead &= amplitude < SILENT * amplitude.max()
    live = np.flatnonzero(~dead)
    calmest = live[fast[live].argmin()]
    faster = fast > 0.75 * noise * fast[calmest]
    larger = (amplitude > 1.5 * noise * amplitude[live].min()) & (fast > 0.4 * noise * fast[calmest])
    hissing = faster & (tilt > max(_NOISE_TILT, 2 * tilt[calmest]))
    # One side of an injured brain can be ten times the other. Only the unit tells which side is odd.
    if volts:
        loud = (faster & (fast > _MOST_FAST_VOLTS)) | (larger & (amplitude > _MOST_VOLTS))
    else:
        loud = larger & (amplitude > amplitude[live].min() / SILENT)
    noisy = (hissing | loud) & (links[calmest] < 0.6)
    return {int(row): "flat" if dead[row] else "noisy" for row in np.flatnonzero(dead | noisy)}


def disconnected_channels(profile: ChannelProfile, noise: float, bipolar: bool) -> dict[int, str]:
    """Find groups of channels that share nothing with the rest and differ in kind.

    Return the reason for each bad row.
    """
    amplitude, fast, tilt, links = profile
    count, groups = connected_components(links > UNRELATED, directed=False)
    reasons: dict[int, str] = {}
    for inside in groups == np.arange(count if count > 1 else 0)[:, None]:
        rest = ~inside
        relative_amplitude = np.median(amplitude[inside]) / (np.median(amplitude[rest]) or np.inf)
        # The lower quartile stands for the good channels, since the rest may hold other bad ones.
        calm, steep = np.quantile(fast[rest], 0.25), np.quantile(tilt[rest], 0.25)
        hissing = tilt[inside].min() > max(_NOISE_TILT, 2 * steep)
        minor = 1 < inside.sum() < len(links) / 3
        if hissing and fast[inside].min() > noise * calm:
            reason = "noisy"
        elif relative_amplitude < SILENT and inside.sum() > 1 and (hissing or minor):
            reason = "flat"
        elif (
            minor
            and links[np.ix_(inside, inside)].min() > 0.8
            and (relative_amplitude > noise or _is_isolated(links, inside, bipolar))
        ):
            reason = "noisy"
        else:
            continue
        reasons |= dict.fromkeys(np.flatnonzero(inside).tolist(), reason)
    return reasons


def _is_isolated(links: np.ndarray, inside: np.ndarray, bipolar: bool) -> bool:
    """Whether a group has nothing of a field that ties the other channels closely together."""
    others = (links - np.eye(len(links)))[np.ix_(~inside, ~inside)]
    apart = np.median(links[np.ix_(inside, ~inside)].max(axis=1)) < UNRELATED / 2
    return bool(not bipolar and apart and np.median(others.max(axis=1)) > 0.7)
