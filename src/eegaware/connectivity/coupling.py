"""Coherence and phase locking. Unlike the lag indices, both count what two electrodes share at zero lag."""

import numpy as np
from numpy.typing import ArrayLike

from eegaware.connectivity.batches import as_signals, map_windows
from eegaware.connectivity.synchrony import unit_analytic


def coherence(x: ArrayLike) -> np.ndarray:
    """Coherence: |mean z_i conj(z_j)| / sqrt(mean |z_i|^2 mean |z_j|^2), from 0 to 1.

    Shapes as in ``wpli``.

    It is the coherence of the band as a whole, and is not squared.

    Args:
        x: (..., channels, samples): a band-passed signal, or its complex analytic signal, as for ``wpli``.

    Returns:
        float32 (..., channels, channels), symmetric, with diagonals of 0.

    Example:
        >>> t = 2 * np.pi * 10 * np.arange(1000) / 100
        >>> round(float(connectivity.coherence([np.sin(t), np.cos(t)])[0, 1]), 2)
        1.0
    """

    def connect(batch: np.ndarray) -> np.ndarray:
        z = unit_analytic(batch)
        power = (np.abs(z) ** 2).mean(axis=-1, keepdims=True)
        return _products(z / np.sqrt(np.where(power > 0, power, 1)))

    return map_windows(connect, as_signals(x, analytic=True))


def plv(x: ArrayLike) -> np.ndarray:
    """Phase-locking value: |mean exp(i (phase_i - phase_j))|, from 0 to 1. Shapes as in ``wpli``.

    Args:
        x: (..., channels, samples): a band-passed signal, or its complex analytic signal, as for ``wpli``.

    Returns:
        float32 (..., channels, channels), symmetric, with diagonals of 0.

    Example:
        >>> t = 2 * np.pi * 10 * np.arange(1000) / 100
        >>> round(float(connectivity.plv([np.sin(t), np.cos(t)])[0, 1]), 2)
        1.0
    """

    def connect(batch: np.ndarray) -> np.ndarray:
        z = unit_analytic(batch)
        envelope = np.abs(z)
        return _products(z / np.where(envelope > 0, envelope, 1))

    return map_windows(connect, as_signals(x, analytic=True))


def _products(z: np.ndarray) -> np.ndarray:
    """Return |mean z_i conj(z_j)| for every pair of channels, exactly symmetric and at most 1."""
    upper = np.triu(np.abs(z @ z.conj().swapaxes(1, 2))) / z.shape[-1]
    return np.minimum(upper + upper.swapaxes(1, 2), 1)
