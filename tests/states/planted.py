"""Signals and networks with known states."""

import numpy as np

from eegaware.cleaning.filters import analytic_band

SFREQ = 100.0
ALPHA = (8.0, 13.0)


def visits(rng, length, states, dwell):
    """A sequence that moves to another state every ``dwell`` items on average."""
    switches = rng.random(length) < 1 / dwell
    return np.cumsum(switches * rng.integers(1, states, length)) % states


def switching(seed, seconds=30, dwell=1.0, states=3, channels=12):
    """Noise in which each state makes its own group of channels three times as strong; and the sequence."""
    rng = np.random.default_rng(seed)
    sequence = visits(rng, int(seconds * SFREQ), states, dwell * SFREQ)
    gain = np.where(np.arange(channels)[:, None] * states // channels == sequence, 3.0, 1.0)
    return (gain * rng.standard_normal(gain.shape)).astype(np.float32), sequence


def planted_patterns(states=3, channels=12):
    """The products of the channels' gains in each state: (states, edges)."""
    gain = np.where(np.arange(channels) * states // channels == np.arange(states)[:, None], 3.0, 1.0)
    rows, columns = np.triu_indices(channels, 1)
    return gain[:, rows] * gain[:, columns]


def alpha(data):
    return analytic_band(data, SFREQ, *ALPHA)


def noisy_networks(rng, patterns, sequence, noise=0.08):
    strength = rng.uniform(0.7, 1.3, (len(sequence), 1))
    return patterns[sequence] * strength + rng.normal(0, noise, (len(sequence), patterns.shape[1]))


def sparse_patterns(rng, states, edges):
    """A weak background on every edge, and a fifth of the edges strong."""
    return 0.15 + 0.5 * (rng.random((states, edges)) < 0.2)


def best_matches(planted, found):
    """Each planted pattern's highest correlation with a found one, after checking that the matches differ."""
    table = np.corrcoef(planted, found)[: len(planted), len(planted) :]
    assert len(set(table.argmax(axis=1))) == len(planted)
    return table.max(axis=1)
