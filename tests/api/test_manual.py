"""The examples of docs/api.md, and what they give."""

import json
import re
from contextlib import chdir
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.api.arguments import configured
from eegaware.training.config import TrainSettings
from tests.runs import ROOT

PAGE = (ROOT / "docs" / "api.md").read_text()


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    names = {}
    with chdir(tmp_path_factory.mktemp("manual")), pytest.MonkeyPatch.context() as patch:
        # Drawing is most of the cost, and is tested with the pages.
        patch.setattr(
            "eegaware.workflows.train._report", lambda folder, _: folder.write_text("report.html", "")
        )
        patch.setattr("eegaware.workflows.check.write_check", lambda *_: None)
        patch.setattr("eegaware.report.analysis.add_contrasts", lambda *_: None)
        for code in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
            exec(code, names)
        yield SimpleNamespace(**names)


def test_the_tables(made):
    assert made.quality["usable"].tolist() == [True, True] and made.quality["recording"][1] == "row 1"
    assert made.features[made.features.attrs["features"]].shape == (12, len(made.tests))
    assert made.tests["p_rank"].between(0, 1).all() and set(made.ranking["run"]) == {"a", "b"}
    for table in (made.quality, made.features, made.tests, made.ranking):
        assert set(table["simulated"]) == {"yes"}
    assert len(made.run.predictions) == 12 and set(made.run.windows["subject"]) == set(made.table["subject"])
    assert (
        made.trend["start"].diff()[1:].eq(2.5).all()
        and made.trend["warnings"][0] == made.answer["warnings"][0]
    )


def test_raws_give_the_run_of_their_files_and_find_it_again(made):
    assert set(made.ranking["fold_set"]) == {1}
    pd.testing.assert_frame_equal(made.from_files.predictions, made.run.predictions, atol=1e-4)
    written = (made.run.folder / "predictions.csv").stat().st_mtime_ns
    again = eegaware.train(config="runs/a", cohort=made.table)
    assert (again.folder / "predictions.csv").stat().st_mtime_ns == written
    with pytest.raises(eegaware.InputError, match="was a DataFrame"):
        eegaware.train(config="runs/a")
    assert not any(b"in-use" in path.read_bytes() for path in again.folder.rglob("*") if path.is_file())


def test_the_verdict_of_a_new_a_shared_and_an_old_run(made):
    shared, old = eegaware.share(made.run, "runs/shared"), eegaware.load(ROOT / "tests/stored/run-1-adaboost")
    for run in (made.run, shared, old):
        for text in (run._repr_html_(), repr(run)):
            assert "than chance" in text and "SIMULATED" in text
            assert f"{run.metrics['case']['roc_auc']['value']:.3f}" in text
    assert shared.report.is_file()
    for run, name, message in (
        (shared, "predictions", "shared"),
        (old, "windows", "whole case"),
        (old, "report", "has no"),
    ):
        with pytest.raises(eegaware.InputError, match=message):
            getattr(run, name)


def test_the_fold_is_that_of_the_run_and_test_subjects_shape_nothing(made):
    data, split = made.data, json.loads((made.run.folder / "splits.json").read_text())["folds"][0]
    assert list(data.split.test) == split["test"] == sorted(set(made.held_out["subject"]))
    assert [data.classes[y] for _, ys, _ in data.test_dataloader() for y in ys] == list(
        made.held_out["label"]
    )
    raws = [
        raw if subject in split["train"] else raw.copy().crop(tmax=12)
        for subject, raw in zip(made.table["subject"], made.table["recording"], strict=True)
    ]
    changed = eegaware.DataModule(*made.settings, cohort=made.table.assign(recording=raws))
    assert np.array_equal(changed.train.x, data.train.x) and len(changed.test) < len(data.test)
    assert len(set(data.train.subject)) == len(split["train"]) and abs(data.train.x.mean()) < 0.1


def test_the_signal_comes_as_channels_by_samples(made):
    data = eegaware.DataModule("features=[signal]", *made.settings[1:], cohort=made.table)
    for loader in (data.train_dataloader(), data.test_dataloader()):
        x, y, _ = next(iter(loader))
        assert x.shape == (len(y), len(data.channels), 5 * data.sfreq) and x.std() > 0


def test_the_experiments(tmp_path):
    for text, model in zip(
        re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL), ("logistic", "gru"), strict=True
    ):
        (tmp_path / "own.yaml").write_text(text)
        with configured(TrainSettings, [], config=tmp_path / "own.yaml") as config:
            assert config.model_name == model
