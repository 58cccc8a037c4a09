import edfio
import numpy as np
import pytest

from eegaware import read_recording
from eegaware.errors import InputError
from eegaware.recordings.formats.detect import is_companion, is_recording
from tests.recordings.files import FOUR, microvolts, opened, write_bdf, write_edf

ONSETS = np.arange(70, 950, 44)
KINDS = 1 + (np.arange(len(ONSETS)) % 4 == 3)
EVENTS = tuple(zip(ONSETS.tolist(), map(str, KINDS), strict=True))


def pulses(heights=(1, 2), width=5):
    line = np.zeros(1000)
    for onset, kind in zip(ONSETS, KINDS, strict=True):
        line[onset : onset + width] = heights[kind - 1]
    return line


def with_inputs(path, **inputs):
    extra = [edfio.EdfSignal(row, 100, label=name, physical_dimension="V") for name, row in inputs.items()]
    return write_edf(path, extra=extra)


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("codes", [(1, 2), (32, 200)])
def test_status_words_give_codes_pauses_and_lost_contact(tmp_path, scaled, codes):
    status = pulses(codes).astype(int) | 1 << 20
    status[:100] |= 1 << 16
    status[400:500] |= 1 << 16
    status[800:850] ^= 1 << 20
    source = opened(write_bdf(tmp_path / "a.bdf", status, scaled=scaled))
    assert source.events == tuple((at, str(codes[int(kind) - 1])) for at, kind in EVENTS)
    assert source.stretches == ((0, 400), (400, 1000))
    assert "out of range for 0.5 s" in source.notes[0]


def test_a_pause_counts_where_bids_gives_the_events(tmp_path):
    status = pulses().astype(int)
    status[400:500] |= 1 << 16
    (tmp_path / "sub-1_events.tsv").write_text("onset\tduration\tvalue\n2\t0\t7\n")
    source = opened(write_bdf(tmp_path / "sub-1_eeg.bdf", status))
    assert (source.stretches, source.events) == (((0, 400), (400, 1000)), ((200, "7"),))


@pytest.mark.parametrize("label", ["DC07", "Trigger", "Beeper"])
@pytest.mark.parametrize(
    ("heights", "noise", "width"), [((0.2, 0.45), 0.01, 5), ((-1.5, -5.4), 0.1, 2), ((1, 2), 0, 15)]
)
def test_analogue_pulses_are_events(tmp_path, label, heights, noise, width):
    line = 0.3 + pulses(heights, width) + noise * np.random.default_rng(0).standard_normal(1000)
    source = opened(with_inputs(tmp_path / "a.edf", **{label: line}), task="oddball")
    assert source.events == EVENTS
    assert not noise or f"{label} is an analogue trigger" in source.notes[0]


def test_an_input_for_each_kind_of_tone(tmp_path):
    raw = read_recording(with_inputs(tmp_path / "a.edf", DC01=pulses((3, 0)), DC02=pulses((0, 3))))
    assert list(raw.annotations.description) == [f"DC0{kind}" for kind in KINDS]


def test_heartbeats_noise_and_mains_are_no_events(tmp_path):
    time, noise = np.arange(1000) / 100, np.random.default_rng(0).standard_normal(1000)
    heart = np.exp(-(((time % 0.8 - 0.2) / 0.02) ** 2)) + 0.25 * np.exp(-(((time % 0.8 - 0.5) / 0.05) ** 2))
    path = with_inputs(tmp_path / "a.edf", X1=heart + 0.01 * noise, X2=noise**3, X3=np.sin(6 * time))
    source = opened(path, task="oddball")
    assert not source.events and "X1, X2, X3" in source.notes[0]


def test_events_in_a_companion_file(tmp_path):
    data = write_bdf(tmp_path / "data.bdf", np.zeros(1000))
    notes = [edfio.EdfAnnotation(at / 100, None, code) for at, code in EVENTS]
    edfio.Bdf([], annotations=notes).write(events := tmp_path / "evt.bdf")
    assert (opened(data).events, opened(data).files) == (EVENTS, (data, events))
    assert is_recording(data) and is_companion(events) and not is_recording(events)
    events.write_bytes(events.read_bytes()[:300])
    with pytest.raises(InputError, match=r"data\.bdf: its file of events, evt\.bdf, is truncated"):
        opened(data)


def test_what_is_not_used_is_named(tmp_path):
    notes = [
        (1, None, "HV start"),
        (3, 4, "Fotostimulation 8 Hz"),
        (8, 2, "nurse turns patient"),
        (0, 9, "Eyes closed"),
    ]
    path = write_edf(tmp_path / "a.edf", annotations=notes)
    (tmp_path / "a.evt").touch()
    unread, spans = opened(path).notes
    assert "a.evt" in unread and "Eyes" not in spans
    assert "'HV start' (1 s), 'Fotostimulation 8 Hz' (3-7 s), 'nurse turns patient' (8-10 s)" in spans
    assert "Foto" not in opened(path, start=7.0).notes[1]


def test_single_channels_are_renamed_picked_and_dropped(tmp_path):
    labels = ["EEG Fp1-Ref", "EEG T3-Ref", "Cz", "O2", "X1", "EEG A1-Ref", "Lead(b)", "Box"]
    data = np.vstack([microvolts(7), pulses()])
    rename = {"X1": "Fp2", "T7": None, "O2": "EOG", "EEG A1-Ref": "A1", "leadb": "Pz", "Box": "trigger"}
    raw = read_recording(write_edf(tmp_path / "a.edf", labels, data), rename=rename)
    rows = {"Fp1": 0, "Fp2": 4, "Cz": 2, "Pz": 6, "A1": 5}
    assert set(raw.ch_names) == set(rows) and len(raw.annotations) == len(EVENTS)
    np.testing.assert_allclose(raw.get_data(list(rows)) * 1e6, data[list(rows.values())], atol=0.01)
    assert "names Cx" in opened(write_edf(tmp_path / "b.edf", FOUR), rename=(("Cx", "Cz"),)).notes[0]


@pytest.mark.parametrize(("noise", "width"), [(0.1, 20), (0.15, 20), (0.2, 20), (0.3, 20), (0.02, 35)])
def test_doubtful_pulses_give_the_right_events_or_none(tmp_path, noise, width):
    for seed in range(3):
        line = pulses(width=width) + noise * np.random.default_rng(seed).standard_normal(1000)
        events = opened(with_inputs(tmp_path / "a.edf", DC01=line), task="oddball").events
        assert [code for _, code in events] in ([], list(map(str, KINDS)))
