"""Vendors' own files, against their bytes decoded here or by another library."""

import os
import shutil

import edfio
import mffpy
import numpy as np
import pytest
import scipy.io

from eegaware.cohort.loading import read_cohort, recordings_of
from eegaware.errors import InputError
from eegaware.recordings.readers import open_recording
from tests.recordings.files import SITES, in_microvolts, opened, overwrite


@pytest.fixture
def formats(shared_data):
    return shared_data / "formats"


def assert_channel(source, name, expected, atol=1e-3):
    np.testing.assert_allclose(
        in_microvolts(source)[source.channels.index(name)], expected, atol=atol, rtol=1e-6
    )


def test_clinical_edf(shared_data):
    recording = recordings_of(read_cohort(shared_data / "eegmat/cohort.csv"))[0]
    source = open_recording(recording)
    assert (recording.visit, recording.stop, list(source.channels)) == ("1", 60, SITES)
    assert set(source.dropped) == {"EEG A2-A1", "ECG ECG"}
    assert_channel(source, "P7", edfio.read_edf(recording.path).get_signal("EEG T5").data)


def test_matlab_cohort(shared_data):
    recording = recordings_of(read_cohort(shared_data / "adhd/cohort.csv"))[0]
    source = open_recording(recording)
    assert (source.sfreq, source.unit_known, list(source.channels)) == (128, False, SITES)
    np.testing.assert_array_equal(source.read(0, 99)[2], scipy.io.loadmat(recording.path)["v10p"][:99, 10])


def test_muse(shared_data):
    for path in sorted((shared_data / "oddball").glob("*.csv")):
        source, table = opened(path), np.loadtxt(path, delimiter=",", skiprows=1)
        assert (source.sfreq, source.channels) == (256, ("AF7", "AF8", "TP9", "TP10"))
        assert source.stretches == ((0, len(table)),)
        assert source.events == tuple((n, f"{table[n, 6]:.0f}") for n in np.flatnonzero(table[:, 6]))
        assert_channel(source, "TP9", table[:, 1])


def test_brainvision_and_its_fif_copy(formats):
    source, copy = opened(formats / "brainvision/test.vhdr"), opened(formats / "brainvision/test_bin_raw.fif")
    stored = np.fromfile(formats / "brainvision/test.eeg", "<i2").reshape(-1, 32) * 0.5
    assert_channel(source, "Cz", stored[:, 16])
    assert_channel(copy, "EEG 017", stored[:, 16])
    assert len(source.channels) == 26 and "µS" in source.dropped["CP6"]
    assert len(copy.events) == 10 and set(copy.events) <= set(source.events)


def test_old_brainvision(formats):
    path = formats / "brainvision/test_old_layout_latin1_software_filter.vhdr"
    source = opened(path)
    assert_channel(source, "Cz", np.fromfile(path.with_suffix(".eeg"), "<f4").reshape(29, -1)[10] * 0.1)
    assert set(source.dropped) == {"A2", "VEOGo", "VEOGu", "HEOGli", "HEOGre"}
    assert source.stretches == ((0, 1), (1, 251))


def test_biosemi(formats):
    source = opened(formats / "edf/test.bdf")
    assert (len(source.channels), source.sfreq, source.events) == (64, 2048, ((589, "128"),))
    assert_channel(source, "Cz", edfio.read_bdf(formats / "edf/test.bdf").get_signal("Cz").data)


def test_banks_of_sixteen_are_no_known_cap(formats):
    source = opened(formats / "edf/test.edf")
    assert (len(source.channels), source.cap) == (136, "unknown") and np.isnan(source.positions).all()
    assert_channel(source, "A2", edfio.read_edf(formats / "edf/test.edf").get_signal("A2").data)
    assert (1024, "type B") in source.events


def test_files_without_usable_channels(formats):
    with pytest.raises(InputError, match=r"test_uneven_samp\.edf: .*0 scalp EEG"):
        opened(formats / "edf/test_uneven_samp.edf")
    source = opened(formats / "edf/duplicate_channel_labels.edf")
    assert source.channels == ("F2",) and "2 different signals are called F1" in source.notes[0]


@pytest.mark.parametrize("name", ["test_raw.set", "test_raw_h5.set"])
def test_eeglab(formats, name):
    source = opened(formats / "eeglab" / name)
    assert_channel(source, "EEG 005", np.fromfile(formats / "eeglab/test_raw.fdt", "<f4")[5::32])
    assert (source.sfreq, len(source.events), source.events[0]) == (128, 154, (128, "square"))


def test_epoched_eeglab(formats):
    path = formats / "eeglab/test_epochs_onefile.set"
    source = opened(path)
    assert_channel(source, "Fz", scipy.io.loadmat(path, simplify_cells=True)["EEG"]["data"][1].T.ravel())
    assert source.stretches == ((0, 8), (8, 16), (16, 24), (24, 32))


def test_egi_raw(formats):
    source = opened(formats / "egi/test_egi.raw")
    stored = np.fromfile(formats / "egi/test_egi.raw", ">f4", offset=36 + 6 * 4).reshape(77, 262)
    assert_channel(source, "E100", stored[:, 99])
    assert (source.cap, source.events) == ("EGI 256", ((19, "TRSP"), (57, "XXX1")))


def test_paused_mff_without_its_padding(formats, capsys):
    path = formats / "egi/test_egi_multiepoch_paused.mff"
    source = opened(path)
    assert source.stretches == ((0, 298), (443, 2137), (3074, 4496))
    parts = [source.read(start + 7, stop) * 1e6 for start, stop in source.stretches]
    assert not capsys.readouterr().out
    reader = mffpy.Reader(str(path))
    for part, epoch in zip(parts, reader.epochs, strict=True):
        stored = reader.get_physical_samples_from_epoch(epoch)["EEG"][0]
        np.testing.assert_allclose(part, stored[:, 7:-28], rtol=1e-6)
        assert not stored[:, -28:].any()
    assert source.channels[-1] == "Cz" and np.isfinite(source.positions).all()


def test_neuroscan_with_16_and_32_bits(formats, tmp_path):
    content = (formats / "neuroscan/scan41_short.cnt").read_bytes()
    start, end = 900 + 75 * 128, int.from_bytes(content[886:890], "little")
    digits = np.frombuffer(content[start:end], "<i2")
    sensitivity, calibration = (np.frombuffer(content, "<f4", 1, 900 + at)[0] for at in (59, 71))
    wide = tmp_path / "wide.CNT"
    wide.write_bytes(content[:start] + digits.astype("<i4").tobytes() + content[end:])
    overwrite(wide, 886, (2 * end - start).to_bytes(4, "little"))
    for path in (formats / "neuroscan/scan41_short.cnt", wide):
        source = opened(path)
        assert_channel(source, "1", digits[::128] * sensitivity * calibration / 204.8)
        assert set(source.dropped) == {"LEFT_EAR", "VEOGR", "HEOG", "NA1"}


def test_nicolet(formats):
    source = opened(formats / "nicolet/test_nicolet_raw.data")
    assert_channel(
        source, "T7", np.fromfile(formats / "nicolet/test_nicolet_raw.data", "<i2")[12::29] * 0.179
    )
    assert set(source.channels) == {*SITES, "FT9", "FT10"}


def test_nihon_kohden_with_and_without_its_names(formats, tmp_path):
    path = formats / "nihon_kohden/MB0400FU.EEG"
    stored = np.frombuffer(path.read_bytes()[-5800 * 26 * 2 :], "<u2").reshape(5800, 26)
    for file in (path, shutil.copy(path, tmp_path / "alone.eeg")):
        source = opened(file)
        assert list(source.channels) == SITES
        assert_channel(source, "Cz", (stored[:, 17] - 32768.0) * 3200 / 32768, atol=0.01)
    assert "21E is missing" in source.notes[0]


@pytest.mark.parametrize(
    ("name", "cut"),
    [
        ("egi/test_egi.raw", ""),
        ("egi/test_egi_multiepoch_paused.mff", "signal1.bin"),
        ("neuroscan/scan41_short.cnt", ""),
        ("nicolet/test_nicolet_raw.data", ""),
        ("nihon_kohden/MB0400FU.EEG", ""),
        ("eeglab/test_raw_h5.set", ""),
    ],
)
def test_truncated_copies_are_refused(formats, tmp_path, name, cut):
    path = tmp_path / name
    shutil.copytree((formats / name).parent, path.parent, copy_function=shutil.copyfile)
    os.truncate(path / cut, (path / cut).stat().st_size // 4)
    with pytest.raises(InputError, match=f"{path.name}: .*truncated"):
        opened(path)
