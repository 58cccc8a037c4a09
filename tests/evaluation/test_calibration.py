import json

import numpy as np
import pandas as pd
import pytest

from eegaware.errors import InputError
from eegaware.evaluation.breakdowns import calibration_curve
from eegaware.evaluation.calibration import Calibration
from eegaware.evaluation.predictions import probabilities_of
from eegaware.settings import parse, plain
from tests.evaluation.examples import CLASSES, make_cases, make_predictions


@pytest.mark.parametrize("sharpness", [0.02, 1, 3])
def test_temperature_undoes_a_known_distortion(sharpness):
    cases = make_cases(3000, CLASSES[:3])
    true = make_predictions(cases, np.random.default_rng(0))
    distorted = make_predictions(cases, np.random.default_rng(0), sharpness=sharpness)
    calibration = Calibration.fit(distorted)
    assert calibration.temperature == pytest.approx(sharpness, rel=0.1)
    assert np.allclose(
        calibration.probabilities(probabilities_of(distorted)), probabilities_of(true), atol=0.04
    )
    curve = calibration_curve(distorted)
    assert ((curve["predicted"] - curve["observed"]).abs().max() > 0.1) == (sharpness == 3)


@pytest.mark.parametrize(("subjects", "rank"), [(9, 0), (18, 0), (19, 1), (50, 4)])
def test_thresholds_are_the_conformal_order_statistics(subjects, rank):
    table = make_predictions(make_cases(2 * subjects), np.random.default_rng(0))
    own = [np.sort(table.loc[table["label"] == name, f"p_{name}"])[rank] for name in CLASSES[:2]]
    calibration = Calibration.fit(table)
    assert calibration.thresholds == tuple(own)
    assert calibration.too_few == ()


def test_repeats_and_visits_do_not_make_up_for_subjects():
    cases = make_cases(40, visits=5).query("label == 'MCS' or subject < 's016'")
    calibration = Calibration.fit(make_predictions(cases, np.random.default_rng(0), signal=3, repeats=10))
    assert (calibration.subjects, calibration.needed, calibration.too_few) == ((8, 20), 9, ("UWS",))
    assert calibration.sets(np.array([[0.0, 1.0], [1.0, 0.0]])).tolist() == [[True, True], [True, False]]


def test_a_perfect_small_cohort_gives_neither_certainty_nor_an_empty_set():
    table = make_predictions(make_cases(20), np.random.default_rng(0), signal=12)
    calibration = Calibration.fit(table)
    assert calibration.probabilities(probabilities_of(table)).max() < 0.95
    assert calibration.sets(np.array([[0.4, 0.6]])).tolist() == [[False, True]]


def test_it_passes_through_json_and_refuses_a_percentage():
    table = make_predictions(make_cases(30), np.random.default_rng(0))
    calibration = Calibration.fit(pd.concat([table, table.assign(label="")]))
    assert parse(Calibration, json.loads(json.dumps(plain(calibration)))) == Calibration.fit(table)
    with pytest.raises(InputError, match="between 0 and 1"):
        Calibration.fit(table, 90)
