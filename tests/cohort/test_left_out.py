"""Cohorts that are not one row, or one file, per recording. What is left out is listed."""

from pathlib import Path

import edfio
import pytest

from eegaware.cohort.loading import load_cohort, read_cohort
from eegaware.cohort.settings import DataSettings
from eegaware.errors import InputError
from eegaware.files.spreadsheets import number
from tests.cohort.test_folders import subjects_of, tree


def found(cohort, *columns):
    """By the file's name, the values of some columns."""
    values = cohort[list(columns)].astype(object).fillna("").itertuples(index=False, name=None)
    return {
        Path(path).name: row if len(row) > 1 else row[0]
        for path, row in zip(cohort["path"], values, strict=True)
    }


def notes(cohort):
    return "\n".join(cohort.attrs["notes"])


def table(root, text, *files):
    tree(root, *files)
    (root / "table.csv").write_text(text)
    return root / "table.csv"


def test_a_group_has_one_spelling(tmp_path):
    text = "subject,path,site,aetiology,visit\na,a.edf,Liège,TBI,Day 1\nb,b.edf,LIEGE ,tbi,day1\n"
    text += "c,c.edf,liege.,anoxia,Day 11\nd,d.edf,St  Luc,tbi,day 1\ne,e.edf,st luc,Anoxia,\n"
    cohort = read_cohort(table(tmp_path, text), on_error="skip")
    assert cohort["site"].tolist() == ["Liège"] * 3 + ["St  Luc"] * 2
    assert cohort["aetiology"].tolist() == ["tbi", "tbi", "anoxia", "tbi", "anoxia"]
    assert cohort["visit"].tolist() == ["Day 1", "Day 1", "Day 11", "Day 1", ""]
    assert "`site`: LIEGE -> Liège" in notes(cohort)


def test_scores_stay_numbers(tmp_path):
    scores = ["7", "7,5", "0", "0.0", "-3", "\u22122", "-1,0", "23.00"]
    text = "subject;path;CRS-R total\n" + "".join(f"p{i};{i}.edf;{s}\n" for i, s in enumerate(scores))
    settings = DataSettings(str(table(tmp_path, text)), {"label": "CRS-R total"}, on_error="skip")
    assert [number(label) for label in load_cohort(settings, True)["label"]] == [7, 7.5, 0, 0, -3, -2, -1, 23]


REDCAP = """mrn_code,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,diagnosis,age,crs,eeg_file
1,baseline_arm_1,,,UWS,34,,
1,week_1_arm_1,crs,1,,,7,
1,week_1_arm_1,eeg,1,,,,a.edf
1,week_4_arm_1,eeg,1,,,,b.edf
2,baseline_arm_2,,,MCS,58,,
2,week_1_arm_2,crs,1,,,9,
2,week_1_arm_2,crs,2,,,12,
2,week_1_arm_2,eeg,1,,,,c.edf
3,baseline_arm_1,,,MCS,20,,
"""


@pytest.mark.parametrize("first", ["mrn_code", "record_id"])
def test_a_redcap_export(tmp_path, first):
    cohort = read_cohort(table(tmp_path, REDCAP.replace("mrn_code", first), "a.edf", "b.edf", "c.edf"))
    assert found(cohort, "subject", "visit", "label", "age", "crs") == {
        "a.edf": ("1", "week_1_arm_1", "UWS", 34, 7),
        "b.edf": ("1", "week_4_arm_1", "UWS", 34, ""),
        "c.edf": ("2", "week_1_arm_2", "MCS", 58, ""),
    }
    assert "disagree on `crs`, so it stays empty for 2 (9, 12)" in notes(cohort)
    assert "1 row(s) belong to no recording and are left out: 3 (row 10)" in notes(cohort)


def test_a_redcap_export_with_its_columns_moved(tmp_path):
    lines = REDCAP.replace("mrn_code", "record_id").splitlines()
    moved = table(tmp_path, "\n".join(",".join(line.split(",")[::-1]) for line in lines))
    assert read_cohort(moved, on_error="skip")["subject"].tolist() == ["1", "1", "2"]


def test_a_diagnosis_that_changes_stays_with_its_visit(tmp_path):
    text = "subject,visit,label,path\na,1,UWS,\na,1,,a1.edf\na,2,,a2.edf\na,3,MCS,\nb,2,MCS,b.edf\n"
    cohort = load_cohort(DataSettings(str(table(tmp_path, text, "a1.edf", "a2.edf", "b.edf"))), True)
    assert found(cohort, "label") == {"a1.edf": "UWS", "b.edf": "MCS"}
    assert "left out: a (row 5)" in notes(cohort) and "no label and are left out: a (a2.edf)" in notes(cohort)


def test_a_span_on_a_row_without_a_file_is_listed(tmp_path):
    text = "subject,path,label,start,stop\np1,a.edf,UWS,0,4\np1,,UWS,5,9"
    assert "belong to no recording and are left out: p1 (row 3)" in notes(
        read_cohort(table(tmp_path, text, "a.edf"))
    )


def test_files_are_found_by_the_whole_name_of_their_subject(tmp_path):
    text = "patient,label\npt1,a\npt10,b\npt1_2,c\n7,d\nSmith,e\npt99,f\n"
    owners = {
        "pt1.edf": "pt1",
        "2020_PT1_rest.edf": "pt1",
        "pt10.edf": "pt10",
        "pt1_2.edf": "pt1_2",
        "sub-007_eeg.edf": "7",
    }
    others = ["pt100.edf", "pt11_7.edf", "pt10.xyz", "Smithson.edf"]
    cohort = read_cohort(table(tmp_path, text, *(f"eeg/{name}" for name in owners), "smith/x.edf", *others))
    assert found(cohort, "subject") == owners | {"x.edf": "Smith"}
    assert all(name in notes(cohort) for name in [*others, "pt99 (row 7)"])


def test_files_are_found_by_visit_and_state(tmp_path):
    text = "subject,visit,label\n1,1,UWS\n1,2,MCS\n2,1,UWS\n3,,awake\n3,,sedated\n"
    files = ["1_visit1", "1_v2", "1_x", "2_1", "2_visit2", "3_awake", "3_sedated"]
    cohort = read_cohort(table(tmp_path, text, *(f"{name}.edf" for name in files)))
    assert list(found(cohort, "label").items()) == [
        ("1_visit1.edf", "UWS"),
        ("1_v2.edf", "MCS"),
        ("2_1.edf", "UWS"),
        ("3_awake.edf", "awake"),
        ("3_sedated.edf", "sedated"),
    ]
    assert "which row of their subject is theirs: 1_x.edf, 2_visit2.edf" in notes(cohort)


def test_a_table_of_numbers_without_paths_is_no_recording(tmp_path):
    text = "subject,label\n" + "".join(f"{n},{n % 23}\n" for n in range(101, 160))
    assert found(read_cohort(table(tmp_path, text, "101.edf")), "label") == {"101.edf": "9"}
    with pytest.raises(InputError, match=r"102/103\.edf may be of 102 or 103"):
        read_cohort(table(tmp_path, text, "102/103.edf"))


@pytest.mark.parametrize(
    ("names", "subjects"),
    [
        ("01_tcp_ar/aa_s001_t000 01_tcp_ar/bb_s001_t000 02_tcp_le/aa_s002_t001", "aa bb aa"),
        ("000/aa/s001_2002/x/aa_s001_t000 000/bb/s001_2003/x/bb_s001_t000", "aa bb"),
        ("cz/sub-01_run-1 cz/sub-02_run-1 ears/sub-01_run-2", "sub-01 sub-02 sub-01"),
        ("2019/p01 2019/p02 2020/p01", "p01 p02 p01"),
        ("anna/rest_s001_t000 ben/rest_s001_t000", "anna ben"),
        ("bipolar/anna referential/anna", "anna anna"),
        ("anna/rec01 anna/rec02 ben/rec01", "anna anna ben"),
        ("0284_001_004_EEG 0284_002_005_EEG 0286_001_021_EEG", "0284 0284 0286"),
        ("SC4001E0-PSG SC4002E0-PSG SC4011E0-PSG", "SC400 SC400 SC401"),
    ],
)
def test_folders_that_sort_people_and_segments_of_one_stay(tmp_path, names, subjects):
    assert subjects_of(tmp_path, names) == subjects


def test_folders_of_people_are_no_classes(tmp_path):
    tree(tmp_path, "0284/0284_001_004_EEG.edf", "0286/0286_001_004_EEG.edf")
    with pytest.raises(InputError, match="a folder for each subject"):
        load_cohort(DataSettings(str(tmp_path)), True)


def test_companions_go_with_their_recording(tmp_path):
    others = ["a_ECG.edf", "a-annot.fif", "b-ica.fif", "c.zip", "lost_hypnogram.txt"]
    tree(tmp_path, "a_EEG.edf", "b-PSG.edf", "b-PSG.json", *others)
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "W")]).write(tmp_path / "b.edf")
    cohort = read_cohort(tmp_path, columns={"timeline": "companion"})
    assert found(cohort, "timeline") == {
        "a_EEG.edf": str(tmp_path / "a-annot.fif"),
        "b-PSG.edf": str(tmp_path / "b.edf"),
    }
    assert all(name in notes(cohort) for name in others) and "json" not in notes(cohort)
    assert "timeline" not in read_cohort(tmp_path)
    assert len(load_cohort(DataSettings(str(tmp_path)), True)["timeline"]) == 2


def bids(root, *names):
    tree(root, *(f"{name.split('_')[0]}/eeg/{name}" for name in names))
    (root / "participants.tsv").write_text("participant_id\tgroup\nsub-1\tUWS\nsub-2\tMCS\nsub-3\tMCS\n")
    return root


def test_odd_bids_files_are_read_or_listed(tmp_path):
    read = [
        "sub-1_task-eyes-closed_eeg.edf",
        "sub-1_task-rest_split-01_eeg.fif",
        "sub-2_task-eyes_open_cond-drug_eeg.EDF",
        "sub-2_task-eyes_open_cond-placebo_eeg.edf",
    ]
    unread = ["sub-2_task-rest.edf", "sub-2_task-rest_eeg.zip", "sub-2_task-nback_eeg.edf"]
    parts = ["sub-1_task-rest_split-02_eeg.fif", "sub-1_task-rs_eeg.mff/signal1.bin", "sub-1_channels.tsv"]
    cohort = read_cohort(bids(tmp_path, *read, *unread, *parts))
    assert set(found(cohort, "label")) == {*read, "sub-1_task-rs_eeg.mff"}
    assert all(text in notes(cohort) for text in [*unread, "no EEG file: sub-3", "data.columns.label=cond"])
    assert "sub-1" not in notes(cohort)
    with pytest.raises(InputError, match="lies in the folder sub-1, but its name says sub-2"):
        read_cohort(tree(tmp_path, "sub-1/eeg/sub-2_task-rest_eeg.edf"))


@pytest.mark.parametrize(("entity", "named"), [("task", "task"), ("acq", "acquisition"), ("drug", "drug")])
def test_a_state_that_is_a_bids_entity(tmp_path, entity, named):
    bids(tmp_path, *(f"sub-1_{entity}-{state}_eeg.edf" for state in ("awake", "sed")))
    cohort = load_cohort(DataSettings(str(tmp_path), {"label": named}), True)
    assert list(found(cohort, "label", "task", "group").values()) == [
        ("awake", "rest", "UWS"),
        ("sed", "rest", "UWS"),
    ]


def test_a_session_without_a_label_has_none(tmp_path):
    tree(
        bids(tmp_path),
        *(f"sub-1/ses-{s}/eeg/sub-1_ses-{s}_eeg.edf" for s in "abc"),
        "sub-2/eeg/sub-2_eeg.edf",
    )
    (tmp_path / "sub-1/sub-1_sessions.tsv").write_text("session_id\tgroup\nses-a\tn/a\nses-b\tMCS\n")
    assert read_cohort(tmp_path)["label"].tolist() == ["", "MCS", "", "MCS"]


@pytest.mark.parametrize("link", [True, False])
def test_content_that_was_not_fetched(tmp_path, link):
    path = bids(tmp_path, "sub-1_eeg.edf", "sub-2_eeg.edf") / "sub-2/eeg/sub-2_eeg.edf"
    path.write_text("/annex/objects/MD5E-s1--0.edf\n")
    if link:
        path.unlink()
        path.symlink_to("../../.git/annex/objects/0")
    with pytest.raises(InputError, match=r"sub-2_eeg\.edf: .*not fetched"):
        read_cohort(tmp_path)
    cohort = read_cohort(tmp_path, on_error="skip")
    assert len(cohort) == 2 and "not fetched" in notes(cohort)
