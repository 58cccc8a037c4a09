from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from eegaware.extraction.dataset import fill_cache, find_cases
from eegaware.features.base import Column
from eegaware.files.output import OutputFolder
from eegaware.report.parts.page import Page
from eegaware.report.sections.patient.markers import add_markers
from eegaware.training.saved.reference import QUANTILES, _score_bands, describing, fit_reference, place
from tests.runs import configure, edited


def described(*overrides):
    dataset = find_cases(configure(*overrides).inputs, labelled=False)
    return fill_cache(dataset, describing(dataset))


def page_of(folder, markers):
    page = Page(OutputFolder(folder), "", "", True)
    add_markers(page, markers)
    return page.write().read_text()


@pytest.fixture(scope="module")
def training(tiny):
    dataset = described(*tiny)
    return dataset, fit_reference(dataset)


def test_a_run_on_other_features_keeps_each_class_s_quantiles(training):
    markers = place(*training)
    labels = np.array([case.label for case in markers.cases])
    assert markers.groups == ["coma", "MCS", "healthy"]
    for group, quantiles in zip(markers.groups, markers.quantiles, strict=True):
        assert_allclose(quantiles, pd.DataFrame(markers.values[labels == group]).quantile(QUANTILES))
    coma, _, healthy = markers.quantiles[:, 2, markers.columns.index(Column("lempel_ziv"))]
    assert coma < healthy
    assert place(training[0], {}) is None


def test_a_patient_of_unknown_unit_lacks_only_suppression(training, tiny, cohort, tmp_path):
    table = edited(cohort, tmp_path, lambda rows: rows[rows["task"] == "rest"].head(1).assign(unit="au"))
    dataset = described(*tiny, f"data.path={table}", "features=[background]")
    assert any("need volts" in note for note in dataset.notes)
    markers = place(dataset, training[1])
    lacking = {
        column.measure
        for column, value in zip(markers.columns, markers.values[0], strict=True)
        if np.isnan(value)
    }
    assert lacking - {"peak_frequency"} == {"suppression_ratio", "continuity"}
    values = markers.values.copy()
    values[0, markers.columns.index(Column("lempel_ziv"))] = 0.01
    html = page_of(tmp_path, replace(markers, values=values))
    assert "Suppression" not in html and "0.01*" in html


def test_with_timelines_a_class_has_its_own_windows(tiny, cohort, tmp_path):
    (tmp_path / "spans.csv").write_text("onset,duration,label\n0,15,early\n15,15,late\n")

    def timed(rows):
        return (
            rows[rows["task"] == "rest"].head(1).drop(columns="label").assign(timeline=tmp_path / "spans.csv")
        )

    dataset = described(*tiny, f"data.path={edited(cohort, tmp_path, timed)}")
    markers = place(dataset, fit_reference(dataset))
    (entry,) = dataset.store.entries(dataset.cases[0], describing(dataset)[0])
    expected = [entry["lempel_ziv"][inside].mean() for inside in (entry["onset"] <= 10, entry["onset"] >= 15)]
    assert markers.groups == ["early", "late"]
    assert_allclose(markers.means[:, markers.columns.index(Column("lempel_ziv"))], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("scores", "names"),
    [
        ([1, 2, 8, 9, 20, 23], ["1 to 2", "8 to 9", "20 to 23"]),
        ([3, 3, 3, 3, 3, 7], ["3", "7"]),
        ([5, 5], ["5"]),
    ],
)
def test_scores_fall_into_thirds_whatever_the_recordings_length(scores, names):
    labels = [np.full(1 + 50 * (k == 0), float(score)) for k, score in enumerate([*scores, np.nan])]
    found, codes = _score_bands(labels)
    assert found == [f"Score {name}" for name in names]
    assert [case[0] for case in (codes[0], *codes[-2:])] == [0, len(names) - 1, -1]


def test_a_second_model_reads_the_same_reference_from_the_cache(training, monkeypatch):
    dataset, reference = training
    monkeypatch.delattr(type(describing(dataset)[0]), "summarise")
    np.testing.assert_equal(fit_reference(dataset), reference)
