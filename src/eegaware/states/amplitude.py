"""The instantaneous amplitude correlation (IAC), made a few samples at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eegaware.errors import check
from eegaware.runtime.jit import kernel

_TILE_VALUES = 2**17
"""The number of values computed at once. With few channels, such a tile stays in the processor's cache."""
_MIN_TILE = 256
_LANES = 64


@dataclass(frozen=True)
class AmplitudeCorrelation:
    """The (samples, edges) tensor of orthogonalised IAC (Tewarie et al. 2019), which is never held whole.

    With z the analytic signals of the z-scored channels and r their Pearson correlation,

        IAC_ij(t) = (|z_i(t)| |z_j(t) - r_ij z_i(t)| + |z_j(t)| |z_i(t) - r_ij z_j(t)|) / 2.

    Edges are the upper triangle in row-major order. Those of a flat channel are 0.
    """

    signal: np.ndarray
    """(channels, samples), complex64: the analytic signals z."""
    leakage: np.ndarray
    """(channels, channels), float32: the Pearson correlations r."""

    @classmethod
    def of(cls, analytic: np.ndarray) -> "AmplitudeCorrelation":
        """Build the tensor from the complex (channels, samples) analytic signal of one band, in any unit."""
        analytic = np.asarray(analytic)
        check(
            analytic.ndim == 2 and analytic.shape[0] >= 3 and analytic.shape[1] >= 2,
            f"Meta-states need (channels, samples) with at least 3 channels and 2 samples, not {analytic.shape}.",
        )
        check(
            np.iscomplexobj(analytic),
            "Meta-states need the complex analytic signal of a band. Pass scipy.signal.hilbert(band_passed).",
        )
        check(np.isfinite(analytic).all(), "The signal holds NaN or infinity. Clean it first.")
        centred = analytic - analytic.real.mean(axis=1, keepdims=True, dtype=np.float64)
        spread = centred.real.std(axis=1, keepdims=True)
        centred *= np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        real = np.ascontiguousarray(centred.real)
        return cls(centred.astype(np.complex64), (real @ real.T / real.shape[1]).astype(np.float32))

    @property
    def samples(self) -> int:
        return self.signal.shape[1]

    @property
    def edges(self) -> int:
        return len(self.signal) * (len(self.signal) - 1) // 2

    def at(self, samples: slice | np.ndarray) -> np.ndarray:
        """Compute the networks at these samples, as float32 (samples, edges)."""
        piece = self.signal[:, samples]
        return _networks(np.ascontiguousarray(piece.real), np.ascontiguousarray(piece.imag), self.leakage)

    def tiles(self) -> Iterator[slice]:
        """Slices that cover the samples in order, each small enough for ``at``."""
        size = max(_MIN_TILE, _TILE_VALUES // self.edges)
        return (slice(start, min(start + size, self.samples)) for start in range(0, self.samples, size))

    def part(self, start: int, stop: int) -> "AmplitudeCorrelation":
        """Return a span of samples, which keeps the scaling and the leakage of the whole signal."""
        return AmplitudeCorrelation(self.signal[:, start:stop], self.leakage)

    def upsampled(self, factor: int, centre: float) -> "AmplitudeCorrelation":
        """The same tensor on a finer grid; ``centre`` is the middle of the band in cycles per sample.

        A rotation common to all channels leaves the IAC as it is, so the band is first moved to 0 Hz, where
        interpolation is accurate even for a band that ends just below the Nyquist frequency.
        """
        if factor == 1:
            return self
        from scipy.signal import resample_poly

        rotation = np.exp(-2j * np.pi * centre * np.arange(self.samples)).astype(np.complex64)
        slow = self.signal * rotation
        # The default window leaves a ripple that the gradient of the recurrence plot would pick up.
        real, imag = resample_poly([slow.real, slow.imag], factor, 1, -1, ("kaiser", 10), padtype="edge")
        return AmplitudeCorrelation((real + 1j * imag).astype(np.complex64, copy=False), self.leakage)


@kernel()
def _networks(real: np.ndarray, imag: np.ndarray, leakage: np.ndarray) -> np.ndarray:
    channels, samples = real.shape
    out = np.empty((samples, channels * (channels - 1) // 2), np.float32)
    half_envelope = np.empty((channels, _LANES), np.float32)
    values = np.empty((channels, _LANES), np.float32)
    for start in range(0, samples, _LANES):
        stop = min(start + _LANES, samples)
        for i in range(channels):
            x, y = real[i, start:stop], imag[i, start:stop]
            for t in range(stop - start):
                half_envelope[i, t] = np.float32(0.5) * np.sqrt(x[t] * x[t] + y[t] * y[t])
        edge = 0
        for i in range(channels - 1):
            xi, yi = real[i, start:stop], imag[i, start:stop]
            partners = channels - 1 - i
            for k in range(partners):
                j = i + 1 + k
                xj, yj, r = real[j, start:stop], imag[j, start:stop], leakage[i, j]
                for t in range(stop - start):
                    a, b = xj[t] - r * xi[t], yj[t] - r * yi[t]
                    c, d = xi[t] - r * xj[t], yi[t] - r * yj[t]
                    one_way = half_envelope[i, t] * np.sqrt(a * a + b * b)
                    values[k, t] = one_way + half_envelope[j, t] * np.sqrt(c * c + d * d)
            for t in range(stop - start):
                row = out[start + t, edge:]
                for k in range(partners):
                    row[k] = values[k, t]
            edge += partners
    return out
