"""A run that cannot be trusted or finished says so early, and in the user's terms."""

import json
import shutil

import pandas as pd
import pytest

import eegaware
from eegaware import InputError
from tests.runs import ROOT, edited, train


@pytest.mark.parametrize(
    ("run", "key"),
    [("run-2-monitor", "margins"), ("run-2-monitor", "evidence"), ("run-2-best", "calibration")],
)
@pytest.mark.parametrize("as_null", [False, True])
def test_a_manifest_without_a_needed_part_is_refused_by_name(tmp_path, run, key, as_null):
    path = shutil.copytree(ROOT / "tests" / "stored" / run, tmp_path / "run") / "model" / "manifest.json"
    values = {name: part for name, part in json.loads(path.read_text()).items() if name != key}
    path.write_text(json.dumps(values | ({key: None} if as_null else {})))
    with pytest.raises(InputError, match=rf"manifest\.json: lacks {key}\. Restore"):
        eegaware.load(tmp_path / "run")


@pytest.mark.parametrize(
    ("target", "labels", "message"),
    [("number", [1, 2, 3, 4, 5, 6], "high scores"), ("class", list("aaaabb"), "two classes")],
)
def test_too_few_subjects_for_feature_selection_are_refused_before_extraction(
    tiny, cohort, tmp_path, target, labels, message
):
    def six(rows):
        rows = rows[pd.factorize(rows["subject"])[0] < 6]
        return rows.assign(label=[labels[index] for index in pd.factorize(rows["subject"])[0]])

    places = f"data.path={edited(cohort, tmp_path, six)}", f"cache_dir={tmp_path / 'cache'}"
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", *tiny, *places, "model=svm_mffs", f"target={target}")
    assert not list(tmp_path.glob("cache/entries/*"))
