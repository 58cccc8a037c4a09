"""A setting that a command does not use is named in a warning, and is not refused."""

import importlib
import re
from types import SimpleNamespace
from typing import get_type_hints

import pytest

import eegaware
from eegaware.cli.help import COMMANDS
from eegaware.cli.main import run
from eegaware.configuration.overrides import compose, split_flags
from eegaware.configuration.unused import warn_of_unused
from eegaware.features.erp import ERP
from tests.runs import ROOT

RUN = ROOT / "tests" / "stored" / "run-1-logistic"


def settings_type(command):
    return get_type_hints(getattr(importlib.import_module(f"eegaware.cli.{command}"), command))["settings"]


def named(caplog):
    return [name for line in re.findall("have no effect: (.*)", caplog.text) for name in line.split(", ")]


@pytest.mark.parametrize(
    ("command", "used", "unused"),
    [
        ("train", "coverage=0.8 experiment=best", "export.formats=[csv] prevalence={UWS:1} run=a"),
        ("evaluate", "seed=1 incomplete=impute", "coverage=0.99 preprocess.reject.max_amplitude=40"),
        ("evaluate", "", "features=[aec] experiment=best bands.gamma=null"),
        ("evaluate", "features=[erp] features.erp.deviant=7 preprocess.reject.max_amplitude=40", "model=svm"),
        ("check", "preprocess=minimal experiment=monitor", "features=[aec] seed=1"),
        ("extract", "export.formats=[csv] experiment=best", "context=[30] covariates=[age] ++cv.folds=3"),
        ("analyze", "covariates=[age]", "audit.permutations=9 export.formats=[csv]"),
        ("compare", "runs=a", "data.path=a.csv seed=1"),
        ("share", "run=a", "coverage=2 experiment=best"),
        ("benchmark", "benchmarks=[states] data.path=a.csv", "model=svm output_dir=a"),
    ],
)
def test_each_command_names_exactly_what_it_does_not_use(command, used, unused, caplog):
    overrides = split_flags([*used.split(), *unused.split(), *[f"run={RUN}"] * (command == "evaluate")])[1]
    warn_of_unused(settings_type(command).of(compose(overrides)), overrides)
    assert named(caplog) == [override.lstrip("+").partition("=")[0] for override in unused.split()]


def test_evaluate_takes_only_the_event_codes_of_a_feature_that_the_model_has(monkeypatch, caplog):
    monkeypatch.setattr(settings_type("evaluate"), "saved", SimpleNamespace(features={"erp": ERP()}))
    overrides = ["features=[erp]", "features.erp.deviant=7", "features.erp.reject=40", "window.length=3"]
    warn_of_unused(settings_type("evaluate").of(compose(overrides)), overrides)
    assert named(caplog) == ["features.erp.reject", "window.length"]


def test_every_key_of_the_config_is_used_by_some_command():
    types = [settings_type(command) for command in COMMANDS]
    assert [key for key in compose([]) if not any(cls.has(key) for cls in types)] == ["cv_name"]


def test_a_sweep_warns_once(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr("eegaware.cli.sweep.train", lambda settings: None)
    run("train", "-m", "experiment=best", "seed=1,2", "export.formats=[csv]", f"output_dir={tmp_path}")
    assert named(caplog) == ["export.formats"]


def test_the_warning_comes_from_the_command_line_a_file_and_python(tiny, tmp_path, caplog):
    (tmp_path / "mine.yaml").write_text("coverage: 0.99")
    run(
        "share",
        f"run={RUN}",
        f"output_dir={tmp_path / 'a'}",
        "seed=1",
        "--config",
        str(tmp_path / "mine.yaml"),
    )
    assert set(named(caplog)) == {"seed", "coverage"}
    caplog.clear()
    assert len(eegaware.extract(*tiny)) == 12
    assert named(caplog) == ["model", "cv.folds", "trainer.max_epochs", "audit.confounds", "explain"]
