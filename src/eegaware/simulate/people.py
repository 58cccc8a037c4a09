"""Simulated subjects: a level of consciousness, and the physiology that follows from it.

The directions are those reported in patients; the sizes are round guesses, fitted to no data.
"""

from dataclasses import dataclass

import numpy as np

LEVELS = {
    "coma": 0.1,
    "UWS": 0.3,
    "MCS-": 0.45,
    "MCS": 0.5,
    "MCS+": 0.55,
    "eMCS": 0.7,
    "healthy": 1.0,
}
"""The mean level of consciousness of each class. The order is part of every subject's seed: append only."""


@dataclass(frozen=True)
class Site:
    """A simulated hospital, with the gain and the noise of its amplifier."""

    name: str
    gain: float
    sensor_noise: float
    """The SD of the sensors' white noise, in uV."""
    mains: float
    """Amplitude at 50 Hz in uV."""


SITES = (Site("north", 1.0, 1.0, 1.0), Site("south", 0.85, 1.5, 3.0))


@dataclass(frozen=True)
class Person:
    """The truth about one subject. Amplitudes are in uV, and times in seconds."""

    age: int
    aetiology: str
    level: float
    """The level of consciousness, which is about 0 in deep coma and 1 in health."""
    rhythm_frequency: float
    rhythm_amplitude: float
    coupling: float
    dwell_time: float
    """The mean time for which one network stays active."""
    asymmetry: float
    """The share of rhythm and coupling that one hemisphere has lost: the right if positive, else the left."""
    background_exponent: float
    background_amplitude: float
    n1_amplitude: float
    n1_latency: float
    mmn_amplitude: float
    mmn_latency: float


def draw_person(label: str, spread: float, rng: np.random.Generator) -> Person:
    """Draw a member of a class. The level varies about the class's mean with the SD ``spread``."""
    return person_at(LEVELS[label] + spread * rng.standard_normal(), label != "healthy", rng)


def crs_total(level: float) -> int:
    """A stand-in for the CRS-R total, 0 to 23: about 2 in coma, 7 in UWS and 12 in MCS."""
    return round(23 * min(max(level, 0), 1))


def person_at(level: float, injured: bool, rng: np.random.Generator) -> Person:
    """Draw a person at this level of consciousness. Each trait also varies independently of the level."""
    age = int(rng.integers(18, 81))
    aetiology = str(rng.choice(["traumatic", "anoxic", "vascular"])) if injured else "none"
    share = float(np.clip(level, 0, 1))

    def trait(unconscious: float, awake: float, variation: float) -> float:
        """Geometric interpolation by level, times a log-normal individual factor."""
        return float(unconscious * (awake / unconscious) ** share * np.exp(variation * rng.standard_normal()))

    skull = trait(1, 1, 0.25)
    return Person(
        age=age,
        aetiology=aetiology,
        level=float(level),
        rhythm_frequency=trait(3.0, 10.5, 0.08) * (1 - 0.002 * (age - 40)),
        rhythm_amplitude=trait(10, 16, 0.2) * skull,
        coupling=trait(0.001, 0.03, 0.3),
        dwell_time=trait(1.5, 4, 0.2),
        asymmetry=float(rng.uniform(-1, 1)) * min(trait(0.6, 0.1, 0.2), 0.9),
        background_exponent=trait(2.0, 1.2, 0.08),
        background_amplitude=trait(18, 10, 0.2) * skull,
        n1_amplitude=-trait(1.5, 6, 0.2) * skull,
        n1_latency=trait(0.135, 0.1, 0.05),
        mmn_amplitude=-trait(0.8, 5, 0.2) * skull,
        mmn_latency=trait(0.23, 0.16, 0.05),
    )
