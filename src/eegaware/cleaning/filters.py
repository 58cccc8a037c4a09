"""Zero-phase FIR filters, applied by FFT in single precision.

Every kernel is a Hamming-windowed sinc, so it has a finite reach: a sample further than that from the edge of
a chunk does not depend on where the chunk was cut. The gain at a band's edges is one half.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from eegaware.errors import check
from eegaware.runtime.threads import spread

_HAMMING_WIDTH = 3.3
"""A Hamming kernel of T seconds goes from pass band to stop band (-53 dB) within 3.3 / T Hz."""
WIDEST_TRANSITION = 2.0
_SHORTEST_BLOCK = 2048


def reach(sfreq: float, transition: float) -> int:
    """Return the samples on either side of the centre of a kernel whose transition is so many Hz wide."""
    return math.ceil(_HAMMING_WIDTH / 2 / transition * sfreq)


def band_reach(sfreq: float, low: float, high: float) -> int:
    """Return how many samples to either side affect one sample of ``analytic_band``."""
    return reach(sfreq, min(WIDEST_TRANSITION, low or 1.0, (high - low) / 2))


def low_pass(sfreq: float, edge: float, half: int) -> np.ndarray:
    """A kernel of ``2 * half + 1`` samples, with a gain of exactly 1 at 0 Hz."""
    kernel = np.sinc(2 * edge / sfreq * np.arange(-half, half + 1)) * np.hamming(2 * half + 1)
    return kernel / kernel.sum()


def gain(kernel: np.ndarray, n: int) -> np.ndarray:
    """The response of a centred, conjugate-symmetric kernel at the ``n`` frequencies of an FFT."""
    return fft.fft(np.roll(np.pad(kernel, (0, n - len(kernel))), -(len(kernel) // 2))).real


def analytic_band(data: np.ndarray, sfreq: float, low: float, high: float) -> np.ndarray:
    """The complex64 analytic signal of the band ``low``-``high`` Hz, shaped like ``data`` (..., samples).

    Its real part is the band-passed signal; for the band from 0 to ``sfreq / 2`` that is ``data`` itself.
    The signal is mirrored at both ends.
    """
    check(
        0 <= low < high <= sfreq / 2,
        f"A signal at {sfreq:g} Hz has no band {low:g}-{high:g} Hz. Choose one within 0-{sfreq / 2:g} Hz.",
    )
    rows = np.asarray(data, dtype=np.float32).reshape(-1, data.shape[-1])
    n, half = rows.shape[1], band_reach(sfreq, low, high)
    # Overlap-save, in blocks that stay in the processor's cache.
    size = 2 ** math.ceil(math.log2(min(n + 2 * half, max(_SHORTEST_BLOCK, 16 * half))))
    hop = size - 2 * half
    count = -(-n // hop)
    padded = np.pad(rows, ((0, 0), (half, half + count * hop - n)), mode="reflect")
    blocks = np.lib.stride_tricks.sliding_window_view(padded, size, axis=-1)[:, ::hop]
    response = _analytic_gain(sfreq, low, high, size)
    result = np.empty(rows.shape, np.complex64)
    group = max(1, 2**17 // (count * size))

    def work(start: int, stop: int) -> None:
        for first in range(start * group, stop * group, group):
            spectra = fft.fft(blocks[first : first + group])
            spectra *= response
            filtered = fft.ifft(spectra, overwrite_x=True)[..., half : half + hop]
            result[first : first + group] = filtered.reshape(len(filtered), -1)[:, :n]

    spread(work, -(-len(rows) // group), group * n // 16)
    if (low, high) == (0, sfreq / 2):
        result.real = rows  # the FFT's rounding would break ties, on which ordinal measures depend
    return result.reshape(data.shape)


@lru_cache(maxsize=64)
def _analytic_gain(sfreq: float, low: float, high: float, n: int) -> np.ndarray:
    half = band_reach(sfreq, low, high)
    lags = np.arange(-half, half + 1)
    real = low_pass(sfreq, high, half) - (low_pass(sfreq, low, half) if low else 0)
    turns = 2 * np.pi * lags / sfreq
    hilbert = (np.cos(low * turns) - np.cos(high * turns)) / (np.pi * np.where(lags, lags, 1))
    return gain(real + 1j * hilbert * np.hamming(len(lags)), n).astype(np.complex64)
