"""Small recordings with known content."""

import edfio
import numpy as np

from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording

SITES = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]
FOUR = ["Fp1", "T7", "Cz", "O2"]


def microvolts(channels=4, samples=1000, seed=0):
    return 20 * np.random.default_rng(seed).standard_normal((channels, samples))


def write_edf(path, labels=FOUR, data=None, sfreq=100, unit="uV", annotations=None, extra=()):
    data = microvolts(len(labels)) if data is None else data
    signals = [
        edfio.EdfSignal(row, sfreq, label=label, physical_dimension=unit)
        for label, row in zip(labels, data, strict=True)
    ]
    notes = None if annotations is None else [edfio.EdfAnnotation(*note) for note in annotations]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf([*signals, *extra], annotations=notes).write(path)
    return path


def patch(path, old, new):
    """Replace bytes that a writer refuses to write."""
    content = path.read_bytes()
    assert old in content and len(old) == len(new)
    path.write_bytes(content.replace(old, new))


def overwrite(path, offset, new):
    content = path.read_bytes()
    path.write_bytes(content[:offset] + new + content[offset + len(new) :])


def opened(path, **row):
    return open_recording(Recording(path, **row))


def in_microvolts(source):
    return source.read(0, source.n_samples) * 1e6


def assert_holds(source, data, names=FOUR, atol=0.01):
    assert list(source.channels) == list(names)
    np.testing.assert_allclose(in_microvolts(source), data, atol=atol)


def write_bdf(path, status, sfreq=100, scaled=False):
    """Four channels of EEG and a Status word, which is ``scaled`` like them or not at all."""
    eeg = {"physical_range": (-262144, 262143), "physical_dimension": "uV"}
    rows = microvolts(4, len(status))
    signals = [edfio.BdfSignal(row, sfreq, label=name, **eeg) for name, row in zip(FOUR, rows, strict=True)]
    whole = eeg["physical_range"] if scaled else (-(2**23), 2**23 - 1)
    words = edfio.BdfSignal.from_digital(status.astype(np.int32), sfreq, label="Status", physical_range=whole)
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Bdf([*signals, words]).write(path)
    return path
