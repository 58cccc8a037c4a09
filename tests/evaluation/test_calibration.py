import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from eegaware.errors import InputError
from eegaware.evaluation.uncertainty.prediction_sets import HeldOut
from eegaware.evaluation.uncertainty.reliability import calibration_curve, reliability
from eegaware.files.storage import plain
from eegaware.settings.parsing import parse
from eegaware.targets.calibration import Calibration
from tests.evaluation.examples import CLASSES, make_cases, make_predictions, probabilities_of, scored


def calibrated(table, coverage=0.9):
    return scored(table).target.uncertainty(table, None, coverage)


@pytest.mark.parametrize("sharpness", [0.02, 1, 3])
def test_temperature_undoes_a_known_distortion(sharpness):
    cases = make_cases(3000, CLASSES[:3])
    true = make_predictions(cases, np.random.default_rng(0))
    distorted = make_predictions(cases, np.random.default_rng(0), sharpness=sharpness)
    calibration = calibrated(distorted)
    assert calibration.temperature == pytest.approx(sharpness, rel=0.1)
    assert np.allclose(
        calibration.probabilities(probabilities_of(distorted)), probabilities_of(true), atol=0.04
    )
    curve = calibration_curve(scored(distorted))
    assert ((curve["predicted"] - curve["observed"]).abs().max() > 0.1) == (sharpness == 3)


@pytest.mark.parametrize(("subjects", "rank"), [(9, 0), (18, 0), (19, 1), (50, 4)])
def test_thresholds_are_the_conformal_order_statistics(subjects, rank):
    table = make_predictions(make_cases(2 * subjects), np.random.default_rng(0))
    held_out = [np.sort(table.loc[table["label"] == name, f"p_{name}"])[rank] for name in CLASSES[:2]]
    calibration = calibrated(table)
    assert calibration.thresholds == tuple(held_out)
    assert calibration.too_few == ()


def test_repeats_and_visits_do_not_make_up_for_subjects():
    cases = make_cases(40, visits=5).query("label == 'MCS' or subject < 's016'")
    calibration = calibrated(make_predictions(cases, np.random.default_rng(0), signal=3, repeats=10))
    assert (calibration.subjects, calibration.needed, calibration.too_few) == ((8, 20), 9, ("UWS",))
    assert calibration.sets(np.array([[0.0, 1.0], [1.0, 0.0]])).tolist() == [[True, True], [True, False]]


def test_a_perfect_small_cohort_gives_neither_certainty_nor_an_empty_set():
    table = make_predictions(make_cases(20), np.random.default_rng(0), signal=12)
    calibration = calibrated(table)
    assert calibration.probabilities(probabilities_of(table)).max() < 0.95
    assert calibration.sets(np.array([[0.5, 0.5], [0.0, 1.0]])).tolist() == [[True, True], [False, True]]


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("setting", ["folds", "thresholds of format 1", "prevalence"])
def test_a_set_never_contradicts_the_probabilities_beside_it(classes, setting):
    rng = np.random.default_rng(0)
    table = make_predictions(make_cases(30 * classes, CLASSES[:classes]), rng, signal=5)
    calibration = calibrated(table)
    if setting == "prevalence":
        calibration = calibration.at({name: 5**k for k, name in enumerate(calibration.classes)})
    p = np.vstack([rng.dirichlet([0.3] * classes, 500), probabilities_of(table)])
    conformal = p >= calibration.thresholds if "format 1" in setting else rng.random(p.shape) < 0.2
    sets = calibration.sets(p, None if "format 1" in setting else conformal)
    shown = calibration.probabilities(p)
    assert ((shown * ~conformal).sum(axis=1) > 0.4).any()
    assert (shown * ~sets).sum(axis=1).max() < 0.1
    assert (sets >= conformal).all() and (sets.sum(axis=1) == 1).any()


def test_it_passes_through_json_and_refuses_a_percentage():
    table = make_predictions(make_cases(30), np.random.default_rng(0))
    calibration = calibrated(pd.concat([table, table.assign(label="")]))
    assert parse(Calibration, json.loads(json.dumps(plain(calibration)))) == calibrated(table)
    with pytest.raises(InputError, match="between 0 and 1"):
        calibrated(table, 90)


def test_an_intercept_undoes_a_lean_and_a_prevalence_moves_the_odds():
    true = make_predictions(make_cases(2000), np.random.default_rng(0))
    p = expit(2 * logit(true["p_MCS"]) + 1)
    leaning = true.assign(p_UWS=1 - p, p_MCS=p)
    [fit], calibration = reliability(scored(leaning)).to_dict("records"), calibrated(leaning)
    assert fit["slope"] == pytest.approx(0.5, abs=0.05) and fit["intercept"] < -0.7
    assert fit["brier"] == pytest.approx(((p - (true["label"] == "MCS")) ** 2).mean())
    flat = 0.5 + p / 1000
    assert reliability(scored(true.assign(p_UWS=1 - flat, p_MCS=flat)))["slope"].isna().all()
    even = calibration.probabilities(probabilities_of(leaning))
    assert np.abs(even - probabilities_of(true)).max() < 0.04
    for ward in ({"UWS": 0.8}, {"MCS": 5, "UWS": 20}):
        moved = calibration.at(ward).probabilities(probabilities_of(leaning))
        assert moved[:, 0] / moved[:, 1] == pytest.approx(4 * even[:, 0] / even[:, 1])
    for wrong in (
        {"coma": 0.5},
        {"UWS": 80},
        {"UWS": 0.2, "MCS": 0.2},
        {"UWS": 0, "MCS": 1},
        {"UWS": np.nan},
    ):
        with pytest.raises(InputError, match="prevalence"):
            calibration.at(wrong)


def test_a_new_case_is_ranked_among_the_held_out_subjects_of_each_model():
    rng = np.random.default_rng(0)
    table = make_predictions(make_cases(40), rng, folds=4)
    new, held_out = rng.dirichlet([0.3, 0.3], (4, 50)), probabilities_of(table)
    possible = HeldOut.of(scored(table), [(0, fold) for fold in range(4)]).possible(new, 0.9)
    for k, name in enumerate(("UWS", "MCS")):
        lower = sum(
            held_out[row.Index, k] <= new[row.fold, :, k] for row in table.itertuples() if row.label == name
        )
        assert (possible[:, k] == ((1 + lower) / 21 > 0.1)).all()
    assert possible.any() and not possible.all()
    assert HeldOut.of(scored(table), [(0, 0)]).weight.sum() == 40
