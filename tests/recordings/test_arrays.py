import struct

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from eegaware.errors import InputError
from eegaware.recordings.formats import contents
from tests.recordings.files import FOUR, assert_holds, in_microvolts, microvolts, opened, patch

DATA = microvolts().round(3)
ROW = {"sfreq": 100.0, "channels": tuple(FOUR), "unit": "uV"}


def save_v73(path, data):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("eeg", data=data.T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_npy(path, data):
    with path.open("wb") as file:
        np.save(file, data)


WRITERS = {
    "a.NPY": save_npy,
    "a.npz": lambda path, data: np.savez(path, anything=data, times=np.arange(1000)),
    "v5.MAT": lambda path, data: scipy.io.savemat(path, {"v1p": data, "age": 9}, appendmat=False),
    "nested.mat": lambda path, data: scipy.io.savemat(path, {"s": {"data": data, "other": data}}),
    "v73.mat": save_v73,
    "a.csv": lambda path, data: np.savetxt(path, data, delimiter=","),
    "a.txt": np.savetxt,
    "pandas.csv": lambda path, data: pd.DataFrame(data).to_csv(path, index=False),
    "indexed.csv": lambda path, data: pd.DataFrame(data).to_csv(path),
    "a.tsv": lambda path, data: pd.DataFrame(data).to_csv(
        path, sep="\t", decimal=",", header=False, index=False
    ),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("turned", [False, True])
def test_arrays_in_either_orientation(tmp_path, name, turned):
    WRITERS[name](tmp_path / name, DATA.T if turned else DATA)
    assert_holds(opened(tmp_path / name, **ROW), DATA, atol=1e-9)


@pytest.mark.parametrize("name", ["v73.mat", "a.csv"])
def test_long_rows(tmp_path, name):
    data = microvolts(4, 17000)
    WRITERS[name](tmp_path / name, data)
    np.testing.assert_allclose(opened(tmp_path / name, **ROW).read(500, 900) * 1e6, data[:, 500:900])


def test_long_named_rows_with_decimal_commas(tmp_path):
    data = microvolts(4, 3000)
    pd.DataFrame(data, index=FOUR).to_csv(tmp_path / "a.csv", sep=";", decimal=",")
    assert_holds(opened(tmp_path / "a.csv", sfreq=100), data, atol=1e-9)


def test_rate_and_names_beside_the_matrix(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"data": DATA, "Fs": 250, "labels": np.array(FOUR, object)})
    np.savez(tmp_path / "a.npz", data=DATA.T / 1e3, sfreq=250, ch_names=FOUR, unit="mV")
    for name in ("a.mat", "a.npz"):
        assert opened(tmp_path / name).sfreq == 250
        assert_holds(opened(tmp_path / name), DATA)
        with pytest.raises(InputError, match="states a rate of 250 Hz, but `sfreq` says 100"):
            opened(tmp_path / name, sfreq=100)


def test_fieldtrip_trials(tmp_path):
    trials, times = np.empty(2, object), np.empty(2, object)
    trials[:], times[:] = [DATA[:, :400], DATA[:, 400:]], [np.arange(400) / 100, np.arange(600) / 100]
    scipy.io.savemat(
        tmp_path / "a.mat", {"data": {"trial": trials, "time": times, "label": np.array(FOUR, object)}}
    )
    source = opened(tmp_path / "a.mat")
    assert_holds(source, DATA)
    assert (source.sfreq, source.stretches) == (100, ((0, 400), (400, 1000)))


@pytest.mark.parametrize(
    ("array", "row", "message"),
    [
        (DATA, {}, "without a sampling rate or channel names.*`sfreq` and `channels`"),
        (DATA[:3], ROW, "3 x 1000 array, but `channels` names 4"),
        (DATA.reshape(4, 10, 100), ROW, "4 x 10 x 100 array"),
        (DATA * 1j, ROW, "complex"),
        (DATA / 20, ROW | {"unit": None}, "states no unit.*`unit` column"),
        (np.array([{"a": 1}]), ROW, "pickled"),
    ],
)
def test_unusable_arrays(tmp_path, array, row, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=rf"a\.npy: .*{message}"):
        opened(tmp_path / "a.npy", **row)


def test_two_matrices_are_not_guessed_between(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"before": DATA, "after": DATA})
    with pytest.raises(InputError, match=r"several matrices \(before, after\)"):
        opened(tmp_path / "a.mat", **ROW)


def test_a_damaged_matlab_tag_does_not_crash_the_process(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"x": DATA})
    patch(tmp_path / "a.mat", struct.pack("<II", 9, DATA.nbytes), struct.pack("<II", 127, DATA.nbytes))
    with pytest.raises(InputError, match="damaged at byte 176"):
        opened(tmp_path / "a.mat", **ROW)


def test_a_header_that_claims_terabytes(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (4, 10**12)}
        )
    with pytest.raises(InputError, match="truncated"):
        opened(tmp_path / "a.npy", **ROW)


@pytest.mark.parametrize("name", ["a.npz", "v5.MAT", "v73.mat", "a.csv"])
def test_whole_file_formats_have_a_limit(tmp_path, monkeypatch, name):
    monkeypatch.setattr(contents, "MAX_LOADED_BYTES", 10000)
    WRITERS[name](tmp_path / name, DATA)
    with pytest.raises(InputError, match="cannot be read in part"):
        opened(tmp_path / name, **ROW)


def table(**columns):
    return pd.DataFrame(columns | dict(zip(FOUR, DATA, strict=True)))


@pytest.mark.parametrize(
    ("above", "options"),
    [
        ("", {"encoding": "utf-8-sig"}),
        ("", {"encoding": "utf-16", "sep": "\t"}),
        ("", {"encoding": "utf-16-le"}),
        ("Ableitung für Müller;;\n\n", {"encoding": "cp1252", "sep": ";", "decimal": ","}),
        ("# recorded 2024, 4 channels\n", {"lineterminator": "\r"}),
        ("sep=,\n", {"decimal": ",", "quoting": 1}),
        ("", {"sep": " "}),
        ("", {"index": True}),
    ],
)
def test_text_dialects(tmp_path, above, options):
    options = {"index": False} | options
    encoding = options.pop("encoding", "utf-8")
    (tmp_path / "a.csv").write_bytes(
        (above + table(time=np.arange(1000) / 100).to_csv(**options)).encode(encoding)
    )
    source = opened(tmp_path / "a.csv")
    assert (source.sfreq, source.stretches) == (100, ((0, 1000),))
    assert_holds(source, DATA, atol=1e-9)


def test_named_rows_with_units(tmp_path):
    pd.DataFrame(DATA / 100, index=[f"{name} (mV)" for name in FOUR]).to_csv(tmp_path / "a.csv")
    assert_holds(opened(tmp_path / "a.csv", sfreq=100), DATA * 10)


STEPS = np.arange(1000)


@pytest.mark.parametrize(
    ("header", "times", "sfreq"),
    [
        ("Time (ms)", STEPS, 1000),
        ("time", STEPS * 4, 250),
        ("time_s", (STEPS / 512).round(3), 512),
        ("t", STEPS / 173.61, 173.61),
        ("timestamps", 1.7e9 + STEPS / 256 + STEPS % 12 * -0.003, 256),
        ("TimeStamp", pd.Timestamp("2024-01-01 23:59:58") + pd.to_timedelta(STEPS * 4, "ms"), 250),
    ],
)
def test_rate_from_times(tmp_path, header, times, sfreq):
    table(**{header: times}).to_csv(tmp_path / "a.csv", index=False)
    source = opened(tmp_path / "a.csv")
    assert (source.sfreq, source.stretches) == (sfreq, ((0, 1000),))


def test_a_sample_counter_is_no_clock(tmp_path):
    table(time=STEPS).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="without a sampling rate"):
        opened(tmp_path / "a.csv")


def test_gaps_and_markers(tmp_path):
    words = np.where(STEPS == 10, "standard", np.where(STEPS == 700, "deviant", ""))
    codes = np.where(STEPS // 5 == 20, 3.0, np.nan)
    table(time=STEPS / 100 + 5 * (STEPS >= 600), event=words, Marker0=codes).to_csv(
        tmp_path / "a.csv", index=False
    )
    source = opened(tmp_path / "a.csv")
    assert (source.sfreq, source.stretches) == (100, ((0, 600), (600, 1000)))
    assert source.events == ((10, "standard"), (100, "3"), (700, "deviant"))


def test_missing_samples_are_never_closed_up_in_silence(tmp_path):
    frame = table()
    frame.iloc[300:310] = np.nan
    for empty in ("NaN", ""):
        frame.to_csv(tmp_path / "a.csv", index=False, na_rep=empty)
        samples = in_microvolts(opened(tmp_path / "a.csv", sfreq=100))[0]
        assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(300, 310))


def test_a_word_among_the_samples_is_named(tmp_path):
    frame = table().astype(object)
    frame.loc[500, "Cz"] = "#DIV/0!"
    frame.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="'#DIV/0!', not a number, in sample 501 of Cz"):
        opened(tmp_path / "a.csv", sfreq=100)
