"""Text without a plain header row."""

import numpy as np
import pytest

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
