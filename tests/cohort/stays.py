"""Small EDF files of a stay."""

import datetime

import edfio
import numpy as np

SITES = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2")
EVENING = datetime.datetime(2024, 3, 1, 23, 58)


def signal(seconds, channels, seed):
    """Correlated noise with a rhythm at 10 Hz, in microvolts at 100 Hz."""
    rng = np.random.default_rng(seed)
    shared = rng.normal(0, 10, seconds * 100) + 15 * np.sin(2 * np.pi * np.arange(seconds * 100) / 10)
    return np.linspace(0.6, 1.4, channels)[:, None] * shared + rng.normal(0, 4, (channels, seconds * 100))


def write(path, at=None, seconds=20, labels=SITES[:2], patient="X", data=None, annotations=None):
    """Write a file that starts ``at`` so many seconds after ``EVENING``, or that states no start."""
    data = signal(seconds, len(labels), list(path.name.encode())) if data is None else data
    signals = [
        edfio.EdfSignal(row, 100, label=label, physical_dimension="uV", physical_range=(-2000, 2000))
        for row, label in zip(data, labels, strict=True)
    ]
    start = None if at is None else EVENING + datetime.timedelta(seconds=at)
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(
        signals,
        patient=edfio.Patient(code=patient),
        recording=edfio.Recording(startdate=start and start.date()),
        starttime=start and start.time(),
        annotations=annotations,
    ).write(path)
    return path
