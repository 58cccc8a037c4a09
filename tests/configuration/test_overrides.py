"""Overrides, alone and in sweeps, reach the config as they were typed."""

import argparse

import pytest

from eegaware import InputError
from eegaware.cli import sweep
from eegaware.cli.main import run
from eegaware.configuration.overrides import compose, split_flags


def composed(*arguments):
    return compose(split_flags(arguments)[1])


@pytest.mark.parametrize("override", ["data.path=", "data.path=''", "++data.path=", "output_dir=", "run= "])
def test_an_empty_path_is_refused(override):
    with pytest.raises(InputError, match="is empty"):
        composed(override)


def test_text_in_any_script_needs_no_quotes():
    data = composed(
        "data.label_map={état végétatif: UWS, 微意识: MCS+, 'EMCS (sorti), 2': éveillé, 3: 'ü: x'}",
        "data.columns.label=Diagnóstico",
        "data.columns.subject='Größe (cm)'",
    )["data"]
    assert data["label_map"] == {
        "état végétatif": "UWS",
        "微意识": "MCS+",
        "EMCS (sorti), 2": "éveillé",
        3: "ü: x",
    }
    assert (data["columns"]["label"], data["columns"]["subject"]) == ("Diagnóstico", "Größe (cm)")


@pytest.fixture
def jobs(monkeypatch, tmp_path):
    """Sweep without training, and give each job's settings by the name of its folder."""
    found = {}
    monkeypatch.setattr(sweep, "train", lambda settings: found.update({settings.output_dir.name: settings}))

    def launch(*arguments):
        run("train", "-m", *arguments, f"output_dir={tmp_path / 'sweep'}")
        return {name: settings.values for name, settings in found.items()}

    return launch


def test_the_sweepers_params_and_globs_make_jobs(jobs):
    found = jobs("+hydra.sweeper.params={seed: '1,2'}", "model=glob(mlp*,exclude=mlp3)")
    assert {name: (values["seed"], values["model_name"]) for name, values in found.items()} == {
        f"seed={seed}__model={model}": (seed, model) for seed in (1, 2) for model in ("mlp1", "mlp2")
    }


def test_an_experiment_may_hold_the_sweep(jobs, tmp_path):
    (tmp_path / "experiment").mkdir()
    text = "# @package _global_\nhydra:\n  sweeper:\n    params:\n      seed: 1,2\n      cv.folds: 3,4\n"
    (tmp_path / "experiment" / "own.yaml").write_text(text)
    found = jobs(f"--config-dir={tmp_path}", "experiment=own", "cv.folds=6")
    assert [(values["seed"], values["cv"]["folds"]) for values in found.values()] == [(1, 6), (2, 6)]


def test_a_sweep_builds_no_argument_parser(jobs, monkeypatch):
    """Python 3.14 refuses the help text of Hydra's."""
    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", None)
    assert list(jobs("data.columns.label=État,Größe")) == [
        f"data.columns.label={n}" for n in ("État", "Größe")
    ]


def test_a_setting_of_a_feature_that_is_not_chosen_says_how_to_add_it():
    with pytest.raises(InputError, match=r"add \+features=clinical"):
        compose(["experiment=best", "features.clinical.columns=[sex]"])
