"""Synthetic backgrounds in µV, and their descriptions."""

import datetime

import edfio
import numpy as np

from eegaware.compute import Local
from eegaware.description.cohort import describe_recordings
from eegaware.recordings.bipolar import CHAINS
from eegaware.recordings.recording import Recording

SITES = tuple(dict.fromkeys(site for chain in CHAINS for site in chain))
LEFT = [row for row, site in enumerate(SITES) if site[-1] in "137"]
SFREQ = 128


def background(seconds, peaks=((10, 30),), channels=19, seed=0, sfreq=SFREQ):
    """Noise that falls with frequency, with peaks as (Hz, times the noise's power). Pairs span about 40 µV."""
    rng, size = np.random.default_rng(seed), round(seconds * sfreq)
    hertz = np.fft.rfftfreq(size, 1 / sfreq)
    power = (1 + sum(height * np.exp(-(((hertz - at) / 0.8) ** 2)) for at, height in peaks)) / (1 + hertz**2)
    data = np.fft.irfft(np.fft.rfft(rng.normal(size=(channels, size))) * np.sqrt(power), size)
    return 10 * data / data.std()


def paused(data, share, depth=0.08, period=10, sfreq=SFREQ):
    """The signal with ``share`` of every ``period`` seconds scaled down to ``depth``."""
    phase = np.arange(data.shape[1]) / sfreq / period % 1
    return data * np.where(np.abs(phase - 0.5) < share / 2, depth, 1)


def muscle(shape, size, seed=1):
    """Noise whose power rises with frequency."""
    return size * np.diff(np.random.default_rng(seed).normal(size=(shape[0], shape[1] + 1)))


def write(path, data, names=SITES, sfreq=SFREQ, marks=(), start=None):
    signals = [
        edfio.EdfSignal(row, sfreq, label=name, physical_dimension="uV", physical_range=(-3000, 3000))
        for row, name in zip(data, names, strict=True)
    ]
    edfio.Edf(
        signals,
        annotations=[edfio.EdfAnnotation(at, None, text) for at, text in marks],
        starttime=start and start.time(),
        recording=edfio.Recording(startdate=start and start.date()),
    ).write(path)
    return path


def hour(number, minute=0):
    return datetime.datetime(2024, 3, 1) + datetime.timedelta(hours=number, minutes=minute)


def described(*paths, stimuli=None, **reading):
    recordings = [Recording(path, subject="a", **reading) for path in paths]
    return describe_recordings(recordings, Local(1), stimuli, skip=False).cases[0]
