"""Made-up files that are shaped like those of hospitals, headsets and archives, with known content."""

import json

import numpy as np
import pytest

from eegaware.recordings.formats.detect import is_recording
from tests.recordings.files import in_microvolts, opened


def case(shared_data, name, **row):
    folder, pattern = name.split("/", 1)
    truth = json.loads((shared_data / "cases/truth.json").read_text())[folder]
    return opened(next((shared_data / "cases" / folder).glob(pattern)), **row), truth


@pytest.mark.parametrize(
    ("name", "count", "sfreq", "samples", "sd"),
    [
        ("eeglab-renamed/sub-01.set", None, None, None, 10),
        ("eeglab-renamed/sub-02.set", None, None, None, 30),
        ("emotiv-csv/*.csv", 14, 128, 1536, 20),
        ("openbci-text/*.txt", 8, 250, 2750, 20),
        ("icare-wfdb/9001/*012*.hea", 19, 128, 1536, 15),
        ("icare-wfdb/9002/*013*.mat", 19, 128, 1536, 8),
        ("psg-labels/*.edf", 2, None, None, [20, 10]),
        ("sedline-labels/*.edf", 4, 178.15, 3560, [10, 15, 20, 25]),
        ("ant-equidistant-cap/*.set", 28, None, None, 20),
        ("neuroscan-trailing-bytes/*.cnt", None, 250, 3000, 20),
        ("persyst-backslash/folder.lay", 8, 200, 2400, 20),
        ("persyst-backslash/unborn.lay", 8, 200, 2400, 20),
    ],
)
def test_signals(shared_data, name, count, sfreq, samples, sd):
    channels = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2") if "openbci" in name else None
    source, truth = case(shared_data, name, channels=channels)
    np.testing.assert_allclose(in_microvolts(source).std(axis=1), sd, atol=0.01)
    assert count in (None, len(source.channels)) and samples in (None, source.n_samples)
    assert sfreq in (None, round(source.sfreq, 2))
    assert set(truth.get("channels", source.channels)) == set(source.channels)
    assert source.stretches == ((0, source.n_samples),) and not source.events
    assert not any("`channels`" in note for note in source.notes)
    if "radius" in truth:
        np.testing.assert_allclose(source.positions[source.channels.index("1Z")], [0, 0.067, 0.06], atol=1e-3)


@pytest.mark.parametrize("name", ["bdf-pause-bit/*.bdf", "brainvision-boundary-comment/*.vhdr"])
def test_pauses(shared_data, name):
    source, truth = case(shared_data, name)
    cut = truth["break"] * source.sfreq
    assert (source.stretches, source.events) == (((0, cut), (cut, source.n_samples)), ())


@pytest.mark.parametrize(
    "name", ["bdf-status-scaled/*.bdf", "analogue-trigger/*.edf", "neuracle-folder/UWS/p01/data.bdf"]
)
def test_events(shared_data, name):
    source, truth = case(shared_data, name, task="oddball")
    events = truth.get("events") or truth["pulses (s, V)"]
    assert source.events == tuple((round(time * source.sfreq), str(code)) for time, code in events)


def test_references_and_stimulation(shared_data):
    source, truth = case(shared_data, "brainvision-reference-field/*.vhdr")
    assert source.bipolar and set(source.channels) == set(truth["channels"])
    source, truth = case(shared_data, "annotated-stimulation/*.edf")
    assert all(f"'{text}' ({at}-{at + length} s)" in source.notes[0] for at, length, text in truth["spans"])


@pytest.mark.parametrize(
    ("folder", "count"), [("icare-wfdb", 4), ("sleep-hypnogram-folder", 2), ("neuracle-folder", 2)]
)
def test_companions_are_no_recordings(shared_data, folder, count):
    files = (shared_data / "cases" / folder).rglob("*")
    assert sum(is_recording(file) for file in files if file.suffix != ".csv") == count
