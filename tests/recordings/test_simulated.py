"""Simulated data are known as such, by their table or by their headers."""

import shutil

import pytest

from eegaware.extraction.dataset import find_cases
from tests.recordings.files import overwrite, write_edf
from tests.runs import configure


def is_simulated(tiny, path):
    return find_cases(configure(*tiny, f"data.path={path}").inputs, labelled=False).simulated


def test_one_simulated_file_is_known_by_its_header_even_if_anonymised(tiny, cohort, tmp_path):
    path = shutil.copyfile(min(cohort.parent.rglob("*rest*.edf")), tmp_path / "a.edf")
    assert is_simulated(tiny, path)
    overwrite(path, 8, b"X X X X".ljust(80) + b"Startdate X X X X".ljust(80))
    assert is_simulated(tiny, path)


@pytest.mark.parametrize(("mark", "expected"), [("Yes", True), ("1", True), ("no", False)])
def test_the_table_can_mark_any_file(tiny, tmp_path, mark, expected):
    write_edf(tmp_path / "a.edf")
    (tmp_path / "cohort.csv").write_text(f"subject,path,Simulated\na,a.edf,{mark}\n")
    assert is_simulated(tiny, tmp_path / "cohort.csv") == expected
