import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eegaware.evaluation.groups import mixed, omnibus_tests, pairwise_tests, subject_means
from eegaware.evaluation.groups.associations import association_tests, correlations, within_subject_tests
from tests.evaluation.examples import CLASSES, make_cases


def visits(subjects=40, columns=3, seed=0):
    """Two labels for each subject, and a third of the rows lost. The second label is 0.5 higher."""
    rng = np.random.default_rng(seed)
    subject, second = np.repeat(np.arange(subjects), 2), np.tile([0.0, 1.0], subjects)
    age = rng.normal(size=subjects)[subject]
    y = rng.normal(size=(subjects, columns))[subject] + 0.5 * rng.normal(size=(len(subject), columns))
    kept = rng.random(len(subject)) > 0.33
    return (y + (0.5 * second + age)[:, None])[kept], second[kept, None], age[kept, None], subject[kept]


def test_it_is_the_paired_test_and_welchs_where_those_apply():
    y = np.random.default_rng(0).normal(size=(24, 5)) * np.repeat([1, 3], [16, 8])[:, None]
    nothing = np.empty((24, 0))
    pairs = mixed.fit(y, np.repeat([[0.0], [1.0]], 12, axis=0), nothing, np.tile(np.arange(12), 2))
    assert pairs.p == pytest.approx(stats.ttest_rel(y[:12], y[12:]).pvalue)
    apart = mixed.fit(y, np.repeat([[0.0], [1.0]], [16, 8], axis=0), nothing, np.arange(24))
    welch = stats.ttest_ind(y[:16], y[16:], equal_var=False)
    assert apart.statistic == pytest.approx(welch.statistic**2)
    assert apart.p == pytest.approx(welch.pvalue, rel=0.05)


def test_it_agrees_with_statsmodels_one_column_at_a_time():
    from statsmodels.regression.mixed_linear_model import MixedLM

    y, second, age, subject = visits()
    ours = mixed.fit(y, second, age, subject)
    for k in range(y.shape[1]):
        theirs = MixedLM(y[:, k], np.hstack([second, age, np.ones_like(age)]), subject).fit()
        assert ours.slopes[0, k] == pytest.approx(theirs.params[0], abs=0.1 * theirs.bse[0])
        assert ours.statistic[k] ** 0.5 == pytest.approx(abs(theirs.tvalues[0]), rel=0.15)


def test_subjects_with_one_visit_count():
    y, second, _, subject = visits()
    cases = pd.DataFrame({"subject": subject, "label": np.where(second[:, 0], "b", "a")})
    table = pairwise_tests(subject_means(y, cases, "ab"))
    assert (table["n_first"] + table["n_second"] == len(y)).all()
    alone = np.flatnonzero((np.bincount(subject)[subject] == 1) & (second[:, 0] == 1))
    y[alone] += 1
    assert (pairwise_tests(subject_means(y, cases, "ab"))["difference"] > table["difference"]).all()


def test_a_difference_that_comes_from_age_goes_and_a_true_one_stays():
    rng, cases = np.random.default_rng(0), make_cases(60, CLASSES[:3])
    level = np.arange(60) % 3
    age = rng.normal(size=(60, 1)) + level[:, None]
    y = rng.normal(size=(60, 400)) + age
    y[:, 0], y[:, 1] = y[:, 0] + 2 * level, 0.1
    groups, ages = (subject_means(values, cases, CLASSES[:3]) for values in (y, age))
    for tests, p in ((pairwise_tests, "p_t"), (pairwise_tests, "p_rank"), (omnibus_tests, "p")):
        table = tests(groups, ages)
        assert (tests(groups)[p] < 0.05).mean() > 0.5 and 0.02 < (table[p] < 0.05).mean() < 0.08
        assert (table.query("column == 0")[p] < 0.01).all() and (table.query("column == 1")[p] == 1).all()
    giveaway = subject_means(level[:, None] == 0, cases, CLASSES[:3])
    assert (
        set(pairwise_tests(groups, giveaway)["first"]) == {CLASSES[1]}
        and omnibus_tests(groups, giveaway).empty
    )


def test_an_association_is_a_correlation_and_repeated_visits_add_no_evidence():
    rng = np.random.default_rng(0)
    score = rng.integers(0, 24, 30).astype(float)
    y = rng.normal(size=(30, 2)) + 0.05 * score[:, None]
    table = association_tests(y, score, np.arange(30))
    assert table["r"][0] == pytest.approx(stats.pearsonr(score, y[:, 0]).statistic)
    assert table["rank_r"][1] == pytest.approx(stats.spearmanr(score, y[:, 1]).statistic)
    often = association_tests(y.repeat(4, axis=0), score.repeat(4), np.arange(30).repeat(4))
    assert (often["p_t"] > 0.5 * table["p_t"]).all()
    assert table["p_t"][0] >= 0.999 * stats.pearsonr(score, y[:, 0]).pvalue


def test_a_timeline_is_tested_within_subjects():
    rng = np.random.default_rng(0)
    score = rng.normal(size=(9, 50)) + 10 * np.arange(9)[:, None]
    between = np.broadcast_to(score.mean(axis=1, keepdims=True), score.shape)
    y = np.stack([between, -score + 2 * between], axis=-1) + rng.normal(size=(9, 50, 2))
    score[0], score[1, :10] = 3, np.nan
    by_case = [correlations(*case) for case in zip(y, score, strict=True)]
    assert by_case[1][1, 1] == pytest.approx(stats.spearmanr(y[1, 10:, 1], score[1, 10:]).statistic)
    table = within_subject_tests(by_case, np.arange(9))
    assert table["subjects"].tolist() == [8, 8] and table["p_t"][0] > 0.05
    assert table["r"][1] < -0.6 and table["p_rank"][1] == pytest.approx(2 / 2**8)
