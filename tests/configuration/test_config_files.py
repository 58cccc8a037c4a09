import json

import pytest

from eegaware.configuration.overrides import compose, split_flags
from eegaware.errors import InputError
from eegaware.files.storage import as_yaml
from eegaware.training.config import TrainSettings
from tests.runs import ROOT, options


def composed(*arguments):
    return compose(split_flags(list(map(str, arguments)))[1])


def saved(folder, values):
    (folder / "config.yaml").write_text(values if isinstance(values, str) else as_yaml(values))
    return folder / "config.yaml"


def test_a_config_gives_itself_back_and_takes_overrides(tmp_path):
    values = composed(
        "experiment=li2025", "~bands.theta", "data.label_map={végétatif: UWS}", "cv=repeated_split"
    )
    values["data"]["path"], values["bands"] = "${odd}.csv", values["bands"] | {"theta": None}
    file = saved(tmp_path, values)
    again = composed("--config", file)
    assert again == values and list(again["features"]) == list(values["features"])
    changed = composed(f"--config={tmp_path}", "model=gru", "features=[aec]", "cv.repeats=3")
    plain = composed("model=gru", "features=[aec]")
    assert all(changed[name] == plain[name] for name in ("model", "model_name", "features"))
    assert (changed["cv"]["repeats"], changed["cv_name"]) == (3, "repeated_split")
    with pytest.raises(InputError, match=f"Choose one of {', '.join(options('cv'))}.$"):
        composed("cv=none")


@pytest.mark.parametrize("name", ["logistic", "cnn_lstm"])
def test_a_config_of_format_1_gives_that_runs_recipe(tmp_path, name):
    from eegaware.training.saved.model import SavedModel

    run = ROOT / "tests" / "stored" / f"run-1-{name}"
    values = json.loads((run / "model" / "manifest.json").read_text())["config"]
    config, old = TrainSettings.of(composed("--config", saved(tmp_path, values))), SavedModel.load(run)
    assert config.inputs.features == old.features and config.model == old.model
    assert config.inputs.preprocess == old.about.recipe.preprocess and config.model_name == name


def test_an_experiment_in_short_or_in_hydras_form(tmp_path):
    expected = composed("experiment=monitor", "model=logistic", "cv.validation=1e-1", "seed=3")
    for start in ("experiment: monitor\nmodel: logistic", "defaults: [monitor, override /model: logistic]"):
        assert composed("--config", saved(tmp_path, start + "\nseed: 3\ncv: {validation: 1e-1}")) == expected


def test_a_runs_config_reaches_for_neither_the_network_nor_foreign_code(tmp_path):
    values = composed("logger=wandb", "compute=dask")
    again = composed("--config", saved(tmp_path, values))
    assert all(again[name] == composed()[name] for name in ("logger", "compute"))
    values["model"]["_target_"] = "this.Model"
    with pytest.raises(InputError, match="is not imported"):
        composed("--config", saved(tmp_path, values))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no settings"),
        ("a: [", "config.yaml: cannot be read"),
        ("seed: 1\nseed: 2", "duplicate key"),
        ("features: [{aec: 1}]", "other than its name"),
        ("sed: 1", "Did you mean seed"),
        ("model: none", "model=none: no such option"),
        ("model_name: mlp2", "lacks the settings of `data`"),
    ],
)
def test_faults_in_the_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        TrainSettings.of(composed("--config", saved(tmp_path, text)))
