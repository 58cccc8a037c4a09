"""Remove a wave from epochs, with its rebound: the slow wave of the other sign that a high-pass adds."""

import numpy as np
from scipy.linalg import toeplitz

from eegaware.cleaning.filters import band_reach, low_pass


def without_wave(epochs: np.ndarray, span: np.ndarray, sfreq: float, high_pass: float) -> np.ndarray:
    """The (..., times) ``epochs`` as they would be without all that happened at the times of the mask ``span``.

    Each trial and channel loses the one signal within the span which, after a ``high_pass`` at so many Hz, gives
    what was recorded there. So the span becomes zero, and the rest loses that signal's rebound.
    """
    if not high_pass:
        return epochs * ~span
    half = band_reach(sfreq, high_pass, sfreq / 2)
    kernel = np.pad(low_pass(sfreq, high_pass, half)[half:], (0, len(span)))[: len(span)]
    filtered = (np.eye(len(span)) - toeplitz(kernel))[span]
    spread = np.linalg.solve(filtered[:, span], filtered).astype(epochs.dtype)
    return (epochs - epochs[..., span] @ spread) * ~span


def extent(wave: np.ndarray, peak: int) -> np.ndarray:
    """The mask of the samples around ``peak`` over which a ``wave`` keeps its sign."""
    crossings = np.cumsum(np.diff(wave > 0, prepend=False))
    return crossings == crossings[peak]


def extent_with_flanks(wave: np.ndarray, peak: int, sfreq: float, high_pass: float) -> np.ndarray:
    """The ``extent`` of a wave, and of its flanks, which its own rebound has pushed across zero."""
    core = extent(wave, peak)
    return extent(np.where(core, wave, without_wave(wave, core, sfreq, high_pass)), peak)
