"""Files that are named after a column of a table without paths."""

import pytest

from eegaware.cohort.loading import load_cohort
from eegaware.cohort.settings import DataSettings
from eegaware.errors import InputError
from tests.recordings.files import write_edf


def subjects_of(tmp_path, table, files, **columns):
    (tmp_path / "table.csv").write_text(table)
    for name in files:
        write_edf(tmp_path / f"eeg/{name}.edf")
    cohort = load_cohort(DataSettings(str(tmp_path / "table.csv"), columns=columns), True)
    return {
        str(path).rpartition("/eeg/")[2][:-4]: name
        for path, name in zip(cohort["path"], cohort["subject"], strict=True)
    }


@pytest.mark.parametrize(
    "files", [["0001", "0002", "0003"], ["eeg_1", "eeg_2", "eeg_3"], ["1/a", "2/a", "3/a"]]
)
@pytest.mark.parametrize("subjects", ["231", "212", "789"])
def test_names_that_fit_another_column(tmp_path, files, subjects):
    table = "Op no,patient,label\n" + "\n".join(f"{n},{name},x" for n, name in enumerate(subjects, 1))
    with pytest.raises(InputError, match=r"'data\.columns\.path=Op no'"):
        subjects_of(tmp_path, table, files)
    assert subjects_of(tmp_path, table, files, path="Op no") == dict(zip(files, subjects, strict=True))
    if subjects == "231":
        assert subjects_of(tmp_path, table, files, path="subject") == dict(zip(files, "123", strict=True))


@pytest.mark.parametrize(
    ("table", "files"),
    [
        ("row,subject,label\n1,2,x\n2,1,y", ["sub-1", "sub-2"]),
        ("row,subject,visit,label\n1,1,2,x\n2,2,2,y\n3,3,1,y", ["1", "2"]),
        ("subject,label\n200001,x\n200002,y", ["shhs1-200001", "shhs2-200002"]),
    ],
)
def test_names_that_are_the_subjects(tmp_path, table, files):
    assert [name[-1] for _, name in sorted(subjects_of(tmp_path, table, files).items())] == ["1", "2"]


def test_a_single_row_of_features_is_a_table_and_no_recording(tmp_path):
    header, row = ",".join(f"power {index}" for index in range(60)), ",".join(["0.25"] * 60)
    (tmp_path / "one.csv").write_text(f"subject,{header}\np1,{row}\n")
    with pytest.raises(InputError, match="`path` column"):
        load_cohort(DataSettings(str(tmp_path / "one.csv")), False)
