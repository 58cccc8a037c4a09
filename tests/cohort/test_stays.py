"""Which files of a plain folder are one patient, and how they are read as one record."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.extraction.dataset import fill_cache, find_cases, whole_table
from eegaware.workflows.settings import CheckSettings, ExtractSettings
from tests.cohort.stays import SITES, write
from tests.runs import configure

SEAMLESS, HOURLY, UNTIMED, ANONYMISED = (0, 20, 40, 4000), (0, 3600, 7200, 14400), (None,) * 4, (0,) * 4


def folder_of(root, pattern, starts):
    for number, at in enumerate(starts, 1):
        write(root / f"{pattern.format(number)}.edf", at)
    return root


def subjects(folder, **options):
    return eegaware.read_cohort(folder, **options)["subject"].unique().tolist()


@pytest.mark.parametrize(
    ("pattern", "starts", "subject"),
    [
        *(("bed4_{:03}", starts, "bed4") for starts in (SEAMLESS, HOURLY, UNTIMED, ANONYMISED)),
        ("ICU Bed 12 - 2024-03-01T0{}-00", HOURLY, "ICU Bed 12"),
        ("export{}", SEAMLESS, "export"),
        ("A17_20240301_220{}", SEAMLESS, "A17"),
    ],
)
def test_a_series_is_one_patient_unless_the_user_says_otherwise(tmp_path, pattern, starts, subject):
    cohort = eegaware.read_cohort(folder_of(tmp_path, pattern, starts))
    assert cohort["subject"].tolist() == [subject] * 4
    assert ["data.one_patient=false" in note for note in cohort.attrs["notes"]] == [True]
    assert len(subjects(tmp_path, one_patient=False)) == 4


@pytest.mark.parametrize(
    ("pattern", "starts"),
    [
        *(
            (name, SEAMLESS)
            for name in ("s{:02}", "sub_{:03}", "patient_{:03}", "icu_pt{}", "bed{}", "UWS{}")
        ),
        *(
            (name, starts)
            for name in ("eeg_{:03}", "site1_{:03}")
            for starts in (HOURLY, UNTIMED, ANONYMISED)
        ),
        ("bed{}_001", SEAMLESS),
    ],
)
def test_different_people_stay_apart_unless_the_user_says_otherwise(tmp_path, pattern, starts):
    folder = folder_of(tmp_path / "ward", pattern, starts)
    assert len(subjects(folder)) == 4
    assert subjects(folder, one_patient=True) == ["ward"]


@pytest.mark.parametrize(
    ("last", "objection"),
    [
        ({"at": 40, "patient": "B"}, "name different patients"),
        ({"at": 2 * 86400, "patient": "A"}, "more than a day"),
        ({"at": 3600, "patient": "A", "labels": SITES[2:4]}, "different electrodes"),
    ],
)
def test_the_headers_can_speak_against_a_stay(tmp_path, last, objection):
    for number, options in enumerate([{"at": 0, "patient": "A"}, {"at": 20, "patient": "A"}, last]):
        write(tmp_path / f"bed4_{number}.edf", **options)
    cohort = eegaware.read_cohort(tmp_path)
    assert cohort["subject"].nunique() == 3 and objection in cohort.attrs["notes"][0]


def test_two_beds_are_two_patients_and_a_broken_file_stays_with_its_own(tmp_path):
    folder_of(folder_of(tmp_path, "bed4_{}", SEAMLESS), "bed5_{}", SEAMLESS)
    (tmp_path / "bed5_5.edf").write_bytes(b"0       ")
    assert eegaware.read_cohort(tmp_path)["subject"].tolist() == ["bed4"] * 4 + ["bed5"] * 5


@pytest.mark.parametrize("name", ["encephalopathy", "epilepsy", "anaesthesia"])
def test_real_folders_of_different_people_are_not_joined(shared_data, tmp_path, name):
    files = list((shared_data / name).glob("*.edf"))
    for file in files:
        os.symlink(file, tmp_path / file.name)
    assert len(subjects(tmp_path)) == len(files) > 10


def test_one_patients_folder_of_i_care_counts_from_the_arrest(shared_data, tmp_path):
    folder = shutil.copytree(
        shared_data / "cases/icare-wfdb/9001", tmp_path / "9001", copy_function=shutil.copyfile
    )
    settings = configure(f"data.path={folder}", f"cache_dir={tmp_path / 'cache'}", command=CheckSettings)
    [case] = find_cases(settings.inputs, labelled=False).cases
    assert [item.timing.since_injury for item in case.items] == [12 * 3600, 13 * 3600]
    assert case.clock.gaps == [(12, 3600)] and case.clock.wall(0) == ""


def test_context_carries_on_into_the_next_file_but_not_across_a_gap(tmp_path):
    for name, at in {"c": 0, "b": 20, "a": 100}.items():
        write(tmp_path / "stay" / f"{name}.edf", at)
    table = pd.DataFrame({"subject": "p", "path": ["a.edf", "b.edf", "c.edf"], "label": "x"})

    def rows(table):
        table.to_csv(tmp_path / "stay" / "cohort.csv", index=False)
        overrides = [
            f"data.path={tmp_path}/stay/cohort.csv",
            f"cache_dir={tmp_path}/cache",
            "features=[spectrum]",
        ]
        windows = ["window.length=5", "window.overlap=0", "compute.workers=1"]
        dataset = fill_cache(find_cases(configure(*overrides, *windows, command=ExtractSettings).inputs))
        values = replace(whole_table(dataset, 0), history_seconds=(30.0,))
        return np.split(values.read(dataset.cases[0], "window"), 2, axis=1)

    def averaged(values):
        return pd.DataFrame(values).ewm(alpha=1 - np.exp(-5 / 30)).mean().to_numpy()

    present, past = rows(table)
    assert len(present) == 12
    assert np.allclose(past, np.vstack([averaged(present[:8]), averaged(present[8:])]), atol=1e-5)
    present, past = rows(table.assign(label=["y", "x", "x"]))
    assert np.allclose(past, np.vstack([averaged(present[:4]), averaged(present[4:])]), atol=1e-5)
