"""Weighted symbolic mutual information (King et al. 2013), and the ordinal symbols that it counts."""

import math

import numpy as np

from eegaware.connectivity.batches import as_signals, map_windows
from eegaware.errors import check
from eegaware.runtime.jit import kernel
from eegaware.runtime.threads import spread


def wsmi(x: np.ndarray, *, lag: int = 8, dimension: int = 3, lowpass: bool = True) -> np.ndarray:
    """Weighted symbolic mutual information: (..., channels, samples) -> (..., channels, channels).

    wSMI = sum over symbols a, b of w(a, b) p(a, b) ln(p(a, b) / (p(a) p(b))) / ln(dimension!), where w is 0
    if b is a or the symbol of the sign-flipped signal (what one common source would give), and 1 otherwise.
    It can be negative. ``x`` is the broadband signal; see ``ordinal_symbols`` for the options. The default
    lag is the usual 32 ms only at 250 Hz: scale it with the sampling rate.

    Args:
        x: Real signals, (..., channels, samples).
        lag: The samples between the values of an ordinal symbol.
        dimension: The values in a symbol, from 3 to 5.
        lowpass: Whether to filter first, against aliasing.

    Returns:
        (..., channels, channels), symmetric.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal((5, 4, 1000))
        >>> connectivity.wsmi(noise, lag=3).shape
        (5, 4, 4)
    """

    def connect(windows: np.ndarray) -> np.ndarray:
        symbols = ordinal_symbols(windows, lag=lag, dimension=dimension, lowpass=lowpass)
        count, (channels, n) = math.factorial(dimension), symbols.shape[1:]
        bits = _pack(symbols.reshape(-1, n), count).reshape(len(windows), channels, count, -1)
        logs = np.log(np.maximum(np.arange(n + 1), 1))
        margins = logs[np.bitwise_count(bits).sum(axis=-1)]
        out = np.zeros((len(windows), channels, channels))
        spread(_information, len(windows) * channels, n, bits, logs, margins, out)
        return out / (n * math.log(count))

    return map_windows(connect, as_signals(x))


def ordinal_symbols(x: np.ndarray, *, lag: int, dimension: int, lowpass: bool) -> np.ndarray:
    """The ordering of ``dimension`` samples, ``lag`` apart, at every sample: (..., samples) -> (..., fewer).

    Symbols are Lehmer codes, so flipping the signal's sign turns s into dimension! - 1 - s. Of two equal
    samples the earlier counts as lower. ``lowpass`` first applies a zero-phase Butterworth filter of order
    6 at sampling rate / (dimension * lag), against aliasing.
    """
    check(3 <= dimension <= 5, f"dimension must be 3, 4 or 5, not {dimension}.")
    check(lag >= 1, f"lag must be at least 1 sample, not {lag}.")
    check(not np.iscomplexobj(x), "Ordinal symbols need the real signal, not the analytic one.")
    x = np.asarray(x, dtype=np.float64)
    samples, span = x.shape[-1], (dimension - 1) * lag
    check(
        samples > span,
        f"One symbol of dimension {dimension} and lag {lag} takes {span + 1} samples, but the signal has "
        f"{samples}. Use a longer window or a shorter lag.",
    )
    check(np.isfinite(x).all(), "The signal holds NaN or infinite values. Remove or interpolate them.")
    x = x - x[..., :1]  # a constant becomes 0, which the filter cannot turn into rounding noise
    if lowpass:
        from scipy.signal import butter, sosfiltfilt

        x = sosfiltfilt(butter(6, 2 / (dimension * lag), output="sos"), x, padlen=min(21, samples - 1))
    symbols = _lehmer_codes(np.ascontiguousarray(x).reshape(-1, samples), dimension, lag)
    return symbols.reshape(*x.shape[:-1], samples - span)


@kernel()
def _lehmer_codes(x: np.ndarray, dimension: int, lag: int) -> np.ndarray:
    n = x.shape[1] - (dimension - 1) * lag
    symbols = np.zeros((len(x), n), np.uint8)
    for row in range(len(x)):
        out, place = symbols[row], 1
        for i in range(dimension - 2, -1, -1):
            for j in range(i + 1, dimension):
                earlier, later = x[row, i * lag :], x[row, j * lag :]
                for t in range(n):
                    out[t] += place * (earlier[t] > later[t])
            place *= dimension - i
    return symbols


@kernel()
def _pack(symbols: np.ndarray, count: int) -> np.ndarray:
    """Pack symbols into (rows, count, words), where bit t of [row, s] says that the symbol at time t is s."""
    rows, n = symbols.shape
    bits = np.zeros((rows, count, (n + 63) // 64), np.uint64)
    for row in range(rows):
        for t in range(n):
            bits[row, symbols[row, t], t >> 6] |= np.uint64(1) << np.uint64(t & 63)
    return bits


@kernel(inline="always")
def _count_bits(v: np.uint64) -> np.int64:
    """The number of set bits, in the form that the compiler turns into one instruction."""
    v = v - ((v >> np.uint64(1)) & np.uint64(0x5555555555555555))
    v = (v & np.uint64(0x3333333333333333)) + ((v >> np.uint64(2)) & np.uint64(0x3333333333333333))
    v = (v + (v >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((v * np.uint64(0x0101010101010101)) >> np.uint64(56))


@kernel()
def _information(
    start: int, stop: int, bits: np.ndarray, logs: np.ndarray, margins: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out`` with n ln(count) times wSMI. ``logs[k]`` is ln k; ``margins`` is ln of symbol counts."""
    _, channels, count, words = bits.shape
    for task in range(start, stop):
        window, i = divmod(task, channels)
        for j in range(i + 1, channels):
            total = 0.0
            for a in range(count):
                for b in range(count):
                    if b != a and b != count - 1 - a:
                        joint = 0
                        for w in range(words):
                            joint += _count_bits(bits[window, i, a, w] & bits[window, j, b, w])
                        expected = margins[window, i, a] + margins[window, j, b]
                        total += joint * (logs[joint] + logs[-1] - expected)
            out[window, i, j] = out[window, j, i] = total
