"""Vendor formats on files that the tests write, damage to any format, and MNE objects."""

import eeglabio.epochs
import mne
import numpy as np
import pybv
import pytest
import scipy.io

from eegaware.errors import InputError
from eegaware.recordings.readers import read_recording
from tests.recordings.files import FOUR, assert_holds, microvolts, opened, patch, write_edf

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
DATA = microvolts()


def shuffled_raw(first_samp=0):
    info = mne.create_info(["O2.", "EEG T3-REF", "ECG", "FP1", "cz", "A1"], 100, "eeg")
    raw = mne.io.RawArray(DATA[[3, 1, 0, 0, 2, 1]] * 1e-6, info, first_samp, verbose="error")
    return raw.set_annotations(mne.Annotations([1, 4], [0, 1], ["tone", "BAD_move"]))


def write(path):
    if path.suffix == ".fif":
        shuffled_raw(first_samp=250).save(path, verbose="error")
    else:
        shuffled_raw().export(path, verbose="error")
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a.set", "a.fif"])
@pytest.mark.parametrize("upper", [False, True])
def test_one_recording_in_every_format(tmp_path, name, upper):
    path = write(tmp_path / name)
    if upper:
        for file in list(tmp_path.iterdir()):
            file.rename(tmp_path / f"Renamed{file.suffix.upper()}")
        path = tmp_path / f"Renamed{path.suffix.upper()}"
    source = opened(path)
    assert_holds(source, DATA)
    assert (source.sfreq, source.events, source.stretches) == (100, ((100, "tone"),), ((0, 400), (500, 1000)))
    assert set(source.files) == set(tmp_path.iterdir())


def test_brainvision_units_and_parts(tmp_path):
    pybv.write_brainvision(
        data=DATA * 1e-6,
        sfreq=100,
        ch_names=FOUR,
        fname_base="a",
        folder_out=tmp_path,
        unit=["µV", "mV", "nV", "µV"],
    )
    assert_holds(opened(tmp_path / "a.eeg"), DATA)
    patch(tmp_path / "a.vhdr", ",µV".encode(), b",UV ")
    assert_holds(opened(tmp_path / "a.vhdr"), DATA)


@pytest.mark.parametrize(
    ("missing", "given"), [("a.eeg", "a.vhdr"), ("a.vmrk", "a.vhdr"), ("a.vhdr", "a.eeg")]
)
def test_a_missing_sidecar_is_named(tmp_path, missing, given):
    write(tmp_path / "a.vhdr")
    (tmp_path / missing).unlink()
    with pytest.raises(InputError, match=f"{given}: needs the file {missing}"):
        opened(tmp_path / given)


def test_epochs_are_separate_stretches(tmp_path):
    epochs = DATA.reshape(4, 5, 200).transpose(1, 0, 2) * 1e-6
    events = np.column_stack([np.arange(5) * 200 + 50, np.zeros(5, int), np.ones(5, int)])
    eeglabio.epochs.export_set(str(tmp_path / "a.set"), epochs, 100, events, -0.5, 1.49, FOUR, {"tone": 1})
    mne.EpochsArray(epochs, mne.create_info(FOUR, 100, "eeg"), events, -0.5, {"tone": 1}).save(
        tmp_path / "a-epo.fif"
    )
    for name in ("a.set", "a-epo.fif"):
        source = opened(tmp_path / name)
        assert_holds(source, DATA)
        assert source.stretches == tuple((start, start + 200) for start in range(0, 1000, 200))
    assert source.events == tuple((start + 50, "tone") for start in range(0, 1000, 200))


def test_an_eeglab_boundary_cuts_without_taking_its_duration(tmp_path):
    events = np.array(
        [("boundary", 300.5, 5000.0), (7, 11.0, 0.0)], [(f, object) for f in ("type", "latency", "duration")]
    )
    places = np.array([(name,) for name in FOUR], [("labels", object)])
    eeg = {
        "data": "old name.fdt",
        "srate": 100,
        "nbchan": 4,
        "pnts": 1000,
        "trials": 1,
        "chanlocs": places,
        "event": events,
    }
    scipy.io.savemat(tmp_path / "a.set", {"EEG": eeg}, appendmat=False)
    DATA.T.astype("<f4").tofile(tmp_path / "a.fdt")
    source = opened(tmp_path / "a.set")
    assert_holds(source, DATA)
    assert (source.stretches, source.events) == (((0, 300), (300, 1000)), ((10, "7"),))
    DATA.T[:900].astype("<f4").tofile(tmp_path / "a.fdt")
    with pytest.raises(InputError, match=r"a\.fdt is truncated"):
        opened(tmp_path / "a.set")


def test_persyst_with_a_pause(tmp_path):
    lines = [
        "[FileInfo]",
        "File=a.dat",
        "FileType=Interleaved",
        "SamplingRate=100",
        "HeaderLength=0",
        "Calibration=0.01",
    ]
    lines += ["WaveformCount=4", "DataType=0", "[Patient]", "ID=1", "Sex=m", "Hand=r", "BirthDate=01/02/80"]
    lines += [
        "TestDate=01/02/2020",
        "TestTime=10:00:00",
        "[ChannelMap]",
        *(f"{n}-Ref={i}" for i, n in enumerate(FOUR, 1)),
    ]
    lines += ["[SampleTimes]", "0=36000.0", "300=36003.0", "600=36100.0", "[Comments]", "2.0,0.0,0,100,tone"]
    (tmp_path / "a.LAY").write_text("\n".join(lines) + "\n")
    np.rint(DATA.T * 100).astype("<i2").tofile(tmp_path / "a.dat")
    source = opened(tmp_path / "a.LAY")
    assert_holds(source, DATA)
    assert (source.stretches, source.events) == (((0, 600), (600, 1000)), ((200, "tone"),))


@pytest.mark.parametrize("name", ["a.edf", "a.set", "a.fif", "a.eeg"])
def test_a_truncated_file_is_refused_on_opening(tmp_path, name):
    path = write(tmp_path / name.replace(".eeg", ".vhdr"))
    content = (tmp_path / name).read_bytes()
    for share in (0, 0.01, 0.5, 0.9):
        (tmp_path / name).write_bytes(content[: int(len(content) * share) | (share > 0)])
        with pytest.raises(InputError, match=f"{path.name}: .*(truncated|empty)"):
            opened(path)


@pytest.mark.parametrize(
    "kind",
    [
        "edf",
        "bdf",
        "gdf",
        "vhdr",
        "set",
        "fif",
        "fif.gz",
        "raw",
        "eeg",
        "data",
        "lay",
        "cnt",
        "dat",
        "mat",
        "npy",
        "npz",
        "csv",
        "trc",
        "mff",
        "pdf",
    ],
)
def test_noise_under_any_extension_gets_a_message(tmp_path, kind):
    (tmp_path / f"a.{kind}").write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(InputError, match=rf"^a\.{kind}: "):
        opened(tmp_path / f"a.{kind}")


def test_a_file_that_vanishes_later_gets_a_message(tmp_path):
    source = opened(write_edf(tmp_path / "a.edf"))
    (tmp_path / "a.edf").unlink()
    with pytest.raises(InputError, match=r"a\.edf: cannot be read"):
        source.read(0, 10)
    with pytest.raises(InputError, match=r"a\.edf: no such file"):
        opened(tmp_path / "a.edf")


def reopened(raw, folder):
    """Save a Raw as FIF and open that file, as ``predict`` would take it."""
    raw.save(folder / "saved_raw.fif", fmt="double")
    return opened(folder / "saved_raw.fif")


def test_a_raw_object_is_read_and_left_alone(tmp_path):
    raw = shuffled_raw(first_samp=250)
    raw.info["bads"] = ["cz"]
    raw.set_channel_types({"O2.": "eog"})
    stim = np.where(np.arange(1000) // 3 == 100, 5.0, 0.0)
    raw.add_channels([mne.io.RawArray(stim[None], mne.create_info(["STI 014"], 100, "stim"), 250)])
    before = raw.get_data()
    source = reopened(raw, tmp_path)
    assert_holds(source, DATA[:3], FOUR[:3])
    assert (source.bad, source.events) == (("Cz",), ((100, "tone"), (300, "5")))
    np.testing.assert_array_equal(raw.get_data(), before)


def test_read_recording_gives_volts_positions_and_breaks(tmp_path):
    path = write_edf(
        tmp_path / "a.edf", annotations=[(1, None, "tone"), (4, 1, "BAD_move"), (8, None, "boundary")]
    )
    raw = read_recording(str(path))
    np.testing.assert_allclose(raw.get_data(), DATA * 1e-6, atol=1e-8)
    assert raw.ch_names == FOUR and raw.get_montage().get_positions()["ch_pos"]["T7"][0] < -0.07
    kept = mne.make_fixed_length_epochs(raw, 1.5, preload=True).events[:, 0]
    assert kept.tolist() == [0, 150, 600]
    again = reopened(raw, tmp_path)
    assert (again.stretches, again.events) == (opened(path).stretches, ((100, "tone"),))


def test_an_unknown_unit_survives_read_recording(tmp_path):
    np.save(tmp_path / "a.npy", DATA)
    raw = read_recording(tmp_path / "a.npy", sfreq=100, channels="Fp1 T3 Cz O2", unit="a.u.")
    np.testing.assert_array_equal(raw.get_data(), DATA)
    assert not reopened(raw, tmp_path).unit_known
