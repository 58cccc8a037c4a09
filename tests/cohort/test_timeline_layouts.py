"""One night, in the layouts and among the events that scorers' programs write."""

import datetime
import json

import mne
import numpy as np
import openpyxl
import pytest

from eegaware.cohort.loading import load_cohort
from eegaware.cohort.settings import DataSettings
from eegaware.cohort.timelines import reading
from eegaware.errors import InputError
from eegaware.settings.parsing import parse
from tests.cohort.test_timelines import STARTED, write
from tests.recordings.files import FOUR, microvolts, overwrite, patch
from tests.recordings.test_origin import write_wfdb

EPOCHS = ["W", "N2", "N2", "R"]
NIGHT = [(0, 30, "W"), (30, 90, "N2"), (90, 120, "R")]
CLOCK = ["23:59:00", "23:59:30", "00:00:00", "00:00:30"]


def spans_in(cohort, numeric=False, label_map=None, **timeline):
    """The first recording's spans, with neighbours of one label joined, and the notes."""
    settings = parse(DataSettings, {"path": str(cohort), "label_map": label_map, "timeline": timeline})
    timelines, faults, notes = reading.read_timelines(load_cohort(settings, True), settings, numeric)
    for fault in faults.values():
        raise InputError(fault)
    found, spans = next(iter(timelines.values())), []
    for start, stop, label in zip(found.start.round(2), found.stop.round(2), found.label, strict=True):
        joins = spans and spans[-1][1:] == (start, label)
        spans.append((spans.pop()[0] if joins else float(start), float(stop), label))
    return spans, " ".join(notes)


@pytest.fixture
def read(tmp_path):
    write(tmp_path / "a.edf")

    def spans(text=None, name="t.csv", path="a.edf", **settings):
        if text is not None:
            (tmp_path / name).write_text(text)
        (tmp_path / "cohort.csv").write_text(f"subject,path,timeline\np1,{path},{name}\n")
        found, spans.notes = spans_in(tmp_path / "cohort.csv", **settings)
        return found

    return spans


def table(header, *columns, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in zip(*columns, strict=True))]).strip(
        "\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        "*Duration_sec\t120.0\n*Datafile\tnight 1.edf\nW\t30.0\nN2\t90.0\nR\t120.0",
        "W 30\nN2 90\nR 120".replace(" ", ";"),
        "W 30\nN2 90\nR 120",
        "time,stage\n0.99930556,W\n0.99965278,N2\n1.00034722,R",
        "W,30,\nN2,90,\nR,120,",
        "offset,stage\n0,W\n30,N2\n90,R",
        "Time,Stage\n(s),-\n0,W\n30,N2\n90,R",
        "Time [hh.mm.ss],Stage\n23.59.00,W\n23.59.30,N2\n00.00.30,R",
        "Stage,\nW,0.0\nN2,1.0\nN2,2.0\nR,3.0",
        "30,W\n90,N2\n120,R",
        "Stage,Time\nW,30\nN2,90\nR,120",
        "Time (min),Stage\n0.5,W\n1.5,N2\n2,R",
        "stage,end\nW,30\nN2,90\nR,120",
        "Stage,End time,Duration\nW,23:59:30,30\nN2,00:00:30,60\nR,00:01:00,30",
        "Time,Stage\n23:59:30,W\n00:00:30,N2\n00:01:00,R",
        "Stage,Duration\nW,30\nN2,60\nR,30",
        "W,0,30\nN2,30,60\nR,90,30",
        table("time,stage", [30, 60, 90, 120], EPOCHS),
        table("Time;Stage", [time.replace(":", ".") for time in CLOCK], EPOCHS, separator=";"),
        table("", [time.replace(":", ".") + ",000" for time in CLOCK], EPOCHS, separator="\t"),
        table("Klokke,Stage", [time.replace(":", ".") for time in CLOCK], EPOCHS),
        table("Time,Stage", ["11.59.00 PM", "11.59.30 PM", "12.00.00 AM", "12.00.30 AM"], EPOCHS),
        table("Time,Stage", ["23h59m00s", "23h59m30s", "00h00m00s", "00h00m30s"], EPOCHS),
        "Date,Time,Stage\n04.03.24,23.59.00,W\n04.03.24,23.59.30,N2\n05.03.24,00.00.30,R",
        "Time,Stage\n04.03.2024 23.59.00,W\n04.03.2024 23.59.30,N2\n05.03.2024 00.00.30,R",
        "start,end,stage\n23.59.00,23.59.30,W\n23.59.30,00.00.30,N2\n00.00.30,00.01.00,R",
        "start,duration,stage\n23.59.00,00.00.30,W\n23.59.30,00.01.00,N2\n00.00.30,00.00.30,R",
        table("time,stage", ["23:59:00", "23:59:30", "24:00:00", "24:00:30"], EPOCHS),
        table("time,stage", [f"1900-01-01 {time}" for time in CLOCK], EPOCHS),
        table(",Stage,Confidence", range(4), EPOCHS, [0.6, 0.7, 0.8, 0.9]),
        table(",Stage,Confidence", range(4), EPOCHS, [0.9, 0.7, 0.8, 0.9]),
        table('"","x"', ['"1"', '"2"', '"3"', '"4"'], EPOCHS),
        table("Unnamed: 0,0", range(4), EPOCHS),
        table("index,pred", range(4), EPOCHS),
        table("stage\tp", range(1, 5), EPOCHS, [0.9, 0.7, 0.8, 0.9], separator="\t"),
        table("Stage,Confidence", EPOCHS, [0.9, 0.7, 0.8, 0.9]),
        table("", range(1, 5), EPOCHS),
        table(",stage", [0, 30, 60, 90], EPOCHS),
        table(",stage", range(120), np.repeat(EPOCHS, 30)),
        table(",onset,what", range(4), [0, 30, 60, 90], EPOCHS),
    ],
)
def test_layouts_of_one_night(read, text):
    assert read(text) == NIGHT


@pytest.mark.parametrize("text", ["Stage,Time\nW,30\nN2,60\nR,110", "W,30\nN2,60\nR,110"])
def test_times_that_may_be_starts_or_ends(read, text):
    with pytest.raises(InputError, match=r"may begin or end.*marks=start or data.timeline.marks=end"):
        read(text)
    assert read(marks="end") == [(0, 30, "W"), (30, 60, "N2"), (60, 110, "R")]
    assert read(marks="start") == [(30, 60, "W"), (60, 110, "N2"), (110, 120, "R")]


def test_a_first_row_without_a_time_is_no_row_of_units(read):
    with pytest.raises(InputError, match="row 2: Time 'NaN'"):
        read("Stage,Time\nW,NaN\nN2,90\nR,120")


def test_ends_after_codes_and_after_states(read):
    assert read("0\t30\n2\t90\n5\t120") == [(0, 30, "0"), (30, 90, "2"), (90, 120, "5")]
    with pytest.raises(InputError, match="may begin or end"):
        read("state,time\nawake,47\ndeep,118")


def test_a_log_that_begins_late_gives_starts(read):
    assert read("time,state\n20,a\n70,b\n120,end") == [(20, 70, "a"), (70, 120, "b")]
    assert read("time,state\n20,a\n113,b") == [(20, 113, "a"), (113, 120, "b")]
    assert read("time,BIS\n40,90\n80,50\n120,40", numeric=True) == [(40, 80, 90), (80, 120, 50)]


def test_hours_and_minutes_with_a_dot(read):
    with pytest.raises(InputError, match="may be a time of day or seconds"):
        read("time,state\n23.59,a\n00.00,b")
    assert read(align="time_of_day") == [(0, 60, "a"), (60, 120, "b")]


@pytest.mark.parametrize("form", ["h:mm:ss", "[h]:mm:ss"])
@pytest.mark.parametrize("epoch", [openpyxl.utils.datetime.WINDOWS_EPOCH, openpyxl.utils.datetime.MAC_EPOCH])
def test_a_spreadsheet_past_midnight(read, tmp_path, form, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["Time", "Stage"])
    for place, stage in enumerate([*EPOCHS, *["?"] * 200]):
        book.active.append([(86340 + 30 * place) / 86400, stage])
        book.active.cell(place + 2, 1).number_format = form
    book.save(tmp_path / "t.xlsx")
    assert read(name="t.xlsx") == NIGHT


def test_repeated_blocks_of_columns(read):
    rows = "\nTime|BIS|SQI|BIS|SQI|BIS|SQI\n0|95|9|89|9|92|9\n60|48|9|42|9|45|9"
    assert read("S_HDR3|Ch 12||Ch 1||Ch 2|" + rows, numeric=True)[0][2] == 95
    assert read("S_HDR3|Ch 1||Ch 2||Ch 12|" + rows, numeric=True, value="BIS")[0][2] == 92
    for above, name in (("Monitor|Left||Right||Front|", "BIS@Right"), ("", "BIS@2")):
        with pytest.raises(InputError, match=f"{name}, .* could each be the label"):
            read(above + rows, numeric=True, value="BIS")
        assert read(numeric=True, value=name) == [(0, 60, 89), (60, 120, 42)]


def read_marks(read, tmp_path, marks, form, **settings):
    """Read (onset, duration, text) from a table under some header, or from annotations."""
    if form == "annotations":
        write(tmp_path / "a.edf", marks)
        return read(name="annotations", **settings)
    return read(table(f"onset,duration,{form}", *zip(*marks, strict=True)), **settings)


FORMS = ["annotations", "Event", "label"]


@pytest.mark.parametrize("form", [*FORMS, "Stage"])
@pytest.mark.parametrize(("stage", "event"), [(30, 8), (0, 0), (0, 8), (30, 0)])
@pytest.mark.parametrize(
    "names", [EPOCHS, ["Wake", "2", "2", "REM"], ["W", "Tief", "Tief", "R"], list("0225")]
)
def test_events_among_stages(read, tmp_path, form, stage, event, names):
    marks = [(30 * place, stage, name) for place, name in enumerate(names)]
    marks += [(0, 0, "Licht aus"), (41, event, "Arousal"), (75, event, "Nurse")]
    expected = [(0, 30, names[0]), (30, 90, names[1]), (90, 120, names[3])]
    assert read_marks(read, tmp_path, sorted(marks), form) == expected
    assert "not read as labels: Arousal, Licht aus, Nurse." in read.notes


@pytest.mark.parametrize("form", FORMS)
def test_the_label_map_chooses_the_states(read, tmp_path, form, caplog):
    marks = [
        (0, 0, "Eyes closed"),
        (20, 0, "Coughs"),
        (50, 0, "eyes open"),
        (70, 6, "Moves"),
        (90, 0, "Eyes closed"),
    ]
    states = [(0, 50, "closed"), (50, 90, "open"), (90, 120, "closed")]
    names = {"Eyes closed": "closed", "Eyes open": "open"}
    assert (
        read_marks(read, tmp_path, marks, form, label_map=names | {"Coughs": None, "Moves": None}) == states
    )
    assert "continues: Coughs" in read.notes and "no recording has" not in caplog.text
    assert read_marks(read, tmp_path, marks, form, label_map=names, events=["coughs"]) == states
    assert read_marks(read, tmp_path, marks, form, label_map=names, missing=["Coughs"])[0] == (
        0,
        20,
        "closed",
    )
    assert read_marks(read, tmp_path, marks, form) == [(70, 76, "Moves")] and "data.label_map" in read.notes


def test_a_removed_state_of_a_log_has_no_label(read):
    text = "time,state\n0,awake\n40,drowsy\n70,deep"
    assert read(text, label_map={"drowsy": None}) == [(0, 40, "awake"), (70, 120, "deep")]
    assert read(events="drowsy") == [(0, 70, "awake"), (70, 120, "deep")]
    assert read("time,stage\n0,W\n30,N1\n90,R", label_map={"N1": None}) == [(0, 30, "W"), (90, 120, "R")]
    with pytest.raises(InputError, match=r"overlap.*data.timeline.events"):
        read("onset,duration,label\n0,120,awake\n40,5,moves")
    assert read(events="moves") == [(0, 120, "awake")]


@pytest.mark.parametrize("form", FORMS)
def test_scores_after_the_name_of_their_scale(read, tmp_path, form):
    marks = [(0, 0, "RASS 0"), (20, 0, "nurse"), (30, 0, "GCS 9"), (45, 0, "RASS: -3")]
    with pytest.raises(InputError, match="several scales: gcs, rass"):
        read_marks(read, tmp_path, marks, form, numeric=True)
    assert read_marks(read, tmp_path, marks, form, numeric=True, value="RASS") == [(0, 45, 0), (45, 120, -3)]


@pytest.mark.parametrize("codes", [("9", "6"), ("-1", "-2"), ("-1.000e+00", "9.0")])
@pytest.mark.parametrize("form", ["xml", "lines", "headed", "annotations"])
def test_codes_for_unscored_and_movement(read, tmp_path, form, codes):
    stages = ["0.000000000000000000e+00", codes[0], "2.000e+00", codes[1]]
    xml = "<a>" + "".join(f"<SleepStage>{stage}</SleepStage>" for stage in stages) + "</a>"
    write(tmp_path / "a.edf", [(30 * place, 30, stage) for place, stage in enumerate(stages)])
    text, name = {
        "xml": (xml, "t.xml"),
        "lines": (table("", stages), "t.txt"),
        "headed": (table("time,Sleep stage", [0, 30, 60, 90], stages), "t.csv"),
        "annotations": (None, "annotations"),
    }[form]
    assert (
        read(text, name, label_map={2: "N2"}) == [(0, 30, "0"), (60, 90, "N2")] and "unscored" in read.notes
    )
    assert len(read(name=name, missing=[])) == 4


def test_scores_are_no_codes_for_unscored(read):
    assert (
        len(read(table("time,RASS", [0, 30, 60, 90], [0, -1, -2, 2]))) == 4
        and "-2,-1 is read as a value" in read.notes
    )
    assert len(read(table("time,label", [0, 45, 60, 100], [0, 6, 9, 2]))) == 4
    assert read("1\n2\n9\n5")[2] == (90, 120, "5") and len(read("1\n2\n6\n5")) == 4
    assert read("W\nMT\nN2\nArtefact") == [(0, 30, "W"), (60, 90, "N2")]


@pytest.mark.parametrize("date", [b"04.03.72", b"04.03.89", b"01.01.85"])
def test_a_hypnogram_has_the_century_and_the_letters_of_its_recording(read, tmp_path, date):
    write(
        tmp_path / "t.edf",
        [(10, 30, "eveil"), (40, 60, "N2")],
        STARTED - datetime.timedelta(seconds=10),
        False,
    )
    patch(tmp_path / "t.edf", b"eveil", "éveil".encode("latin-1"))
    for name in ("a.edf", "t.edf"):
        overwrite(tmp_path / name, 168, date)
    assert read(name="t.edf") == [(0, 30, "éveil"), (30, 90, "N2")]
    assert read(f"time,label\n{date.decode()} 23:59:30,a") == [(30, 120, "a")]


@pytest.mark.parametrize(
    ("start", "comment", "times"),
    [
        ("14:05:00", "", ("14:05:02", "14:05:06")),
        ("23:59:57", "", ("2024-03-04 23:59:59", "2024-03-05 00:00:03")),
        ("", "#Start time: 73:00:00\n", ("73:00:02", "73:00:06")),
    ],
)
def test_a_recording_with_a_time_and_no_date(read, tmp_path, start, comment, times):
    write_wfdb(tmp_path / "b.hea", start, comment=comment)
    assert read(table("time,state", times, "ab"), path="b.hea") == [(2, 6, "a"), (6, 10, "b")]


def test_a_recording_without_a_date_lies_on_no_certain_day_of_a_long_chart(read, tmp_path):
    write_wfdb(tmp_path / "b.hea", "14:05:00")
    with pytest.raises(InputError, match="keep only the rows of the recording's day"):
        read("time,state\n2024-03-04 12:00:00,a\n2024-03-06 12:00:00,b", path="b.hea")


@pytest.mark.parametrize("name", ["t.txt", "t.csv", "t-annot.fif", "annotations"])
@pytest.mark.parametrize("date", [None, 1709596740])
@pytest.mark.parametrize(("first", "length"), [(2, 2), (3, 2), (3, 6)])
def test_annotations_of_a_cropped_recording(read, tmp_path, name, date, first, length):
    raw = mne.io.RawArray(microvolts() * 1e-6, mne.create_info(FOUR, 100, "eeg"), verbose="error")
    raw.set_meas_date(date).set_annotations(
        mne.Annotations([first, 4], [4 - first, length], ["a", "b"])
    ).crop(2)
    raw.save(tmp_path / "b_raw.fif", verbose="error")
    settings = {}
    if name != "annotations":
        raw.annotations.save(tmp_path / name)
        if (first, length) == (3, 2) and not date:
            with pytest.raises(InputError, match=r"before 2 s were cropped.*align=uncropped"):
                read(name=name, path="b_raw.fif")
            assert read(name=name, path="b_raw.fif", align="elapsed")[0] == (3, 4, "a")
            settings = {"align": "uncropped"}
    assert read(name=name, path="b_raw.fif", **settings) == [(first - 2, 2, "a"), (2, 2 + length, "b")]


def test_a_table_for_the_whole_cohort_is_parsed_once(tmp_path, monkeypatch):
    for name in "abc":
        write(tmp_path / f"{name}.edf")
    (tmp_path / "cohort.csv").write_text(
        table("subject,path,timeline", "abc", ["a.edf", "b.edf", "c.edf"], ["t.csv"] * 3)
    )
    (tmp_path / "t.csv").write_text(table("subject,time,label", "bcab", [0, 0, 0, 60], "wxyz"))
    parsed, read_table = [], reading.read_table
    monkeypatch.setattr(reading, "read_table", lambda *given: parsed.append(given) or read_table(*given))
    assert spans_in(tmp_path / "cohort.csv")[0] == [(0, 120, "y")] and len(parsed) == 1


def test_the_shared_cases(shared_data):
    truths = json.loads((shared_data / "timeline-cases/truth.json").read_text())
    cohorts = sorted((shared_data / "timeline-cases").glob("*/cohort*.csv"))
    assert cohorts
    for cohort in cohorts:
        truth = truths[cohort.parent.name]
        spans, _ = spans_in(cohort, "monitor" in cohort.parent.name, truth.get("label_map"))
        assert spans == list(map(tuple, truth["spans"])), cohort
