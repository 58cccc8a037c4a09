from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import yaml

from eegaware.cohort.loading import load_cohort, read_cohort, recordings_of
from eegaware.cohort.settings import DataSettings
from eegaware.errors import InputError
from eegaware.recordings.recording import Recording
from eegaware.settings.parsing import parse

PROJECT = Path(__file__).parents[2]
CLEAN = """subject,path,label,site,start,stop,age
007,eeg/a.edf,UWS,Liège,0,60.5,34.5
7,eeg/b.edf,MCS+,Paris,10.25,1800,61
NA,eeg/Müller.edf,healthy,Paris,,,
"""
GERMAN = CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25")


@pytest.fixture
def table(tmp_path):
    (tmp_path / "eeg").mkdir()
    for name in ("a", "b", "Müller"):
        (tmp_path / f"eeg/{name}.edf").touch()

    def write(text, encoding="utf-8", name="cohort.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def test_the_clean_table(table, tmp_path):
    cohort = read_cohort(table(CLEAN))
    assert list(cohort) == ["subject", "visit", "label", "path", "task", "site", "start", "stop", "age"]
    assert cohort["age"].tolist()[:2] == [34.5, 61] and cohort["site"][0] == "Liège"
    assert recordings_of(cohort) == [
        Recording(tmp_path / "eeg/a.edf", "007", "", "UWS", "rest", 0, 60.5),
        Recording(tmp_path / "eeg/b.edf", "7", "", "MCS+", "rest", 10.25, 1800),
        Recording(tmp_path / "eeg/Müller.edf", "NA", "", "healthy"),
    ]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CLEAN, "utf-16-be"),
        (GERMAN, "cp1252"),
        ("sep=;\n" + GERMAN, "utf-8"),
        ("Patients of 2024, ward 3, by diagnosis\n\n" + GERMAN.replace("\n", "\n;;;\n\n"), "utf-8"),
        (CLEAN.replace(",", " , ").replace("\n", "\xa0\r"), "utf-8"),
        (CLEAN.replace("\n", ",,\n") + "Total,,,,,,95\n# exported today\n", "utf-8"),
        (
            CLEAN.replace("subject,path,label,site,start", "Patient ID,File,DIAGNOSIS,Centre,Start (s)"),
            "utf-8",
        ),
        (
            CLEAN.replace("subject,path,label", "participant_id,file_name,Group").replace("age", "Age"),
            "utf-8",
        ),
        (CLEAN.replace("eeg/a.edf", ".\\EEG\\A.EDF").replace("ü", "u\u0308"), "utf-8"),
        (CLEAN.replace("UWS", "vs/uws").replace("healthy", "HC").replace("MCS+", "mcs +"), "utf-8"),
        (CLEAN.replace("1800", "0:30:00").replace("60.5", "60.5 s").replace(",,,", ",n/a,NA,?"), "utf-8"),
        (CLEAN.replace("1800", '"1,800.0"'), "utf-8"),
    ],
)
def test_other_ways_to_save_it(table, text, encoding):
    pd.testing.assert_frame_equal(read_cohort(table(text, encoding, "other.CSV")), read_cohort(table(CLEAN)))


def test_a_workbook(table, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the subject"])
    sheet = book.create_sheet("Cohort")
    for row in (
        ["Our cohort"],
        [],
        [None, *CLEAN.splitlines()[0].split(",")],
        [None, 7, "eeg/a.edf", "UWS", "Liège", 0, 60.5, 34.5],
        [None, 7, "eeg/b.edf", "MCS+", "Paris", 10.25, 1800, 61],
        [None, "NA", "eeg/Müller.edf", "healthy"],
    ):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    sheet.merge_cells("E5:E6")
    book.save(tmp_path / "cohort.xlsx")
    pd.testing.assert_frame_equal(read_cohort(tmp_path / "cohort.xlsx"), read_cohort(table(CLEAN)))


def test_another_code_page_is_a_setting(table, caplog):
    path = table("subject,path\nŁódź,eeg/a.edf\n", "cp1250")
    assert read_cohort(path, encoding="cp1250")["subject"][0] == "Łódź" and not caplog.text
    read_cohort(path)
    assert "data.encoding" in caplog.text


def test_a_setting_decides_between_columns(table):
    path = table("id,Patient,file,diagnosis,group\n1,p1,eeg/a.edf,UWS,TBI\n")
    with pytest.raises(
        InputError, match=r"'diagnosis' and 'group' could each be the label.*data\.columns\.label"
    ):
        read_cohort(path)
    row = read_cohort(path, columns={"label": "Group"}).iloc[0]
    assert (row["subject"], row["label"], row["diagnosis"]) == ("p1", "TBI", "UWS")
    with pytest.raises(InputError, match="'outcome', but the columns are: id, Patient"):
        read_cohort(path, columns={"label": "outcome"})


def test_a_column_that_means_something_else_is_set_aside(table):
    path = table("subject,path,unit,channels\np1,eeg/a.edf,ICU,19\n")
    with pytest.raises(InputError, match=r"data\.columns\.unit=''"):
        read_cohort(path)
    cohort = read_cohort(path, columns={"unit": ""})
    assert (cohort["unit_"][0], recordings_of(cohort)) == (
        "ICU",
        [Recording(path.parent / "eeg/a.edf", "p1")],
    )


def test_all_faults_come_at_once(table):
    rows = [
        "subject,path,label,start,stop,sfreq,unit,task",
        "p1,eeg/none.edf,UWS,soon,,,,",
        ",eeg/a.edf,UWS,9,5,fast,,",
        'p3,eeg/b.edf,UWS,,"1,800",,ohm,sleep',
        "p4,C:\\eeg\\b.edf,UWS,,,,,",
        "p5,eeg/Müller.edf,UWS,,,,,",
        "p6,eeg/../eeg/Müller.edf,MCS,,,,,",
    ]
    with pytest.raises(InputError) as error:
        read_cohort(table("\n".join(rows)))
    expected = [
        "10 problems",
        "row 2: eeg/none.edf does not exist",
        "row 2: start 'soon'",
        "row 3: the subject is empty",
        "row 3: stop (5 s) is not after start",
        "row 3: sfreq 'fast'",
        "row 4: stop '1,800' may have a thousands separator",
        "row 4: the unit 'ohm'",
        "row 4: the task sleep",
        "a Windows path",
        "subjects p5 and p6 would leak",
    ]
    assert [text for text in expected if text not in str(error.value)] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("subject,path,label\n", "no rows"),
        ("who,where,what\np1,eeg/a.edf,UWS\n", "no `path` column among: who, where, what"),
        ("subject,path\np1,eeg/a.edf\n", "no `label` column"),
        ("subject,path,label\np1,eeg/a.edf,\n", "no recording has a label"),
        ("subject,path,label,start\np1,eeg/a.edf,UWS,1,5\n", "row 2 has more cells than the header"),
        ('subject,path,label\np1,eeg/a.edf,"UWS\np2,eeg/b.edf,MCS\n', "quote"),
        ("PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_tables_that_cannot_be_trained_on(table, text, message):
    with pytest.raises(InputError, match=rf"(?s)cohort\.csv: .*{message}"):
        load_cohort(DataSettings(str(table(text))), labelled=True)


def test_an_empty_label_is_left_out_of_training_only(table, caplog):
    settings = DataSettings(str(table(CLEAN.replace("MCS+", ""))))
    assert load_cohort(settings, labelled=False)["label"].tolist() == ["UWS", "", "healthy"]
    assert load_cohort(settings, labelled=True)["subject"].tolist() == ["007", "NA"]
    assert "1 recording(s) have no label and are left out: 7" in caplog.text
    assert "different subjects: 007 and 7" in caplog.text


def test_skipping_leaves_a_missing_file_to_the_run(table):
    assert len(read_cohort(table(CLEAN.replace("a.edf", "gone.edf")), on_error="skip")) == 3


def test_maps_and_defaults(table):
    text = "subject,visit,path,label,task,sfreq,channels\n"
    text += '<script>,1.0,eeg/a.edf,0,Resting state,"2,048","EEG Fp1, EEG Cz"\n=1+1,2,eeg/b.edf,1.0,tones,,\n'
    options = {"label_map": {0: "vs", 1: "MCS"}, "task_map": {"Tones": "oddball"}}
    first, second = recordings_of(read_cohort(table(text), sfreq=128, channels="O1 O2", unit="µV", **options))
    assert first == Recording(
        first.path, "<script>", "1", "UWS", "rest", None, None, 2048, ("EEG Fp1", "EEG Cz"), "uV"
    )
    assert second == Recording(
        second.path, "=1+1", "2", "MCS", "oddball", None, None, 128, ("O1", "O2"), "uV"
    )


def test_the_yaml_holds_the_defaults():
    values = yaml.safe_load((PROJECT / "conf/data/cohort.yaml").read_text())
    assert not any(values.pop("columns").values())
    assert parse(DataSettings, values) == DataSettings()
    assert {"columns", *values} == set(DataSettings.__dataclass_fields__)


def test_the_example_table_reads():
    cohort = read_cohort(PROJECT / "data/example_cohort.csv", on_error="skip")
    assert set(cohort["task"]) == {"rest", "oddball"} and "UWS" in set(cohort["label"])


@pytest.mark.parametrize(
    ("start", "stop"), [("start_time", "end_time"), ("Start (min)", "End (min)"), ("From", "To")]
)
def test_columns_that_may_be_a_span_are_pointed_out(table, caplog, start, stop):
    path = table(f"subject,path,{start},{stop},days since onset\na,eeg/a.edf,1,2,30\n")
    assert "start" not in read_cohort(path)
    assert f"data.columns.start='{start}'" in caplog.text and f"data.columns.stop='{stop}'" in caplog.text
    assert "onset" not in caplog.text
    caplog.clear()
    read_cohort(path, columns={"start": start, "stop": ""})
    assert not caplog.text


def test_a_named_time_column_has_the_unit_of_its_header(table):
    path = table("subject,path,Start (min),end_h,End (ms)\na,eeg/a.edf,1.5,2,9\nb,eeg/b.edf,30 s,0:01:00,9\n")
    cohort = read_cohort(path, columns={"start": "Start (min)", "stop": "end_h"})
    assert cohort[["start", "stop"]].to_numpy().tolist() == [[90, 7200], [30, 60]]
    with pytest.raises(InputError, match=r"cohort\.csv: .*End \(ms\).*Convert it to seconds"):
        read_cohort(path, columns={"stop": "End (ms)"})
