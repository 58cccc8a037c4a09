"""The pages claim no more than the evidence supports, and warn only where there is cause."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import eegaware
from eegaware.cli.main import run
from eegaware.evaluation.summary import Metrics
from eegaware.evaluation.uncertainty.reliability import reliability
from eegaware.files.output import OutputFolder
from eegaware.report.parts.page import Page
from eegaware.report.sections.brief import too_good_findings
from eegaware.report.sections.clinical.prognosis import _has_raised_thresholds
from eegaware.report.sections.explanation import add_explanation
from eegaware.report.sections.numbers import score_finding
from eegaware.report.sections.patient.eeg import _windows_to_show
from eegaware.report.sections.reliability import _calibration_findings, add_validation
from eegaware.targets.calibration import Calibration
from eegaware.targets.kinds import Classes
from eegaware.targets.predictions import Predictions
from eegaware.training.saved.about import RunSettings
from eegaware.training.saved.model import read_manifest
from tests.evaluation.examples import CLASSES, make_cases, make_predictions, scored
from tests.report.examples import make_results, with_everything
from tests.runs import ROOT, configure

STORED = ROOT / "tests" / "stored"


def validation(rng, subjects, shift=0.0, stretch=1.0):
    """Cases whose log odds are right, until they are shifted or stretched."""
    cases = make_cases(subjects)
    odds = 1.5 * (rng.normal(size=subjects) + np.where(cases["label"] == "MCS", 0.75, -0.75))
    p = expit(stretch * odds - shift)
    sets = np.select([p < 0.1, p > 0.9], ["UWS", "MCS"], "UWS or MCS")
    return scored(cases.assign(predicted="UWS", p_UWS=1 - p, p_MCS=p, prediction_set=sets))


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({}, []),
        ({"shift": 1.8}, ["too low for MCS"]),
        ({"shift": -3}, ["too high for MCS", "rule out the true class"]),
        ({"stretch": 3}, ["overconfident"]),
    ],
)
def test_an_external_validation_says_what_its_calibration_means(tmp_path, fault, expected):
    page = Page(OutputFolder(tmp_path), "", "", False)
    calibration = Calibration(("UWS", "MCS"), 1, 0.9, (0, 0), (20, 20))
    add_validation(page, validation(np.random.default_rng(0), 120, **fault), calibration)
    warnings = [finding.lead for finding in page.findings if finding.tone == "warning"]
    assert len(warnings) == len(expected) and all(map(str.__contains__, warnings, expected))
    [intercept] = pd.read_csv(tmp_path / "tables" / "calibration_fit.csv")["intercept"]
    assert intercept == pytest.approx(fault.get("shift", 0), abs=0.5)
    assert "stretch" in fault or f"50% stands for about {expit(intercept):.0%}" in page.findings[0].detail


def test_a_large_intercept_is_named_even_if_few_cases_leave_it_in_doubt():
    row = {"class": "MCS", "intercept": 1.5, "intercept_low": -0.2, "intercept_high": 3.2, "slope_high": 2}
    [finding] = _calibration_findings(pd.DataFrame([row]))
    assert "may be too low for MCS" in finding.lead and "about 82%" in finding.detail


def test_right_probabilities_are_rarely_called_wrong_in_a_small_cohort():
    rng = np.random.default_rng(0)
    fits = pd.concat([reliability(validation(rng, 24)) for _ in range(40)])
    assert ((fits["intercept_low"] > 0) | (fits["intercept_high"] < 0) | (fits["slope_high"] < 1)).sum() <= 3


@pytest.mark.parametrize(("classes", "signal", "remarks"), [(2, 1, 0), (2, 4, 1), (4, 4, 1)])
def test_an_auc_far_above_the_published_one_gets_a_remark(classes, signal, remarks):
    table = make_predictions(make_cases(60, CLASSES[:classes]), np.random.default_rng(0), signal=signal)
    metrics = Metrics.of(Predictions(scored(table).target, table), 0, False)
    found = too_good_findings(metrics, CLASSES[:classes])
    assert len(found) == remarks and all("0.77" in lead and tone == "warning" for tone, lead, _ in found)
    if classes == 2:  # an earlier release saved no figure for the pair
        assert too_good_findings(replace(metrics, uws_against_mcs=None), CLASSES[:2]) == found


def test_a_score_is_named_with_its_range():
    config = configure("data.path=ward/c.csv", "target=number", "data.columns.label=CRS-R", "scale=[0,23]")
    _, lead, detail = score_finding(RunSettings.of(config.values), False, (2.0, 19.0))
    assert "CRS-R" in lead and "c.csv" in lead and "from 2 to 19" in detail and "from 0 to 23" in detail


def test_notes_about_the_model_stay_out_of_a_cases_own_warnings():
    model = eegaware.load(STORED / "run-2-monitor")
    model._saved = replace(model._saved, outdated=("Train it again.",))
    first = model.predict(STORED / "recording.edf", windows=True).iloc[0]
    assert first["warnings"].startswith(first["case_warnings"])
    for note in ("Train it again.", "trained on simulated data"):
        assert note in first["warnings"] and note not in first["case_warnings"]


@pytest.mark.parametrize("spread", [0.006, 0.2])
def test_importance_is_mapped_only_where_it_exceeds_its_error_bar(tmp_path, spread):
    result = with_everything(make_results())
    result = replace(result, importance=result.importance.assign(sd=spread), selection=None, embedding=None)
    page = Page(OutputFolder(tmp_path), "", "", False)
    add_explanation(page, result)
    maps = {"figures/importance_scalp.svg", "figures/importance_connections.svg"}
    assert maps & set(page.files) == (set() if spread > 0.1 else maps)
    assert ("No electrode stands out" in str(page.sections)) == (spread > 0.1)


def test_windows_of_one_class_are_not_called_highest_and_lowest():
    rows = pd.DataFrame({"predicted": "UWS", "p_UWS": [0.94, 0.75], "p_MCS": [0.06, 0.25]})
    shown = _windows_to_show(rows, Classes(("UWS", "MCS")))
    assert {title: row["p_UWS"] for title, row in shown.items()} == {
        "A, nearest to MCS": 0.75,
        "B, nearest to UWS": 0.94,
    }


def test_extract_warns_of_a_leak_only_where_subjects_shape_each_others_values(tiny, tmp_path, caplog):
    run(
        "extract",
        *tiny[:2],
        "features=[spectrum,covariance]",
        *tiny[4:5],
        "compute.workers=1",
        f"output_dir={tmp_path}",
    )
    assert "covariance was fitted" in caplog.text and "spectrum was fitted" not in caplog.text
    assert json.loads((tmp_path / "manifest.json").read_text())["fitted_on_all_subjects"] == ["covariance"]


@pytest.mark.parametrize(("version", "repeats", "raised"), [(2, 10, True), (2, 1, False), (3, 10, False)])
def test_thresholds_that_an_earlier_release_raised_are_recognised(version, repeats, raised):
    about = read_manifest(STORED / "run-2-best" / "model" / "manifest.json")
    about = replace(about, format_version=version, config={"cv": {"repeats": repeats}})
    assert _has_raised_thresholds(about) == raised
