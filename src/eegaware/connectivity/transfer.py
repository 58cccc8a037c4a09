"""Transfer entropy of ordinal patterns and of phases, in bits. The row drives the column."""

import math
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from eegaware.connectivity.batches import as_signals, map_windows
from eegaware.connectivity.synchrony import unit_analytic
from eegaware.errors import check
from eegaware.runtime.jit import kernel
from eegaware.runtime.threads import spread

_MOST_SYMBOLS = 24


def symbolic_transfer_entropy(
    x: ArrayLike, *, dimension: int = 3, lag: int = 1, delay: int = 1
) -> np.ndarray:
    """Symbolic transfer entropy, in bits, from the row's channel to the column's.

    It is what the sender's ordinal pattern tells of the receiver's pattern ``delay`` samples later, beyond
    what the receiver's present pattern tells.

    Patterns are of ``dimension`` samples (2 to 4), ``lag`` apart; of equal values the earlier is the smaller.
    Frequencies stand for probabilities, so unrelated channels score above 0, the more so in short windows.
    Shapes as in ``ccm``.

    Args:
        x: Real signals, (..., channels, samples).
        dimension: The samples in a pattern.
        lag: The samples between them.
        delay: How many samples later the receiver is read.

    Returns:
        (..., channels, channels), in bits.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal(1001)
        >>> bits = connectivity.symbolic_transfer_entropy([noise[1:], noise[:-1]])  # row 1 follows row 0
        >>> bool(bits[0, 1] > bits[1, 0])
        True
    """
    signals = as_signals(x)
    check_patterns(dimension, lag, delay, signals.shape[-1])

    def connect(batch: np.ndarray) -> np.ndarray:
        vectors = batch.shape[-1] - (dimension - 1) * lag
        parts = [batch[..., e * lag : e * lag + vectors] for e in range(dimension)]
        codes = np.zeros(parts[0].shape, np.uint8)
        for first, part in enumerate(parts):  # the Lehmer code
            codes *= dimension - first
            for later in parts[first + 1 :]:
                codes += later < part
        return _transfer_entropy(codes, math.factorial(dimension), np.full(batch.shape[:2], delay))

    return map_windows(connect, signals)


def phase_transfer_entropy(x: ArrayLike, *, bins: int = 8, delay: int | None = None) -> np.ndarray:
    """Phase transfer entropy, in bits, from the row's channel to the column's.

    It is what the sender's phase tells of the receiver's phase ``delay`` samples later, beyond what the
    receiver's present phase tells.

    Phases fall into equal ``bins``. Without a ``delay`` each column takes half of its own cycle: the mean time
    between changes of its phase's sign. Biased as ``symbolic_transfer_entropy`` is; shapes as in ``wpli``.

    Args:
        x: (..., channels, samples): a band-passed signal, or its complex analytic signal, as for ``wpli``.
        bins: Into how many equal bins the phases fall.
        delay: How many samples later the receiver is read.

    Returns:
        (..., channels, channels), in bits.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal(1002)
        >>> bits = connectivity.phase_transfer_entropy([noise[2:], noise[:-2]], delay=2)  # row 1 follows row 0
        >>> bool(bits[0, 1] > bits[1, 0])
        True
    """
    signals = as_signals(x, analytic=True)
    samples = signals.shape[-1]
    check_phases(bins, delay, samples)

    def connect(batch: np.ndarray) -> np.ndarray:
        phase = np.angle(unit_analytic(batch))
        codes = np.minimum((phase + np.pi) * (bins / (2 * np.pi)), bins - 1).astype(np.uint8)
        if delay:
            return _transfer_entropy(codes, bins, np.full(batch.shape[:2], delay))
        changes = np.count_nonzero(np.diff(phase > 0), axis=-1)
        return _transfer_entropy(codes, bins, np.rint(samples / np.maximum(changes, 2)).astype(int))

    return map_windows(connect, signals)


def check_patterns(dimension: int, lag: int, delay: int, samples: float = math.inf) -> None:
    _check_whole("dimension", dimension, 2, 4)
    _check_whole("lag", lag)
    _check_whole("delay", delay)
    _check_length(samples, (dimension - 1) * lag + delay)


def check_phases(bins: int, delay: int | None, samples: float = math.inf) -> None:
    _check_whole("bins", bins, 2, _MOST_SYMBOLS)
    if delay is not None:
        _check_whole("delay", delay)
    _check_length(samples, delay or 1)


def _check_whole(name: str, value: int, low: int = 1, high: float = math.inf) -> None:
    allowed = f"from {low} to {high}" if high < math.inf else f"of {low} or more samples"
    check(
        isinstance(value, Integral) and low <= value <= high,
        f"{name}={value!r}: use a whole number {allowed}.",
    )


def _check_length(samples: float, span: int) -> None:
    check(
        samples >= span + 2,
        f"A window of {samples} samples is too short: these settings of transfer entropy need at least "
        f"{span + 2}. Use longer windows or smaller settings.",
    )


def _transfer_entropy(codes: np.ndarray, symbols: int, delays: np.ndarray) -> np.ndarray:
    """Return the (windows, channels, channels) transfer entropy of (windows, channels, times) symbols.

    ``delays`` holds the delay of each receiving channel.
    """
    windows, channels, times = codes.shape
    n = np.arange(times + 1)
    result = np.zeros((windows, channels, channels))
    arguments = (codes, symbols, delays.astype(np.int64), n * np.log2(np.maximum(n, 1)), result)
    spread(_transfer_to_columns, windows * channels, times * channels // 16, *arguments)
    return result


@kernel()
def _transfer_to_columns(
    start: int,
    stop: int,
    codes: np.ndarray,
    symbols: int,
    delays: np.ndarray,
    n_log_n: np.ndarray,
    result: np.ndarray,
) -> None:
    channels = codes.shape[1]
    counts = np.empty((symbols, symbols, symbols), np.int32)  # the column now, the row now, the column later
    for task in range(start, stop):
        window, column = divmod(task, channels)
        receiver, delay = codes[window, column], delays[window, column]
        total = len(receiver) - delay
        counts[:] = 0
        for t in range(total):
            counts[receiver[t], 0, receiver[t + delay]] += 1
        without_sender = _conditional_entropy(counts, n_log_n)
        for row in range(channels):
            sender = codes[window, row]
            counts[:] = 0
            for t in range(total):
                counts[receiver[t], sender[t], receiver[t + delay]] += 1
            result[window, row, column] = (
                max(without_sender - _conditional_entropy(counts, n_log_n), 0) / total
            )


@kernel()
def _conditional_entropy(counts: np.ndarray, n_log_n: np.ndarray) -> float:
    """The entropy of the last axis given the first two, times the total count."""
    entropy = 0.0
    for i in range(counts.shape[0]):
        for j in range(counts.shape[1]):
            given = 0
            for count in counts[i, j]:
                given += count
                entropy -= n_log_n[count]
            entropy += n_log_n[given]
    return entropy
