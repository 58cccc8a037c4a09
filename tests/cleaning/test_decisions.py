"""The user's last word on channels and spans."""

from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.cleaning.bipolar_reference import open_for
from eegaware.cleaning.steps import Preprocess
from eegaware.cohort.decisions import with_decisions
from eegaware.cohort.settings import DataSettings
from eegaware.errors import InputError
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Decision, Recording
from eegaware.workflows.check import check
from eegaware.workflows.settings import CheckSettings
from tests.cohort.stays import SITES, signal, write
from tests.runs import configure

HEADER = "subject,file,channel,start,stop,decision\n"


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """In p1.edf, O2 is noisy, C3 pops at 31 s, and 50 to 55 s are annotated as BAD. p2.edf is clean."""
    folder, rng = tmp_path_factory.mktemp("ward"), np.random.default_rng(1)
    data = signal(60, len(SITES), 0)
    data[9] = rng.normal(0, 150, 6000)
    data[4, 3110:3190] += 900 * np.hanning(80)
    write(
        folder / "eeg/p1.edf", labels=SITES, data=data, annotations=[edfio.EdfAnnotation(50, 5, "BAD_moved")]
    )
    write(folder / "eeg/p2.edf", labels=SITES)
    return folder


@pytest.fixture
def checked(ward, tmp_path, monkeypatch):
    monkeypatch.setattr("eegaware.report.check.add_cleaning", lambda *_: None)
    monkeypatch.setattr("eegaware.report.parts.page.Page.figure", lambda *_: None)

    def run(*overrides):
        places = [f"data.path={ward}/eeg", f"cache_dir={ward}/cache", f"output_dir={tmp_path}/out"]
        windows = ["window.length=5", "window.overlap=0", "compute.workers=1"]
        return check(configure(*places, *windows, *overrides, command=CheckSettings))[1]

    return run


def keys(dataset):
    return [dataset.store.key(item) for case in dataset.cases for item in case.items]


def onsets(dataset):
    return dataset.store.windows(dataset.cases[0].items[0])["onset"].tolist()


def test_the_table_lists_what_cleaning_did_and_changes_nothing_unedited(checked, tmp_path):
    plain = checked()
    table = pd.read_csv(tmp_path / "out/decisions.csv")
    assert table[["file", "channel", "start", "stop", "reason"]].astype(object).fillna(
        ""
    ).to_numpy().tolist() == [
        ["p1.edf", "O2", "", "", "noisy"],
        ["p1.edf", "", 30, 35, "electrode pop"],
        ["p1.edf", "", 50, 55, "marked BAD in the file"],
    ]
    table.to_excel(tmp_path / "saved.xlsx", index=False)
    table.to_csv(tmp_path / "saved.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    for name in ("out/decisions.csv", "saved.xlsx", "saved.csv"):
        assert keys(checked(f"data.decisions={tmp_path / name}")) == keys(plain)


def test_edited_rows_overrule_cleaning_and_added_rows_add_to_it(checked, tmp_path):
    plain, path = checked(), tmp_path / "out/decisions.csv"
    table = pd.read_csv(path, dtype=str)
    copied = table.iloc[[0]].assign(channel="t3")
    added = pd.DataFrame([{"file": "p1", "start": "0:00:10", "stop": "20", "decision": "Reject"}])
    pd.concat([table.assign(decision="keep"), copied, added]).to_csv(path, index=False)
    edited = path.read_bytes()
    decided = checked(f"data.decisions={path}")
    assert onsets(plain) == [0, 5, 10, 15, 20, 25, 35, 40, 45, 55]
    assert onsets(decided) == [0, 5, 20, 25, 30, 35, 40, 45, 50, 55]
    assert decided.quality()[0][1].interpolated == {"T7": "marked bad by the user"}
    assert [a == b for a, b in zip(keys(plain), keys(decided), strict=True)] == [False, True]
    page = (tmp_path / "out/report.html").read_text()
    assert "marked as bad: T7, 10-20 s" in page and "chose to keep: O2, 30-35 s, 50-55 s" in page
    assert path.read_bytes() == edited
    assert keys(checked(f"data.decisions={tmp_path}/out/decisions_2.csv")) == keys(decided)


def test_a_whole_recording_can_be_left_out_or_kept(checked, tmp_path):
    (tmp_path / "mine.csv").write_text(HEADER + ",p2.edf,all,,,bad\np1,,All,,,keep\n")
    dataset = checked(f"data.decisions={tmp_path}/mine.csv")
    assert [case.subject for case in dataset.cases] == ["p1"] and len(onsets(dataset)) == 12
    assert any("Left out by the user" in note and "p2.edf" in note for note in dataset.notes)


def test_the_cohorts_column_is_obeyed_and_the_table_can_overrule_it(checked, ward, tmp_path):
    paths = [ward / "eeg/p1.edf", ward / "eeg/p2.edf"]
    cohort = pd.DataFrame({"subject": ["a", "b"], "path": paths, "Bad channels": ["none", "FP1; T4"]})
    cohort.to_csv(tmp_path / "cohort.csv", index=False)
    (tmp_path / "mine.csv").write_text(HEADER + "b,,T8,,,keep\n")
    for more, bad in (([], ["Fp1", "T8"]), ([f"data.decisions={tmp_path}/mine.csv"], ["Fp1"])):
        assert list(checked(f"data.path={tmp_path}/cohort.csv", *more).quality()[1][1].interpolated) == bad
    cohort.assign(**{"Bad channels": [0, 2]}).to_csv(tmp_path / "cohort.csv", index=False)
    assert "counts" in eegaware.read_cohort(tmp_path / "cohort.csv").attrs["notes"][0]
    assert not checked(f"data.path={tmp_path}/cohort.csv").quality()[1][1].interpolated


def marked(path, text):
    return open_recording(Recording(path, decisions=(Decision(False, text, place="row 2"),)))


@pytest.mark.parametrize(
    "text",
    [
        *(f"Fp1{separator}T7" for separator in (",", ", ", ";", " ", "|", "/", " and ", "\n", " + ")),
        *("['FP1', 'T3']", "EEG Fp1-REF EEG T3-REF", "fp1 t3, Fp1", "Fp1, T3, ECG, A1, Pz"),
    ],
)
def test_any_usual_list_of_channels(ward, text):
    assert marked(ward / "eeg/p2.edf", text).bad == ("Fp1", "T7")


def test_pairs_numbers_and_names_that_are_no_channel(ward, tmp_path):
    pairs = write(tmp_path / "pairs.edf", labels=("Fp1-F7", "F7-T3", "T3-T5"))
    assert marked(pairs, "F7").bad == ("Fp1-F7", "F7-T7")
    assert marked(pairs, "F7 - Fp1 T7-P7").bad == ("Fp1-F7", "T7-P7")
    assert marked(write(tmp_path / "numbers.edf", labels=("E1", "E2", "E12")), "1, e12").bad == ("E1", "E12")
    assert "Pz, which the file does not have" in marked(ward / "eeg/p2.edf", "Pz").notes[-1]
    for text in ("Fq1", "3", "Fp1-F3"):
        with pytest.raises(InputError, match=f"p2.edf: has no channel '{text}', which row 2 names"):
            marked(ward / "eeg/p2.edf", text)


def test_an_electrode_marks_the_pairs_that_are_derived_from_it(tmp_path):
    path = write(tmp_path / "chain.edf", labels=("Fp1", "F7", "T3", "T5"))
    recording = Recording(path, decisions=(Decision(False, "T3"), Decision(True, "T3-T5")))
    assert open_for(recording, Preprocess(reference="bipolar")).bad == ("F7-T7",)


def decided(tmp_path, text):
    (tmp_path / "mine.csv").write_text(text)
    recordings = [Recording(Path(f"/gone/{subject}/rest.edf"), subject) for subject in ("a", "b")]
    found = with_decisions(recordings, DataSettings(decisions=str(tmp_path / "mine.csv")), [])
    return [len(recording.decisions) for recording in found]


@pytest.mark.parametrize(
    ("row", "counts"),
    [
        ("b,rest.edf", [0, 1]),
        ("a,D:\\old\\a\\rest.edf", [1, 0]),
        (",a/rest.edf", [1, 0]),
        ("c,rest.edf", [0, 0]),
        (",*", [1, 1]),
        (",b/*", [0, 1]),
        ("c,", [0, 0]),
    ],
)
def test_a_row_finds_its_files_also_after_they_have_moved(tmp_path, row, counts):
    assert decided(tmp_path, f"{HEADER}{row},Cz,,,bad\n") == counts


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (",rest.edf,Cz,,,bad", "row 2: 2 files are called rest.edf"),
        (",c/rest.edf,Cz,,,bad", "row 2: the cohort has no file"),
        ("a,,Cz,,,maybe", "row 2: the decision is 'maybe'"),
        ("a,rest.edf,Cz,1,2,bad", "row 2: has both a channel and a time"),
        ("a,rest.edf,,9,2,bad", "row 2: stop"),
        ("a,rest.edf,,soon,,bad", "row 2: start 'soon' is not a time"),
        ("a,,,1,2,bad", "row 2: has a span but no file"),
        ("a,rest.edf,,,,bad", "row 2: has neither a channel nor a time"),
        (",,Cz,,,bad", "row 2: names neither"),
        ("a,,Cz,,,bad\na,,cz,,,keep", "row 3: says the opposite of mine.csv, row 2"),
    ],
)
def test_faults_name_their_row(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"mine.csv, {message}"):
        decided(tmp_path, HEADER + rows)


def test_a_row_never_falls_to_the_namesake_of_another_patient(tmp_path):
    (tmp_path / "mine.csv").write_text(HEADER + "a,/old/a/eeg/rest.edf,Cz,,,bad\na,rest.edf,Fz,,,bad")
    other, notes = Recording(Path("/new/b/eeg/rest.edf"), "b"), []
    assert with_decisions([other], DataSettings(decisions=str(tmp_path / "mine.csv")), notes) == [other]
    assert "about other recordings: row 2, row 3" in notes[-1]


def test_a_misspelt_header_never_widens_a_span(tmp_path):
    with pytest.raises(InputError, match="has the column strat, but not start"):
        decided(tmp_path, "subject,file,channel,strat,stop,decision\na,rest.edf,,5,9,bad")
