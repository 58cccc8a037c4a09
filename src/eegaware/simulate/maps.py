"""Pairs of coupled chaotic maps, whose direction of influence is known."""

from collections.abc import Callable

import numpy as np

from eegaware.errors import InputError, check

_TRANSIENT = 200
_STARTS = 1000
_ESCAPED = 1e3

Pair = tuple[float, float]
Step = Callable[[Pair, Pair], Pair]
"""((x, y) one step ago, (x, y) two steps ago) -> (x, y) now."""


def henon(
    n: int, coupling: float, back_coupling: float = 0.0, noise: float = 0.0, seed: int = 0
) -> np.ndarray:
    """Two Henon maps, (2, n): x in row 0 drives y in row 1 with strength c, and y drives x with strength b.

        x[t] = 1.4 - (b y[t-1] + (1 - b) x[t-1]) x[t-1] + 0.3 x[t-2]
        y[t] = 1.4 - (c x[t-1] + (1 - c) y[t-1]) y[t-1] + 0.3 y[t-2]

    With b = 0 this is eq. 18 of Li et al. (2025) and eq. 22 of Ge and Lin (2023). ``noise`` is the SD of
    white observation noise; one seed gives the same orbit at every noise level.

    Args:
        n: The number of samples.
        coupling: How strongly x drives y.
        back_coupling: How strongly y drives x.
        noise: The SD of white observation noise.
        seed: Decides the orbit and the noise.

    Returns:
        (2, n): x and y.

    Example:
        >>> simulate.henon(500, coupling=0.4).shape
        (2, 500)
    """
    _check_strengths(coupling=coupling, back_coupling=back_coupling)

    def step(last: Pair, before: Pair) -> Pair:
        x, y = last
        return (
            1.4 - (back_coupling * y + (1 - back_coupling) * x) * x + 0.3 * before[0],
            1.4 - (coupling * x + (1 - coupling) * y) * y + 0.3 * before[1],
        )

    return _observe(step, n, noise, seed)


def crossed_henon(n: int, coupling: float, noise: float = 0.0, seed: int = 0) -> np.ndarray:
    """The two-way Henon maps of Li et al. (2025, eq. 19), (2, n), in which each remembers the other's past.

        x[t] = 1.4 - x[t-1]^2 + 0.1 y[t-2]
        y[t] = 1.4 - (c x[t-1] + (1 - c) y[t-1]) y[t-1] + 0.3 x[t-2]

    Both directions are coupled even at c = 0. At the paper's c = 0.1 the chaos is transient: most orbits
    escape within 1,000 steps, and one that lasts is searched for. ``noise`` and ``seed`` are as in ``henon``.

    Args:
        n: The number of samples.
        coupling: The c of the equations.
        noise: The SD of white observation noise.
        seed: Decides the orbit and the noise.

    Returns:
        (2, n): x and y.

    Example:
        >>> simulate.crossed_henon(100, coupling=0.1).shape
        (2, 100)
    """
    _check_strengths(coupling=coupling)

    def step(last: Pair, before: Pair) -> Pair:
        x, y = last
        return 1.4 - x * x + 0.1 * before[1], 1.4 - (coupling * x + (1 - coupling) * y) * y + 0.3 * before[0]

    return _observe(step, n, noise, seed)


def logistic(
    n: int, coupling: float, back_coupling: float = 0.0, noise: float = 0.0, seed: int = 0
) -> np.ndarray:
    """Two logistic maps, (2, n): x in row 0 drives y in row 1 (Ge and Lin 2023, eq. 21).

        x[t] = x[t-1] (3.8 - 3.8 x[t-1] - back_coupling y[t-1])
        y[t] = y[t-1] (3.5 - 3.5 y[t-1] - coupling x[t-1])

    Left alone, y is periodic. ``noise`` and ``seed`` are as in ``henon``.

    Args:
        n: The number of samples.
        coupling: How strongly x drives y.
        back_coupling: How strongly y drives x.
        noise: The SD of white observation noise.
        seed: Decides the orbit and the noise.

    Returns:
        (2, n): x and y.

    Example:
        >>> simulate.logistic(500, coupling=0.1).shape
        (2, 500)
    """
    _check_strengths(coupling=coupling, back_coupling=back_coupling)

    def step(last: Pair, before: Pair) -> Pair:
        x, y = last
        return x * (3.8 - 3.8 * x - back_coupling * y), y * (3.5 - 3.5 * y - coupling * x)

    return _observe(step, n, noise, seed)


def _check_strengths(**strengths: float) -> None:
    for name, value in strengths.items():
        check(0 <= value <= 1, f"{name}={value}: must be between 0 and 1.")


def _observe(step: Step, n: int, noise: float, seed: int) -> np.ndarray:
    """Return an orbit from a random start in (0, 1), without its transient and with observation noise.

    A start whose orbit escapes is drawn again.
    """
    check(n >= 1, f"n={n}: a series needs at least one sample.")
    check(noise >= 0, f"noise={noise}: a standard deviation cannot be negative.")
    rng = np.random.default_rng(seed)
    for _ in range(_STARTS):
        orbit = [(x, y) for x, y in rng.random((2, 2)).tolist()]
        while abs(orbit[-1][0]) + abs(orbit[-1][1]) < _ESCAPED:
            if len(orbit) >= _TRANSIENT + n:
                return np.array(orbit[_TRANSIENT:]).T.copy() + noise * rng.standard_normal((2, n))
            orbit.append(step(orbit[-1], orbit[-2]))
    raise InputError(f"All of {_STARTS} orbits escape within n={n} samples. Lower n or change the coupling.")
