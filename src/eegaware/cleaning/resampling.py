"""Notch, band-pass and change of rate, in one FFT per block of raw samples."""

import math
from fractions import Fraction

import numpy as np
from scipy import fft

from eegaware.cleaning.filters import WIDEST_TRANSITION, gain, low_pass, reach
from eegaware.cleaning.steps import BandPass
from eegaware.recordings.recording import Source, Stretch

_BLOCK_VALUES = 2**23
_NOTCH_HALF_WIDTH = 1.0
_MAINS_FIT = 0.25
"""The phase of the mains is fitted to this many seconds at the edge of a stretch."""
_LARGEST_DENOMINATOR = 4096


def high_pass(sfreq: float, low: float) -> np.ndarray:
    """The kernel that removes all below ``low`` Hz."""
    half = reach(sfreq, min(low, WIDEST_TRANSITION))
    kernel = -low_pass(sfreq, low, half)
    kernel[half] += 1
    return kernel


class Resampler:
    """Filters a source and brings it to the rate ``sfreq``, on a grid that starts anew with each stretch.

    No filter looks outside its stretch, which is mirrored at both ends. Within it, the values do not depend
    on which part is asked for.
    """

    def __init__(self, source: Source, sfreq: float, band: BandPass, mains: float | None) -> None:
        self.source, self.sfreq = source, sfreq
        ratio = Fraction(sfreq / source.sfreq).limit_denominator(_LARGEST_DENOMINATOR)
        self._up, self._down = ratio.numerator, ratio.denominator
        self._keeps_offset = band.low is None
        rate = source.sfreq
        self._kernels = [high_pass(rate, band.low)] if band.low else []
        unaliased = min(rate, sfreq) / 2 - WIDEST_TRANSITION / 2
        high = band.high or math.inf
        if ratio != 1 or high <= unaliased:
            self._kernels.append(low_pass(rate, min(high, unaliased), reach(rate, WIDEST_TRANSITION)))
        self._mains = mains if mains and mains < rate / 2 - _NOTCH_HALF_WIDTH else None
        if self._mains:
            self._kernels.append(_notch(rate, self._mains))
        half = sum(len(kernel) // 2 for kernel in self._kernels)
        self._pad = -(-half // self._down)
        """In periods: a period is ``_down`` samples of the file, and ``_up`` filtered ones."""
        self._response = 0, np.zeros(0, np.float32)
        """The latest block's periods and gains: most blocks are equally long."""

    def index(self, stretch: Stretch, sample: np.ndarray | int) -> np.ndarray:
        """Return the fractional positions of the file's samples on the stretch's resampled grid."""
        return (np.asarray(sample) - stretch[0]) * self._up / self._down

    def length(self, stretch: Stretch) -> int:
        """Return the number of samples that a stretch has after resampling."""
        return round(float(self.index(stretch, stretch[1]))) or 1

    def read(self, stretch: Stretch, start: int, stop: int) -> np.ndarray:
        """The filtered samples ``start:stop`` of a stretch: (channels, samples), float32."""
        if not self._kernels:
            return self.source.read(stretch[0] + start, stretch[0] + stop).astype(np.float32)
        first, last = start // self._up, -(-stop // self._up)
        hop = max(4 * self._pad, _BLOCK_VALUES // (len(self.source.channels) * max(self._up, self._down)))
        blocks = [self._block(stretch, at, min(at + hop, last)) for at in range(first, last, hop)]
        whole = blocks[0] if len(blocks) == 1 else np.hstack(blocks)
        return whole[:, start - first * self._up : stop - first * self._up]

    def _block(self, stretch: Stretch, first: int, last: int) -> np.ndarray:
        """Filter and resample the periods ``first:last`` of a stretch in one FFT."""
        start = stretch[0] + (first - self._pad) * self._down
        stop = stretch[0] + (last + self._pad) * self._down
        inside = max(start, stretch[0]), min(stop, stretch[1])
        raw = self.source.read(*inside)
        periods = fft.next_fast_len(last - first + 2 * self._pad, real=True)
        n_in, n_out = periods * self._down, periods * self._up
        bins = min(n_in, n_out) // 2 + 1
        if self._response[0] != periods:
            response = np.prod([gain(kernel, n_in)[:bins] for kernel in self._kernels], axis=0) * n_out / n_in
            self._response = periods, response.astype(np.float32)
        result = np.empty((len(raw), (last - first) * self._up), np.float32)
        group = max(1, 2**20 // n_in)
        for row in range(0, len(raw), group):
            # An amplifier's offset can be a thousand times the signal, which single precision would not bear.
            offset = raw[row : row + group].mean(axis=1, keepdims=True, dtype=np.float64)
            centred = np.empty((len(offset), raw.shape[1]), np.float32)
            np.subtract(raw[row : row + group], offset, out=centred)
            padded = self._mirrored(centred, inside[0] - start, stop - inside[1])
            spectra = fft.rfft(padded, n_in)[:, :bins] * self._response[1]
            filtered = fft.irfft(spectra, n_out)[:, self._pad * self._up :][:, : result.shape[1]]
            result[row : row + group] = filtered + offset if self._keeps_offset else filtered
        return result

    def _mirrored(self, data: np.ndarray, before: int, after: int) -> np.ndarray:
        """Pad the signal with its mirror image, but continue the mains, whose reversal would make the notch
        ring.
        """
        padded = np.pad(data, ((0, 0), (before, after)), mode="reflect")
        fitted = round(_MAINS_FIT * self.source.sfreq)
        if self._mains and data.shape[1] > fitted:
            for outward, room in ((padded, after), (padded[:, ::-1], before)):
                edge, room = outward.shape[1] - room - 1, min(room, data.shape[1] - 1)
                phase = 2 * np.pi * self._mains / self.source.sfreq * np.arange(max(fitted, room + 1))
                basis = np.stack([np.sin(phase), np.cos(phase), np.ones_like(phase), phase], axis=1)
                odd = outward[:, edge::-1][:, :fitted] @ np.linalg.pinv(basis[:fitted])[0]
                outward[:, edge + 1 : edge + 1 + room] -= 2 * np.outer(odd, basis[1 : room + 1, 0])
        return padded


def _notch(sfreq: float, mains: float) -> np.ndarray:
    half = reach(sfreq, _NOTCH_HALF_WIDTH)
    lags = np.arange(-half, half + 1)
    harmonics = np.arange(mains, sfreq / 2 - _NOTCH_HALF_WIDTH, mains)
    carriers = 2 * np.cos(2 * np.pi * harmonics[:, None] * lags / sfreq).sum(axis=0)
    return (lags == 0) - carriers * low_pass(sfreq, _NOTCH_HALF_WIDTH, half)
