"""The ongoing EEG of one simulated subject: rhythms from coupled neural masses over a 1/f background."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from eegaware.simulate import head, masses
from eegaware.simulate.people import Person, Site

# The electrode above each area -> (the area that drives it, its network, its relative amplitude).
# Activity spreads from the back of the head to the front.
_AREAS = {
    "POz": (None, 0, 1.0),
    "O1": ("POz", 0, 0.9),
    "O2": ("POz", 0, 0.9),
    "CP5": ("O1", 1, 0.7),
    "CP6": ("O2", 2, 0.7),
    "Cz": ("POz", 0, 0.6),
    "FC5": ("CP5", 1, 0.5),
    "FC6": ("CP6", 2, 0.5),
    "AF3": ("FC5", 1, 0.5),
    "AF4": ("FC6", 2, 0.5),
}
_NETWORKS = 3
_IDLE_COUPLING = 0.25
"""The share of its coupling that an area keeps while another network is active."""
_SLOW_SHARE = 0.85
_NATURAL_FREQUENCY = 11.5
"""The spectral peak, in Hz, of an area whose share of slow kinetics is ``_SLOW_SHARE``."""
_KNEE = 1.0
"""The background's spectrum levels off below this frequency in Hz."""
_BLOCK, _FADE = 64, 1
"""A long recording is made of independent blocks that fade into each other. Both lengths are in seconds."""


class Brain:
    """One subject's anatomy, which all of their recordings share."""

    def __init__(
        self, person: Person, site: Site, channels: tuple[str, ...], rng: np.random.Generator
    ) -> None:
        self.person, self.site, self.channels = person, site, channels
        count = len(_AREAS)
        usual = head.directions(tuple(_AREAS))
        places = head.on_sphere(usual + 0.1 * rng.standard_normal((count, 3)))
        injured = usual[:, 0] * np.sign(person.asymmetry) > 0.1
        spared = 1 - abs(person.asymmetry) * injured
        shares = np.array([share for _, _, share in _AREAS.values()])
        amplitudes = person.rhythm_amplitude * shares * spared * rng.lognormal(0, 0.2, count)
        self.field = head.lead_field(head.directions(channels), places) * amplitudes
        self.couplings = person.coupling * spared * rng.lognormal(0, 0.3, count)
        self.delays = rng.integers(5, 21, count)
        self.mains = site.mains * rng.lognormal(0, 0.5, len(channels))

    def blocks(self, seconds: int, sfreq: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield ``seconds`` of EEG in uV, before the site's gain, as consecutive (channels, samples) pieces."""
        return crossfaded_blocks(
            ((self, min(_BLOCK, seconds - at)) for at in range(0, seconds, _BLOCK)), sfreq, rng
        )

    def _rhythms(self, n: int, sfreq: int, rng: np.random.Generator) -> np.ndarray:
        """Return the standardised rhythm of each area, as (areas, n).

        Slowing stretches the model's clock, and with it all time constants and delays.
        """
        steps_per_second = masses.RATE * self.person.rhythm_frequency / _NATURAL_FREQUENCY
        times = masses.TRANSIENT + np.arange(n) * steps_per_second / sfreq
        steps = math.ceil(times[-1]) + 1
        switches = rng.random(steps) < 1 / (self.person.dwell_time * steps_per_second)
        jumps = rng.integers(1, _NETWORKS, switches.sum() + 1)
        active = ((rng.integers(_NETWORKS) + jumps.cumsum()) % _NETWORKS)[switches.cumsum()]
        potentials: dict[str, np.ndarray] = {}
        for index, (name, (driver, network, _)) in enumerate(_AREAS.items()):
            drive = rng.standard_normal(steps)
            if driver is not None:
                coupling = self.couplings[index] * np.where(active == network, 1, _IDLE_COUPLING)
                drive = masses.coupled_drive(drive, potentials[driver], coupling, self.delays[index])
            potentials[name] = masses.area(drive, _SLOW_SHARE)
        rhythms = np.array([np.interp(times, np.arange(steps), y) for y in potentials.values()])
        return (rhythms - rhythms.mean(axis=1, keepdims=True)) / rhythms.std(axis=1, keepdims=True)

    def _background(self, n: int, sfreq: int, rng: np.random.Generator) -> np.ndarray:
        """Return (channels, n) of noise with power 1 / (knee^2 + f^2)^(exponent / 2), scaled by its SD below
        45 Hz.
        """
        frequencies = np.fft.rfftfreq(n, 1 / sfreq)
        shape = np.hypot(_KNEE, frequencies) ** (-self.person.background_exponent / 2)
        shape *= self.person.background_amplitude * n / 2 / np.linalg.norm(shape[frequencies <= 45])
        spectra = rng.standard_normal((len(self.channels), frequencies.size, 2)).view(complex)[..., 0]
        return head.background_mixing(self.channels) @ np.fft.irfft(spectra * shape, n)

    def _interference(self, n: int, sfreq: int, rng: np.random.Generator) -> np.ndarray:
        noise = self.site.sensor_noise * rng.standard_normal((len(self.channels), n))
        if sfreq <= 100:  # an amplifier's anti-aliasing filter would have removed the mains
            return noise
        return noise + np.outer(self.mains, np.sin(2 * np.pi * 50 * np.arange(n) / sfreq))


def crossfaded_blocks(
    stretches: Iterable[tuple[Brain, int]], sfreq: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield a block of EEG for each (brain, seconds), and fade each block into the next."""
    fade = _FADE * sfreq
    angle = np.linspace(0, np.pi / 2, fade)
    tail = None
    for brain, seconds in stretches:
        n = seconds * sfreq
        block = brain.field @ brain._rhythms(n + fade, sfreq, rng) + brain._background(n + fade, sfreq, rng)
        if tail is not None:
            block[:, :fade] = block[:, :fade] * np.sin(angle) + tail * np.cos(angle)
        tail = block[:, n:]
        yield block[:, :n] + brain._interference(n, sfreq, rng)
