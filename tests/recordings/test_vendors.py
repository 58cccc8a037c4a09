"""Files of amplifier makers and archives, written here byte by byte."""

import json
import struct
from datetime import datetime

import mne
import numpy as np
import pytest
import wfdb

from eegaware.errors import InputError
from eegaware.recordings.formats.detect import is_recording
from tests.recordings.files import FOUR, assert_holds, microvolts, opened, write_edf

DIGITS = np.rint(microvolts() * 10).astype("<i2")
DATA = DIGITS / 10
PAUSED = ((0, 400), (400, 1000))


def write_gdf(path, version, unit, code=0):
    old = version < 1.9
    head = bytearray(f"GDF {version:.2f}".encode().ljust(256, b"\0"))
    struct.pack_into("<q" if old else "<H", head, 184, 1280 if old else 5)
    struct.pack_into("<qIIH", head, 236, 10, 1, 1, 4)
    if version >= 2.21:
        struct.pack_into("<d", head, 244, 1.0)
    limits = "<i8" if old else "<f8"
    fields = [(FOUR, "S16"), ("", "S80"), *([(unit, "S8")] if old else [(unit, "S6"), (code, "<u2")])]
    fields += [
        (-100, "<f8"),
        (100, "<f8"),
        (-1000, limits),
        (1000, limits),
        ("", "S80"),
        (100, "<u4"),
        (3, "<u4"),
        ("", "S32"),
    ]
    body = b"".join(np.full(4, value, kind).tobytes() for value, kind in fields)
    table = b"\1" + (
        (100).to_bytes(3, "little") + struct.pack("<I", 2) if old else b"\2\0\0" + struct.pack("<f", 100)
    )
    table += struct.pack("<2I2H", 201, 401, 769, 0x7FFE)
    path.write_bytes(head + body + DIGITS.reshape(4, 10, 100).transpose(1, 0, 2).tobytes() + table)
    return path


@pytest.mark.parametrize(
    ("version", "unit", "code"),
    [(1.25, b"\xb5V", 0), (2.1, "µV".encode(), 0), (2.2, b"", 4275), (2.51, b"", 4275)],
)
def test_gdf(tmp_path, version, unit, code):
    source = opened(path := write_gdf(tmp_path / "a.gdf", version, unit, code))
    assert_holds(source, DATA)
    np.testing.assert_allclose(source.read(150, 333) * 1e6, DATA[:, 150:333], atol=1e-6)
    assert (source.sfreq, source.stretches, source.events, source.notes) == (100, PAUSED, ((200, "769"),), ())
    if version == 2.2:
        np.testing.assert_allclose(
            mne.io.read_raw_gdf(path, verbose="error").get_data() * 1e6, DATA, atol=1e-6
        )


def write_cnt(path, labels=FOUR, width=2, block=1, stated=1000, stray=0, flags=0xE0):
    head = bytearray(900)
    samples = DIGITS.astype(f"<i{width}").reshape(4, -1, block).transpose(1, 0, 2).tobytes()
    samples += np.random.default_rng(0).bytes(stray)
    struct.pack_into("<H4xH", head, 370, 4, 100)
    struct.pack_into("<i18xI4xi", head, 864, stated, 1200 + len(samples), block * width if block > 1 else 1)
    for place, label in enumerate(labels):
        head += struct.pack("<10s9x2f32xf8xf", label.encode(), place + 1, 1, 204.8, 0.1)
    events = [(7, 0, 201), (0, flags, 400)]
    table = b"".join(struct.pack("<HxBi", code, flag, 1200 + at * 4 * width) for code, flag, at in events)
    path.write_bytes(head + samples + struct.pack("<Bii", 1, len(table), 0) + table)
    return path


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"flags": 0xB0, "stated": 0},
        {"block": 40},
        {"block": 8, "width": 4},
        {"stray": 12000},
        {"stray": 803, "width": 4},
        {"stated": 100},
    ],
    ids=str,
)
def test_neuroscan(tmp_path, variant):
    names = ["Fp1", "Cz", "O2", "FFC1h"]
    source = opened(write_cnt(tmp_path / "a.cnt", names, **variant))
    assert_holds(source, DATA, names)
    np.testing.assert_allclose(source.read(150, 333) * 1e6, DATA[:, 150:333], atol=1e-4)
    assert (source.stretches, source.events, source.bad) == (PAUSED, ((200, "7"),), ())
    assert bool(source.notes) == ("stray" in variant or variant.get("stated") == 100)


def test_persyst_follows_its_channel_map(tmp_path):
    lines = ["[FileInfo]", r"File=D:\eeg\old.dat", "SamplingRate=100", "HeaderLength=6", "Calibration=0.1"]
    lines += [
        "WaveformCount=4",
        "DataType=0",
        "[Patient]",
        "TestDate=2020.03.04",
        "TestTime=10:00:05",
        "[ChannelMap]",
    ]
    (tmp_path / "a.lay").write_text("\n".join([*lines, "O2-Ref=4", "Fp1-Ref=1", "Cz-Ref=3", "T3-Ref=2"]))
    (tmp_path / "a.dat").write_bytes(bytes(6) + DIGITS.T.tobytes())
    assert_holds(source := opened(tmp_path / "a.dat"), DATA)
    assert source.started == datetime(2020, 3, 4, 10, 0, 5)


def test_nihon_kohden_with_extended_blocks(tmp_path):
    head = bytearray(b"EEG-1200A V01.00".ljust(0x2000, b"\0"))
    links = {0x92: 0x400, 0x412: 0x1800, 0x3EE: 0x1900, 0x1912: 0x1A00, 0x1A14: 0x2000, 0x181A: 0xC000 | 100}
    for at, value in links.items():
        struct.pack_into("<I", head, at, value)
    head[0x91] = head[0x411] = 1
    block = struct.pack("<68xH2x" + "H8x" * 4, 4, 0, 12, 100, 9)
    frames = (np.vstack([DIGITS, np.zeros(1000)]).T + 2**15).astype("<u2").tobytes()
    (tmp_path / "a.EEG").write_bytes(head + block + frames)
    (tmp_path / "a.21E").write_text("[ELECTRODE]\n0100=Cz\n[REFERENCE]\n0000=x\n")
    assert_holds(opened(tmp_path / "a.EEG"), DIGITS / 2**15 * 3200)
    (tmp_path / "a.EEG").write_bytes(head + block + frames[:-3])
    with pytest.raises(InputError, match="EEG-1200A"):
        opened(tmp_path / "a.EEG")


@pytest.mark.parametrize(
    ("kind", "unit", "gain"), [("16", "uV", 10), ("212", "mV", 10_000), ("24", "µV", 10), ("16", "xx", 10)]
)
def test_wfdb(tmp_path, kind, unit, gain):
    baselines = [0, 5, -300, 40]
    digits = DIGITS.T.astype(int) + baselines
    wfdb.wrsamp(
        "a",
        100,
        ["xx"] * 4,
        FOUR,
        d_signal=digits,
        fmt=[kind] * 4,
        adc_gain=[gain] * 4,
        baseline=baselines,
        write_dir=str(tmp_path),
    )
    header = (tmp_path / "a.hea").read_text().replace("/xx", f"/{unit}")
    (tmp_path / "a.hea").write_text(header, "utf-8")
    # A renamed copy, whose header still names the first one's samples, and gives no length.
    (tmp_path / "b.HEA").write_text(header.replace("100 1000", "100"), "utf-8")
    (tmp_path / "a.dat").rename(tmp_path / "b.dat")
    (tmp_path / "a.dat").write_bytes((tmp_path / "b.dat").read_bytes()[:600])
    source = opened(tmp_path / "b.dat")
    assert_holds(source, DATA)
    assert sorted(file.name for file in tmp_path.iterdir() if is_recording(file)) == ["a.hea", "b.HEA"]
    with pytest.raises(InputError, match=r"a\.hea: .*truncated"):
        opened(tmp_path / "a.hea")
    (tmp_path / "b.dat").replace(tmp_path / "a.dat")
    np.testing.assert_allclose(opened(tmp_path / "a.hea").read(151, 334) * 1e6, DATA[:, 151:334], atol=1e-6)
    with pytest.raises(
        InputError, match=r"names a\.dat, which holds the samples of a\.hea, and there is no b\.dat"
    ):
        opened(tmp_path / "b.HEA")


@pytest.mark.parametrize(
    ("references", "names"),
    [("F7 T7 F3 C3", ["Fp1-F7", "Fp1-F3", "F7-T7", "F3-C3"]), ("Cz Cz Cz Cz", ["Fp1", "F7", "F3", "O1"])],
)
def test_brainvision_references_length_and_boundary(tmp_path, references, names):
    labels = ["Fp1", "F7", "Fp1" if "-" in names[0] else "O1", "F3"]
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        "DataFile=a.eeg",
        "MarkerFile=a.vmrk",
    ]
    lines += ["DataFormat=BINARY", "DataOrientation=MULTIPLEXED", "NumberOfChannels=4", "DataPoints=1000"]
    lines += ["SamplingInterval=10000", "[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]"]
    lines += [f"Ch{n + 1}={labels[n]},{other},0.1,uV" for n, other in enumerate(references.split())]
    (tmp_path / "a.vhdr").write_text("\n".join(lines))
    marks = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        "[Marker Infos]",
        "Mk1=Comment,Boundary,401,1,0",
    ]
    (tmp_path / "a.vmrk").write_text("\n".join(marks))
    (tmp_path / "a.eeg").write_bytes(DIGITS.T.tobytes() + bytes(800))
    source = opened(tmp_path / "a.vhdr")
    assert_holds(source, DATA[[0, 2, 1, 3] if source.bipolar else [0, 1, 3, 2]], names)
    assert source.stretches == PAUSED and "1 s of data beyond" in source.notes[0]


def test_bids_electrodes_and_epochs(tmp_path):
    path = write_edf(tmp_path / "sub-1_task-a_eeg.edf", ["1L", "1R", "3Z", "Belt"])
    rows = "name\tx\ty\tz\n1L\t0\t90\t0\n1R\t0\t-90\t0\n3Z\t90\t0\t0\nBelt\tn/a\tn/a\tn/a\n"
    (tmp_path / "sub-1_space-EEGLAB_electrodes.tsv").write_text(rows)
    (tmp_path / "sub-1_space-EEGLAB_coordsystem.json").write_text('{"EEGCoordinateSystem": "EEGLAB"}')
    (tmp_path / "task-a_eeg.json").write_text(json.dumps({"RecordingType": "epoched", "EpochLength": 2.49}))
    source = opened(path)
    assert source.channels == ("1L", "1R", "3Z") and len(source.files) == 4
    np.testing.assert_allclose(source.positions, [[-0.09, 0, 0], [0.09, 0, 0], [0, 0.09, 0]])
    assert source.stretches == tuple((at, at + 250) for at in range(0, 1000, 250))
    (tmp_path / "task-a_eeg.json").write_text('{"RecordingType": "discontinuous"}')
    assert "nothing says where its pieces join" in opened(path).notes[0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.trc", bytes(2000), "Micromed"),
        ("a.edf", b"/annex/objects/MD5E-s1--0.edf", "not fetched"),
    ],
    ids=["Micromed", "annex"],
)
def test_refused_by_name(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        opened(tmp_path / name)


@pytest.mark.parametrize(
    ("reader", "names"),
    [("ant", "a.cnt"), ("curry", "a.cdt a.cdt.cef a.cdt.dpa"), ("curry", "a.dat a.dap a.rs3")],
)
def test_ant_and_curry_files_go_to_mne(tmp_path, monkeypatch, reader, names):
    paths = [tmp_path / name for name in names.split()]
    for path in paths:
        path.write_bytes(b"RIFF" + bytes(2000))
    raw = mne.io.RawArray(DATA * 1e-6, mne.create_info(FOUR, 100, "eeg"))
    monkeypatch.setattr(mne.io, f"read_raw_{reader}", lambda path: raw)
    assert_holds(source := opened(paths[0]), DATA)
    assert source.files == tuple(paths) and "not tested" in source.notes[0]
