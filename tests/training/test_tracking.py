"""A tracker that fails loses nothing, and a stopped training says so."""

import signal
import sys
import threading
from collections import defaultdict
from unittest import mock

import pytest

from eegaware.cli.main import main
from eegaware.training import tracking
from eegaware.training.saved.folder import is_finished
from tests.runs import merged, train


@pytest.mark.parametrize(("step", "stalls"), [("init", False), ("log", True), ("finish", True)])
def test_an_outage_costs_one_warning(tiny, tmp_path, monkeypatch, caplog, step, stalls):
    over, saved = threading.Event(), []

    def outage(*arguments, **options):
        saved.append(is_finished(tmp_path))
        if stalls:
            over.wait()
        raise ConnectionError("no route")

    wandb = mock.MagicMock(run=None)
    setattr(wandb if step == "init" else wandb.init.return_value, step, outage)
    monkeypatch.setitem(sys.modules, "wandb", wandb)
    monkeypatch.setattr(tracking, "_PATIENCE", 1)
    train(tmp_path, *tiny, "logger=wandb")
    over.set()
    assert is_finished(tmp_path) and len(list(tmp_path.glob("logs/*.csv"))) == 2
    assert caplog.text.count("tracking has stopped") == 1 and saved == [step != "init"]
    wandb.teardown.assert_called_once()


@pytest.mark.parametrize("hook", ["on_train_batch_end", "on_train_end"])
def test_sigterm_in_a_network_is_no_success(tiny, tmp_path, monkeypatch, hook):
    from eegaware.models.networks.module import Classifier

    overrides = merged(*tiny, "model=mlp1", f"output_dir={tmp_path}")
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(Classifier, hook, lambda *_: signal.raise_signal(signal.SIGTERM))
        main(["train", *overrides])
    assert stop.value.code == 143 and not is_finished(tmp_path)
    assert len(train(tmp_path, *overrides).predictions.cases) == 12


def test_ctrl_c_in_a_network_is_an_interrupt_and_works_again(tiny, tmp_path, monkeypatch):
    from eegaware.models.networks.module import Classifier

    def interrupt(*_):
        raise KeyboardInterrupt

    handler = signal.getsignal(signal.SIGINT)
    monkeypatch.setattr(Classifier, "on_train_batch_end", interrupt)
    with pytest.raises(SystemExit) as stop:
        main(["train", *merged(*tiny, "model=mlp1", f"output_dir={tmp_path}")])
    assert stop.value.code == 130 and signal.getsignal(signal.SIGINT) is handler


def test_wandb_is_not_told_where_the_program_lies(tmp_path, monkeypatch):
    """It uploads that from a run's settings, which the offline record does not show."""
    for name in ("WANDB_CACHE_DIR", "WANDB_CONFIG_DIR", "WANDB_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "wandb-home"))
    monkeypatch.setenv("WANDB_PROGRAM", "/home/Dupont/train.py")
    tracked = tracking.Tracked(tmp_path, "identity", defaultdict(str), False)
    with tracking.Wandb(mode="offline")._start(tracked, "summary", "summary") as run:
        assert "Dupont" not in str(run.settings.model_dump())
    sys.modules["wandb"].teardown()
