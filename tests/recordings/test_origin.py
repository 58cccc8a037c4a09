"""When a recording began, and what its numbers stand for."""

from datetime import date, datetime

import mne
import numpy as np
import pytest

from eegaware.recordings.origin import Origin
from tests.recordings.files import FOUR, microvolts, opened, overwrite, write_edf


def write_wfdb(path, start="", unit="10/uV", comment=""):
    (10 * microvolts().T).astype("<i2").tofile(path.with_suffix(".dat"))
    signals = "".join(f"{path.stem}.dat 16 {unit} 16 0 0 0 0 {name}\n" for name in FOUR)
    path.write_text(f"{path.stem} 4 100 1000 {start}\n{signals}{comment}")
    return path


@pytest.mark.parametrize(
    ("start", "comment", "origin"),
    [
        ("14:05:30 04/03/2024", "", Origin(date(2024, 3, 4), 50730)),
        ("14:05:30.5", "", Origin(None, 50730.5)),
        ("", "#Utility frequency: 50\n#Start time: 73:00:10\n#End time: 73:00:19\n", Origin(None, 262810)),
        ("00:00:00", "", Origin()),
    ],
)
def test_the_start_of_a_wfdb_record(tmp_path, start, comment, origin):
    assert opened(write_wfdb(tmp_path / "a.hea", start, comment=comment)).origin == origin


@pytest.mark.parametrize(
    ("stated", "origin"),
    [
        (b"04.03.7214.05.30", Origin(date(2072, 3, 4), 50730)),
        (b"04.03.8914.05.30", Origin(date(1989, 3, 4), 50730)),
        (b"01.01.8514.05.30", Origin(None, 50730)),
        (b"00.00.0014.05.30", Origin(None, 50730)),
        (b"01.01.8500.00.00", Origin()),
    ],
)
def test_the_start_of_an_edf(tmp_path, stated, origin):
    overwrite(write_edf(tmp_path / "a.edf"), 168, stated)
    assert opened(tmp_path / "a.edf").origin == origin


def test_a_cropped_fif_begins_at_its_first_sample(tmp_path):
    raw = mne.io.RawArray(microvolts() * 1e-6, mne.create_info(FOUR, 100, "eeg"), verbose="error")
    raw.set_meas_date(1709596798).crop(4).save(tmp_path / "a_raw.fif", verbose="error")
    source = opened(tmp_path / "a_raw.fif")
    assert (source.started, source.origin.cropped) == (datetime(2024, 3, 5, 0, 0, 2), 4)


@pytest.mark.parametrize("unit", ["10/nu", "170/NU", "4000/nu", "1/adu"])
def test_uncalibrated_numbers_are_read_as_stored(tmp_path, unit):
    source = opened(write_wfdb(tmp_path / "a.hea", unit=unit))
    assert not source.unit_known and not source.notes
    np.testing.assert_allclose(source.read(0, 1000).std() * int(unit.split("/")[0]), 200, rtol=0.05)


@pytest.mark.parametrize(
    ("sd", "step", "coarse"),
    [
        (20, 61, True),
        (20, 400, True),
        (3, 2, True),
        (80, 15, True),
        (3, 0.1, False),
        (2, 0.5, False),
        (20, 1, False),
    ],
)
@pytest.mark.parametrize("unit", [None, "au"])
def test_coarse_steps_are_named(tmp_path, sd, step, coarse, unit):
    stored = (np.floor(microvolts() / 20 * sd / step) + 0.5) * step
    source = opened(write_edf(tmp_path / "a.edf", data=stored), unit=unit)
    assert source.resolution == pytest.approx(step * (1 if unit else 1e-6), rel=0.02)
    assert any("too coarse" in note for note in source.notes) == (coarse and not (unit and sd == 80))


def test_numbers_without_steps_have_no_resolution(tmp_path):
    np.save(tmp_path / "a.npy", microvolts())
    assert opened(tmp_path / "a.npy", sfreq=100, channels=tuple(FOUR), unit="uV").resolution == 0
