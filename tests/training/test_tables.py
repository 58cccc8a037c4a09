"""Cohorts whose table holds the features of the EEG."""

import json

import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.cli.main import run
from eegaware.errors import InputError
from eegaware.evaluation.clinical.giveaways import giveaways_among
from eegaware.extraction.dataset import find_cases, whole_table
from tests.runs import configure, edited, merged, train

QUICK = [
    "features=[table]",
    "features.table.columns=['eeg *']",
    "model=logistic",
    "cv.folds=2",
    "compute.workers=1",
    "explain=false",
    "audit.confounds=false",
]


def patients(subjects=30, rows=1, seed=0):
    """Skewed powers, of which the first two tell the classes apart, and a reader's finding."""
    rng = np.random.default_rng(seed)
    who = np.repeat(np.arange(subjects), rows)
    powers = np.exp(2 * rng.normal(size=(len(who), 5)) + 4 * (who % 2)[:, None] * (np.arange(5) < 2))
    about = {
        "subject": [f"s{seed}-{number:02d}" for number in who],
        "label": np.where(who % 2, "awake", "coma"),
        "site": np.array(list("ABC"))[who % 3],
        "age": rng.integers(20, 90, subjects)[who],
        "eeg pattern": rng.choice(["continuous", "suppressed"], len(who)),
    }
    return pd.DataFrame(about).join(pd.DataFrame(powers).add_prefix("eeg power "))


def overrides(table, folder, *others, **writing):
    table.to_csv(folder / "table.csv", index=False, **writing)
    return merged(*QUICK, f"data.path={folder / 'table.csv'}", f"cache_dir={folder / 'cache'}", *others)


def cases_of(table, folder, *others, **writing):
    return find_cases(configure(*overrides(table, folder, *others, **writing)).inputs)


def values_of(dataset):
    table = whole_table(dataset, 0)
    return pd.DataFrame(
        table.matrix(dataset.cases), columns=[column.name for column in table.columns("case")]
    )


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("table")
    clinical = "features=[table,clinical]", "cv=leave_one_site_out", "cv.folds="
    model = "model=forest_ensemble", "model.trees=10", "explain=true", "statistics=true"
    return eegaware.train(
        *overrides(patients(rows=2), folder, *clinical, *model, f"output_dir={folder / 'run'}")
    )


def test_a_table_trains_without_recordings_and_its_pages_show_none(trained):
    assert (
        trained.metrics["case"]["roc_auc"]["value"] > 0.85 and trained.metrics["added_value"]["value"] > 0.2
    )
    assert len(pd.read_csv(trained.folder / "windows.csv")) == 60
    for page in (trained.folder / "report.html", trained.folder / "analysis" / "report.html"):
        text = page.read_text()
        assert "cannot vouch for how the features were made" in text
        assert not [
            words for words in ("Recordings<", "0 channels", "resampled to", "mains") if words in text
        ]


def test_an_answer_depends_on_neither_the_other_rows_nor_the_order_or_spelling_of_the_columns(trained):
    new = patients(6, seed=1)
    alone = new.iloc[[3], ::-1].rename(columns=str.upper).drop(columns=["SUBJECT", "LABEL"])
    alone = alone.assign(**{"eeg new": "anything", "EEG PATTERN": alone["EEG PATTERN"].str.upper()})
    assert trained.predict(alone)["p_coma"].item() == pytest.approx(trained.predict(new)["p_coma"][3])


def test_a_new_table_is_checked_by_the_saved_columns(trained):
    new = patients(2, seed=1)
    with pytest.raises(InputError, match="lacks 1: eeg power 4"):
        trained.predict(new.drop(columns="eeg power 4"))
    with pytest.raises(InputError, match=r"Subject s1-01: eeg power 0 is 'noisy'"):
        trained.predict(new.assign(**{"eeg power 0": [1.5, "noisy"]}))
    odd = new.assign(**{"eeg pattern": ["seizure", "continuous"], "eeg power 1": [1, np.nan]})
    first, second = trained.predict(odd)["warnings"]
    assert "'seizure', which the model has not learned" in first and "No value for eeg power 1" in second


def test_a_training_row_is_recognised_under_another_name_and_forgotten_when_shared(trained, tmp_path):
    again = patients(rows=2).head(1).assign(subject="new")
    assert "seen in training, as subject s0-00" in trained.predict(again)["warnings"].item()
    run("share", f"run={trained.folder}", f"output_dir={tmp_path / 'shared'}")
    assert "s0-00" not in (tmp_path / "shared" / "model" / "manifest.json").read_text()
    again.to_csv(tmp_path / "new.csv", index=False)
    places = f"data.path={tmp_path / 'new.csv'}", f"output_dir={tmp_path / 'new'}", f"cache_dir={tmp_path}"
    run("evaluate", f"run={tmp_path / 'shared'}", *places, "compute.workers=1")
    answer = pd.read_csv(tmp_path / "new" / "predictions.csv")
    assert answer["p_coma"].item() == pytest.approx(trained.predict(again)["p_coma"].item())
    assert "cannot vouch" in (tmp_path / "new" / "report.html").read_text()


@pytest.mark.parametrize("target", ["number", "ordinal"])
def test_scores_and_ranks_are_learned_also_by_a_network(tmp_path, target):
    table = patients(rows=2)
    table["label"] = pd.qcut(
        np.log(table["eeg power 0"]).groupby(table["subject"]).transform("mean"), 3, labels=False
    )
    model = ["model=mlp1", "trainer.max_epochs=2"] if target == "ordinal" else []
    found = train(tmp_path / "run", *overrides(table, tmp_path, f"target={target}", *model))
    assert len(found.predictions.windows) == 60
    assert model or found.metrics.headline["value"] > 0.8


def test_the_datamodule_has_a_window_for_each_row(tmp_path):
    module = eegaware.DataModule(*QUICK[:2], f"cache_dir={tmp_path}", cohort=patients(rows=3))
    assert len(module.test_windows) == 18 and module.columns[-1] == "eeg pattern is suppressed"


def test_a_pattern_passes_over_labels_identifiers_and_clinical_facts_and_says_so(tmp_path):
    table = patients().rename(columns={"label": "diagnosis"})
    others = {
        "outcome class": table["diagnosis"],
        "Record ID": range(500, 800, 10),
        "n": range(30),
        "CRS-R": 3,
    }
    table = table.assign(**others, wlst="no", empty="", remark=table["subject"] + "!", path="gone.edf")
    dataset = cases_of(table, tmp_path, "features.table.columns=['*']", "data.columns.label='outcome class'")
    assert sorted(dataset.given_columns) == sorted(table.filter(like="eeg"))
    assert all(
        name in dataset.notes[-1] for name in ("diagnosis", "Record ID", "n (", "CRS-R", "age", "wlst")
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("[]", "columns is empty"),
        ("[label]", "cannot be a feature"),
        ("['ekg*']", "no column is called 'ekg"),
    ],
)
def test_columns_must_be_named(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        cases_of(patients(), tmp_path, f"features.table.columns={columns}")


def test_brackets_in_a_pattern_are_part_of_the_header(tmp_path):
    table = patients().rename(columns={"eeg power 0": "Drug[0-24h] (a)"})
    assert cases_of(table, tmp_path, "features.table.columns=['drug[0-24h]*']").given_columns == [
        "Drug[0-24h] (a)"
    ]


def test_decimal_commas_gaps_and_infinities_are_read_and_a_case_has_the_mean_of_its_rows(tmp_path):
    table = patients(4, rows=2).drop(columns="eeg pattern")
    table.iloc[0, -1], table.iloc[1, -2] = np.nan, -np.inf
    expected = table.replace(-np.inf, np.nan).filter(regex="subject|eeg").groupby("subject").mean()
    for writing in ({}, {"sep": ";", "decimal": ",", "na_rep": "n/a"}):
        np.testing.assert_allclose(values_of(cases_of(table, tmp_path, **writing)), expected, rtol=1e-6)
    with pytest.raises(InputError, match="eeg power 0 holds numbers, but also 'noisy'"):
        cases_of(table.assign(**{"eeg power 0": ["noisy", *range(7)]}), tmp_path)


def test_a_point_that_may_group_thousands_is_refused(tmp_path):
    with pytest.raises(InputError, match="may group thousands"):
        cases_of(patients(4).assign(**{"eeg spikes": ["412", "3.682", "1.719", "88"]}), tmp_path)


def test_one_row_under_two_subjects_is_refused_unless_chance_explains_it(tmp_path):
    table = patients()
    twice = pd.concat([table, table.head(1).assign(subject="twin")])
    with pytest.raises(InputError, match="s0-00 and twin have the same values"):
        cases_of(twice, tmp_path)
    assert len(cases_of(twice, tmp_path, "data.on_error=skip").cases) == 30
    findings = twice.assign(**{name: 1 * (twice[name] > 1) for name in twice.filter(like="power")})
    assert len(cases_of(findings, tmp_path).cases) == 31


def test_a_case_whose_rows_disagree_on_a_clinical_column_can_be_skipped(tmp_path):
    table = patients(rows=2)
    table.loc[0, "age"] += 1
    with pytest.raises(InputError, match=r"(?s)age has both.*on_error=skip"):
        cases_of(table, tmp_path, "features=[table,clinical]")
    assert len(cases_of(table, tmp_path, "features=[table,clinical]", "data.on_error=skip").cases) == 29


def test_the_scaler_and_the_categories_come_from_the_training_subjects(tmp_path):
    table = patients()
    first = train(tmp_path / "a", *overrides(table, tmp_path)).predictions.cases
    changed, other = first["subject"][first["fold"] == 0][:2], first["subject"][first["fold"] == 0][2:]
    table.loc[table["subject"].isin(changed), ["eeg pattern", "eeg power 0"]] = "seizure", 1e9
    second = train(tmp_path / "b", *overrides(table, tmp_path)).predictions.cases
    pd.testing.assert_frame_equal(first.loc[other.index], second.loc[other.index])


@pytest.mark.parametrize("numeric", [False, True])
def test_a_giveaway_is_found_among_thousands_and_luck_is_not(numeric):
    rng = np.random.default_rng(0)
    label = np.arange(24.0) if numeric else np.arange(24) % 2
    cases = pd.DataFrame({"subject": range(24), "label": label if numeric else label.astype(str)})
    noise = pd.DataFrame(rng.normal(size=(24, 3000))).add_prefix("x")
    assert list(giveaways_among(cases, noise.assign(copy=-label), numeric)) == ["copy"]


def test_a_run_warns_of_a_column_that_gives_the_label_away(tmp_path):
    table = patients()
    table["eeg 7"] = table["label"].str.upper()
    assert "eeg 7 is coma" in train(tmp_path / "run", *overrides(table, tmp_path)).metrics.gives_label_away


def test_our_export_of_windows_reads_back_to_the_same_predictions(tiny, tmp_path):
    run("extract", *merged(*tiny[:3], *tiny[4:5], "compute.workers=1", f"output_dir={tmp_path / 'export'}"))
    direct = train(tmp_path / "direct", *tiny)
    table = "features=[table]", "features.table.columns=['*']", "features.table.ranks=false"
    back = train(tmp_path / "back", *tiny, *table, f"data.path={tmp_path / 'export' / 'aec' / 'windows.csv'}")
    assert back.simulated
    columns = ["subject", "recording", "start", "stop", "p_coma"]
    pd.testing.assert_frame_equal(
        back.predictions.windows[columns], direct.predictions.windows[columns], atol=1e-3
    )


def test_columns_of_the_table_stand_beside_features_of_recordings(tiny, cohort, tmp_path):
    path = edited(cohort, tmp_path, lambda table: table.assign(nse=np.arange(len(table)) ** 0.5))
    both = f"data.path={path}", "features=[aec,table]", "features.table.columns=[nse]"
    found = train(tmp_path / "run", *tiny, *both)
    assert found.dataset.given_columns == ["nse"] and found.predictions.windows["onset"].notna().all()
    assert json.loads((tmp_path / "run" / "model" / "manifest.json").read_text())["inputs"][0]["file"]
    assert len(eegaware.load(tmp_path / "run").predict(path)) == 12
