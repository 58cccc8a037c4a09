from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.metrics import roc_auc_score

from eegaware.models import Model, Rows
from eegaware.models.forest_ensemble import ForestEnsemble
from eegaware.models.ranks import knots_of, normal_scores
from tests.models.test_contract import problem

MODEL = ForestEnsemble(trees=25)


@pytest.mark.parametrize("columns", [[], [0], [1, 4, 11]])
def test_its_quick_occlusion_equals_predicting_with_zeros(columns):
    state, x = MODEL.fit(problem(3, 60, shift=1)).state, problem(3, 20, 1).rows.x
    quick, plain = MODEL.occluder(state, x), Model.occluder(MODEL, state, x)
    np.testing.assert_allclose(quick(np.array(columns, int)), plain(np.array(columns, int)), atol=1e-5)


def test_it_finds_what_no_straight_line_can():
    task, unseen = problem(2, 200, shift=0), problem(2, 200, 1, shift=0).rows.x
    y = 1 * (np.abs(task.rows.x[:, 0]) > 0.67)
    p = MODEL.predictor(MODEL.fit(replace(task, rows=replace(task.rows, y=y))).state)(unseen)
    assert roc_auc_score(np.abs(unseen[:, 0]) > 0.67, p[:, 1]) > 0.95


def test_the_windows_of_a_subject_do_not_vouch_for_each_other():
    """The labels are noise, but each subject is easy to recognise. Held-out windows would make the model sure."""
    task = problem(2, 40, shift=0)
    subject = np.repeat(np.arange(40), 8)
    x = task.rows.x[subject] + np.random.default_rng(0).normal(0, 0.05, (320, 12)).astype(np.float32)
    rows = Rows(x, task.rows.y[subject], subject, subject)
    held_out = MODEL._forest(rows, np.eye(2)[rows.y] - 0.5, "best", np.random.RandomState(0)).held_out
    assert roc_auc_score(rows.y, held_out[:, 1]) < 0.7


@pytest.mark.parametrize("seed", range(3))
def test_normal_scores_follow_the_ranks_whatever_the_skew_ties_and_gaps(seed):
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.exp(4 * rng.normal(size=640)), rng.poisson(1, 640), rng.random(640) < 0.3])
    x = x.astype(np.float32)
    x[:20, 0] = np.nan
    scores = normal_scores(x, knots_of(x, np.ones(640)))
    ranks = rankdata(x, axis=0, nan_policy="omit")
    plain = ndtri((ranks - 0.5) / (~np.isnan(x)).sum(axis=0))
    assert np.array_equal(np.isnan(scores), np.isnan(x))
    np.testing.assert_allclose(scores[np.abs(plain) < 1.8], plain[np.abs(plain) < 1.8], atol=0.15)
    assert (np.diff(scores[20:, 0][np.argsort(x[20:, 0])]) >= 0).all()


def test_a_finding_that_is_rarer_than_the_knots_keeps_its_own_score():
    x = np.float32(np.arange(1000) == 0)[:, None]
    assert np.ptp(normal_scores(x, knots_of(x, np.ones(1000)))) > 2
