"""Signals that a model must not mistake for a waking brain, as (channels, samples) in volts."""

import numpy as np

MICROVOLT = 1e-6


def silence(rng, channels, times):
    return rng.normal(0, MICROVOLT, (channels, len(times)))


def _on_each_channel(rng, channels, wave):
    """The wave at another size in each channel, so that no reference cancels it."""
    return MICROVOLT * wave * (rng.uniform(-1, 1, (channels, 1)) if channels > 1 else 1)


def with_mains(rng, channels, times):
    return silence(rng, channels, times) + _on_each_channel(
        rng, channels, 30 * np.sin(2 * np.pi * 50 * times)
    )


def with_drift(rng, channels, times):
    wave = 100 * np.sin(2 * np.pi * 0.1 * times) + 30 * np.sin(2 * np.pi * 0.3 * times)
    return silence(rng, channels, times) + _on_each_channel(rng, channels, wave)


def with_heartbeat(rng, channels, times):
    """At 110 beats a minute, no half second is free of one."""
    since = times % (60 / 110)
    wave = sum(
        size * np.exp(-0.5 * ((since - at) / width) ** 2)
        for size, at, width in ((30, 0.1, 0.012), (-8, 0.13, 0.012), (4, 0.33, 0.04))
    )
    return silence(rng, channels, times) + _on_each_channel(rng, channels, wave)


def pink(rng, channels, times, size=1):
    spectrum = np.fft.rfft(silence(rng, channels, times))
    noise = np.fft.irfft(spectrum / np.sqrt(np.arange(spectrum.shape[1]) + times[-1] - times[0]), len(times))
    return noise * size * MICROVOLT / noise.std()


def burst_suppression(rng, channels, times):
    """One second of 40 µV in every five."""
    return silence(rng, channels, times) + pink(rng, channels, times, 40) * (times % 5 < 1)


def white_noise(rng, channels, times):
    return 20 * silence(rng, channels, times)


def loose_electrode(rng, channels, times):
    """White noise with mains and drift."""
    return sum(part(rng, channels, times) for part in (white_noise, with_mains, with_drift))


SUPPRESSIONS = (silence, with_mains, with_drift, with_heartbeat, pink, burst_suppression)
NOISES = (white_noise, loose_electrode)


def replaced(raw, fault, start=0.0, stop=np.inf, seed=0):
    """A copy of an MNE Raw with the fault in place of its signal from ``start`` to ``stop`` seconds."""
    inside = (raw.times >= start) & (raw.times < stop)
    values = fault(np.random.default_rng(seed), len(raw.ch_names), raw.times[inside])

    def replace(data):
        data[:, inside] = values
        return data

    return raw.copy().apply_function(replace, channel_wise=False, verbose=False)
