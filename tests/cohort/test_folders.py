"""Cohorts without a table: folders and BIDS."""

import edfio
import mne
import mne_bids
import numpy as np
import pytest

from eegaware.cohort.loading import load_cohort, read_cohort, recordings_of
from eegaware.cohort.settings import DataSettings
from eegaware.errors import InputError
from eegaware.recordings.readers import open_recording
from tests.recordings.files import FOUR, assert_holds, microvolts, opened, write_edf


def tree(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("text")
    return root


def rows(cohort):
    return sorted(cohort[["subject", "visit", "label", "task"]].itertuples(index=False, name=None))


def test_a_folder_per_class(tmp_path):
    tree(
        tmp_path,
        "vs/p1_rest.EDF",
        "vs/p1_oddball.edf",
        "vs/._p1_rest.EDF",
        "vs/notes.txt",
        "vs/p2.set",
        "vs/p2.fdt",
    )
    tree(
        tmp_path,
        "HC/anna/visit2/x.vhdr",
        "HC/anna/visit2/x.eeg",
        "HC/anna/visit2/x.vmrk",
        "HC/eeg/Subject07_b.mff/a.raw",
    )
    assert rows(load_cohort(DataSettings(str(tmp_path)), labelled=True)) == [
        ("Subject07", "", "healthy", "rest"),
        ("anna", "2", "healthy", "rest"),
        ("p1", "", "UWS", "oddball"),
        ("p1", "", "UWS", "rest"),
        ("p2", "", "UWS", "rest"),
    ]


def test_file_names_that_may_be_one_person_are_pointed_out(tmp_path, caplog):
    read_cohort(tree(tmp_path, "UWS/p1_a.edf", "UWS/p1_b.edf", "UWS/03.edf", "MCS/03.edf"))
    assert (
        "p1_a and p1_b count as different subjects" in caplog.text
        and "03 is in several classes" in caplog.text
    )


def subjects_of(root, names):
    """The subject of each of these files of the class UWS, in their order."""
    tree(root, *(f"UWS/{name}.edf" for name in names.split()))
    cohort = load_cohort(DataSettings(str(root)), labelled=False).set_index("path")
    return " ".join(cohort["subject"][str(root / f"UWS/{name}.edf")] for name in names.split())


@pytest.mark.parametrize(
    ("names", "subjects"),
    [
        ("P1/morning P2/morning P3/morning P3/evening", "P1 P2 P3 P3"),
        ("P3/a P3/b", "P3 P3"),
        ("P3/morning P3/evening P300/morning", "P3 P3 P300"),
        ("EC/a EC/b Restivo/c Restivo/d NA/e NA/f Post/g JB/h", "EC EC Restivo Restivo NA NA Post JB"),
        ("visit1/p01 visit2/p01 visit1/p02", "p01 p01 p02"),
        ("ses-a/rest/P3/x ses-b/eeg/P3/y ses-a/P1/x", "P3 P3 P1"),
        ("morning/anna evening/anna day_2/anna", "anna anna anna"),
        ("rest_EO/anna resting_state/anna oddball/anna", "anna anna anna"),
        ("p01_visit1/eeg p01_visit2/eeg p01_rest", "p01 p01 p01"),
        ("rest_p01 oddball_p01 visit2_p01 p01_night", "p01 p01 p01 p01"),
        ("sub-01_task-rest_eeg sub-01_task-oddball_eeg sub-anna-run-1", "sub-01 sub-01 sub-anna"),
        ("UWS_01 UWS_02 patient_3 patient_4 anna", "UWS_01 UWS_02 patient_3 patient_4 anna"),
    ],
)
def test_plain_layouts_name_their_subjects_without_a_warning(tmp_path, caplog, names, subjects):
    assert subjects_of(tmp_path, names) == subjects
    assert not caplog.text


@pytest.mark.parametrize(
    ("names", "subjects", "warning"),
    [
        ("sub-ICU-01 sub-ICU-02 sub-ICU-02_rest", "sub-ICU-01 sub-ICU-02 sub-ICU-02", "different subjects"),
        ("patient_2019_01 patient_2019_02", "patient_2019_01 patient_2019_02", "different subjects"),
        ("anna_a anna_b", "anna_a anna_b", "different subjects"),
        ("p01a p01b", "p01a p01b", "different subjects"),
        ("0301_p01 0415_p01", "0301_p01 0415_p01", "different subjects"),
        ("2019/anna 2020/anna", "2019 2020", "both hold the name anna"),
        ("V1/p01_rest V2/p01_oddball", "V1 V2", "both hold the name p01"),
        ("new/p01 p01", "new p01", "both hold the name p01"),
        ("morning evening", "morning evening", "no folder or file names a person"),
        ("Subject00_1 Subject00_2", "Subject00 Subject00", "count as one subject"),
        ("Paris/p01 Paris/p02", "Paris Paris", "count as one subject"),
        ("batch/v10p batch/v12p", "batch batch", "count as one subject"),
        ("EC/anna EO/anna", "anna anna", "EC is read as a task"),
    ],
)
def test_ambiguous_layouts_are_pointed_out(tmp_path, caplog, names, subjects, warning):
    assert subjects_of(tmp_path, names) == subjects
    assert warning in caplog.text


@pytest.mark.parametrize(
    "names",
    [
        "UWS/avg/anna_1 UWS/ears/anna_2",
        "UWS/avg/anna_1 UWS/ears/Anna_2 UWS/avg/ben_1 MCS/avg/carl_1 MCS/ears/dora_1",
        "UWS/2019/anna UWS/2020/anna_rest MCS/2021/ben MCS/2022/anna_clean MCS/2020/ben",
        "UWS/a/anna/eeg UWS/b/anna/eeg MCS/c/ben/eeg MCS/d/ben/eeg",
    ],
)
def test_a_person_in_several_subject_folders_is_refused_for_training(tmp_path, caplog, names):
    settings = DataSettings(str(tree(tmp_path, *(f"{name}.edf" for name in names.split()))))
    with pytest.raises(InputError, match=r"the name (anna|ben) occurs in the folders .* would leak"):
        load_cohort(settings, labelled=True)
    assert len(read_cohort(tmp_path)) == len(names.split()) and "hold the name" in caplog.text


@pytest.mark.parametrize(
    "files", ["rest", "eeg_1 eeg_2", "messung", "music voice silence", "export_{label}", "{who} retest"]
)
@pytest.mark.parametrize("people", ["p01 p02 p03 p04", "anna ben carl dora", "17 18 19 20"])
def test_subject_folders_may_all_hold_the_same_file_names(tmp_path, people, files):
    for who, label in zip(people.split(), ["UWS", "UWS", "MCS", "MCS"], strict=True):
        tree(tmp_path, *(f"{label}/{who}/{name}.edf" for name in files.format(label=label, who=who).split()))
    assert set(load_cohort(DataSettings(str(tmp_path)), labelled=True)["subject"]) == set(people.split())


def test_folders_above_the_subject_give_visit_and_task(tmp_path):
    tree(tmp_path, "a/UWS/visit1/p01.edf", "a/UWS/P300/p01.edf", "a/UWS/pre/p01.edf", "a/UWS/p01_post.edf")
    assert [row[1::2] for row in rows(read_cohort(tmp_path / "a"))] == [
        ("", "oddball"),
        ("1", "rest"),
        ("post", "rest"),
        ("pre", "rest"),
    ]
    tree(tmp_path, *(f"b/{who}/{when}.edf" for who in ("anna", "ben") for when in ("morning", "evening")))
    assert set(rows(read_cohort(tmp_path / "b"))) == {("anna", "", "", "rest"), ("ben", "", "", "rest")}


def test_files_and_folders_to_predict(tmp_path):
    tree(tmp_path, "flat/a.edf", "flat/b.fif", "flat/b-1.fif", "people/smith/x.edf", "people/jones/x.edf")
    np.savetxt(tmp_path / "one.csv", microvolts().T, delimiter=",", header=",".join(FOUR), comments="")
    for name, subjects in (
        ("flat", ["a", "b"]),
        ("people", ["jones", "smith"]),
        ("flat/a.edf", ["a"]),
        ("one.csv", ["one"]),
    ):
        settings = DataSettings(str(tmp_path / name))
        assert rows(load_cohort(settings, labelled=False)) == [
            (subject, "", "", "rest") for subject in subjects
        ]
    for name, message in (
        ("flat", "outside any class folder"),
        ("one.csv", "not a cohort table"),
        ("gone", "no such"),
    ):
        with pytest.raises(InputError, match=message):
            load_cohort(DataSettings(str(tmp_path / name)), labelled=True)


@pytest.fixture
def bids(tmp_path):
    for name in (
        "01_ses-a_task-rest",
        "01_ses-b_task-rest",
        "02_ses-a_task-AuditoryOddball",
        "02_ses-a_task-sleep",
    ):
        write_edf(tmp_path / f"sub-{name[:2]}/{name[3:8]}/eeg/sub-{name}_eeg.edf")
    write_edf(tmp_path / "derivatives/clean/sub-01/ses-a/eeg/sub-01_ses-a_task-rest_eeg.edf")
    (tmp_path / "participants.tsv").write_text(
        "participant_id\tGroup\tage\nsub-01\tVS\t40\nsub-02\tHC\tn/a\n"
    )
    (tmp_path / "sub-01/sub-01_sessions.tsv").write_text(
        "session_id\tgroup\tOutcome\nses-a\tn/a\tgood\nses-b\tMCS\tpoor\n"
    )
    return tmp_path


def test_bids_labels_from_participants_and_sessions(bids, caplog):
    cohort = read_cohort(bids)
    assert rows(cohort) == [
        ("sub-01", "a", "", "rest"),
        ("sub-01", "b", "MCS", "rest"),
        ("sub-02", "a", "healthy", "oddball"),
    ]
    assert (
        cohort["age"][0] == 40
        and "the task sleep is none of rest, local_global, oddball, commands, other_task, and is left"
        in caplog.text
    )
    cohort = read_cohort(bids, columns={"label": "Outcome"}, task_map={"sleep": "rest"})
    assert cohort["label"].tolist() == ["good", "poor", "", ""]
    with pytest.raises(InputError, match=r"participants\.tsv.*the columns are: group, age, outcome"):
        read_cohort(bids, columns={"label": "crs"})


def test_any_column_of_a_bids_dataset_can_be_given_a_role(bids):
    (bids / "participants.tsv").write_text(
        "participant_id\tperson\tfrom_min\nsub-01\tanna\t2\nsub-02\tanna\t3\n"
    )
    recordings = recordings_of(read_cohort(bids, columns={"subject": "person", "start": "from_min"}))
    assert [(one.subject, one.start) for one in recordings] == [("anna", 120), ("anna", 120), ("anna", 180)]


def test_a_column_that_folders_cannot_have_is_pointed_out(tmp_path):
    cohort = read_cohort(tree(tmp_path, "UWS/p01.edf", "MCS/p02.edf"), columns={"label": "outcome"})
    assert "data.columns.label is not used" in cohort.attrs["notes"][0]


def test_bids_channels_are_known_by_their_site_before_their_place(tmp_path):
    path = write_edf(tmp_path / "sub-1_eeg.edf", [f"EEG {name}-REF" for name in FOUR])
    rows = [f"{name}\t{'bad' if name == FOUR[0] else 'good'}" for name in FOUR[::-1]]
    for extra in ([], ["ECG\tgood"]):
        (tmp_path / "sub-1_channels.tsv").write_text("\n".join(["name\tstatus", *rows, *extra]))
        assert_holds(source := opened(path), microvolts())
        assert source.bad == (FOUR[0],)


def test_bids_events_with_two_decimal_signs_are_refused(tmp_path):
    (tmp_path / "sub-1_events.tsv").write_text("onset\tvalue\n0.5\t1\n1,500\t2")
    with pytest.raises(InputError, match="1,500"):
        opened(write_edf(tmp_path / "sub-1_eeg.edf"))


def test_bids_sidecars_overrule_the_header(bids):
    folder = bids / "sub-02/ses-a/eeg"
    trigger = edfio.EdfSignal(np.where(np.arange(1000) == 50, 9.0, 0.0), 100, label="Trigger")
    path = write_edf(
        folder / "sub-02_ses-a_task-AuditoryOddball_eeg.edf", annotations=[(1, 0, "old")], extra=[trigger]
    )
    (folder / "sub-02_ses-a_channels.tsv").write_text(
        "name\ttype\tstatus\nFp1\tVEOG\tgood\nT7\tEEG\tbad\nCz\tEEG\tn/a\n"
    )
    events = "onset,duration,trial_type,value\n2,0,standard,1\n3,n/a,n/a,S  2\n5,1,BAD_move,3\nn/a,0,x,4\n"
    (bids / "task-AuditoryOddball_events.tsv").write_text(events.replace(",", "\t"))
    source = opened(path)
    assert_holds(source, microvolts()[1:], FOUR[1:])
    assert (source.bad, source.stretches, len(source.files)) == (("T7",), ((0, 500), (600, 1000)), 3)
    assert source.events == ((200, "1"), (200, "standard"), (300, "2"))
    assert opened(folder / "sub-02_ses-a_task-sleep_eeg.edf").events == ()


@pytest.mark.filterwarnings("ignore")
def test_a_dataset_written_by_mne_bids(tmp_path):
    raw = mne.io.RawArray(microvolts() * 1e-6, mne.create_info(FOUR, 100, "eeg"))
    raw.set_annotations(mne.Annotations([2], [0], ["tone"])).info["bads"] = ["Cz"]
    path = mne_bids.BIDSPath(subject="007", task="listening", root=tmp_path, datatype="eeg")
    mne_bids.write_raw_bids(raw, path, format="BrainVision", allow_preload=True, verbose="error")
    (recording,) = recordings_of(read_cohort(tmp_path))
    source = open_recording(recording)
    assert_holds(source, microvolts())
    assert (recording.subject, recording.task, source.bad) == ("sub-007", "rest", ("Cz",))
    assert (200, "tone") in source.events
