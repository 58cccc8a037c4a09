from datetime import datetime

import edfio
import numpy as np
import pytest
import scipy.io

from eegaware.errors import InputError
from tests.recordings.files import FOUR, assert_holds, microvolts, opened, write_edf


@pytest.mark.parametrize(("label", "name"), [("EEG", "EEG"), ("EEG Fp1-Ref", "Fp1"), ("Fpz-Cz", "Fpz-Cz")])
def test_one_channel_is_enough(tmp_path, label, name):
    source = opened(write_edf(tmp_path / "a.edf", [label, "ECG"]))
    assert_holds(source, microvolts(1), [name])
    assert np.isnan(source.positions).all() == (name == "EEG") and not source.notes


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat"])
def test_a_vector_of_counts_is_one_channel(tmp_path, name):
    counts = np.rint(100 * microvolts(1)[0]).astype(np.int16)
    np.save(tmp_path / "a.npy", counts)
    np.savez(tmp_path / "a.npz", trace=counts, time=np.arange(1000))
    scipy.io.savemat(tmp_path / "a.mat", {"EEG": counts, "bis": np.arange(20.0)})
    source = opened(tmp_path / name, sfreq=100, unit="au")
    assert (source.channels, source.unit_known) == (("EEG",), False)
    np.testing.assert_array_equal(source.read(0, 1000), [counts])


def test_the_start_and_the_annotations_are_kept(tmp_path):
    start = datetime(2019, 3, 4, 22, 10, 5, 250000)
    edfio.Edf(
        [edfio.EdfSignal(microvolts(1)[0], 100, label="EEG", physical_dimension="uV")],
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=[edfio.EdfAnnotation(2, 5, "Sleep stage W")],
    ).write(tmp_path / "a.edf")
    source = opened(tmp_path / "a.edf")
    assert (source.started, source.annotations) == (start, ((2.0, 5.0, "Sleep stage W"),))


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["EEG", "EEG(sec)", "EOG(L)", "EMG", "Light"], ["EEG", "EEG(sec)"]),
        (["EEG", "EEG 2", "Position"], ["EEG", "EEG 2"]),
        (["EEG left", "EEG right", "BIS"], ["EEG left", "EEG right"]),
        (["EEG L1(Fp1)", "R1 (Fp2)", "Ch3: F7", "EEG4 F8"], ["Fp1", "Fp2", "F7", "F8"]),
        (["EEG_L(AF7)", "EEG_R(AF8)", "EEG Ref"], ["AF7", "AF8"]),
        (["EEG Cz", "EEG 2"], ["Cz", "EEG 2"]),
        ([*FOUR, "EEG SP1"], FOUR),
    ],
)
def test_channels_that_the_file_calls_eeg(tmp_path, labels, names):
    assert_holds(opened(write_edf(tmp_path / "a.edf", labels)), microvolts(len(names)), names)


@pytest.mark.parametrize("dead", [1e-3, 300])
def test_dead_electrodes_are_not_blamed_on_the_unit(tmp_path, dead):
    data = microvolts() * [[1], [dead], [dead], [dead]]
    assert_holds(opened(write_edf(tmp_path / "a.edf", data=data)), data, atol=1)
    with pytest.raises(InputError, match="no electrode had contact, or the unit is wrong"):
        opened(write_edf(tmp_path / "a.edf", data=microvolts() * dead))
