"""Timelines in the forms that monitors, scorers and people write."""

import datetime

import edfio
import mne
import numpy as np
import pytest

from eegaware.cohort.loading import load_cohort, recordings_of
from eegaware.cohort.settings import DataSettings
from eegaware.cohort.timelines.clock_cells import Column
from eegaware.cohort.timelines.reading import read_timelines
from eegaware.cohort.timelines.spans import Extent
from eegaware.cohort.timelines.times import place
from eegaware.errors import InputError
from eegaware.recordings.origin import Origin
from eegaware.recordings.readers import read_recording
from eegaware.settings.parsing import parse
from tests.recordings.files import microvolts, patch, write_bdf

STARTED = datetime.datetime(2024, 3, 4, 23, 59)
STATES = [(0, 30, "awake"), (30, 90, "sedated"), (90, 120, "awake")]
STAGES = [(0, 30, "W"), (30, 60, "N1"), (90, 120, "R")]


def write(path, annotations=(), started=STARTED, signal=True):
    """Two minutes, across midnight."""
    edfio.Edf(
        [edfio.EdfSignal(microvolts(1, 12000)[0], 100, label="Fp1", physical_dimension="uV")] * signal,
        recording=edfio.Recording(startdate=started and started.date()),
        starttime=started and started.time(),
        annotations=[edfio.EdfAnnotation(*note) for note in annotations],
    ).write(path)


@pytest.fixture
def read(tmp_path):
    write(tmp_path / "a.edf")

    def spans(text=None, name="t.csv", numeric=False, label_map=None, **timeline):
        if text is not None:
            (tmp_path / name).write_text(text)
        (tmp_path / "cohort.csv").write_text(f"subject,path,timeline\np1,a.edf,{name}\n")
        options = {"path": str(tmp_path / "cohort.csv"), "label_map": label_map, "timeline": timeline}
        settings = parse(DataSettings, options)
        timelines, faults, notes = read_timelines(load_cohort(settings, True), settings, numeric)
        spans.notes = " ".join(notes)
        for fault in faults.values():
            raise InputError(fault)
        (timeline,) = timelines.values()
        return list(
            zip(
                timeline.start.round(3).tolist(),
                timeline.stop.round(3).tolist(),
                timeline.label.tolist(),
                strict=True,
            )
        )

    return spans


@pytest.mark.parametrize(
    "text",
    [
        "onset,duration,label\n0,30,awake\n30,60,sedated\n90,30,Awake",
        "Scored on the ward\n\nStart (s);End (s);State\n90;120;awake\n0,0;30,0;awake\n30;90;sedated",
        "start (min),stop,label\n0,0.5,awake\n0.5,1.5,sedated\n1.5,2,awake",
        "onset_ms,duration_ms,label\n0,30000,awake\n30000,60000,sedated\n90000,30000,awake",
        "onset (samples),duration,label\n0,3000,awake\n3000,6000,sedated\n9000,3000,awake",
        "from,to,label\n23:59:00,23:59:30,awake\n23:59:30,00:00:30,sedated\n00:00:30,00:01:00,awake",
        "elapsed,label\n0:00:00,awake\n0:00:30,sedated\n0:01:30,awake",
        "Time (mm:ss),label\n00:00,awake\n00:30,sedated\n01:30,awake",
        "time,label\n11:59:00 PM,awake\n11:59:30 PM,sedated\n12:00:30 AM,awake",
        "Date,Time,label\n04.03.2024,23:59:00,awake\n04.03.2024,23:59:30,sedated\n05.03.2024,00:00:30,awake",
        "when,what\n03/04/24 23:59,awake\n03/04/24 23:59:30,sedated\n03/05/24 00:00:30,awake",
        "timestamp,label\n2024-03-04T23:59:00,awake\n2024-03-04T23:59:30.0,sedated\n2024-03-05 00:00:30,awake",
        "time,label\n45355.99930556,awake\n45355.99965278,sedated\n45356.00034722,awake.\nTotal,3",
        "timestamp,label\n1709596740,awake\n1709596770,sedated\n1709596830,awake",
        "0\t30\tawake\n30\t90\tsedated\n90\t120\tawake",
        "0 30 awake\n30 60 sedated\n90 30 awake",
        "subject,time,label\np1,0,awake\np2,0,coma\np1,30,sedated\np1,90,awake",
        "start,stop (min),label\n0,0.5,awake\n0.5,1.5,sedated\n1.5,2,awake",
        "onset,duration,description\n0,30,awake\n9,2,BAD_move\n30,60,sedated\n50,0,EDGE boundary\n90,30,awake",
        "# MNE-Annotations\n# onset, duration, description, ch_names\n0,30,awake,\n30,60,sedated,\n90,30,awake,Fp1",
        "onset,duration,label\n0,30,awake\n30,60,sedated\n40,10,sedated\n90,30,awake\n120,900,?",
    ],
)
def test_forms_of_one_timeline(read, text):
    assert read(text) == STATES


def trend(values, header="Time,BIS,SQI,EMG", first=-10):
    times = (STARTED + datetime.timedelta(seconds=first + 5 * i) for i in range(len(values)))
    rows = [f"{t:%H:%M:%S},{v},90,30" for t, v in zip(times, values, strict=True) if v is not None]
    return "\n".join([header, *rows])


def test_a_trend_by_the_clock(read):
    values = [97, 96, 95, -1, 80, None, None, 60, "---", 41, 42, 43, 44, 45, 46, 47]
    expected = [(5 * i - 10, 5 * i - 5, v) for i, v in enumerate(values) if v not in (-1, None, "---")][2:]
    assert read(trend(values), numeric=True) == expected
    assert all(text in read.notes for text in ("-1 is read as no value", "'BIS' is read", "10 s before"))
    header, *rows = trend(values).splitlines()
    assert read("\n".join([header, *rows[::-1]]), numeric=True) == expected
    assert read(trend(values), numeric=True, lag=10, missing=[-1, 80])[0] == (15, 20, 60)
    assert {value for *_, value in read(trend(values), numeric=True, value="sqi")} == {90}


@pytest.mark.parametrize("code", [-1, -2, -999, 255, -3276.8, 8888])
def test_a_code_outside_the_scale_is_no_value(read, code):
    values = [*range(40, 100, 5), 99]
    assert [value for *_, value in read(trend([code, *values], first=0), numeric=True)] == values
    assert f"{code} is read as no value" in read.notes
    assert read(numeric=True, missing=[])[0][2] == code


def test_a_code_that_may_be_a_score_is_kept(read):
    assert read("time,RASS\n0,0\n10,-1\n70,-4", numeric=True) == [(0, 10, 0), (10, 70, -1), (70, 120, -4)]
    assert not read.notes
    read("time,RASS\n0,0\n10,-1\n70,2", numeric=True)
    assert "-1 is read as a value" in read.notes
    read(trend([0, *range(40, 100, 5)], first=0), numeric=True)
    assert "0 is read as a value" in read.notes


def test_clocks_that_do_not_fit(read, tmp_path):
    other_day = "time,label\n2019-07-20 23:59:30,a\n2019-07-21 00:00:00,b"
    with pytest.raises(InputError, match=r"shares no time.*align=time_of_day"):
        read(other_day)
    assert read(align="time_of_day") == [(30, 60, "a"), (60, 120, "b")]
    with pytest.raises(InputError, match="may be a time of day or count from"):
        read("time,label\n00:00:00,a\n00:00:30,b")
    write(tmp_path / "a.edf", started=None)
    assert read() == [(0, 30, "a"), (30, 120, "b")]
    with pytest.raises(InputError, match=r"states no start time.*first_row"):
        read(other_day)
    assert read(align="first_row") == [(0, 30, "a"), (30, 120, "b")]


def test_the_clock_runs_on_in_a_pause(read, tmp_path):
    patch(tmp_path / "a.edf", b"EDF+C", b"EDF+D")
    for second in range(119, 99, -1):
        patch(tmp_path / "a.edf", b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 200))
    text = "time,label\n23:59:00,a\n00:01:00,b\n00:04:05,c"
    assert read(text) == [(0, 100, "a"), (100, 105, "b"), (105, 120, "c")]
    write(tmp_path / "a.edf", [(50, None, "Recording paused")])
    assert read() == [(0, 50, "a")] and "only up to 50 s" in read.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,duration,label\n0,60,a\n50,20,b", r"a \(0-60 s\) and b \(50-70 s\) overlap"),
        ("onset,duration,label\n0,60000,a\n60000,60000,b", "look like milliseconds"),
        ("onset,duration,label\n0,6000,a\n6000,6000,b", "samples at 100 Hz"),
        ("onset,duration,label\n0,200,a\n200,200,b", "runs to 400 s, but the recording lasts 120 s"),
        ("onset,duration,label\n0,60,a\nsoon,20,b", "row 3: onset 'soon'"),
        ("time,label\n0,a\n#REF!,b\n90,a", "row 3: time '#REF!'"),
        ("subject,time,label\np1,0,a\n,30,b\np2,0,a", "row 3 has no 'subject'"),
        ("subject,time,label\np2,0,a\np3,0,b", "several values of 'subject', but not 'p1'"),
        ("file,time,label\nx/a.edf,0,a\ny/a.edf,50,b", "several values of 'file', but not 'a.edf'"),
        ("Date,start,stop,label\n2024-03-01,23:59:00,23:59:30,a", "shares no time"),
        ("# MNE-Annotations\n0,60,a\nnan,60,b", "row 3 is not an onset, a duration and a text"),
        ("start,stop,label\n60,30,a", "row 2: stop '30' ends the span before it starts"),
        ("time,left,right\n0,1,2", "left, right could each be the label.*data.timeline.value"),
        ("onset,duration,label\n0,60,", "holds no label"),
        ("time,label\n00:00,a\n01:30,b", "hours and minutes, or minutes and seconds"),
        ("W\n" * 12, "10 s for each.*data.timeline.epoch"),
    ],
)
def test_faults_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"t\.csv \(the timeline of a\.edf\): .*{message}"):
        read(text)


def test_a_timeline_past_the_end_is_cut(read):
    assert read("onset,duration,label\n0,100,a\n100,60,b") == [(0, 100, "a"), (100, 120, "b")]
    assert "t.csv: the timeline runs to 160 s, but the recording lasts 120 s" in read.notes


def test_the_target_must_fit_the_labels(read):
    with pytest.raises(InputError, match="needs numbers, but it holds 'awake'"):
        read("time,label\n0,awake\n60,40", numeric=True)
    assert read(numeric=True, label_map={"awake": 95}) == [(0, 60, 95), (60, 120, 40)]
    with pytest.raises(InputError, match=r"60 different numbers.*target=number"):
        read("time,label\n" + "\n".join(f"{2 * i},{30 + i}" for i in range(60)))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.txt", "W\nN1\n?\nR\n"),
        ("t.txt", "Hypnogramm\nW\nN1\n\nR\n"),
        ("t.csv", "Epoch,Stage\n1,W\n2,N1\n4,R\n"),
        ("t.xml", "<a>" + "".join(f"<SleepStage>{s}</SleepStage>" for s in ("W", "N1", "?", "R")) + "</a>"),
    ],
)
def test_a_stage_for_each_epoch(read, name, text):
    assert read(text, name) == STAGES


@pytest.mark.parametrize("name", ["t-annot.fif", "t.txt", "t.csv", "t.edf", "annotations"])
def test_hypnograms_in_annotations(read, tmp_path, name):
    notes = [(a, b - a, stage) for a, b, stage in STAGES] + [(60, 30, "Sleep stage ?"), (40, 5, "Arousal")]
    if name.endswith(".edf"):
        earlier = STARTED - datetime.timedelta(seconds=20)
        write(tmp_path / name, [(a + 20, b, text) for a, b, text in notes], earlier, signal=False)
    elif name == "annotations":
        write(tmp_path / "a.edf", [*notes, (50, 3, "BAD_move")])
    else:
        mne.Annotations(*zip(*notes, strict=True)).save(tmp_path / name)
    assert read(name=name, label_map={"arousal": None}) == STAGES


def test_moments_in_annotations(read, tmp_path):
    write(tmp_path / "a.edf", [(a, None, text) for a, _, text in STATES])
    assert read(name="Annotations") == STATES
    write(tmp_path / "a.edf", [(0, None, "RASS 0"), (20, None, "nurse"), (45, None, "RASS: -3")])
    assert read(name="annotations", numeric=True) == [(0, 45, 0), (45, 120, -3)] and "nurse" in read.notes


def test_labels_merge_across_the_cohort_and_stay_out_of_recordings(tmp_path):
    for name, label in (("a", "vs"), ("b", "MCS+"), ("c", ""), ("d", "")):
        write(tmp_path / f"{name}.edf", [(0, 60, label)] if label else [])
    rows = "a,a.edf,annotations,x\nb,b.edf,annotations,\nc,c.edf,,uws\nd,d.edf,annotations,\n"
    (tmp_path / "cohort.csv").write_text("subject,path,timeline,label\n" + rows)
    settings = DataSettings(str(tmp_path / "cohort.csv"), label_map={"MCS+": "MCS"})
    cohort = load_cohort(settings, True)
    timelines, faults, _ = read_timelines(cohort, settings, False)
    assert [recording.label for recording in recordings_of(cohort)] == ["", "", "UWS", ""]
    assert [timeline.label.tolist() for timeline in timelines.values()] == [["UWS"], ["MCS"], ["UWS"]]
    assert list(faults) == recordings_of(cohort)[3:]


def labels_of(path, **options):
    """For each recording its spans, or its fault."""
    settings = parse(DataSettings, {"path": str(path), **options})
    cohort = load_cohort(settings, True)
    timelines, faults, _ = read_timelines(cohort, settings, False)
    spans = {
        recording: list(zip(timeline.start, timeline.stop, timeline.label, strict=True))
        for recording, timeline in timelines.items()
    }
    return [(spans | faults)[recording] for recording in recordings_of(cohort)]


def test_a_label_for_a_whole_recording_is_spelt_like_those_of_timelines(tmp_path):
    for name in "abc":
        write(tmp_path / f"{name}.edf", [(0, 60, "awake"), (60, 60, "deep")])
    rows = "a,a.edf,annotations,\nb,b.edf,annotations,\nc,c.edf,,Awake\n"
    (tmp_path / "cohort.csv").write_text("subject,path,timeline,label\n" + rows)
    assert labels_of(tmp_path / "cohort.csv")[2] == [(0, 120, "awake")]
    swapped = labels_of(tmp_path / "cohort.csv", label_map={"awake": "deep", "deep": "awake"})
    assert swapped[1:] == [[(0, 60, "deep"), (60, 120, "awake")], [(0, 120, "deep")]]


def test_one_table_for_the_cohort_gives_no_recording_the_rows_of_another(tmp_path):
    rows = ["p1,1,p1/1/eeg.edf", "p1,2,p1/2/eeg.edf", "p2,1,p2/1/eeg.edf"]
    for row in rows:
        (path := tmp_path / row.split(",")[2]).parent.mkdir(parents=True)
        write(path)
    (tmp_path / "cohort.csv").write_text("timeline,subject,visit,path\nt.csv," + "\nt.csv,".join(rows))
    (tmp_path / "t.csv").write_text("subject,visit,time,label\np1,2.0,0,a\np2,1,0,b")
    first, *others = labels_of(tmp_path / "cohort.csv")
    assert "'visit', but not '1'" in first and others == [[(0, 120, "a")], [(0, 120, "b")]]
    (tmp_path / "t.csv").write_text(
        "file,time,label\nD:\\p1\\1\\eeg.edf,0,a\np1/2/eeg.edf,20,b\np2/1/eeg.vhdr,40,c"
    )
    assert labels_of(tmp_path / "cohort.csv") == [[(0, 120, "a")], [(20, 120, "b")], [(40, 120, "c")]]


@pytest.mark.parametrize("source", ["annotations", "companion"])
def test_states_in_the_events_of_a_bids_dataset(tmp_path, source):
    (folder := tmp_path / "sub-1/eeg").mkdir(parents=True)
    write(folder / "sub-1_task-sleep_eeg.edf")
    rows = "onset,duration,trial_type,value\n0,30,awake,1\n9,2,BAD_move,3\n30,60,sedated,2\n90,30,awake,1"
    (folder / "sub-1_task-sleep_events.tsv").write_text(rows.replace(",", "\t"))
    assert labels_of(tmp_path, columns={"timeline": source}) == [STATES]


def test_a_state_outside_the_span_is_no_class(tmp_path):
    write(tmp_path / "a.edf", [(a, b - a, stage) for a, b, stage in STAGES])
    (tmp_path / "cohort.csv").write_text("subject,path,timeline,start,stop\np1,a.edf,annotations,10,80")
    assert labels_of(tmp_path / "cohort.csv") == [[(10, 30, "W"), (30, 60, "N1")]]


def test_a_pause_before_the_span_still_stops_the_clock(tmp_path):
    write_bdf(tmp_path / "a.bdf", np.where(np.arange(12000) == 2000, 1 << 16, 0))
    patch(tmp_path / "a.bdf", b"01.01.8500.00.00", b"04.03.2410.00.00")
    (tmp_path / "t.csv").write_text("time,label\n10:00:00,a\n10:01:00,b")
    (tmp_path / "cohort.csv").write_text("subject,path,timeline,start\np1,a.bdf,t.csv,30")
    assert labels_of(tmp_path / "cohort.csv") == [[(0, 20, "a")]]


def test_a_raw_keeps_the_length_of_each_state(read, tmp_path):
    write(tmp_path / "b.edf", [(a, b - a, stage) for a, b, stage in STAGES])
    read_recording(tmp_path / "b.edf").annotations.save(tmp_path / "b-annot.fif")
    assert read(name="b-annot.fif") == STAGES


def test_annotation_files_with_accents_and_in_any_letter_case(read, tmp_path):
    mne.Annotations([0, 60], [30, 60], ["éveillé", "sédaté"], "2024-03-04 23:59:10.000000").save(
        tmp_path / "t.txt"
    )
    assert read(name="t.txt") == [(10, 40, "éveillé"), (70, 120, "sédaté")]
    write(tmp_path / "T.EDF", [(a, b - a, stage) for a, b, stage in STAGES], signal=False)
    assert read(name="T.EDF") == STAGES


def test_the_sign_of_an_annotated_score(read, tmp_path):
    write(tmp_path / "a.edf", [(0, None, "RASS \u22124"), (45, None, "RASS \u20133")])
    assert read(name="annotations", numeric=True) == [(0, 45, -4), (45, 120, -3)]
    write(tmp_path / "a.edf", [(0, None, "GCS-8"), (45, None, "GCS-12")])
    assert read(name="annotations", numeric=True)[0][2] == -8 and "'GCS-8' is read as -8" in read.notes


def test_times_of_day_in_a_recording_of_days_are_pointed_out():
    column = Column("time", ["08:00:00", "09:00:00"], [2, 3])
    one, three = (place(column, Extent(days * 86400, 100, Origin.at(STARTED)), 30, None) for days in (1, 3))
    assert one.seconds[0] == three.seconds[0] == 8 * 3600 + 60
    assert not one.notes and "several days" in three.notes[0]


def test_the_operations(shared_data):
    settings = DataSettings(str(shared_data / "anaesthesia/cohort.csv"))
    timelines, faults, notes = read_timelines(load_cohort(settings, True).head(2), settings, True)
    assert not faults and not notes
    for recording, timeline in timelines.items():
        table = np.genfromtxt(recording.path.with_name(f"{recording.subject}_bis.csv"), delimiter=",")[1:]
        np.testing.assert_array_equal(timeline.over(table[:, 0], table[:, 0] + 5), table[:, 2])


def test_labels_take_the_spelling_of_a_saved_models_classes(tmp_path):
    write(tmp_path / "a.edf", [(0, 60, "Awake"), (60, 60, "drowsy")])
    (tmp_path / "cohort.csv").write_text("subject,path,timeline\na,a.edf,annotations\n")
    settings = DataSettings(str(tmp_path / "cohort.csv"))
    [timeline] = read_timelines(load_cohort(settings, True), settings, False, ["awake", "deep"])[0].values()
    assert timeline.label.tolist() == ["awake", "drowsy"]
