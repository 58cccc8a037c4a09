import tracemalloc

import edfio
import numpy as np
import pytest

from eegaware.errors import InputError
from eegaware.recordings.formats import edf
from tests.recordings.files import (
    FOUR,
    SITES,
    assert_holds,
    microvolts,
    opened,
    overwrite,
    patch,
    write_edf,
)

DATA = microvolts()


def test_any_span_equals_the_same_part_of_the_whole(tmp_path, monkeypatch):
    source = opened(write_edf(tmp_path / "a.EDF"))
    whole = source.read(0, 1000)
    monkeypatch.setattr(edf, "_BLOCK_BYTES", 2000)
    for start, stop in np.sort(np.random.default_rng(0).integers(0, 1001, (50, 2))):
        np.testing.assert_array_equal(source.read(start, stop), whole[:, start:stop])


def test_each_signal_keeps_its_rate(tmp_path):
    fast = [edfio.EdfSignal(microvolts(1, 5000)[0], 500, label=label) for label in ("ECG", "Pz")]
    source = opened(write_edf(tmp_path / "a.edf", extra=fast))
    assert source.sfreq == 100 and "500 Hz" in source.dropped["Pz"]
    assert_holds(source, DATA)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        (b"UV", 1),
        (b"uv", 1),
        (b"\xb5V", 1),
        (b"\xc2\xb5V", 1),
        (b"\x83\xcaV", 1),
        (b"nV", 1e3),
        (b"mV", 1e-3),
        (b"V", 1e-6),
        (b"", 1),
        (b"", 1e-3),
        (b"", 1e-6),
    ],
)
def test_units(tmp_path, unit, factor):
    path = write_edf(tmp_path / "a.edf", data=DATA * factor, unit="UNITUNIT")
    patch(path, b"UNITUNIT", unit.ljust(8))
    assert_holds(opened(path), DATA)


@pytest.mark.parametrize("given", [None, "uV", "mV", "V", "au"])
def test_channels_may_differ_in_unit(tmp_path, given):
    other = edfio.EdfSignal(DATA[3] / 1000, 100, label="O2", physical_dimension="mV")
    source = opened(write_edf(tmp_path / "a.edf", FOUR[:3], DATA[:3], extra=[other]), unit=given)
    scale = 1e6 if given == "au" else 1
    assert_holds(source, DATA * scale, atol=0.01 * scale)
    assert len(source.notes) == bool(given)


def test_a_given_unit_mends_one_mislabelled_channel(tmp_path):
    other = edfio.EdfSignal(DATA[3], 100, label="O2", physical_dimension="mV")
    assert_holds(opened(write_edf(tmp_path / "a.edf", FOUR[:3], DATA[:3], extra=[other]), unit="uV"), DATA)


@pytest.mark.parametrize(
    ("stated", "factor", "real"), [("V", 1, "uV"), ("mV", 1, "uV"), ("uV", 1e-6, "V"), ("uV", 1e-3, "mV")]
)
def test_a_wrong_unit_names_the_column_that_mends_it(tmp_path, stated, factor, real):
    path = write_edf(tmp_path / "a.edf", data=DATA * factor, unit=stated)
    with pytest.raises(InputError, match=r"a\.edf: .*implausible.*`unit` column"):
        opened(path)
    assert_holds(opened(path, unit=real), DATA)
    assert not opened(path, unit="au").unit_known


def test_a_unit_meant_for_other_files_yields_to_the_header(tmp_path):
    assert_holds(opened(write_edf(tmp_path / "a.edf"), unit="V"), DATA)


def test_offsets_drift_mains_flat_parts_and_low_voltage_are_plausible(tmp_path):
    data = microvolts(4, 20000)
    time = np.arange(20000) / 100
    tail = np.where(time < 8, data, 0)
    for signal in (data + 30000 + 50 * time, data + 5000 * np.sin(2 * np.pi * 40 * time), tail, data / 40):
        assert opened(write_edf(tmp_path / "a.edf", data=signal)).unit_known
    with pytest.raises(InputError, match="implausible"):
        opened(write_edf(tmp_path / "a.edf", data=tail, unit="V"))


def test_annotations_in_latin_1_and_bad_spans(tmp_path):
    notes = [
        (1.0, None, "Augen geXffnet"),
        (2.5, 0, "S  1"),
        (4, 1.5, "BAD_move"),
        (8, None, "boundary"),
        (9, 0, "Baden"),
    ]
    path = write_edf(tmp_path / "a.edf", annotations=notes)
    patch(path, b"geXffnet", b"ge\xf6ffnet")
    source = opened(path)
    assert source.events == ((100, "Augen geöffnet"), (250, "1"), (900, "Baden"))
    assert source.stretches == ((0, 400), (550, 800), (800, 1000))


@pytest.mark.parametrize("kind", [b"EDF+D", b"EDF+C"])
def test_gaps_cut_the_signal_and_shift_later_events(tmp_path, kind):
    path = write_edf(
        tmp_path / "a.edf",
        data=microvolts(4, 500),
        annotations=[(1.5, None, "a"), (3.5, None, "b"), (4.5, None, "c")],
    )
    patch(path, b"EDF+C", kind)
    for old, new in (
        (b"+4\x14\x14", b"+8\x14\x14"),
        (b"+3\x14\x14", b"+7\x14\x14"),
        (b"+4.5\x14", b"+8.5\x14"),
    ):
        patch(path, old, new)
    source = opened(path)
    assert source.stretches == ((0, 300), (300, 500))
    assert source.events == ((150, "a"), (450, "c"))  # b now lies in the gap


def test_bdf_and_its_status_channel(tmp_path):
    status = np.full(1000, 0x1CFF00)
    status[200:205] += 1
    status[600:605] += 2
    status[800:] -= 0x100000
    full = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(row, 100, label=name, physical_dimension="uV")
        for name, row in zip(FOUR, DATA, strict=True)
    ]
    edfio.Bdf(
        [*signals, edfio.BdfSignal(status.astype(float), 100, label="Status", physical_range=full)]
    ).write(tmp_path / "a.bdf")
    source = opened(tmp_path / "a.bdf")
    assert_holds(source, DATA, atol=1e-4)
    assert source.events == ((200, "1"), (600, "2"))
    assert opened(tmp_path / "a.bdf", start=2.02, stop=7).events == ((600, "2"),)


def test_a_recorder_that_was_never_stopped(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    overwrite(path, 236, b"-1      ")
    path.write_bytes(path.read_bytes()[:-10])
    assert_holds(opened(path), DATA[:, :900])


@pytest.mark.parametrize(
    ("offset", "text", "message"),
    [
        (0, b"<html>  ", "does not begin like an EDF"),
        (236, b"11      ", "truncated: it holds 10 s of 11 s"),
        (236, b"99999999", "days; the limit is 31"),
        (236, b"many    ", "number of records is 'many'"),
        (244, b"0.000001", "Hz; the limit"),
        (252, b"9999", "channels; the limit is 1,024"),
        (256 + 4 * 216, b"99999999", "the limit"),
    ],
)
def test_a_false_header_is_refused(tmp_path, offset, text, message):
    path = write_edf(tmp_path / "a.edf")
    overwrite(path, offset, text)
    with pytest.raises(InputError, match=rf"a\.edf: .*{message}"):
        opened(path)


def test_a_day_of_monitoring_costs_only_the_span_read(tmp_path):
    path = write_edf(tmp_path / "icu.edf", SITES, microvolts(19, 2560), 256)
    opened(path)
    overwrite(path, 236, b"86400   ")
    with path.open("r+b") as file:
        file.truncate(20 * 256 + 86400 * 19 * 256 * 2)  # 840 MB, sparse
    tracemalloc.start()
    source = opened(path)
    last = source.read(source.n_samples - 2560, source.n_samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (source.n_samples, last.shape) == (86400 * 256, (19, 2560))
    assert peak < 5e6
