import json
import shutil
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware import InputError
from eegaware.cli.main import run
from eegaware.simulate import write_cohort
from tests.runs import ROOT, edited, merged, train

STORED = ROOT / "tests" / "stored"


@pytest.fixture(scope="module")
def saved(tiny, cohort, tmp_path_factory):
    """A run that was moved, and whose cache and recordings are gone."""
    folder = tmp_path_factory.mktemp("saved")
    shutil.copytree(cohort.parent, folder / "data")
    overrides = [f"data.path={folder / 'data' / 'cohort.csv'}", f"cache_dir={folder / 'data' / 'cache'}"]
    train(folder / "run", *tiny, *overrides, "features=[aec,covariance]")
    shutil.rmtree(folder / "data")
    return (folder / "run").rename(folder / "moved")


@pytest.fixture(scope="module")
def newcomers(tmp_path_factory):
    """Other people, on a larger cap at another rate."""
    options = {"subjects": 3, "classes": ("coma", "healthy"), "spread": 0, "duration": 30}
    return write_cohort(tmp_path_factory.mktemp("new"), **options, channels=19, sfreq=256, seed=5)


def test_a_moved_run_scores_another_cohort(saved, newcomers, tmp_path):
    run(
        "evaluate",
        f"run={saved}",
        f"data.path={newcomers}",
        f"output_dir={tmp_path}",
        f"cache_dir={tmp_path / 'cache'}",
        "compute.workers=1",
    )
    predictions = pd.read_csv(tmp_path / "predictions.csv")
    assert not predictions["warnings"].astype(str).str.contains("Signal seen").any()
    assert all(row.predicted in row.prediction_set.split(" or ") for row in predictions.itertuples())
    by_label = predictions.groupby("label")["p_healthy"].mean()
    assert by_label["healthy"] > by_label["coma"]
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert metrics["case"]["accuracy"]["value"] == pytest.approx(
        (predictions["label"] == predictions["predicted"]).mean()
    )
    assert metrics["seen_in_training"] == 0 and predictions["warnings"].str.contains("simulated data").all()
    in_python = eegaware.load(saved).predict(newcomers)
    np.testing.assert_allclose(in_python.filter(like="p_"), predictions.filter(like="p_"))


def test_a_reused_folder_shows_one_assessment_and_keeps_the_earlier(saved, newcomers, tmp_path, caplog):
    common = [f"run={saved / 'model'}", f"cache_dir={tmp_path / 'cache'}", "compute.workers=1"]
    one = f"data.path={next(newcomers.parent.rglob('*.edf'))}"
    first = run("evaluate", *common, f"data.path={newcomers}", f"output_dir={tmp_path / 'reused'}")
    before = {path.relative_to(first): path.read_bytes() for path in first.rglob("[!.]*.*")}
    for name, path in (("reused", one), ("new", one)):
        run("evaluate", *common, path, f"output_dir={tmp_path / name}")
    earlier = (first / "earlier" / "001").rename(tmp_path / "earlier")
    assert before == {path.relative_to(earlier): path.read_bytes() for path in earlier.rglob("[!.]*.*")}
    assert "moved to" in caplog.text
    reused, new = ({path.name for path in (tmp_path / name).rglob("*.*")} for name in ("reused", "new"))
    assert reused == new and "metrics.json" not in new


def test_a_missing_oddball_is_imputed_only_on_request_and_with_a_warning(tiny, cohort, tmp_path, capsys):
    train(tmp_path / "run", *tiny, "features=[aec,erp]")
    path = next(cohort.parent.rglob("*rest*.edf"))
    overrides = merged(
        *tiny, f"run={tmp_path / 'run'}", f"data.path={path}", f"output_dir={tmp_path / 'out'}"
    )
    with pytest.raises(InputError, match="add incomplete=impute"):
        run("evaluate", *overrides)
    run("evaluate", *overrides, "incomplete=impute")
    assert "No usable oddball recording" in pd.read_csv(tmp_path / "out" / "predictions.csv")["warnings"][0]
    assert "the tones" not in capsys.readouterr().out
    patient = edited(cohort, tmp_path, lambda rows: rows[rows["subject"] == rows["subject"][0]])
    run("evaluate", *merged(*overrides, f"data.path={patient}"))
    assert "to the tones" in capsys.readouterr().out
    with pytest.raises(InputError, match="Codes found"):
        run(
            "evaluate",
            *merged(*overrides, f"data.path={cohort}", "features=[erp]", "features.erp.standard=7"),
        )


def test_a_raw_gives_the_answer_of_its_file_and_a_resaved_signal_is_recognised(saved, cohort):
    model, path = eegaware.load(saved), next(cohort.parent.rglob("*rest*.edf"))
    from_file, from_raw = model.predict(path), model.predict(eegaware.read_recording(path))
    np.testing.assert_allclose(from_raw.filter(like="p_"), from_file.filter(like="p_"), atol=1e-4)
    assert from_raw["label"][0] == "" and "Signal seen in training" in from_raw["warnings"][0]


def test_a_cap_that_cannot_be_adapted_is_refused_by_name(saved, cohort):
    raw = eegaware.read_recording(next(cohort.parent.rglob("*rest*.edf")))
    missing = raw.ch_names[-1]
    with pytest.raises(InputError, match=missing):
        eegaware.load(saved).predict(raw.pick(raw.ch_names[:3]))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("arrays.npz", lambda data: data[:-50], "arrays.npz: missing or damaged"),
        ("manifest.json", lambda data: data[:-50], "manifest.json: missing or damaged"),
        (
            "manifest.json",
            lambda data: data.replace(b'"format_version": 3', b'"format_version": 9', 1),
            "Upgrade",
        ),
        ("manifest.json", lambda data: data.replace(b'"classes"', b'"clashes"', 1), "classes"),
        ("manifest.json", lambda data: data.replace(b'"model_name"', b'"name"'), "lacks config.model_name"),
        (
            "manifest.json",
            lambda data: json.dumps(json.loads(data), sort_keys=True).encode(),
            "another order",
        ),
        (
            "manifest.json",
            lambda data: data.replace(b"eegaware.models.logistic.Logistic", b"os.system"),
            "not a subclass",
        ),
    ],
)
def test_a_damaged_run_is_refused(saved, tmp_path, name, change, message):
    path = shutil.copytree(saved, tmp_path / "run") / "model" / name
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        eegaware.load(tmp_path / "run")


@pytest.mark.parametrize("folder", sorted(STORED.glob("run-*")), ids=lambda folder: folder.name)
def test_runs_of_every_released_format_still_give_their_answers(folder):
    answers = eegaware.load(folder).predict(STORED / "recording.edf")
    expected = pd.read_csv(folder / "expected.csv")
    np.testing.assert_allclose(answers[list(expected)], expected, rtol=1e-4, atol=2e-3)


@pytest.mark.parametrize(("name", "by_folds"), [("run-1-logistic", False), ("run-2-best", True)])
def test_the_page_credits_the_sets_to_the_folds_only_if_the_run_kept_them(name, by_folds, tmp_path):
    for copy in ("a.edf", "b.edf"):
        shutil.copy(STORED / "recording.edf", tmp_path / copy)
    (tmp_path / "new.csv").write_text("subject,visit,path\na,1,a.edf\na,2,b.edf\n")
    places = (
        f"data.path={tmp_path / 'new.csv'}",
        f"output_dir={tmp_path / 'out'}",
        f"cache_dir={tmp_path / 'c'}",
    )
    run("evaluate", f"run={STORED / name}", *places, "compute.workers=1")
    assert ("can get different sets" in (tmp_path / "out" / "report.html").read_text()) == by_folds
    background = pd.read_csv(tmp_path / "out" / "tables" / "background.csv")
    assert f"is {background['pattern'][0]}" in (tmp_path / "out" / "report.html").read_text()


def test_a_model_of_adults_warns_about_a_child_on_other_equipment(shared_data, tiny, tmp_path):
    train(tmp_path, *tiny, f"data.path={shared_data / 'eegmat' / 'cohort.csv'}")
    row = eegaware.read_cohort(shared_data / "adhd" / "cohort.csv").iloc[0]
    answer = eegaware.load(tmp_path).predict(row["path"], sfreq=128, channels=row["channels"], unit="au")
    assert "Unlike the training data" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[1:].to_csv(index=False), "edited or rounded"),
        (lambda table: table.assign(p_coma=0.5).to_csv(index=False), "edited or rounded"),
        (lambda table: table.to_csv(index=False, sep=";", decimal=","), "other columns or separators"),
        (lambda table: "\ufeff" + table[::-1].to_csv(index=False, lineterminator="\r\n") + ",,,,,,,,", None),
    ],
)
def test_compare_takes_resaved_predictions_only_if_they_give_the_same_figures(
    saved, tmp_path, change, message
):
    path = shutil.copytree(saved, tmp_path / "run") / "predictions.csv"
    path.write_bytes(change(pd.read_csv(path)).encode())
    with pytest.raises(InputError, match=message) if message else nullcontext():
        run("compare", f"runs={path.parent}", f"output_dir={tmp_path}")
        auc = eegaware.load(saved).metrics["case"]["roc_auc"]["value"]
        assert pd.read_csv(tmp_path / "leaderboard.csv")["roc_auc"][0] == pytest.approx(auc)


def test_a_confound_of_the_training_cohort_reaches_every_assessment(tiny, cohort, tmp_path):
    table = edited(cohort, tmp_path, lambda rows: rows.assign(site=rows["label"]))
    train(tmp_path / "run", *tiny, f"data.path={table}", "audit.confounds=true")
    answer = eegaware.load(tmp_path / "run").predict(next(cohort.parent.rglob("*rest*.edf")))
    assert "confounded with: site (AUC" in answer["warnings"][0]
