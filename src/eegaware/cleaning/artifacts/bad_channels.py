"""Bridged, noisy, popping and silent channels, found in the file's own reference.

An injured brain makes some channels large and others small, but its fields spread to the neighbours. So no
channel is bad for its size alone: it must also differ in kind from those around it.
"""

import numpy as np

from eegaware.cleaning.artifacts.contact import (
    SILENT,
    UNRELATED,
    ChannelProfile,
    bad_among_few_channels,
    disconnected_channels,
)
from eegaware.cleaning.artifacts.rejection import cut_seconds, find_pops, pop_limit
from eegaware.cleaning.interpolation import Sensors
from eegaware.cleaning.recipe import FEWEST_CHANNELS
from eegaware.cleaning.spans import spoils_too_many_windows

_PIECE = 2.0
_MOST_PIECES = 60
_BRIDGED = 0.005


def find_bad_channels(
    data: np.ndarray, sfreq: float, sensors: Sensors, noise: float, window: float, volts: bool
) -> dict[str, str]:
    """Map each bad channel to the reason, from filtered (channels, samples). ``window`` is in seconds.

    Measures are medians over pieces of 2 s, so a passing artifact condemns no channel.

    A channel is noisy if it has ``noise`` times its neighbours' amplitude and correlates below 0.6 with every
    other, or if it correlates below ``UNRELATED`` while its neighbours correlate well. Two channels are bridged
    if their difference has under 0.5% of the variance that is usual for near channels.
    """
    size = min(round(_PIECE * sfreq), data.shape[1])
    if len(data) < 2:
        return {}
    pieces = data[:, : data.shape[1] // size * size].reshape(len(data), -1, size).transpose(1, 0, 2)
    pieces = pieces[:: -(-len(pieces) // _MOST_PIECES)].astype(np.float64)
    pieces -= pieces.mean(axis=2, keepdims=True)
    covariance = pieces @ pieces.transpose(0, 2, 1)
    variance = np.einsum("pii->pi", covariance)
    scale = np.sqrt(variance[:, :, None] * variance[:, None]) + np.finfo(float).tiny
    profile, names = ChannelProfile.of(pieces, covariance / scale, sfreq), sensors.names
    power = cut_seconds(data, round(sfreq)).var(axis=2)
    popping = spoils_too_many_windows(find_pops(power, pop_limit(power, noise)), round(window / 2))
    reasons = {names[i]: "popping" for i in np.flatnonzero(popping)}
    if len(data) < FEWEST_CHANNELS:
        return reasons | {
            names[i]: reason for i, reason in bad_among_few_channels(profile, noise, volts).items()
        }
    best_correlation = np.median(np.abs(covariance / scale - np.eye(len(data))).max(axis=2), axis=0)
    amplitude = np.sqrt(np.median(variance, axis=0))
    neighbours = sensors.neighbours()

    def neighbours_median(values: np.ndarray) -> np.ndarray:
        ordered, counts = np.sort(np.where(neighbours, values, np.inf), axis=1), neighbours.sum(axis=1)
        return ordered[np.arange(len(values)), [(counts - 1) // 2, counts // 2]].mean(axis=0)

    quietest = np.where(neighbours, amplitude, np.inf).min(axis=1)
    large = (amplitude > noise * neighbours_median(amplitude)) & (best_correlation < 0.6)
    unrelated = (
        (best_correlation < UNRELATED)
        & (neighbours_median(best_correlation) > 0.7)
        & (amplitude > 0.5 * np.median(amplitude))
    )
    # The variance of the difference of two channels: the electrical distance of Tenke and Kayser 2001.
    distance = np.median(variance[:, :, None] + variance[:, None] - 2 * covariance, axis=0)
    np.fill_diagonal(distance, np.inf)
    usual_distance = np.sort(distance, axis=1)[:, 3]
    bridged = distance <= _BRIDGED * np.minimum(usual_distance[:, None], usual_distance)
    return {
        **{
            names[i]: reason
            for i, reason in disconnected_channels(profile, noise, len(sensors.signs) > 1).items()
        },
        **reasons,
        **{names[i]: f"bridged with {names[distance[i].argmin()]}" for i in np.flatnonzero(bridged.any(1))},
        **{names[i]: "noisy" for i in np.flatnonzero(large | unrelated)},
        **{names[i]: "flat" for i in np.flatnonzero(amplitude < SILENT * quietest)},
    }
