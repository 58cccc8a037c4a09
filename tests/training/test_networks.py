"""The signal as a feature, and runs that start from another."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware import InputError
from eegaware.extraction.dataset import fill_cache, find_cases
from eegaware.extraction.signals import Signals
from eegaware.extraction.table import Table
from eegaware.training.pipeline import Learner
from eegaware.training.rows import gather
from eegaware.training.saved.model import SavedModel
from eegaware.training.transfer import transfer
from tests.runs import configure, edited, train
from tests.training.test_leakage import noise_cohort

QUICK = ["cv.folds=2", "trainer.max_epochs=1", "compute.workers=1", "audit.confounds=false", "explain=false"]


def alpha_at_o1(rng, index):
    x = rng.standard_normal((8, 2000))
    x[6] += index % 2 * 2 * np.sin(2 * np.pi * 10 * np.arange(2000) / 100)
    return x * 10.0 ** rng.uniform(-2, 2)


@pytest.fixture(scope="module")
def alpha(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alpha")
    overrides = [*noise_cohort(folder, 12, alpha_at_o1), f"cache_dir={folder / 'cache'}", "window.length=4"]
    return folder / "cohort.csv", [
        *overrides,
        *QUICK,
        "features=[signal]",
        "model=shallow",
        "model.filters=6",
    ]


def test_shallow_finds_a_planted_rhythm_whatever_the_gain(alpha, tmp_path):
    overrides = ["explain=true", "audit.leakage=true", "trainer.max_epochs=3", "trainer.memory_mb=0"]
    found = train(tmp_path, *alpha[1], *overrides)
    assert found.audit.set_index("protocol").loc["Windows split at random", "roc_auc"] > 0.9
    assert found.metrics.case["roc_auc"]["value"] == 1 and not any("memory" in note for note in found.notes)
    top = found.importance.groupby("kind").first()
    assert (top.loc["band", "band"], top.loc["electrode", "channel"]) == ("alpha", "O1")
    saved = SavedModel.load(tmp_path)
    assert found.embedding.shape == (12, 8) and "pipeline/mean" not in saved.arrays
    assert max(array.size for array in saved.arrays.values()) < 8 * 400


def test_the_signal_is_read_batch_by_batch_from_the_right_recording(alpha, tmp_path, monkeypatch):
    joined = edited(alpha[0], tmp_path, lambda rows: rows.assign(subject=["s0", "s1", "s2", "s3"] * 3))
    config = configure(*alpha[1], f"data.path={joined}", "trainer.batch_size=5")
    dataset = fill_cache(find_cases(config.inputs))
    table = Table(dataset.store, dict(config.inputs.features))
    entries = [
        entry for case in dataset.cases for entry in table.store.entries(case, table.features["signal"])
    ]
    stored = np.concatenate([entry["signal"] for entry in entries])
    rows = gather(table, dataset.cases, dataset.target, "window")
    np.testing.assert_array_equal(np.asarray(rows[np.arange(len(rows))[::-3]].x), stored[::-3])
    np.testing.assert_allclose(np.median(stored.std(axis=-1), axis=1), 1, rtol=1e-5)

    sizes, read = [], Signals.__array__
    monkeypatch.setattr(Signals, "__array__", lambda rows, *_, **__: sizes.append(len(rows)) or read(rows))
    Learner(config.model, config.trainer, dataset.target).train(table, dataset.cases, [], 0)
    assert set(sizes) == {5}
    assert next(iter(eegaware.DataModule(*alpha[1]).train_dataloader()))[0].shape == (32, 8, 400)


def test_the_exported_signal_is_an_array_and_no_row_of_columns(alpha, tmp_path):
    from eegaware.workflows.extract import extract
    from eegaware.workflows.settings import ExtractSettings

    extract(
        configure(*alpha[1], f"output_dir={tmp_path}", "export.formats=[csv,npz]", command=ExtractSettings)
    )
    windows = pd.read_csv(tmp_path / "signal" / "windows.csv").query("case == 1")
    assert np.load(tmp_path / "signal" / "case-0001.npz")["signal"].shape == (len(windows), 8, 400)
    assert windows.shape[1] < 20


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["model=logistic", "model.filters="], "signal is the signal itself, which model=logistic cannot"),
        (["features=[signal,aec]"], "model=shallow reads the signal alone, not aec"),
        (["features=[wpli]", "model=eegnet"], "model=eegnet reads the signal alone, not wpli"),
        (["context=[30]"], "has no moving average"),
        (["freeze=1"], "Name its run with init"),
        (
            ["trainer.callbacks=[{_target_:pathlib.Path}]"],
            "trainer.callbacks.0: pathlib.Path is not a subclass",
        ),
    ],
)
def test_what_does_not_go_together_is_refused_before_extraction(alpha, tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", *alpha[1], *overrides, f"cache_dir={tmp_path / 'cache'}")
    assert not (tmp_path / "cache" / "entries").exists()


@pytest.fixture(scope="module")
def chain(alpha, tmp_path_factory):
    """Three parts of a cohort; a run on the first, and one on the second that starts from it."""
    folder, cache = tmp_path_factory.mktemp("chain"), f"cache_dir={alpha[0].parent / 'cache'}"
    parts = [edited(alpha[0], folder / str(at), lambda rows, at=at: rows[at : at + 4]) for at in (0, 4, 8)]
    parts[1] = edited(parts[1], folder / "renamed", lambda rows: rows.assign(label=rows["label"] + "2"))
    overrides = ["features=[covariance]", "model=connectome", "model.filters=4"]
    overrides.append("+model.search.filters={choices:[4,8]}")
    train(folder / "first", *alpha[1], *overrides, f"data.path={parts[0]}")
    second = [f"data.path={parts[1]}", f"init={folder / 'first'}", "freeze=1", "model.batches=2"]
    return folder, parts, [*QUICK, cache], train(folder / "second", *QUICK, cache, *second)


def test_init_takes_over_the_settings_the_states_and_the_weights(chain):
    folder, parts, _, found = chain
    first, second = (SavedModel.load(folder / name) for name in ("first", "second"))
    assert second.model == replace(first.model, batches=2) and second.about.classes == ["a2", "b2"]
    for name in ("states/covariance/reference", "pipeline/model/weights/filters.0.weight"):
        np.testing.assert_array_equal(first.arrays[name], second.arrays[name])
    assert "started from that of first, with its first 1 layer(s) frozen. Its output" in " ".join(found.notes)
    warnings = eegaware.load(folder / "second").predict(parts[0])["warnings"]
    assert warnings.str.contains("Signal seen in training").all()


def test_init_tunes_all_but_the_sizes_of_layers(chain):
    folder, parts, quick, _ = chain
    tuned = [*quick, f"data.path={parts[2]}", f"init={folder / 'first'}", "tuning.trials=2"]
    config = configure(*tuned)
    assert list(config.search) == ["learning_rate", "dropout"]
    assert transfer(config, find_cases(config.inputs)).start
    assert list(configure(*tuned, "~model.search.dropout").search) == ["learning_rate"]


def test_init_refuses_whoever_any_run_before_has_seen(alpha, chain, tmp_path):
    folder, parts, quick, _ = chain
    np.save(tmp_path / "copy.npy", 3 * np.load(alpha[0].parent / "0.npy"))

    def with_copy(rows):
        return rows.assign(path=[tmp_path / "copy.npy", *rows["path"][1:]])

    overrides = [*quick, f"data.path={edited(parts[2], tmp_path, with_copy)}"]
    halves = ["cv=repeated_split", "cv.repeats=1", "cv.folds="]  # which need not test s08
    for source, cv in (("second", []), ("first", [*halves, "seed=0"]), ("first", [*halves, "seed=3"])):
        with pytest.raises(InputError, match=r"trained on the signal of s08 \(there s00\), who"):
            train(tmp_path / "run", *overrides, *cv, f"init={folder / source}")
    eegaware.share(folder / "second", tmp_path / "shared")
    manifest = (tmp_path / "shared" / "model" / "manifest.json").read_text()
    assert '"s00"' not in manifest and "init" not in json.loads(manifest)["config"]
    result = train(tmp_path / "run", *quick, f"data.path={parts[2]}", f"init={tmp_path / 'shared'}")
    assert any("overlap with this cohort could not be checked" in note for note in result.notes)
    assert result.adaptation["model"].tolist() == [
        "adapted",
        "local only",
    ]  # the received one has other classes


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model=mlp1", "was trained with model._target_=.*Connectome"),
        ("model.filters=5", "layers of other sizes"),
        ("features=[aec]", r"was trained with features=\['covariance'\], not \['aec'\]"),
        ("features.covariance.normalize=band", "features.covariance.normalize=total, not band"),
        ("bands.alpha=[7,12]", "was trained with bands="),
    ],
)
def test_init_refuses_what_would_change_the_meaning_of_a_weight(chain, tmp_path, override, message):
    folder, parts, quick, _ = chain
    with pytest.raises(InputError, match=message):
        train(tmp_path, *quick, f"data.path={parts[2]}", f"init={folder / 'first'}", override)
