import edfio
import numpy as np
import pytest

from eegaware import read_recording
from eegaware.errors import InputError
from eegaware.recordings.events import CodeTiming, code_timings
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


def events_on(tmp_path, word, **row):
    source = opened(write_bdf(tmp_path / "a.bdf", word.astype(int)), **row)
    return source.events, " ".join(source.notes)


@pytest.mark.parametrize(
    ("codes", "passing", "samples"),
    [((1, 3), 1, [0]), ((1, 3), 2, [4]), ((2, 6), 2, [0, 4]), ((8, 200), 72, [0, 1]), ((1, 2), 1, [0, 4])],
)
def test_bits_that_settle_are_no_events(tmp_path, codes, passing, samples):
    word = pulses(codes, width=7 if samples == [0, 1] else 5)
    word[np.add.outer(ONSETS[KINDS == 2], samples)] = passing
    events, notes = events_on(tmp_path, word)
    assert events == tuple((at, str(codes[int(kind) - 1])) for at, kind in EVENTS) and "settle" in notes


def test_a_short_pulse_settles_on_the_code_with_all_its_bits(tmp_path):
    word = pulses((1, 3), width=2)
    word[ONSETS] = 1
    assert events_on(tmp_path, word)[0] == tuple((at, "13"[int(kind) - 1]) for at, kind in EVENTS)


@pytest.mark.parametrize("button", [8, 256, 4096])
@pytest.mark.parametrize(("codes", "width"), [((1, 2), 5), ((1, 3), 1), ((5, 6), 10)])
@pytest.mark.parametrize(("delay", "length"), [(30, 17), (30, 30), (2, 20), (20, 100)])
def test_a_button_changes_no_tone(tmp_path, button, codes, width, delay, length):
    word, presses = pulses(codes, width).astype(int), ONSETS[KINDS == 2][:-1] + delay
    word[np.add.outer(presses, np.arange(length))] |= button
    tones = [(at, str(codes[int(kind) - 1])) for at, kind in EVENTS]
    assert list(events_on(tmp_path, word)[0]) == sorted([*tones, *((at, str(button)) for at in presses)])


def test_buttons_that_rest_high_and_bits_that_the_user_states(tmp_path):
    word = pulses().astype(int)
    word[100:117] |= 256
    apart = tuple(sorted([*EVENTS, (100, "256")]))
    events, notes = events_on(tmp_path, word ^ 0xFF00)
    assert events == apart and "'data.rename={Status:trigger/511}'" in notes
    assert (114, "257") in events_on(tmp_path, word, rename=(("Status", "trigger/511"),))[0]
    assert events_on(tmp_path, word, rename=(("Status", "trigger/255"),)) == (apart, "")


@pytest.mark.parametrize(
    "states", [[0, 1, 3, 1, 3, 2, 3, 1], [0, 1, 2, 3, 1, 2, 3, 0], [0, 1, 3, 0, 1, 3, 0, 2]]
)
def test_states_that_follow_each_other_keep_their_codes(tmp_path, states):
    expected = tuple((125 * place, str(code)) for place, code in enumerate(states) if code)
    assert events_on(tmp_path, np.repeat(states, 125)) == (expected, "")


@pytest.mark.parametrize(
    ("lines", "codes"),
    [
        ({"Trigger1": (1, 0), "Trigger2": (0, 1)}, ("Trigger1", "Trigger2")),
        ({"TRIG 1": (5, 5), "TRIG 2": (0, 5)}, ("TRIG 1", "TRIG 1+TRIG 2")),
        ({"Trigger1": (1, 0), "Trigger2": (0, 2)}, ("1", "2")),
        ({"STI 001": (5, 5), "STI 002": (0, 5), "STI 014": (1, 3)}, ("1", "3")),
        ({"Trigger": (1, 2), "Marker": (1, 2)}, ("1", "2")),
    ],
)
def test_several_trigger_channels(tmp_path, lines, codes):
    path = with_inputs(tmp_path / "a.edf", **{label: pulses(heights) for label, heights in lines.items()})
    assert opened(path).events == tuple((at, codes[int(kind) - 1]) for at, kind in EVENTS)


@pytest.mark.parametrize(
    ("header", "cells", "codes"),
    [
        ("event_type", ("std", "dev"), [("std",), ("dev",)]),
        ("trial_type\tstim_type", ("tone\tstd", "tone\tdev"), [("std", "tone"), ("dev", "tone")]),
        ("pitch", ("low", "high"), [("1", "low"), ("2", "high")]),
        ("trial_type\tsample", ("n/a\t1", "n/a\t2"), [("1",), ("2",)]),
        ("trial_type", ("n/a", "dev"), [("1",), ("dev",)]),
    ],
)
@pytest.mark.parametrize("annotated", [False, True])
def test_rows_without_a_name_erase_no_event(tmp_path, header, cells, codes, annotated):
    rows = "".join(f"{at / 100}\t0\t{cells[int(kind) - 1]}\n" for at, kind in EVENTS)
    (tmp_path / "sub-1_events.tsv").write_text(f"onset\tduration\t{header}\n{rows}")
    path = tmp_path / "sub-1_eeg.edf"
    if annotated:
        write_edf(path, annotations=[(at / 100, None, kind) for at, kind in EVENTS])
    else:
        with_inputs(path, Trigger=pulses())
    assert opened(path).events == tuple((at, code) for at, kind in EVENTS for code in codes[int(kind) - 1])


def test_the_timing_of_a_code(tmp_path):
    write_bdf(tmp_path / "a.bdf", pulses().astype(int))
    assert code_timings(opened(tmp_path / "a.bdf").events, 100)[1] == CodeTiming(
        "2", 5, 2.02, 9.06, pytest.approx(1.76), pytest.approx(0.44)
    )


def test_an_event_that_is_annotated_a_sample_later_counts_once(tmp_path):
    notes = [((at + 1) / 100, None, f"S {code}") for at, code in EVENTS]
    line = edfio.EdfSignal(pulses(), 100, label="Trigger")
    assert len(opened(write_edf(tmp_path / "a.edf", annotations=notes, extra=[line])).events) == len(EVENTS)
