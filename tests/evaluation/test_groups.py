import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eegaware.evaluation.groups import fdr_within, omnibus_tests, pairwise_tests, subject_means
from tests.evaluation.examples import CLASSES, make_cases


def features(rows):
    """Columns: continuous, with ties, and constant."""
    values = np.random.default_rng(0).normal(size=(rows, 2))
    return np.column_stack([values[:, 0], values[:, 1].round(), np.full(rows, 0.1)])


def test_unpaired_tests_equal_scipy_one_column_at_a_time():
    cases, values = make_cases(25, CLASSES[:3]), features(25)
    groups = subject_means(values, cases, CLASSES[:3])
    table, overall = pairwise_tests(groups), omnibus_tests(groups)
    for row in table.query("column < 2").itertuples():
        a, b = (values[cases["label"] == name, row.column] for name in (row.first, row.second))
        ranks = stats.mannwhitneyu(b, a)
        assert not row.paired
        assert row.p_t == pytest.approx(stats.ttest_ind(a, b, equal_var=False).pvalue)
        assert (row.p_rank, row.rank_effect) == pytest.approx(
            (ranks.pvalue, 2 * ranks.statistic / len(a) / len(b) - 1)
        )
        d = stats.ttest_ind(b, a).statistic * np.sqrt(1 / len(a) + 1 / len(b))
        assert row.effect == pytest.approx(d * (1 - 3 / (4 * (len(a) + len(b)) - 9)))
    for column in range(2):
        assert overall["p"][column] == pytest.approx(
            stats.kruskal(*(g[column] for g in groups.values())).pvalue
        )
    assert table.query("column == 2")[["p_t", "p_rank", "effect"]].to_numpy().tolist() == [[1, 1, 0]] * 3
    assert overall["p"][2] == 1
    assert np.allclose(table["p_t_bonferroni"], np.minimum(9 * table["p_t"], 1))
    assert np.allclose(table["p_rank_fdr"], stats.false_discovery_control(table["p_rank"]))


def test_subjects_with_several_labels_are_paired_whatever_the_order_of_rows():
    cases = pd.concat([make_cases(10, [name]) for name in "abc"], ignore_index=True)
    values = (
        features(30)
        + np.tile(100 * np.arange(10), 3)[:, None]
        + np.outer(np.repeat([0, 2, 2], 10), [1, 1, 0])
    )
    order = np.random.default_rng(0).permutation(30)
    groups = subject_means(values[order], cases.iloc[order], "abc")
    row, a, b = pairwise_tests(groups).iloc[0], values[:10, 0], values[10:20, 0]
    assert row["paired"] and row["effect"] > 1
    assert (row["p_t"], row["p_rank"]) == pytest.approx(
        (stats.ttest_rel(a, b).pvalue, stats.wilcoxon(a, b).pvalue)
    )
    overall = omnibus_tests(groups)
    assert overall["p"][0] == pytest.approx(stats.friedmanchisquare(a, b, values[20:, 0]).pvalue)
    assert overall["p"][2] == pairwise_tests(groups)["p_rank"][2] == 1


def test_each_subject_counts_once():
    cases, values = make_cases(16), features(16)
    once = pairwise_tests(subject_means(values, cases, CLASSES[:2]))
    often = pairwise_tests(subject_means(values.repeat(4, axis=0), make_cases(16, visits=4), CLASSES[:2]))
    pd.testing.assert_frame_equal(once, often)
    cases.loc[1, "subject"] = cases["subject"][0]  # one subject changed class
    row = pairwise_tests(subject_means(values, cases, CLASSES[:2])).iloc[0]
    assert not row["paired"] and (row["n_first"], row["n_second"], row["n_both"]) == (8, 8, 1)


@pytest.mark.parametrize("subjects", ["abcd", "abab"])
def test_two_subjects_who_tie_prove_nothing(subjects):
    cases = pd.DataFrame({"subject": list(subjects), "label": list("xxyy")})
    row = pairwise_tests(subject_means(np.array([[0.1], [0.1], [0.7], [0.7]]), cases, "xy")).iloc[0]
    assert row["p_t"] == 1 and row["effect"] >= 0


def test_groups_of_one_are_not_tested():
    groups = subject_means(features(3), make_cases(3, CLASSES[:3]), CLASSES[:3])
    assert pairwise_tests(groups).empty and omnibus_tests(groups).empty


def test_a_subject_without_some_columns_is_left_out_of_those_alone():
    cases, values = make_cases(20), features(20)
    whole = pairwise_tests(subject_means(values, cases, CLASSES[:2]))
    fewer = pairwise_tests(subject_means(values[3:], cases[3:], CLASSES[:2]))
    values[:3, 0] = np.nan
    table = pairwise_tests(subject_means(values, cases, CLASSES[:2])).set_index("column")
    assert table.loc[[0, 1], "p_t"].tolist() == pytest.approx([fewer["p_t"][0], whole["p_t"][1]])


def test_the_fdr_within_families_equals_scipy_on_each_family():
    rng = np.random.default_rng(0)
    tests = pd.DataFrame(
        {"p": rng.uniform(size=60).round(2) ** 3, "a": rng.integers(3, size=60), "b": ["", "x"] * 30}
    )
    expected = tests.groupby(["a", "b"])["p"].transform(stats.false_discovery_control)
    np.testing.assert_allclose(fdr_within(tests, "p", ["a", "b"]), expected)
