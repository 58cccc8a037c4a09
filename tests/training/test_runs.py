import json

import numpy as np
import pandas as pd
import pytest
import yaml
from filelock import FileLock

import eegaware
from eegaware import InputError
from eegaware.cli.main import run
from eegaware.extraction.dataset import fill_cache, find_cases, whole_table
from eegaware.models.logistic import Logistic
from eegaware.training.rows import gather, read_rows
from tests.runs import configure, edited, merged, options, train

FEATURES, MODELS = options("features"), options("model")
QUICK = {
    "adaboost": ["model.trees=10"],
    "forest_ensemble": ["model.trees=5"],
    "doc_forest": ["model.trees=10"],
    "svm_mffs": ["model.population=12", "model.generations=2"],
}


def test_a_run_writes_the_promised_files_and_is_never_overwritten(tiny, tmp_path):
    overrides = merged(
        *tiny, f"output_dir={tmp_path}", "model=mlp2", "cv.folds=4", "explain=true", "audit.confounds=true"
    )
    run("train", *overrides)
    predictions = pd.read_csv(tmp_path / "predictions.csv")
    assert list(predictions) == "subject visit repeat fold label predicted p_coma p_MCS p_healthy".split()  # noqa: SIM905
    assert predictions["subject"].is_unique and len(predictions) == 12
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert metrics["format_version"] == 1 and metrics["simulated"] is True
    for level in ("case", "window"):
        for name in ("accuracy", "balanced_accuracy", "roc_auc", "f1", "precision", "recall", "kappa"):
            assert (
                metrics[level][name]["low"] <= metrics[level][name]["value"] <= metrics[level][name]["high"]
            )
    assert metrics["case"]["accuracy"]["value"] == pytest.approx(
        (predictions["label"] == predictions["predicted"]).mean()
    )
    for number, fold in enumerate(json.loads((tmp_path / "splits.json").read_text())["folds"]):
        assert sorted(fold["train"] + fold["validation"] + fold["test"]) == sorted(predictions["subject"])
        assert fold["test"] == predictions["subject"][predictions["fold"] == number].tolist()
    assert yaml.safe_load((tmp_path / "config.yaml").read_text())["cv"]["folds"] == 4
    assert "simulated" in (tmp_path / "report.html").read_text().lower()
    assert len(pd.read_csv(tmp_path / "logs" / "repeat-0-fold-3.csv").dropna(subset="val_loss")) == 2

    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("[!.]*")}
    run("train", *merged(*overrides, "compute.workers=2"))
    for command, change in (("train", "seed=1"), ("train", "features=[pli]"), ("check", "seed=0")):
        with pytest.raises(InputError, match="never overwritten"):
            run(command, *merged(*overrides, change))
    assert before == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("[!.]*")}


def test_a_new_version_of_a_model_is_another_run(tiny, tmp_path, monkeypatch):
    train(tmp_path, *tiny)
    monkeypatch.setattr(Logistic, "version", 2)
    with pytest.raises(InputError, match="other settings"):
        train(tmp_path, *tiny)


def test_the_logs_of_a_broken_run_with_other_settings_do_not_stay(tiny, tmp_path):
    (tmp_path / "logs").mkdir()
    for name in ("repeat-0-fold-7", "notes"):
        (tmp_path / "logs" / f"{name}.csv").touch()
    train(tmp_path, *tiny)
    assert {path.stem for path in tmp_path.glob("logs/*")} == {"notes", "repeat-0-fold-0", "repeat-0-fold-1"}


def test_two_runs_cannot_share_a_folder(tiny, tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(InputError, match="another run is writing"):
        train(tmp_path, *tiny)


def test_one_seed_gives_the_same_predictions_whatever_the_workers(tiny, tmp_path):
    overrides = [*tiny, "model=mlp2", "features=[fuzzsccm,covariance]"]
    first = train(tmp_path / "a", *overrides).predictions.cases
    again = train(
        tmp_path / "b", *overrides, "compute.workers=2", f"cache_dir={tmp_path / 'cache'}"
    ).predictions.cases
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert not np.allclose(
        train(tmp_path / "c", *overrides, "seed=1").predictions.cases["p_coma"], first["p_coma"]
    )


def test_a_worker_draws_its_part_of_the_report_as_this_process_would(tiny, tmp_path):
    def pages(workers):
        settings = f"compute.workers={workers}", f"output_dir={tmp_path / str(workers)}", "explain=true"
        folder = run("train", *merged(*tiny, *settings))
        paths = [folder / "report.html", *folder.glob("figures/*"), *folder.glob("tables/*")]
        return {path.name: path.read_bytes() for path in paths}

    alone, shared = pages(1), pages(2)
    assert {"importance_band.svg", "tsne.csv"} <= set(alone)
    assert [name for name in alone | shared if alone.get(name) != shared.get(name)] == []


@pytest.mark.parametrize("model", ["gru", "svm"])
def test_every_feature_runs_with_a_model_of_windows_and_one_of_cases(tiny, cohort, tmp_path, model):
    quick = ["features.nmf_states.max_components=3", "features.metastates.bands=[theta,alpha]"]
    other_inputs = ("signal", "table", "encoder", "commands", "local_global")
    tabular = [name for name in FEATURES if name not in other_inputs]
    found = train(
        tmp_path, *tiny, f"features=[{','.join(tabular)}]", f"model={model}", *quick, "audit.leakage=true"
    )
    assert found.audit["roc_auc"].notna().all()
    assessed = eegaware.load(tmp_path).predict(cohort)
    assert len(assessed) == 12 and assessed["warnings"].str.contains("Signal seen in training").all()


@pytest.mark.parametrize("model", MODELS)
def test_every_model_runs_on_features_of_windows_and_of_cases(tiny, tmp_path, model):
    features = "features=[signal]" if model in ("shallow", "eegnet") else "features=[aec,swc]"
    found = train(tmp_path, *tiny, features, f"model={model}", *QUICK.get(model, []), "explain=true")
    np.testing.assert_allclose(found.predictions.cases.filter(like="p_").sum(axis=1), 1)
    assert (found.selection is not None) == (model in ("adaboost", "svm_mffs"))
    assert (found.fronts is not None) == (model == "svm_mffs")


SCHEMES = {  # settings, and the folds and rows that they give
    "group_kfold": (
        ["cv.repeats=2", "model=cnn_lstm", "model.steps=windows", "trainer.memory_mb=0.1"],
        4,
        24,
    ),
    "leave_one_subject_out": (["cv.folds="], 12, 12),
    "leave_one_site_out": (["cv.folds="], 2, 12),
    "repeated_split": (["cv.folds=", "cv.repeats=3"], 3, 18),
    "repeated_split_by_site": (["cv.folds=", "cv.repeats=3"], 3, 18),
}


@pytest.mark.parametrize("scheme", options("cv"))
def test_every_scheme_runs(tiny, tmp_path, scheme):
    overrides, folds, rows = SCHEMES[scheme]
    predictions = train(tmp_path, *tiny, f"cv={scheme}", *overrides).predictions.cases
    assert (predictions.groupby(["repeat", "fold"]).ngroups, len(predictions)) == (folds, rows)


def test_a_model_of_windows_runs_without_resting_recordings(tiny, tmp_path):
    assert len(train(tmp_path, *tiny, "features=[erp]", "model=mlp1").predictions.cases) == 12


def test_sequences_of_windows_stop_at_gaps_and_thinning_is_even(tiny, monkeypatch):
    dataset = fill_cache(find_cases(configure(*tiny).inputs))
    table, case = whole_table(dataset, 0), dataset.cases[0]
    windows = table.read(case, "window")
    assert len(windows) == 11
    np.testing.assert_array_equal(
        gather(table, [case], dataset.target, "window", most=3).x, windows[[1, 5, 9]]
    )
    monkeypatch.setattr(type(table), "runs", lambda *_: [4, 7])
    rows = read_rows(table, case, "window", 3, np.array([0, 3, 4, 5, 6]))
    expected = windows[[[0, 0, 0], [1, 2, 3], [4, 4, 4], [4, 4, 5], [4, 5, 6]]]
    np.testing.assert_array_equal(rows, expected.reshape(5, -1))


def test_a_finished_run_of_format_1_is_recognised_by_its_settings_and_data(tiny, cohort, tmp_path):
    folder = tmp_path / "run"
    run("train", *tiny, f"output_dir={folder}")
    path = folder / "model" / "manifest.json"
    manifest = json.loads(path.read_text()) | {"format_version": 1, "identity": "by other rules"}
    del manifest["config"]["context"], manifest["config"]["preprocess"]["reject"]["rules"]
    del manifest["config"]["data"]["rename"], manifest["config"]["trainer"]["callbacks"]
    path.write_text(json.dumps(manifest))
    assert run("train", *tiny, f"output_dir={folder}") == folder
    shorter = edited(cohort, tmp_path / "shorter", lambda rows: rows.assign(start="10"))
    newer = ("context=[9]", "preprocess.reject.rules=gross", "data.rename={O2:null}")
    for change in ("model.C=3", "data.label_map={coma:UWS}", f"data.path={shorter}", *newer):
        with pytest.raises(InputError, match="never overwritten"):
            run("train", *merged(*tiny, change), f"output_dir={folder}")


def test_a_model_learns_from_commands_and_local_global(tmp_path):
    cohort = ["simulation.subjects=2", "simulation.classes=[coma,healthy]", "simulation.channels=8"]
    quick = ["model=logistic", "cv.folds=2", "compute.workers=1", "explain=false", "audit.confounds=false"]
    features = "features=[commands,local_global]"
    result = train(tmp_path / "run", *cohort, *quick, features, f"cache_dir={tmp_path / 'cache'}")
    assert result.embedding.shape[1] > 11 and np.isfinite(result.embedding).all()
    assert result.metrics.subjects == 4
