"""The figures of the signal, on files whose content is known."""

import edfio
import numpy as np
import pandas as pd
import pytest

from eegaware.cleaning.recipe import Window
from eegaware.cleaning.steps import Preprocess, Reject
from eegaware.cohort.settings import DataSettings
from eegaware.cohort.timelines import Timeline
from eegaware.compute import Local
from eegaware.evaluation.evidence import Evidence
from eegaware.evaluation.summary import Metrics
from eegaware.extraction.dataset import fill_cache, find_cases
from eegaware.extraction.inputs import Inputs
from eegaware.extraction.overview import MOST_COLUMNS, Overview, Trace
from eegaware.files.output import OutputFolder
from eegaware.report.assessment import write_assessment
from eegaware.report.check import write_check
from eegaware.report.figures.traces import trace_chart
from eegaware.report.figures.trend import trend_chart
from eegaware.report.parts.canvas import styled, to_svg
from eegaware.report.parts.page import Page
from eegaware.report.parts.stays import Stay
from eegaware.report.parts.views import views_of
from eegaware.report.sections.patient import eeg
from eegaware.report.sections.patient.visits import add_visits, in_order
from eegaware.targets.kinds import Number
from eegaware.targets.margins import Margins
from eegaware.targets.predictions import Predictions
from eegaware.training.saved.about import About
from eegaware.training.saved.assessment import Assessment
from tests.report.examples import make_dataset, make_settings
from tests.report.test_pages import text_of


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    """One unplaced channel. Visit "pre" has two files of one name; all have an artifact from 41.5 to 43.5 s."""
    folder, rng = tmp_path_factory.mktemp("eeg"), np.random.default_rng(0)
    for name in "abc":
        signal = rng.normal(0, 10, 6000) + 20 * np.sin(2 * np.pi * 10 * np.arange(6000) / 100)
        signal[4150:4350] = rng.uniform(-400, 400, 200)
        (folder / name).mkdir()
        channel = edfio.EdfSignal(
            signal, 100, label="EEG", physical_dimension="uV", physical_range=(-500, 500)
        )
        edfio.Edf([channel]).write(folder / name / "rest.edf")
    rows = {"subject": "p", "visit": ["pre", "pre", "post"], "path": [f"{name}/rest.edf" for name in "abc"]}
    pd.DataFrame(rows).to_csv(folder / "cohort.csv", index=False)
    data = DataSettings(path=str(folder / "cohort.csv"))
    inputs = Inputs(
        data,
        Preprocess(reject=Reject(rules="all")),
        {"alpha": (8, 13)},
        Window(),
        {},
        folder / "cache",
        Local(1),
    )
    return fill_cache(find_cases(inputs, labelled=False))


def windows_of(dataset):
    """Each window predicts its onset, plus 100 for each recording before it."""
    items = [(index, item) for index, case in enumerate(dataset.cases) for item in case.items]
    tables = []
    for number, (index, item) in enumerate(items):
        onset = dataset.store.windows(item)["onset"]
        times = {"onset": onset, "start": onset, "stop": onset + 10, "predicted": onset + 100 * number}
        tables.append(pd.DataFrame({"case": index, "recording": "rest.edf", "label": np.nan, **times}))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(low=table["predicted"] - 3, high=table["predicted"] + 3)


def test_the_check_shows_what_was_rejected(dataset, tmp_path):
    view = views_of(dataset)[0]
    assert view.overview.rejected.tolist() == [[40, 45]]
    assert view.overview.frequencies[view.overview.decibels[:30].mean(axis=0).argmax()] == 10
    write_check(OutputFolder(tmp_path), dataset.quality(), [], [], False, [view])
    assert "9 of 11 windows are usable; rejected: 2 for" in text_of(tmp_path)
    traces = (tmp_path / "figures" / "traces_1.svg").read_text(encoding="utf-8")
    assert all(title in traces for title in ("A, as recorded, at 30 s", "A, cleaned", "B, rejected, at 40 s"))


def test_traces_are_the_files_own_seconds(dataset):
    view = views_of(dataset)[0]
    [raw], [filtered] = (view.traces([(30, 10)], filtered) for filtered in (False, True))
    assert np.allclose(
        raw.data * 1e6, edfio.read_edf(view.recording.path).signals[0].data[3000:4000], atol=1e-3
    )
    assert np.allclose(filtered.data, view.overview.example.data, atol=1e-8)


def test_files_of_one_name_get_their_own_windows_and_the_extremes_are_drawn(dataset, tmp_path):
    views, windows = views_of(dataset), windows_of(dataset)
    assert [view.rows(windows)["predicted"].min() for view in views] == [100, 200, 0]
    page = Page(OutputFolder(tmp_path), "", "", False)
    page.section("")
    with styled():
        stay = Stay((views[1],))
        eeg.add_recording(page, "1", stay, stay.rows(windows), Number())
    traces = (tmp_path / "figures" / "traces_1.svg").read_text(encoding="utf-8")
    assert "A, highest, at 50 s: predicted 250" in traces and "B, lowest, at 0 s: predicted 200" in traces


def test_a_file_that_is_gone_costs_only_its_traces(dataset):
    view = views_of(dataset)[0]
    away = view.recording.path.rename(view.recording.path.with_name("away"))
    try:
        assert view.traces([(0, 10)], True) == []
    finally:
        away.rename(view.recording.path)


@pytest.mark.parametrize(
    ("level", "answer"), [("case", "7.0 (80% interval 2.0 to 12.0)"), ("window", "a median of 20.0")]
)
def test_a_number_comes_with_its_interval_and_a_course_with_its_median(dataset, tmp_path, level, answer):
    case = {"subject": "p", "visit": "", "label": np.nan, "predicted": 7.0, "low": 2.0, "high": 12.0}
    figures = {name: {"value": 0.8, "low": 0.7, "high": 0.9} for name in Number.metrics}
    metrics = Metrics(simulated=False, kind="number", level=level, subjects=9, case=figures, window=figures)
    margins = Margins(0.8, 5, 5)
    about = About("", [], False, None, [], metrics, Evidence(True), make_settings().values, margins=margins)
    tables = pd.DataFrame([case]).assign(warnings=""), windows_of(dataset).query("case == 0")
    assessments = Assessment(about, make_dataset(dataset.quality()[:1]), Predictions(Number(), *tables))
    write_assessment(OutputFolder(tmp_path), assessments)
    assert f"For p the model answers {answer}." in text_of(tmp_path)


def test_visits_keep_the_tables_order_unless_they_are_numbered(dataset, monkeypatch):
    assert in_order(["day 10", "day 2"]) == ["day 2", "day 10"]
    assert in_order(["2021-01-03", "2020-12-30"]) == ["2020-12-30", "2021-01-03"]
    assert in_order(["30/12/2020", "03/01/2021"]) == ["30/12/2020", "03/01/2021"]
    figures, page = [], Page(None, "", "", False)
    monkeypatch.setattr(page, "figure", lambda name, figure, caption: figures.append(figure))
    table = pd.DataFrame(
        {"subject": "p", "visit": ["post", "pre"], "label": np.nan, "predicted": [14.0, 6.0]}
    )
    add_visits(page, Predictions(Number(), table), ())
    add_visits(page, Predictions(Number(), table), views_of(dataset))
    [[axes]] = [figure.axes for figure in figures]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["pre", "post"]
    assert axes.lines[0].get_ydata().tolist() == [6, 14]


def test_the_scale_bar_is_as_tall_as_the_signal_that_it_names():
    square = Trace(("EEG",), np.tile([[-25e-6, 25e-6]], 500), 100, 0)
    [axes] = trace_chart({"": square}, True).axes
    wave, bar = (np.ptp(line.get_ydata()) for line in axes.lines)
    assert axes.texts[0].get_text() == "50 \N{MICRO SIGN}V" and bar == pytest.approx(wave)


def test_a_flat_eeg_is_drawn_flat():
    square = Trace(("EEG",), np.tile([[-1e-6, 1e-6]], 500), 100, 0)
    [axes] = trace_chart({"": square}, True).axes
    assert np.ptp(axes.lines[0].get_ydata()) == pytest.approx(0.1)


@pytest.mark.parametrize("numeric", [True, False])
def test_a_day_of_noise_makes_a_small_figure_with_its_gaps(numeric):
    rng, start = np.random.default_rng(0), np.arange(0, 86400, 2.0)
    values = rng.random(len(start))
    answers = {"predicted": values, "low": values - 1, "high": values + 1}
    answers = answers if numeric else {"p_a": values, "p_b": 1 - values}
    windows = pd.DataFrame({"start": start, "stop": start + 4, **answers}).query("not 3590 < start < 7200")
    timeline = Timeline(start, start + 2, values if numeric else rng.choice(["a", "b", "c"], len(start)))
    power, rejected = rng.normal(size=(MOST_COLUMNS, 90)), np.c_[start, start + 1]
    overview = Overview(0, 86400, np.arange(1, 91) / 2, power, rejected, None, True)
    with styled():
        figure = trend_chart(overview, windows, () if numeric else ("a", "b"), timeline)
        assert len(to_svg(figure, False)) < 350_000
    if numeric:
        hours, predicted = figure.axes[-1].lines[-1].get_data()
        assert np.isnan(predicted[(hours > 1.001) & (hours < 1.999)]).all()
        assert np.isfinite(predicted[(hours < 0.999) | (hours > 2.001)]).all()
