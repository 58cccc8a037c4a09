import json
import logging
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from eegaware import InputError
from eegaware.cleaning.stream import clean
from eegaware.cli.main import run
from eegaware.connectivity import aec
from eegaware.extraction import filling as extraction
from eegaware.extraction.dataset import fill_cache, find_cases, whole_table
from eegaware.recordings.readers import open_recording
from tests.runs import configure, edited, merged


@pytest.fixture
def three_copies(tiny, cohort, tmp_path):
    """Three recordings that a test may change, and an empty cache."""

    def copy(table):
        table = table[table["task"] == "rest"].iloc[::4]
        return table.assign(path=[shutil.copy(path, tmp_path) for path in table["path"]])

    return merged(*tiny, f"data.path={edited(cohort, tmp_path, copy)}", f"cache_dir={tmp_path / 'cache'}")


@pytest.fixture
def extracted(monkeypatch):
    """(file, features) of each extraction."""
    calls, write = [], extraction._write_entries

    def spy(store, item, opened, sources):
        calls.append((item.recording.name, [type(source).__name__ for source in sources]))
        write(store, item, opened, sources)

    monkeypatch.setattr(extraction, "_write_entries", spy)
    return calls


def matrix(*overrides):
    dataset = fill_cache(find_cases(configure(*overrides).inputs))
    return dataset, whole_table(dataset, 0).matrix(dataset.cases)


def test_only_what_is_new_is_extracted(three_copies, extracted):
    matrix(*three_copies)
    assert [features for _, features in extracted] == [["AEC"]] * 3
    extracted.clear()
    matrix(*three_copies, "model=svm", "seed=3", "cv.folds=3")
    assert extracted == []
    matrix(*three_copies, "features=[aec,pli]")
    assert [features for _, features in extracted] == [["PLI"]] * 3


@pytest.mark.parametrize(
    "change",
    [
        "window.length=4",
        "window.overlap=0",
        "bands.alpha=[8,12]",
        "preprocess.reference=none",
        "features.aec.orthogonalize=true",
    ],
)
def test_a_setting_that_changes_values_is_part_of_the_key(three_copies, change):
    assert not np.allclose(matrix(*three_copies)[1], matrix(*three_copies, change)[1])


def test_a_damaged_entry_is_recomputed_alone(three_copies, extracted):
    dataset, before = matrix(*three_copies)
    item = dataset.cases[1].items[0]
    path = dataset.store.cache.path(dataset.store.key(item, dataset.inputs.features["aec"]))
    path.write_bytes(bytes(64) + path.read_bytes()[64:])
    extracted.clear()
    np.testing.assert_array_equal(matrix(*three_copies)[1], before)
    assert extracted == [(item.recording.name, ["AEC"])]


def test_a_recording_overwritten_with_its_size_and_date_is_read_again(three_copies, cohort):
    dataset, before = matrix(*three_copies)
    path = dataset.cases[0].items[0].recording.path
    status = path.stat()
    other = pd.read_csv(cohort).query("task == 'rest'")["path"].iloc[1]
    path.write_bytes((cohort.parent / other).read_bytes())
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert path.stat().st_size == status.st_size
    after = matrix(*three_copies)[1]
    assert not np.allclose(after[0], before[0])
    np.testing.assert_array_equal(after[1:], before[1:])


def test_a_recording_that_changes_after_hashing_is_not_cached_under_the_old_hash(three_copies):
    dataset = find_cases(configure(*three_copies).inputs)
    item = dataset.cases[0].items[0]
    os.utime(item.recording.path, (1, 1))
    with pytest.raises(InputError, match=f"{item.recording.name}: changed while"):
        fill_cache(dataset)
    assert not dataset.store.cache.holds(dataset.store.key(item))


def test_a_case_without_an_oddball_recording_follows_the_stated_rule(tiny, cohort, tmp_path, caplog):
    table = edited(cohort, tmp_path, lambda rows: rows.drop(rows.index[rows["task"] == "oddball"][0]))
    overrides = [*tiny, f"data.path={table}", "features=[aec,erp]"]
    with caplog.at_level(logging.WARNING):
        excluded, values = matrix(*overrides)
    assert len(excluded.cases) == 11 and np.isfinite(values).all()
    assert "No usable oddball recording" in caplog.text and len(excluded.skipped) == 1
    imputed, values = matrix(*overrides, "incomplete=impute")
    assert len(imputed.cases) == 12 and np.isnan(values).any(axis=1).sum() == 1


def test_exports_hold_the_right_value_under_each_label(three_copies, tmp_path):
    folder = run("extract", *three_copies, f"output_dir={tmp_path / 'out'}", "export.formats=[csv,mat,npz]")
    dataset = find_cases(configure(*three_copies).inputs)
    recording, space = dataset.cases[1].items[0].recording, dataset.store.space
    [chunk] = clean(open_recording(recording), recording, dataset.store.recipe).chunks()
    expected = aec(chunk.windows(chunk.analytic("theta")))[:, 2, 5]
    band, channel, partner = "theta", space.channels[2], space.channels[5]

    windows = pd.read_csv(folder / "aec" / "windows.csv").query("subject == @recording.subject")
    np.testing.assert_allclose(windows[f"aec {band} {channel} {partner}"], expected, atol=1e-6)
    np.testing.assert_allclose(windows["start"], chunk.onset + chunk.starts / space.sfreq)
    cases = pd.read_csv(folder / "aec" / "cases.csv")
    assert cases[f"aec {band} {channel} {partner}"][1] == pytest.approx(expected.mean(), abs=1e-6)
    columns = pd.read_csv(folder / "aec" / "columns.csv")
    assert list(columns) == ["level", "name", "measure", "band", "channel", "partner"]
    for level, table in (("case", cases), ("window", windows)):
        described = columns[columns["level"] == level]
        assert list(described["name"]) == list(table.filter(regex="^aec "))
        assert list(described["name"]) == list(described.iloc[:, 2:].agg(" ".join, axis=1))
    for arrays in (
        np.load(folder / "aec" / "case-0002.npz"),
        loadmat(folder / "aec" / "case-0002.mat", squeeze_me=True),
    ):
        column = (arrays["band"] == band) & (arrays["channel"] == channel) & (arrays["partner"] == partner)
        np.testing.assert_allclose(arrays["values"][:, column].ravel(), expected, atol=1e-6)
        assert str(arrays["subject"]) == recording.subject
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["format_version"] == 1 and manifest["simulated"] is True
    run("extract", *merged(*three_copies, "features=[pli]", f"output_dir={folder}"))
    assert not list((folder / "aec").iterdir()) and (folder / "pli" / "windows.csv").exists()


def test_a_line_break_in_a_cell_stays_within_its_row_of_the_export(three_copies, tmp_path):
    table = edited(tmp_path / "cohort.csv", tmp_path / "b", lambda table: table.assign(visit="day 1\nICU"))
    folder = run("extract", *merged(*three_copies, f"data.path={table}", f"output_dir={tmp_path / 'out'}"))
    visits = list(pd.read_csv(folder / "cases.csv")["visit"])
    assert list(pd.read_csv(folder / "aec" / "cases.csv")["visit"]) == visits and len(visits) == 3
    assert set(pd.read_csv(folder / "aec" / "windows.csv")["visit"]) == set(visits)
