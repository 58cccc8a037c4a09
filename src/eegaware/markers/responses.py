"""Whether one person's evoked response is more than noise: permutation tests over single trials."""

from typing import Literal, NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.markers.permutations import clipped, largest_statistic, shuffles, sign_flips, unit_columns
from eegaware.markers.signals import as_series

_FEWEST_BLOCKS, _LONGEST_BLOCK = 20, 10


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
    clip: float | None = None,
    permutations: int = 1999,
    seed: int = 0,
) -> Response:
    """Does the mean of (epochs, channels, times), less that of ``minus``, have this ``sign`` within ``window``?

    Each trial is averaged over ``smoothing`` seconds, and clipped at ``clip`` SDs if that is given. The statistic
    is the largest t over channels and times, and p is the share of permutations that reach it. With ``minus`` they
    shuffle the two kinds of trial. Without, they flip the signs of trials, which must be in order of time and have
    lost their baseline. Up to 10 neighbours flip together, since evenly spaced trials share slow waves.

    Args:
        epochs: (epochs, channels, times).
        times: The time of each sample, in seconds.
        window: The first and the last time that is tested.
        minus: Epochs of another kind, such as the standards.
        sign: -1 for a trough, and 1 for a peak.
        smoothing: The seconds over which each trial is averaged.
        clip: The number of SDs at which trials are clipped, if any.
        permutations: How many are drawn.
        seed: Decides the permutations.

    Returns:
        A ``Response``: its ``p``, and the ``channel``, ``latency`` and ``amplitude`` of the strongest evidence.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal((2, 40, 3, 50))
        >>> deviants, standards = noise
        >>> deviants[:, 1, 15:25] -= 1
        >>> response = markers.response_test(deviants, np.arange(50) / 100, (0.1, 0.3), minus=standards)
        >>> bool(response.p < 0.01), response.channel
        (True, 1)
    """
    groups = [as_series(group) for group in ([epochs] if minus is None else [epochs, minus])]
    times = np.asarray(times)
    check(
        all(g.ndim == 3 and len(g) >= 2 and g.shape[1:] == (groups[0].shape[1], len(times)) for g in groups),
        f"The test needs (epochs, channels, {len(times)} times) with at least 2 epochs of each kind, not "
        f"{' and '.join(str(group.shape) for group in groups)}.",
    )
    inside = within(times, window)
    check(
        inside.any() and times[0] - 1e-9 <= window[0] and window[1] <= times[-1] + 1e-9,
        f"The window {window[0]:g} to {window[1]:g} s must hold a sample within {times[0]:g} to {times[-1]:g} s.",
    )
    check(sign in (-1, 1), f"sign={sign}: must be -1 for a trough or 1 for a peak.")
    check(permutations >= 1, f"permutations={permutations}: must be at least 1.")
    check(clip is None or clip > 0, f"clip={clip}: must be a positive number of SDs, or None.")
    groups = [smoothed(group, times, smoothing)[..., inside] for group in groups]
    trials = sign * np.concatenate(groups, dtype=np.float64).reshape(sum(map(len, groups)), -1)
    rng = np.random.default_rng(seed)
    if minus is None:
        p, best = mean_test(clipped(trials, clip) if clip else trials, permutations, rng)
    else:
        scaled, first = unit_columns(_centred(trials, clip)), np.arange(len(trials)) < len(groups[0])
        p, best = largest_statistic(lambda labels: labels @ scaled, first, shuffles(first, permutations, rng))
    channel, time = divmod(best, int(inside.sum()))
    means = [with_signal(group[:, channel])[:, time].mean(dtype=float) for group in groups]
    return Response(p, channel, float(times[inside][time]), float(means[0] - sum(means[1:])))


def mean_test(trials: np.ndarray, permutations: int, rng: np.random.Generator) -> tuple[float, int]:
    """Is the mean of (trials, places) above zero anywhere? Return p and the clearest place.

    The trials must be in order of time, since neighbours flip their signs together.
    """
    block = min(max(1, len(trials) // _FEWEST_BLOCKS), _LONGEST_BLOCK)
    sums = np.add.reduceat(unit_columns(trials), np.arange(0, len(trials), block))
    flips = sign_flips(len(sums), permutations, rng)
    return largest_statistic(lambda signs: signs @ sums, np.ones(len(sums)), flips)


def crossed_test(
    epochs: np.ndarray,
    times: np.ndarray,
    window: tuple[float, float],
    *,
    rare: np.ndarray,
    reversed_roles: np.ndarray,
    blocks: np.ndarray,
    effect: Literal["sound", "rarity"],
    smoothing: float,
    clip: float,
    permutations: int,
    seed: int,
) -> Response:
    """Test a design in which one of two sounds is rare in some blocks, and the other in those of ``reversed_roles``.

    In the first kind of block, rare minus frequent is the effect of rarity plus that of the sound. In the second it
    is rarity minus sound. The effect of the ``sound`` is half the difference of the two. That of ``rarity`` is
    tested by the smaller of the two t-values, where they agree in sign: their mean would also hold any response to
    the sound that is larger while the sound is rare. Either sign counts, and labels are shuffled within blocks.
    """
    inside = within(times, window)
    values = smoothed(epochs, times, smoothing)[..., inside].reshape(len(epochs), -1).astype(np.float64)
    centred, information = np.empty_like(values), np.empty(len(values))
    for members in (blocks == block for block in np.unique(blocks)):
        centred[members] = _centred(values[members], clip)
        information[members] = rare[members].var()
    kinds = (~reversed_roles, reversed_roles)
    # The sum of a kind's weighted rare trials estimates rare minus frequent, with this standard error.
    weighted = [(centred[kind] / information[kind].sum()).astype(np.float32) for kind in kinds]
    errors = [
        np.maximum(centred[kind].std(axis=0), 1e-30) / np.sqrt(information[kind].sum()) for kind in kinds
    ]

    def statistic(labels: np.ndarray) -> np.ndarray:
        first, second = (labels[:, kind] @ trials for kind, trials in zip(kinds, weighted, strict=True))
        if effect == "sound":
            return np.abs(first - second) / np.hypot(*errors)
        first, second = first / errors[0], second / errors[1]
        return np.maximum(np.minimum(first, second), -np.maximum(first, second))

    p, best = largest_statistic(
        statistic, rare, shuffles(rare, permutations, np.random.default_rng(seed), blocks)
    )
    channel, time = divmod(best, int(inside.sum()))
    first, second = (values[kind & rare, best].mean() - values[kind & ~rare, best].mean() for kind in kinds)
    amplitude = (first - second if effect == "sound" else first + second) / 2
    return Response(p, channel, float(times[inside][time]), float(amplitude))


def within(times: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """Which ``times`` lie in a window, including its edges."""
    return (times >= window[0] - 1e-9) & (times <= window[1] + 1e-9)


def smoothed(epochs: np.ndarray, times: np.ndarray, seconds: float) -> np.ndarray:
    """The moving average of (..., times) over so many seconds."""
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(epochs, 2 * int(seconds / (times[1] - times[0]) / 2 + 1e-6) + 1)


def with_signal(trials: np.ndarray) -> np.ndarray:
    """Drop the all-zero rows of one channel's (trials, times), unless fewer than two would be left.

    Such rows come from recordings that lack the channel.
    """
    live = trials.any(axis=1)
    return trials[live] if live.sum() >= 2 else trials


def _centred(trials: np.ndarray, clip: float | None) -> np.ndarray:
    """Remove the mean of (trials, places), after clipping around it."""
    trials = trials - trials[0]  # so that a constant leaves no rounding error
    if clip:
        trials = clipped(trials - trials.mean(axis=0), clip)
    return trials - trials.mean(axis=0)
