"""Whether one person's evoked response is more than noise: a permutation test over single trials."""

from typing import NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.markers.signals import as_series

_VALUES_AT_ONCE = 2**22
_FEWEST_BLOCKS, _LONGEST_BLOCK = 20, 10
_TIE = 1e-5


class Response(NamedTuple):
    """The test's result, and the place where the evidence is strongest."""

    p: float
    """The p-value, corrected over all channels and all times of the window."""
    channel: int
    latency: float
    """The time of the strongest evidence, in seconds."""
    amplitude: float
    """The smoothed response there, in the epochs' unit.

    It is chosen as the extreme, so it overstates the truth.
    """


def response_test(
    epochs: np.ndarray,
    times: np.ndarray,
    window: tuple[float, float],
    *,
    minus: np.ndarray | None = None,
    sign: int = -1,
    smoothing: float = 0.04,
    permutations: int = 1999,
    seed: int = 0,
) -> Response:
    """Does the mean of (epochs, channels, times), less that of ``minus``, have this ``sign`` within ``window``?

    Each trial is averaged over ``smoothing`` seconds. The statistic is the largest t over channels and times,
    and p is the share of permutations that reach it. With ``minus`` they shuffle the two kinds of trial.
    Without, they flip the signs of trials, which must be in order of time and have lost their baseline. Up to
    10 neighbours flip together, since evenly spaced trials share slow waves.
    """
    from scipy.ndimage import uniform_filter1d

    groups = [as_series(group) for group in ([epochs] if minus is None else [epochs, minus])]
    times = np.asarray(times)
    check(
        all(g.ndim == 3 and len(g) >= 2 and g.shape[1:] == (groups[0].shape[1], len(times)) for g in groups),
        f"The test needs (epochs, channels, {len(times)} times) with at least 2 epochs of each kind, not "
        f"{' and '.join(str(group.shape) for group in groups)}.",
    )
    inside = (times >= window[0] - 1e-9) & (times <= window[1] + 1e-9)
    check(
        inside.any() and times[0] - 1e-9 <= window[0] and window[1] <= times[-1] + 1e-9,
        f"The window {window[0]:g} to {window[1]:g} s must hold a sample within {times[0]:g} to {times[-1]:g} s.",
    )
    check(sign in (-1, 1), f"sign={sign}: must be -1 for a trough or 1 for a peak.")
    check(permutations >= 1, f"permutations={permutations}: must be at least 1.")
    width = 2 * int(smoothing / (times[1] - times[0]) / 2 + 1e-6) + 1
    trials = np.concatenate(
        [uniform_filter1d(group, width)[..., inside] for group in groups], dtype=np.float64
    )
    trials, count = trials.reshape(len(trials), -1), len(groups[0])
    if minus is not None:
        trials -= trials[0].copy()  # so that a constant leaves no rounding error
        trials -= trials.mean(axis=0)
    # No permutation changes a column's norm, so t rises with the plain sum of the scaled trials.
    norms = np.linalg.norm(trials, axis=0)
    scaled = (sign * trials / np.where(norms > 0, norms, 1)).astype(np.float32)
    in_first_group = (np.arange(len(trials)) < count).astype(np.float32)
    observed, rng, as_extreme = in_first_group @ scaled, np.random.default_rng(seed), 0
    block = min(max(1, count // _FEWEST_BLOCKS), _LONGEST_BLOCK)
    step = max(1, _VALUES_AT_ONCE // max(scaled.shape))
    for first in range(0, permutations, step):
        shape = (min(step, permutations - first), len(trials))
        if minus is None:
            signs = rng.choice(np.array([-1, 1], np.float32), (shape[0], -(-count // block)))
            weights = signs[:, np.arange(count) // block]
        else:
            weights = rng.permuted(np.broadcast_to(in_first_group, shape), axis=1)
        as_extreme += int(((weights @ scaled).max(axis=1) >= observed.max() - _TIE).sum())
    best = int(observed.argmax())
    channel, time = divmod(best, int(inside.sum()))
    waves = [uniform_filter1d(with_signal(g[:, channel]).mean(axis=0, dtype=float), width) for g in groups]
    amplitude = (waves[0] - sum(waves[1:]))[inside][time]
    return Response(
        (1 + as_extreme) / (1 + permutations), channel, float(times[inside][time]), float(amplitude)
    )


def with_signal(trials: np.ndarray) -> np.ndarray:
    """Drop the all-zero rows of one channel's (trials, times), unless fewer than two would be left.

    Such rows come from recordings that lack the channel.
    """
    live = trials.any(axis=1)
    return trials[live] if live.sum() >= 2 else trials
