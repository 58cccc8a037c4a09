"""Text without a plain header row."""

import numpy as np
import pytest

from eegaware.errors import InputError
from tests.recordings.files import FOUR, assert_holds, microvolts, opened

DATA = microvolts().round(3)


def write(path, above, columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([*above, *rows]) + "\n")
    return path


@pytest.mark.parametrize(
    "above",
    [
        ["title:x, sampling:100, labels:COUNTER Fp1 T7 Cz O2 GYROX, chan:6, units:uV"],
        ['"sampling:100"\t"labels:COUNTER Fp1 T7 Cz O2 GYROX"\t"units:uV"'],
        ["# Sample rate: 100 Hz", "# Columns: index, Fp1, T7, Cz, O2, Battery", "# Unit: uV"],
    ],
)
def test_names_in_the_preamble(tmp_path, above):
    source = opened(write(tmp_path / "a.csv", above, [np.arange(1000) % 129, *DATA, [4] * 1000]))
    assert_holds(source, DATA)
    assert (source.sfreq, source.notes) == (100, ())


def test_unnamed_columns_between_a_counter_and_a_clock(tmp_path):
    times = np.arange(1000) // 10 / 10 + 20 * (np.arange(1000) >= 400)
    clock = [f"12:00:{time:06.3f}" for time in times]
    counter = (np.arange(1000) + (np.arange(1000) > 700)) % 256
    above = ["%Number of channels = 4", "%Sample Rate = 100.0 Hz", "%Gain = 24"]
    path = write(tmp_path / "a.txt", above, [counter, *DATA, [0.0] * 1000, [1.0] * 1000, clock], ", ")
    source = opened(path, channels=tuple(FOUR))
    assert_holds(source, DATA)
    assert source.stretches == ((0, 400), (400, 1000))
    assert "'Gain = 24'" in source.notes[0] and "skips 1 time" in source.notes[1]


@pytest.mark.parametrize(
    ("above", "name"), [([], "EEG"), (["Fpz (uV)"], "Fpz"), (["# monitor 7", "EEG"], "EEG")]
)
def test_one_column(tmp_path, above, name):
    assert_holds(opened(write(tmp_path / "a.txt", above, DATA[:1]), sfreq=100), DATA[:1], [name])


def test_one_column_with_decimal_commas_or_a_clock(tmp_path):
    path = write(tmp_path / "a.csv", [], [[str(value).replace(".", ",") for value in DATA[0]]])
    assert_holds(opened(path, sfreq=100, channels=("forehead",)), DATA[:1], ["forehead"])
    clock = [f"2020-01-02 10:00:{n / 100:05.2f}" for n in range(1000)]
    source = opened(write(tmp_path / "b.csv", ["time,EEG"], [clock, DATA[0]]))
    assert_holds(source, DATA[:1], ["EEG"])
    assert source.sfreq == 100


@pytest.mark.parametrize("empty", [slice(0, 300), slice(400, 650), slice(500, 501)])
@pytest.mark.parametrize(
    ("timed", "channels", "separator", "blank", "digits"),
    [
        ([0, 1, 999], 1, ",", "", 3),
        ([0, 1, 999], 1, ",", "", 0),
        ([0, 1, 999], 1, ";", "", 3),
        ([0, 1, 999], 4, "\t", "", 3),
        (range(0, 1000, 100), 1, ",", "NaN", 3),
        (range(1000), 1, ",", "", 3),
        (range(1000), 4, ";", "", 3),
        (None, 4, ",", "", 3),
        (None, 1, ",", "", 3),
        (None, 1, ",", '""', 3),
        (None, 1, ",", "nan", 3),
    ],
)
def test_empty_samples_keep_their_time(tmp_path, empty, timed, channels, separator, blank, digits):
    data = np.abs(DATA[:channels]).round(digits)
    data[:, empty] = np.nan
    columns = [[blank if np.isnan(value) else f"{value:.{digits}f}" for value in row] for row in data]
    times = [[f"{n / 100}" if n in timed else "" for n in range(1000)]] if timed else []
    header = separator.join(["Time"] * len(times) + FOUR[:channels])
    path = write(tmp_path / "a.csv", ["Bed 4", header], times + columns, separator)
    if separator == ";":
        path.write_text(path.read_text().replace(".", ","))
    source = opened(path, sfreq=None if timed else 100)
    assert_holds(source, data, FOUR[:channels])
    assert source.sfreq == 100


def test_empty_rows_for_which_the_clock_has_no_room_are_no_samples(tmp_path):
    path = write(tmp_path / "a.csv", ["time,Fp1", ",", ","], [np.arange(1000) / 100, DATA[0]])
    path.write_text(path.read_text().replace("\n5.0,", "\n,\n,\n5.0,"))
    assert_holds(opened(path), DATA[:1], ["Fp1"])


def test_a_few_times_show_that_rows_are_missing(tmp_path):
    with pytest.raises(InputError, match="samples are missing"):
        opened(write(tmp_path / "a.csv", ["time,Fp1"], [[0, 0.0078125, *[""] * 997, 9], DATA[0]]))
