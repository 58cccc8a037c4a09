"""Undirected coupling of phases and envelopes, over the samples of a window."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegaware.connectivity.batches import aligned_empty, as_signals, map_windows
from eegaware.connectivity.lanes import WIDTH, absolute, astype, full, load, sqrt, store, total, where
from eegaware.errors import check
from eegaware.runtime.jit import inlined, lean
from eegaware.runtime.threads import spread

_WPLI, _PLI, _AEC, _ORTHOGONAL_AEC = range(4)
_REAL, _IMAGINARY, _ENVELOPE, _INVERSE = range(4)
_SAMPLES_PER_SUM = 64 * WIDTH  # samples summed in float32 before the sum moves on to float64
_ROUNDING = 1e-6  # in signals of size 1, anything smaller is rounding error


def wpli(x: ArrayLike) -> np.ndarray:
    """Weighted phase lag index (Vinck et al. 2011): |mean m| / mean |m| with m = Im(z_i conj(z_j)).

    It runs from 0 to 1, and is 0 for a flat channel or where two channels have no lag at all.

    Args:
        x: (..., channels, samples): a band-passed signal, or its complex analytic signal z. A real window is
            Hilbert-transformed on its own, which bends its ends; z cut from a longer signal is free of that.

    Returns:
        float32 (..., channels, channels), symmetric, with diagonals of 0.

    Example:
        >>> t = 2 * np.pi * 10 * np.arange(1000) / 100
        >>> round(float(connectivity.wpli([np.sin(t), np.cos(t)])[0, 1]), 2)
        1.0
    """
    return _matrices(x, _WPLI)


def dwpli(x: ArrayLike, *, segments: int = 10) -> np.ndarray:
    """Debiased squared wPLI (Vinck et al. 2011): ((sum m)^2 - sum m^2) / ((sum |m|)^2 - sum m^2).

    Each m is the mean of Im(z_i conj(z_j)) over one of so many equal ``segments``. The debiasing needs
    independent observations, which neighbouring samples of a band are not: let a segment last several times
    1 / bandwidth. Without coupling it scatters around 0, and it reaches 1 at most. Shapes as in ``wpli``.

    Args:
        x: (..., channels, samples): a band-passed signal, or its complex analytic signal, as for ``wpli``.
        segments: Into how many equal parts the window is cut.

    Returns:
        float32 (..., channels, channels), symmetric, with diagonals of 0.

    Example:
        >>> t = 2 * np.pi * 10 * np.arange(1000) / 100
        >>> round(float(connectivity.dwpli([np.sin(t), np.cos(t)])[0, 1]), 2)
        1.0
    """
    signals = as_signals(x, analytic=True)
    samples = signals.shape[-1]
    check(
        isinstance(segments, int | np.integer) and 2 <= segments <= samples,
        f"segments={segments}: must be a whole number from 2 to the {samples} samples.",
    )

    def connect(batch: np.ndarray) -> np.ndarray:
        z = unit_analytic(batch)
        lead, size, square = np.zeros((3, len(z), z.shape[1], z.shape[1]))
        for piece in np.array_split(z, segments, axis=-1):
            m = np.ascontiguousarray(piece.imag) @ np.ascontiguousarray(piece.real).swapaxes(1, 2)
            m = (m - m.swapaxes(1, 2)) / piece.shape[-1]
            lead, size, square = lead + m, size + np.abs(m), square + m**2
        pairs = size**2 - square
        return (lead**2 - square) / np.where(pairs > (_ROUNDING * segments) ** 2, pairs, np.inf)

    return map_windows(connect, signals)


def pli(x: ArrayLike) -> np.ndarray:
    """Phase lag index (Stam et al. 2007): |mean sign(Im(z_i conj(z_j)))|. Range and shapes as in ``wpli``.

    Args:
        x: (..., channels, samples): a band-passed signal, or its complex analytic signal, as for ``wpli``.

    Returns:
        float32 (..., channels, channels), symmetric, with diagonals of 0.

    Example:
        >>> t = 2 * np.pi * 10 * np.arange(1000) / 100
        >>> round(float(connectivity.pli([np.sin(t), np.cos(t)])[0, 1]), 2)
        1.0
    """
    return _matrices(x, _PLI)


def aec(x: ArrayLike, *, orthogonalize: bool = False) -> np.ndarray:
    """Amplitude envelope correlation: Pearson's r of |z_i| and |z_j|, from -1 to 1. Shapes as in ``wpli``.

    ``orthogonalize`` (Hipp et al. 2012) first removes what the two share at zero lag: it correlates
    |Im(z_i conj(z_j))| / |z_j| with |z_j|, and averages the absolute value over both orders of the pair.
    A constant envelope scores 0.

    Args:
        x: (..., channels, samples): a band-passed signal, or its complex analytic signal, as for ``wpli``.
        orthogonalize: Whether to remove first what two channels share at zero lag.

    Returns:
        float32 (..., channels, channels), symmetric, with diagonals of 0.

    Example:
        >>> t = np.arange(1000) / 100
        >>> x = (2 + np.sin(2 * np.pi * t)) * np.sin(2 * np.pi * np.outer([10, 12], t))
        >>> round(float(connectivity.aec(x)[0, 1]), 2)
        1.0
    """
    return _matrices(x, _ORTHOGONAL_AEC if orthogonalize else _AEC)


def _matrices(x: ArrayLike, measure: int) -> np.ndarray:
    def connect(batch: np.ndarray) -> np.ndarray:
        windows, channels, samples = batch.shape
        z = _analytic(batch).reshape(windows * channels, samples)
        parts = aligned_empty((len(z), 4 if measure >= _AEC else 2, math.ceil(samples / WIDTH) * WIDTH))
        result = np.zeros((windows, channels, channels), np.float32)
        spread(_split_into_parts, len(z), samples // 32, z.view(np.float32), parts)
        spread(_connect_pairs, len(z), samples * channels // 512, parts, samples, measure, result)
        return result

    return map_windows(connect, as_signals(x, analytic=True))


def unit_analytic(batch: np.ndarray) -> np.ndarray:
    """The analytic signal as complex128, with a mean envelope of 1; a flat channel is 0."""
    z = _analytic(batch).astype(np.complex128)
    gain = np.abs(z).mean(axis=-1, keepdims=True)
    return z / np.where((z != z[..., :1]).any(axis=-1, keepdims=True), gain, np.inf)


def _analytic(batch: np.ndarray) -> np.ndarray:
    """The analytic signal as complex64, each channel in any unit that fits that type."""
    if batch.dtype == np.complex64:
        return batch
    if batch.dtype.kind == "c":
        peak = np.abs(batch.view(batch.real.dtype)).max(axis=-1, keepdims=True)
        return (batch * (1 / np.where(peak > 0, peak, 1))).astype(np.complex64)

    from scipy import fft

    real = batch if batch.dtype == np.float32 else batch.astype(np.float64, copy=False)
    low, high = real.min(axis=-1, keepdims=True), real.max(axis=-1, keepdims=True)
    real = real / np.where(high > low, np.maximum(high, -low), np.inf)
    z = np.empty(real.shape, np.complex64)
    # irfft drops what the factor leaves at 0 Hz and at the Nyquist frequency, as the Hilbert transform must.
    z.real, z.imag = real, fft.irfft(-1j * fft.rfft(real), real.shape[-1])
    return z


@lean
def _split_into_parts(start: int, stop: int, interleaved: np.ndarray, parts: np.ndarray) -> None:
    """Fill (rows, parts, padded samples): the signal scaled to about 1, then its envelope if wanted."""
    samples, padded = interleaved.shape[1] // 2, parts.shape[2]
    for row in range(start, stop):
        z, out = interleaved[row], parts[row]
        varies = False
        for t in range(2, 2 * samples):
            if z[t] != z[t - 2]:
                varies = True
                break
        filled = samples if varies else 0
        for t in range(filled):
            out[_REAL, t], out[_IMAGINARY, t] = z[2 * t], z[2 * t + 1]
        for part in range(len(out)):
            for t in range(filled, padded):
                out[part, t] = 0
        if not varies:
            continue
        size = full(0, np.float32)
        for t in range(0, 2 * padded, WIDTH):
            size += absolute(load(out, t))
        gain = samples / total(size)
        for t in range(0, 2 * padded, WIDTH):
            store(out, t, load(out, t) * gain)
        if len(out) > _ENVELOPE:
            _add_envelope(out, samples)


@inlined
def _add_envelope(out: np.ndarray, samples: int) -> None:
    """Store the envelope, centred and scaled to norm 1, and the reciprocal of the unscaled envelope."""
    padded = out.shape[1]
    sums = squares = full(0, np.float64)
    for t in range(0, padded, WIDTH):
        real, imaginary = load(out, t), load(out, padded + t)
        envelope = sqrt(real * real + imaginary * imaginary)
        store(out, _ENVELOPE * padded + t, envelope)
        store(out, _INVERSE * padded + t, where(envelope > 0, 1 / envelope, 0))
        precise = astype(envelope, np.float64)
        sums, squares = sums + precise, squares + precise * precise
    mean = total(sums) / samples
    scatter = total(squares) - samples * mean**2
    gain = 1 / np.sqrt(scatter) if scatter > samples * (10 * _ROUNDING) ** 2 else 0.0
    for t in range(samples):
        out[_ENVELOPE, t] = (out[_ENVELOPE, t] - mean) * gain


@lean
def _connect_pairs(
    start: int, stop: int, parts: np.ndarray, samples: int, measure: int, result: np.ndarray
) -> None:
    channels, padded = result.shape[1], parts.shape[2]
    for row in range(start, stop):
        window, i = divmod(row, channels)
        for j in range(i + 1, channels):
            a, b = row * parts.shape[1] * padded, (row + j - i) * parts.shape[1] * padded
            if measure == _AEC:
                value = _envelope_correlation(parts, a, b)
            elif measure == _ORTHOGONAL_AEC:
                value = _orthogonal_correlation(parts, a, b, samples)
                value = (value + _orthogonal_correlation(parts, b, a, samples)) / 2
            else:
                value = _lag_index(parts, a, b, samples, measure == _WPLI)
            result[window, i, j] = result[window, j, i] = max(-1.0, min(value, 1.0))


@inlined
def _cross_terms(parts: np.ndarray, a: int, b: int) -> tuple[Any, Any]:
    """The two products whose difference is Im(z_a conj(z_b)); a and b are flat places in the real parts."""
    padded = parts.shape[2]
    return load(parts, a + padded) * load(parts, b), load(parts, a) * load(parts, b + padded)


@inlined
def _lag_index(parts: np.ndarray, a: int, b: int, samples: int, weighted: bool) -> float:
    padded, lead, size = parts.shape[2], 0.0, 0.0
    for run in range(0, padded, _SAMPLES_PER_SUM):
        leads = sizes = full(0, np.float32)
        for t in range(run, min(run + _SAMPLES_PER_SUM, padded), WIDTH):
            ahead, behind = _cross_terms(parts, a + t, b + t)
            m = ahead - behind
            leads += m if weighted else where(ahead > behind, 1, where(ahead < behind, -1, 0))
            sizes += absolute(m)
        lead, size = lead + total(leads), size + total(sizes)
    return abs(lead) / (size if weighted else samples) if size > _ROUNDING * samples else 0.0


@inlined
def _envelope_correlation(parts: np.ndarray, a: int, b: int) -> float:
    padded, correlation = parts.shape[2], 0.0
    for run in range(_ENVELOPE * padded, (_ENVELOPE + 1) * padded, _SAMPLES_PER_SUM):
        products = full(0, np.float32)
        for t in range(run, min(run + _SAMPLES_PER_SUM, (_ENVELOPE + 1) * padded), WIDTH):
            products += load(parts, a + t) * load(parts, b + t)
        correlation += total(products)
    return correlation


@inlined
def _orthogonal_correlation(parts: np.ndarray, a: int, b: int, samples: int) -> float:
    """Return |r| between the envelope of b and the envelope of the part of a that is orthogonal to b."""
    padded, amount, square, product = parts.shape[2], 0.0, 0.0, 0.0
    for run in range(0, padded, _SAMPLES_PER_SUM):
        amounts = squares = products = full(0, np.float32)
        for t in range(run, min(run + _SAMPLES_PER_SUM, padded), WIDTH):
            ahead, behind = _cross_terms(parts, a + t, b + t)
            part = absolute(ahead - behind) * load(parts, b + _INVERSE * padded + t)
            amounts, squares = amounts + part, squares + part * part
            products += part * load(parts, b + _ENVELOPE * padded + t)
        amount, square, product = amount + total(amounts), square + total(squares), product + total(products)
    scatter = square - amount**2 / samples
    varies = amount > _ROUNDING * samples and scatter > 10 * _ROUNDING * square
    return abs(product) / np.sqrt(scatter) if varies else 0.0
