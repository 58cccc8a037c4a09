"""A call of the library leaves the caller's logging and torch's thread count as they were."""

import logging

import pytest
import torch

import eegaware
from eegaware.runtime.progress import concerning, log_shown
from tests.runs import train

LOGGERS = ("", "eegaware", "lightning", "lightning.pytorch", "lightning.fabric")


def logging_state():
    return [(logger.level, list(logger.handlers)) for logger in map(logging.getLogger, LOGGERS)]


@pytest.fixture
def two_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


def test_training_and_applying_a_network_change_nothing(tiny, cohort, tmp_path, two_threads):
    import lightning  # noqa: F401  # it sets up its loggers when it is imported

    before = logging_state()
    eegaware.extract(*tiny)
    train(tmp_path, *tiny, "model=mlp1", "trainer.max_epochs=1")
    assert (logging_state(), torch.get_num_threads()) == (before, 2)
    recording = eegaware.read_cohort(cohort)["path"][0]
    eegaware.load(tmp_path).predict(recording)
    assert (logging_state(), torch.get_num_threads()) == (before, 2)


@pytest.mark.parametrize(("level", "shown"), [(logging.NOTSET, "working\n"), (logging.ERROR, "")])
def test_progress_is_shown_during_a_call_unless_the_caller_chose_a_level(monkeypatch, capsys, level, shown):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    logging.getLogger("eegaware").setLevel(level)
    before = logging_state()
    with log_shown():
        logging.getLogger("eegaware.anything").info("working")
    assert capsys.readouterr().err == shown and logging_state() == before


def test_a_features_messages_name_the_case_and_other_messages_do_not(caplog):
    class Feature:
        pass

    with concerning("s1", Feature()):
        logging.getLogger(__name__).warning("%d epochs", 3)
        logging.getLogger("another.library").warning("busy")
    logging.getLogger(__name__).warning("later")
    assert caplog.messages == ["s1: 3 epochs", "busy", "later"]
