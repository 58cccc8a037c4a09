import importlib
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile
from dataclasses import replace

import pandas as pd
import pytest
from packaging.requirements import Requirement

import eegaware
from eegaware import InputError
from eegaware.cli.main import COMMANDS, main, run
from eegaware.features import Feature
from eegaware.models import Model, ScikitModel
from eegaware.training import run as training
from tests.runs import ROOT, configure, edited, merged, options, train

OPTIONS = sorted(f"{path.parent.name}={path.stem}" for path in (ROOT / "conf").glob("*/*.yaml"))


@pytest.mark.parametrize("option", OPTIONS)
def test_every_option_composes(option):
    config = configure(option, *(["compute.address=tcp://127.0.0.1:1"] if option == "compute=dask" else []))
    group, name = option.split("=")
    assert config.inputs.features
    if group in ("model", "cv"):
        assert config.values[f"{group}_name"] == name
    if group == "features":
        assert list(config.inputs.features) == [name]
    if group == "model":
        assert configure(option, "tuning.trials=2").search


def test_every_feature_and_model_has_an_option():
    """The tests that go through all options then reach it. Base classes and cached stages need no option."""
    features = [configure(f"features={name}").inputs.features[name] for name in options("features")]
    models = [configure(f"model={name}").model for name in options("model")]
    stages = [stage for feature in features for stage in feature.sources()]
    pruned = configure("features=network", "features.network.surrogates=long").inputs.features["network"]
    used = {
        base for built in (*features, *stages, *pruned.sources(), *models) for base in type(built).__mro__
    }
    for package, base in (("features", Feature), ("models", Model)):
        for path in (ROOT / "src" / "eegaware" / package).glob("[!_]*.py"):
            found = vars(importlib.import_module(f"eegaware.{package}.{path.stem}")).values()
            assert {cls for cls in found if isinstance(cls, type) and issubclass(cls, base)} <= used | {
                ScikitModel
            }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["train", "data.path=no/such (file), é.csv"], r"such \(file\), é.csv"),
        (["train", "cv.fold=3"], r"cv.fold: no such setting.*Did you mean cv.folds"),
        (["train", "+window.lenght=3"], "window.lenght: no such setting"),
        (["train", "+model.depth=3"], "model.depth: no such setting"),
        (["train", "model=mlp4"], "model=mlp4: no such option.*mlp1, mlp2"),
        (["train", "features=[aec,granger]"], "features=granger: no such option"),
        (["train", "features=[]"], "features"),
        (["train", "features=aec,wpli"], r"key=\[a,b\]"),
        (["train", "features=[aec"], "cannot be read"),
        (["train", "cv.folds=many"], "cv.folds='many'"),
        (["train", "cv.folds=5"], r"coma 4, MCS 4, healthy 4.*cv.folds=4"),
        (["train", "window.overlap=50"], "window.overlap=50"),
        (["train", "model._target_=os.system"], "not a subclass"),
        (["train", "compute=dask", "compute.workers="], "compute.address"),
        (["train", "-m", "model=svm,logistic", "sed=1"], "sed: no such setting"),
        (["train", "cohort.csv"], "Write key=value"),
        (["evaluate"], "run is not set"),
        (["evaluate", "run=."], "holds no finished run"),
        (["compare", "runs=."], "holds no finished run"),
        (["fit"], "no such command"),
    ],
)
def test_a_fault_gives_a_short_message_and_code_2(tiny, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main([arguments[0], *merged(*tiny, *arguments[1:])])
    error = capsys.readouterr().err
    assert stop.value.code == 2 and re.search(message, error) and len(error) < 600
    assert not list(tmp_path.iterdir())


def test_a_feature_list_replaces_that_of_an_experiment():
    for experiment in ("li2025", "raveendran2025"):
        assert list(configure(f"experiment={experiment}", "features=[aec]").inputs.features) == ["aec"]
    assert (
        configure("experiment=li2025", "features=[network]").inputs.features["network"].surrogates == "short"
    )


def test_faults_of_files_and_of_counts_come_at_once_or_are_skipped(tiny, cohort, tmp_path, capsys):
    (tmp_path / "empty.edf").touch()
    table = edited(cohort, tmp_path, lambda rows: rows.assign(path=["empty.edf", *rows["path"][1:]]))
    with pytest.raises(SystemExit):
        main(["train", *merged(*tiny, f"data.path={table}", "cv.folds=5")])
    assert re.search("empty.edf.*Too few subjects", capsys.readouterr().err, re.DOTALL)
    found = train(tmp_path / "run", *tiny, f"data.path={table}", "data.on_error=skip")
    assert len(found.predictions.cases) == 11 and found.dataset.skipped[0][0].name == "empty.edf"

    with pytest.raises(SystemExit):
        main(["check", *merged(*tiny, f"data.path={table}", f"output_dir={tmp_path / 'check'}")])
    assert len(pd.read_csv(tmp_path / "check" / "quality.csv")) == 24
    assert "empty.edf" in (tmp_path / "check" / "report.html").read_text()


def test_help_and_array_code_import_no_framework():
    script = (
        "import sys; from eegaware.cli.main import main; main(['--help']); assert 'numpy' not in sys.modules\n"
        "import eegaware.connectivity; assert not {'torch', 'hydra', 'mne', 'pandas'} & set(sys.modules)"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert all(command in output for command in COMMANDS) and "fuzzsccm" in output


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_its_own_help_whose_examples_compose(command, capsys):
    main([command, "--help"])
    text = capsys.readouterr().out
    examples = re.findall(rf"^  eegaware {command} (?!-m)(.*)", text, re.MULTILINE)
    assert text.startswith(f"usage: eegaware {command} ") and examples
    assert all(configure(*shlex.split(example)) for example in examples)


def test_the_terminal_gives_the_verdict_and_the_confounds(tiny, cohort, tmp_path, capsys):
    table = edited(cohort, tmp_path, lambda rows: rows.assign(site=rows["label"]))
    overrides = merged(*tiny, f"data.path={table}", "audit.confounds=true", f"output_dir={tmp_path / 'run'}")
    train(tmp_path / "run", *overrides)
    (tmp_path / "run" / "report.html").touch()  # the run is complete, and is not drawn again
    run("train", *overrides)
    assert re.search(r"better than chance.*\n.*without the brain signal, from site", capsys.readouterr().out)


def test_runs_of_other_cohorts_are_ranked_apart(tiny, tmp_path, capsys):
    """The third run has the same subject names as the others, but different recordings."""
    train(tmp_path / "a", *tiny)
    for name in "bc":
        manifest = shutil.copytree(tmp_path / "a", tmp_path / name) / "model" / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"sha256": "', '"sha256": "0'))
    table = pd.read_csv(
        run("compare", f"runs={tmp_path}", f"output_dir={tmp_path / 'out'}") / "leaderboard.csv"
    )
    assert table[["run", "cohort", "reference"]].values.tolist() == [
        ["a", 1, "a"],
        ["b", 1, "a"],
        ["c", 2, "c"],
    ]
    assert "different cohorts" in capsys.readouterr().out


def test_another_column_with_the_same_classes_is_another_question(tiny, cohort, tmp_path, caplog):
    table = edited(cohort, tmp_path, lambda rows: rows.assign(outcome=list(rows["label"])[::-1]))
    train(tmp_path / "a", *tiny)
    for name, column in (("b", "label"), ("c", "outcome")):
        train(tmp_path / name, *tiny, f"data.path={table}", f"data.columns.label={column}")
    ranked = eegaware.compare(tmp_path, f"output_dir={tmp_path / 'out'}")
    assert ranked[["run", "cohort"]].values.tolist() == [["a", 1], ["b", 1], ["c", 2]]

    shared = eegaware.share(tmp_path / "c", tmp_path / "shared")
    for columns, warned in (({"label": "outcome"}, False), ({}, True)):
        shared.predict(pd.read_csv(table).head(1), columns=columns)
        assert ("read its labels with data.columns.label=outcome" in caplog.text) == warned


def test_what_a_fit_would_lack_is_refused_before_extraction(tiny, tmp_path, monkeypatch):
    from lightning.pytorch.accelerators import CUDAAccelerator, MPSAccelerator

    for accelerator in (CUDAAccelerator, MPSAccelerator):
        monkeypatch.setattr(accelerator, "is_available", lambda: False)
    monkeypatch.setitem(sys.modules, "skops.io", None)
    gpu = configure(
        *tiny, "model=mlp1", "trainer=gpu", f"cache_dir={tmp_path / 'cache'}", f"output_dir={tmp_path}"
    )
    for config, message in ((gpu, "Use trainer=cpu"), (replace(gpu, model=ScikitModel()), r"\[skops\]")):
        with pytest.raises(InputError, match=message):
            training.train(config, None)
    assert not (tmp_path / "cache").exists()


def test_the_lower_bounds_cover_what_the_readers_use():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    allowed = {need.name: need.specifier for need in map(Requirement, needs)}
    assert "0.4.15" not in allowed["edfio"] and "0.10.0" not in allowed["mffpy"]


def test_analyze_describes_the_groups(tiny, tmp_path):
    overrides = [
        "features=[aec,nmf_states,erp]",
        "features.nmf_states.max_components=3",
        "features.nmf_states.bands=[alpha]",
    ]
    page = (run("analyze", *merged(*tiny, *overrides, f"output_dir={tmp_path}")) / "report.html").read_text()
    assert "Kruskal" in page and "simulated" in page.lower() and list((tmp_path / "figures").glob("*.svg"))


def test_a_feature_and_a_model_come_from_a_users_own_package(tiny, tmp_path, monkeypatch):
    """The package is made of the example files in docs/extending.md."""
    manual = (ROOT / "docs" / "extending.md").read_text()
    for name, code in re.findall(r"```\w+\n# (\S+)\n(.*?)```", manual, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    overrides = [f"--config-dir={tmp_path / 'my_conf'}", "features=[aec,line_length]", "model=lda"]
    assert train(tmp_path / "run", *tiny, *overrides).metrics.case["roc_auc"]["value"] > 0.6


def test_the_wheel_holds_every_file(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("src", "conf"):
        shutil.copytree(
            ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    files = {path for name in ("src", "conf") for path in (source / name).rglob("*") if path.is_file()}
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, capture_output=True, check=True)
    zipfile.ZipFile(next(source.glob("dist/*.whl"))).extractall(site)
    names = {
        re.sub("^src/|^(?=conf)", lambda m: "" if m[0] else "eegaware/", path.relative_to(source).as_posix())
        for path in files
    }
    assert not [name for name in names if not (site / name).is_file()]
