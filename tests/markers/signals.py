"""Signals with known content, and the way from them to a feature's values."""

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.cleaning.filters import analytic_band
from eegaware.recordings.channel_names import standard_positions

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
CAP = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz")
CAP += ("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2")
FEW = ("Fz", "Cz", "Pz", "T7")


def space_of(channels=FEW, sfreq=100, bands=BANDS, seconds=10, scalp=True):
    window = round(seconds * sfreq)
    return Space(channels, standard_positions(channels), sfreq, bands, window, window // 2, scalp)


def chunk_of(space, data, **fields):
    fields.setdefault("starts", np.arange(0, data.shape[1] - space.window + 1, space.step))
    return Chunk(space, data.astype(np.float32), **fields)


def noise(space, seconds, seed=0):
    """White noise of 10 uV."""
    return 1e-5 * np.random.default_rng(seed).normal(size=(len(space.channels), round(seconds * space.sfreq)))


def entry_of(feature, chunks):
    """What the cache would give back for one recording."""
    parts = [{k: v for source in feature.sources() for k, v in source.extract(c).items()} for c in chunks]
    entry = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    for array in entry.values():
        array.flags.writeable = False
    return entry


def values_of(feature, *recordings):
    """Map each column to its value for the case made of these recordings, each of which is a list of chunks."""
    space = recordings[0][0].space
    feature.validate(space)
    (values,) = feature.transform([entry_of(feature, chunks) for chunks in recordings], space, [{}])
    return dict(zip(feature.columns(space, "case", {}), values.case, strict=True))


def bursting(share, rng, segments=240, channels=1, together=True):
    """Return alpha-band noise as (segments, channels, 100) with a 10 Hz burst of 5 SD in a share of it, and
    where.
    """
    x = analytic_band(rng.normal(size=(channels, segments * 100)), 100, 8, 13).real
    x = (x / x.std()).reshape(channels, segments, 100)
    draws = [rng.permutation(segments) < share * segments for _ in range(channels)]
    bursts = np.array([draws[0]] * channels if together else draws)
    phases = rng.uniform(0, 2 * np.pi, (channels, segments, 1))
    x = x + 5 * bursts[..., None] * np.sin(2 * np.pi * np.arange(100) / 10 + phases)
    return x.transpose(1, 0, 2), bursts


def power_law(exponent, shape, sfreq=100, peak=None, seed=0):
    """Noise of SD 1 whose power goes as f^exponent, under a bump of (Hz, dB) with an SD of 1 Hz."""
    f = np.maximum(np.fft.rfftfreq(shape[-1], 1 / sfreq), 0.25)
    decibels = peak[1] * np.exp(-((f - peak[0]) ** 2) / 2) if peak else 0
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=shape))
    x = np.fft.irfft(white * f ** (exponent / 2) * 10 ** (decibels / 20), shape[-1])
    return x / x.std()
