"""A run from elsewhere gets no code run and no file read."""

import json
import shutil
import subprocess
import sys

import pytest

import eegaware
from eegaware import InputError
from eegaware.runtime.isolation import RunsHidden
from eegaware.settings.trust import carried_file, vet_targets
from tests.runs import ROOT

OWN = "from eegaware.models.logistic import Logistic\nclass Own(Logistic): pass\n"
MARK = "open(__file__ + '.ran', 'w').close()\n"


def received(folder, target=None):
    run = shutil.copytree(ROOT / "tests" / "stored" / "run-1-logistic", folder / "run")
    manifest = json.loads((run / "model" / "manifest.json").read_text())
    manifest["model"]["_target_"] = target or manifest["model"]["_target_"]
    (run / "model" / "manifest.json").write_text(json.dumps(manifest))
    return run


@pytest.mark.parametrize(
    ("place", "target"),
    [("run/model", "extra.Own"), ("run", "model.extra.Own"), (".", "run.model.extra.Own")],
)
@pytest.mark.parametrize("given", ["run", "run/model"])
def test_code_that_came_with_a_run_is_not_imported(tmp_path, monkeypatch, place, target, given):
    (received(tmp_path, target) / "model" / "extra.py").write_text(MARK + OWN)
    monkeypatch.syspath_prepend(tmp_path / place)
    with pytest.raises(InputError, match="never imported"):
        eegaware.load(tmp_path / given)
    assert not list(tmp_path.rglob("*.ran"))


@pytest.mark.parametrize("target", ["this.s", "tool.__main__.Own", "tool.Plain", "tool.script.main", "tool"])
def test_a_module_that_defines_no_model_is_not_imported(tmp_path, monkeypatch, target):
    (tmp_path / "tool").mkdir()
    for name, code in {
        "__init__": "class Plain(dict): pass",
        "__main__": OWN,
        "script": "main = print",
    }.items():
        (tmp_path / "tool" / f"{name}.py").write_text(MARK + code)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="not a subclass"):
        eegaware.load(received(tmp_path, target))
    with pytest.raises(InputError, match=r"model\.parts: .* not a subclass"):
        vet_targets({"parts": [{"_target_": target}]}, tmp_path / "run" / "model", "model")
    assert not list(tmp_path.rglob("*.ran")) and "this" not in sys.modules


def test_a_users_own_classes_keep_loading(tmp_path, monkeypatch):
    files = {
        "__init__": "from .nets import *",
        "base": OWN,
        "models": "from . import base\nParent = base.Own\nclass Child(Parent): pass",
        "nets": "import torch.nn as nn\nclass Net(nn.Module): pass",
    }
    (tmp_path / "their_lab").mkdir()
    for name, code in files.items():
        (tmp_path / "their_lab" / f"{name}.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    run = received(tmp_path, "their_lab.models.Child")
    vet_targets({"module": {"_target_": "their_lab.Net"}}, run / "model", "model")
    assert "their_lab" not in sys.modules
    assert eegaware.load(run).classes == ["UWS", "healthy"]
    monkeypatch.setattr(sys.modules["__main__"], "Own", sys.modules["their_lab.base"].Own, raising=False)
    assert eegaware.load(received(tmp_path / "notebook", "__main__.Own")).classes == ["UWS", "healthy"]


@pytest.mark.parametrize("inside", [True, False])
def test_a_run_cannot_pose_as_a_library(tmp_path, inside):
    run = received(tmp_path).rename(tmp_path / "yaml")
    for name in ("__init__", "typing", "logging", "hydra"):
        (run / f"{name}.py").write_text(MARK)
    command = [sys.executable, "-m", "eegaware", "evaluate", "--cfg"]
    subprocess.run(command, cwd=run if inside else tmp_path, check=True, capture_output=True)
    assert not list(tmp_path.rglob("*.ran"))


def test_the_search_path_is_given_back(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(received(tmp_path))
    before = list(sys.path)
    with RunsHidden():
        assert sys.path == before[1:]
    assert sys.path == before


def test_the_files_of_a_run_lie_in_it_whichever_system_saved_it(tmp_path):
    assert carried_file(tmp_path, "source\\0\\a-fwd.fif") == tmp_path / "source" / "0" / "a-fwd.fif"
    (tmp_path / "link").symlink_to(tmp_path.parent)
    for name in (
        "../a.txt",
        "source\\..\\..\\a.txt",
        str(tmp_path.parent / "a.txt"),
        "C:\\a.txt",
        "link/a.txt",
    ):
        with pytest.raises(InputError, match="outside"):
            carried_file(tmp_path, name)
