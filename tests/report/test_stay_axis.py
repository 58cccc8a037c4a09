"""A case's files on one axis."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from eegaware.cohort.timelines import Timeline
from eegaware.extraction.dataset import fill_cache, find_cases
from eegaware.extraction.table import Table
from eegaware.files.output import OutputFolder
from eegaware.report.check import write_check
from eegaware.report.parts.stays import Stay, stays_of
from eegaware.report.parts.views import views_of
from eegaware.workflows.settings import CheckSettings
from tests.cohort.stays import signal, write
from tests.report.test_pages import text_of
from tests.runs import configure

STARTS = (0, 20, 40, 60, 200, 220, 240, 260)


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    """Eight files of 20 s with one gap. Each has a rhythm of its own, and the sixth an artifact at 12 s."""
    folder = tmp_path_factory.mktemp("stay")
    for index, at in enumerate(STARTS):
        data = signal(20, 1, index) + 60 * np.sin(2 * np.pi * (12 + 2 * index) * np.arange(2000) / 100)
        data[0, 1150:1350] += (index == 5) * np.random.default_rng(0).uniform(-1500, 1500, 200)
        write(folder / f"eeg/bed4_{index + 1:03}.edf", at, labels=["Cz"], data=data)
    places = [f"data.path={folder}/eeg", f"cache_dir={folder}/cache", "compute.workers=1"]
    cleaning = ["window.length=5", "window.overlap=0", "preprocess.reject.max_amplitude=500"]
    return fill_cache(find_cases(configure(*places, *cleaning, command=CheckSettings).inputs, labelled=False))


def test_every_file_is_drawn_where_it_was_recorded(dataset):
    [stay] = stays_of(views_of(dataset))
    overview = stay.overview
    assert (overview.start, overview.stop, overview.rejected.tolist()) == (0, 280, [[230, 235]])
    assert np.isnan(overview.decibels[80:200]).all()
    peaks = overview.frequencies[overview.decibels[np.add(STARTS, 5)].argmax(axis=1)]
    assert peaks.tolist() == list(range(12, 28, 2))


def test_windows_and_labels_move_to_the_clock(dataset):
    [stay], [case], table = stays_of(views_of(dataset)), dataset.cases, Table(dataset.store, {})
    start, stop = table.spans(case)
    windows = pd.DataFrame(
        {"case": 0, "recording": table.recording_names(case), "onset": start, "start": start, "stop": stop}
    )
    expected = [at + onset for at in STARTS for onset in (0, 5, 10, 15) if at + onset != 230]
    columns = table.clock_columns(case)
    assert stay.rows(windows)["start"].tolist() == columns["case_start"].tolist() == expected
    assert columns["clock"].iloc[[0, -1]].tolist() == ["2024-03-01 23:58:00", "2024-03-02 00:02:35"]
    timeline = Timeline(np.array([5.0]), np.array([99.0]), np.array(["awake"]))
    views = tuple(replace(view, item=replace(view.item, timeline=timeline)) for view in stay.views[3:5])
    labels = Stay(views, stay.clock).timeline
    assert (labels.start.tolist(), labels.stop.tolist()) == ([65, 205], [80, 220])


def test_the_check_has_one_figure_and_says_what_it_assumed(dataset, tmp_path):
    write_check(OutputFolder(tmp_path), dataset.quality(), [], dataset.notes, False, views_of(dataset))
    assert [path.name for path in tmp_path.glob("figures/eeg_*")] == ["eeg_1.svg"]
    figure = (tmp_path / "figures/eeg_1.svg").read_text(encoding="utf-8")
    assert "Not recorded" in figure and "23:58:00" in figure and "No usable" not in figure
    text = text_of(tmp_path)
    assert all(part in text for part in ("taken for one patient, bed4", "for 120 s", "B is in bed4_006.edf"))
