"""Training and assessing with windows that are cut at the events of a task."""

import numpy as np
import pandas as pd
import pytest

from eegaware import InputError
from eegaware.extraction.dataset import fill_cache, find_cases, whole_table
from eegaware.training.saved.ordinary import recordings_read
from eegaware.workflows.evaluate import evaluate
from eegaware.workflows.settings import EvaluateSettings
from tests.runs import configure, edited, train

TRIALS = ["window.length=", "window.events=[deviant]", "window.start=-0.2", "window.stop=1", "window.first=8"]


def table_of(*overrides):
    dataset = fill_cache(find_cases(configure(*overrides).inputs))
    return dataset, whole_table(dataset, 0)


def test_trials_serve_the_features_of_windows_and_leave_those_of_the_task_alone(tiny):
    dataset, table = table_of(*tiny, *TRIALS, "features=[aec,swc,erp]")
    case = dataset.cases[0]
    assert [item.recording.task for item in case.items] == ["oddball"]
    assert recordings_read(table, case)["rest"] == table.windowed(case) == list(case.items)
    assert table.count(case, "window") == 8 and max(table.runs(case)) > 1
    assert np.isfinite(table.read(case, "window")[:, table.families("window") != "erp"]).all()
    alone, erp = table_of(*tiny, "features=[erp]")
    np.testing.assert_allclose(table.values(case, "erp").case, erp.values(alone.cases[0], "erp").case)


def test_rest_and_trials_can_share_a_cohort(tiny, cohort, tmp_path):
    def one_each(table):
        return table[(table["task"] == "rest") == (table["site"] == table["site"][0])]

    overrides = [f"data.path={edited(cohort, tmp_path, one_each)}", "window.tasks=[rest,oddball]"]
    dataset, table = table_of(*tiny, *TRIALS, *overrides, "preprocess.span.first=12")
    counts = {(case.items[0].recording.task, table.count(case, "window")) for case in dataset.cases}
    assert len(dataset.cases) == 12 and counts == {("rest", 10), ("oddball", 8)}
    assert any("a model can learn the task" in note for note in dataset.notes)


def test_a_saved_model_cuts_unmarked_recordings_at_its_events_or_at_the_given_ones(tiny, cohort, tmp_path):
    trained = train(tmp_path / "run", *tiny, *TRIALS, "context=[10]").predictions.windows
    one = edited(cohort, tmp_path, lambda table: table[table["task"] == "oddball"][:1].drop(columns="task"))

    def assessed(*overrides):
        places = f"run={tmp_path / 'run'}", f"data.path={one}", f"output_dir={tmp_path / 'out'}", tiny[1]
        settings = configure(*places, "compute.workers=1", *overrides, command=EvaluateSettings)
        return pd.read_csv(evaluate(settings)[0] / "windows.csv")

    windows = assessed()
    np.testing.assert_allclose(
        windows["onset"], trained["onset"][trained["subject"] == windows["subject"][0]]
    )
    with pytest.raises(InputError, match=r"no event has the code 99. Codes found: standard"):
        assessed("window.events=99")
