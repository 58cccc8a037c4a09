"""``eegaware share`` passes on the answers, and nobody's name."""

import base64
import dataclasses
import json
import re
import shutil

import pandas as pd
import pytest

import eegaware
from eegaware import InputError
from eegaware.cli.main import run
from eegaware.training.saved.model import Manifest
from eegaware.training.saved.sharing import KEPT
from tests.runs import ROOT, edited, train

STORED = ROOT / "tests" / "stored"


def everything(folder):
    data = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    return data + b"".join(map(base64.b64decode, re.findall(rb"base64,([\w+/=]+)", data)))


def test_a_shared_run_gives_the_same_answers_and_names_nobody(tiny, cohort, tmp_path, capsys):
    table = edited(cohort, tmp_path, lambda rows: rows.assign(subject="Dupont-" + rows["subject"]))
    train(tmp_path / "run", *tiny, f"data.path={table}", "features=[aec,covariance]", "model=ensemble")
    manifest = json.loads((path := tmp_path / "run" / "model" / "manifest.json").read_text())
    manifest["metrics"]["calibration"]["coma"] = manifest["config"]["data"]["added_later"] = {"Dupont": 1}
    path.write_text(json.dumps(manifest))
    (tmp_path / "run" / "figures").mkdir()
    for name, text in (("roc", "the curve"), ("added_later", "Dupont")):
        (tmp_path / "run" / "figures" / f"{name}.svg").write_text(text)

    shared = run("share", f"run={tmp_path / 'run'}", f"output_dir={tmp_path / 'shared'}")
    sent, seen = everything(shared), manifest["inputs"][0]
    secrets = ["Dupont", "sim-", ".edf", str(tmp_path), seen["sha256"], seen["fingerprint"]["span"][0]]
    assert not [secret for secret in secrets if secret.encode() in sent] and b"the curve" in sent
    assert "single training windows or cases" in capsys.readouterr().out
    recording = next(cohort.parent.glob("*rest.edf"))
    before, after = (eegaware.load(folder).predict(recording) for folder in (tmp_path / "run", shared))
    pd.testing.assert_frame_equal(
        *(table.drop(columns=["warnings", "case_warnings"]) for table in (before, after)), check_exact=True
    )
    assert "cannot tell whether a subject was" in after["warnings"][0]


def test_a_released_run_is_shared_into_a_folder_of_its_own(tmp_path):
    source = STORED / "run-1-svm_mffs"
    for _ in range(2):
        shared = eegaware.share(source / "model", tmp_path)
    answers = [
        model.predict(STORED / "recording.edf").filter(like="p_") for model in (shared, eegaware.load(source))
    ]
    pd.testing.assert_frame_equal(*answers, check_exact=True)
    assert b"sim-" not in everything(tmp_path)
    (tmp_path / "cohort.csv").touch()
    with pytest.raises(InputError, match="would be passed on"):
        eegaware.share(source, tmp_path)


def test_a_path_that_the_model_needs_is_not_shared(tmp_path):
    source = shutil.copytree(STORED / "run-1-svm_mffs", tmp_path / "run")
    manifest = json.loads((source / "model" / "manifest.json").read_text())
    manifest["features"]["aec"]["bands"] = ["/data/Dupont"]
    (source / "model" / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=r"features\.aec\.bands holds /data/Dupont"):
        eegaware.share(source, tmp_path / "shared")
    assert not (tmp_path / "shared").exists()


def test_every_field_of_a_manifest_is_kept_or_knowingly_not():
    """A new field that the answers depend on belongs in ``KEPT``; one that names subjects belongs here."""
    rewritten = {"identity", "recipe", "inputs", "inherited"}
    assert {field.name for field in dataclasses.fields(Manifest)} <= set(KEPT) | rewritten
