import numpy as np
import pytest

from eegaware.evaluation.uncertainty.novelty import Novelty


def people(rng, count, mixing):
    return rng.normal(size=(count, len(mixing))) @ mixing + rng.normal(size=(count, mixing.shape[1]))


def test_twelve_subjects_and_many_columns_rarely_warn_on_their_own_kind_and_always_on_another():
    rng = np.random.default_rng(0)
    mixing, familiar, other = rng.normal(0, 0.4, (8, 1000)), [], []
    for _ in range(25):
        visits = np.repeat(people(rng, 12, mixing), 2, axis=0) + rng.normal(0, 0.05, (24, 1000))
        novelty, new = Novelty.fit(visits, np.repeat(np.arange(12), 2)), people(rng, 40, mixing)
        familiar.append(novelty.score(new) > 1)
        other.append(novelty.score(new + rng.normal(0, 3, 1000)) > 1)
    assert 0.02 < np.mean(familiar) < 0.1
    assert np.mean(other) > 0.99


def test_units_and_constant_columns_do_not_matter_and_the_state_round_trips():
    rng = np.random.default_rng(0)
    rows, units = rng.normal(size=(25, 200)), 10.0 ** rng.integers(-12, 6, 200)
    rows[:, :2] = [0, 0.1]
    plain, scaled = Novelty.fit(rows[:20], np.arange(20)), Novelty.fit(rows[:20] * units, np.arange(20))
    assert Novelty.from_state(scaled.state()).score(rows[20:] * units) == pytest.approx(
        plain.score(rows[20:])
    )
    assert 0.5 < plain.score(rows[20:]).mean() < 1


def test_three_subjects_give_no_verdict():
    rows = np.random.default_rng(0).normal(size=(6, 5))
    assert np.isnan(Novelty.fit(rows, list("aabbcc")).score(rows)).all()
