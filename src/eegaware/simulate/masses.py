"""The neural mass model of David, Cosmelli and Friston (2004): cortical areas that drive one another.

An area is a Jansen-Rit column whose synapses mix slow and fast kinetics. Each obeys
v'' = (H / tau) u - (2 / tau) v' - v / tau^2, and with S the sigmoid from potential to firing rate:

    v0 (excitatory): u = S(y)
    v1 (excitatory): u = p + 108 S(135 v0)
    v2 (inhibitory): u = 33.75 S(33.75 v0)
    y = v1 - v2

The input p has mean 220 and SD 22 per second. The form of the coupling is a reconstruction.
"""

import math

import numpy as np

from eegaware.errors import check
from eegaware.runtime.jit import kernel

RATE = 1000
"""The model's steps per second. The input noise is redrawn at each step, so this also sets its power."""
TRANSIENT = 3 * RATE
"""Steps that the model needs to forget its start."""

_INPUT_MEAN, _INPUT_SD = 220.0, 22.0
# Rows: slow and fast kinetics. Columns: v0, v1, v2.
_INVERSE_TAU = 1000 / np.array([[10.8, 10.8, 22.0], [4.6, 4.6, 2.9]])
_H_TAU = np.array([32.5, 32.5, 440.0]) / 1000


def neural_mass(
    n: int,
    coupling: float,
    *,
    sfreq: int = 100,
    slow_share: float = 0.8,
    delay: float = 0.01,
    noise: float = 0.0,
    seed: int = 0,
) -> np.ndarray:
    """The potentials of two areas in mV, (2, n) at ``sfreq`` Hz: row 0 drives row 1 after ``delay`` seconds.

    ``coupling`` is C12 of Li et al. (2025). ``slow_share`` sets the rhythm: 10 Hz at 1, 13 Hz at 0.8 and
    gamma at 0. ``noise`` is the SD of white observation noise in mV.

    Args:
        n: The number of samples.
        coupling: How strongly the first area drives the second, from 0 to 1.
        sfreq: The sampling rate in Hz.
        slow_share: The share of the slow population, from 0 to 1.
        delay: The seconds from the first area to the second.
        noise: The SD of white observation noise, in mV.
        seed: Decides the random draws.

    Returns:
        (2, n) potentials in mV.

    Example:
        >>> simulate.neural_mass(200, coupling=0.5).shape
        (2, 200)
    """
    from scipy.signal import resample_poly

    check(n >= 1, f"n={n}: a series needs at least one sample.")
    check(0 <= coupling <= 1, f"coupling={coupling}: must be between 0 and 1.")
    check(0 <= slow_share <= 1, f"slow_share={slow_share}: must be between 0 and 1.")
    check(sfreq == int(sfreq) and 1 <= sfreq <= RATE, f"sfreq={sfreq}: must be a whole number up to {RATE}.")
    check(0 <= delay <= 1, f"delay={delay}: must be between 0 and 1 second.")
    check(noise >= 0, f"noise={noise}: a standard deviation cannot be negative.")
    rng = np.random.default_rng(seed)
    # A spare second at each end keeps the edges of the resampling filter out of the result.
    steps = TRANSIENT + 2 * RATE + math.ceil(n * RATE / sfreq)
    driver = area(rng.standard_normal(steps), slow_share)
    drive = coupled_drive(rng.standard_normal(steps), driver, coupling, round(delay * RATE))
    both = np.array([driver, area(drive, slow_share)])[:, TRANSIENT:]
    sampled = resample_poly(both, int(sfreq), RATE, axis=1, padtype="mean")[:, int(sfreq) :][:, :n]
    return sampled + noise * rng.standard_normal((2, n))


def area(drive: np.ndarray, slow_share: float) -> np.ndarray:
    """The potential y of one area, in mV at the end of each step, under the input p = 220 + 22 ``drive``."""
    return _integrate(_INPUT_MEAN + _INPUT_SD * drive, float(slow_share))


def coupled_drive(
    noise: np.ndarray, driver: np.ndarray, coupling: float | np.ndarray, delay: int
) -> np.ndarray:
    """Mix an area's input noise with its driver's activity z, as (1 - c) noise + sqrt(2c - c^2) z.

    This keeps unit variance. The coupling c may vary from step to step.

    z is the standardised firing rate of an area with the potential ``driver``, ``delay`` steps earlier.
    """
    rate = _firing_rates(driver)
    settled = rate[TRANSIENT:]
    z = np.roll((rate - settled.mean()) / settled.std(), delay)
    return (1 - coupling) * noise + np.sqrt(coupling * (2 - coupling)) * z


@kernel()
def _firing(potential: float) -> float:
    return 5.0 / (1.0 + math.exp(0.56 * (6.0 - potential)))


@kernel()
def _firing_rates(potentials: np.ndarray) -> np.ndarray:
    rates = np.empty_like(potentials)
    for t in range(potentials.size):
        rates[t] = _firing(potentials[t])
    return rates


@kernel()
def _integrate(p: np.ndarray, slow_share: float) -> np.ndarray:
    """Each synapse is linear, so it is advanced exactly, with its input held at the mid-step value."""
    h = 1.0 / RATE
    decay = np.exp(-h * _INVERSE_TAU)
    v, slope = np.zeros((2, 3)), np.zeros((2, 3))
    ahead, u = np.zeros(3), np.zeros(3)
    y = np.empty(p.size)
    for t in range(p.size):
        u[0] = _firing(ahead[1] - ahead[2])
        u[1] = p[t] + 108.0 * _firing(135.0 * ahead[0])
        u[2] = 33.75 * _firing(33.75 * ahead[0])
        ahead[:] = 0.0
        y[t] = 0.0
        for kind in range(2):
            share = slow_share if kind == 0 else 1.0 - slow_share
            for s in range(3):
                rest = _H_TAU[s] * u[s]
                gap = v[kind, s] - rest
                push = slope[kind, s] + gap * _INVERSE_TAU[kind, s]
                v[kind, s] = rest + (gap + push * h) * decay[kind, s]
                slope[kind, s] = (slope[kind, s] - push * h * _INVERSE_TAU[kind, s]) * decay[kind, s]
                ahead[s] += share * (v[kind, s] + 0.5 * h * slope[kind, s])
            y[t] += share * (v[kind, 1] - v[kind, 2])
    return y
