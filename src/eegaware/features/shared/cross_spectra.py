"""Cross-spectral matrices in narrow bands, from one Fourier transform of each window."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import check
from eegaware.markers.periodogram import tapered_fft

_TAPERED = 0.1  # of a window, at either end
_SAMPLES_AT_ONCE = 2**20


def narrow_bands(edges: Sequence[float], space: Space) -> dict[str, tuple[float, float]]:
    """The bands between ``edges``, as far as the run's own bands reach and a window resolves them."""
    check(
        all(0 <= low < high for low, high in pairwise(edges)),
        f"A feature has the edges {list(edges)}. Give rising frequencies in Hz.",
    )
    lows, highs = zip(*space.bands.values(), strict=True)
    limits = np.clip(edges, min(lows), max(highs)).tolist()
    bands = {f"{low:g}-{high:g} Hz": (low, high) for low, high in pairwise(limits)}
    bands = {name: band for name, band in bands.items() if len(_bins(band, space))}
    check(bands, f"None of the edges {list(edges)} lies within the run's bands. Change either.")
    return bands


def cross_spectra(chunk: Chunk, picks: np.ndarray, edges: Sequence[float]) -> Iterator[np.ndarray]:
    """Yield Hermitian cross-spectral matrices as (windows, bands, picks, picks), a batch of windows at a
    time.

    Their real part is the covariance within the band.
    """
    space = chunk.space
    ramp = np.minimum(np.arange(space.window) + 0.5, np.arange(space.window)[::-1] + 0.5)
    taper = np.sin(np.pi / 2 * np.minimum(1, ramp / (_TAPERED * space.window))) ** 2
    taper *= (1e6 if chunk.unit_known else 1) * np.sqrt(2 / (space.window * taper @ taper))
    bands = [_bins(band, space) for band in narrow_bands(edges, space).values()]
    view = np.lib.stride_tricks.sliding_window_view(chunk.data[picks], space.window, axis=1).swapaxes(0, 1)
    step = max(1, _SAMPLES_AT_ONCE // (len(picks) * space.window))
    for first in range(0, len(chunk.starts), step):
        windows = view[chunk.starts[first : first + step]]
        spectra = tapered_fft(windows, taper.astype(np.float32))
        parts = (spectra[..., bins.start : bins.stop].astype(complex) for bins in bands)
        yield np.stack([part @ part.conj().swapaxes(1, 2) for part in parts], axis=1)


def _bins(band: tuple[float, float], space: Space) -> range:
    low, high = np.ceil(np.array(band) * space.window / space.sfreq - 1e-9).astype(int)
    return range(max(low, 1), high)
