import json

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as sk

from eegaware.cohort.cases.columns import typed
from eegaware.evaluation import breakdowns
from eegaware.evaluation.clinical.tripod import by_subgroup, subgroups_of
from eegaware.evaluation.metrics import per_class, scores, summarise
from tests.evaluation.examples import (
    CLASSES,
    classes_of,
    make_cases,
    make_predictions,
    make_windows,
    probabilities_of,
    score,
    scored,
)


def codes_of(rows, column="label"):
    return pd.Index(classes_of(rows)).get_indexer(rows[column])


def by_sklearn(rows, weight=None):
    y, guess, p = codes_of(rows), codes_of(rows, "predicted"), probabilities_of(rows)
    macro = {"average": "macro", "sample_weight": weight, "zero_division": 0}
    area = sk.roc_auc_score(y, p[:, 1] if p.shape[1] == 2 else p, multi_class="ovr", sample_weight=weight)
    return {
        "accuracy": sk.accuracy_score(y, guess, sample_weight=weight),
        "balanced_accuracy": sk.balanced_accuracy_score(y, guess, sample_weight=weight),
        "roc_auc": area,
        "f1": sk.f1_score(y, guess, **macro),
        "weighted_f1": sk.f1_score(y, guess, **macro | {"average": "weighted"}),
        "weighted_precision": sk.precision_score(y, guess, **macro | {"average": "weighted"}),
        "weighted_recall": sk.recall_score(y, guess, **macro | {"average": "weighted"}),
        "precision": sk.precision_score(y, guess, **macro),
        "recall": sk.recall_score(y, guess, **macro),
        "kappa": sk.cohen_kappa_score(y, guess, sample_weight=weight),
    }


def width(figures):
    return figures["high"] - figures["low"]


@pytest.mark.parametrize("count", [2, 3, 5])
def test_values_equal_sklearn_with_ties_imbalance_and_repeats(count):
    rng = np.random.default_rng(count)
    cases = make_cases(40, CLASSES[:count], visits=2).sample(frac=0.7, random_state=0)
    table = make_predictions(cases, rng, repeats=3, classes=CLASSES[:count])
    tied = np.ceil(probabilities_of(table) * 5)
    table[[f"p_{name}" for name in CLASSES[:count]]] = tied / tied.sum(axis=1, keepdims=True)
    table["predicted"] = table["predicted"].replace("coma", "UWS")  # a class that is never predicted
    expected = pd.DataFrame([by_sklearn(rows) for _, rows in table.groupby("repeat")]).mean().to_dict()
    summary = summarise(scored(table), 0)
    assert {name: figures["value"] for name, figures in summary.items()} == pytest.approx(expected)
    assert all(f["low"] < f["value"] < f["high"] <= 1 for f in summary.values())
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert summarise(scored(table.iloc[::-1]), 0)["roc_auc"] == pytest.approx(summary["roc_auc"])


def test_a_long_recording_weighs_no_more_than_a_short_one():
    rng = np.random.default_rng(0)
    counts = rng.integers(1, 60, 30)
    windows = make_windows(make_predictions(make_cases(30, CLASSES[:3]), rng), rng, counts)
    assert scores(scored(windows, "window")) == pytest.approx(
        by_sklearn(windows, 1 / np.repeat(counts, counts))
    )


def test_copies_of_a_subject_do_not_narrow_the_interval():
    once = make_predictions(make_cases(30), np.random.default_rng(0))
    visits = make_predictions(make_cases(30, visits=6), np.random.default_rng(0))
    repeats = pd.concat([once.assign(repeat=k) for k in range(10)])
    for table in (visits, repeats):
        for name, figures in summarise(scored(table), 0).items():
            assert figures == pytest.approx(summarise(scored(once), 0)[name])


def test_resampled_auc_follows_the_exact_reweighted_one():
    rng = np.random.default_rng(0)
    table, weights = make_predictions(make_cases(80), rng), rng.exponential(size=(30, 80))
    exact = [sk.roc_auc_score(codes_of(table), table["p_MCS"], sample_weight=w) for w in weights]
    assert np.std(scored(table).scorer().statistics(weights)["roc_auc"] - exact) < 0.25 * np.std(exact)


def test_perfect_separation_is_not_certainty():
    def auc(subjects):
        return summarise(
            scored(make_predictions(make_cases(subjects), np.random.default_rng(0), 12, folds=1)), 0
        )["roc_auc"]

    assert auc(6)["value"] == auc(100)["value"] == pytest.approx(1)
    assert auc(6)["low"] < 0.5  # one in twenty shuffles of 3 and 3 separates perfectly
    assert auc(24)["low"] < 0.025 ** (1 / 24) < auc(100)["low"] < 0.97


def test_cross_validation_widens_the_interval():
    table = make_predictions(make_cases(200), np.random.default_rng(0))
    external = table.drop(columns=["repeat", "fold"])
    ratio = width(summarise(scored(table), 0)["roc_auc"]) / width(summarise(scored(external), 0)["roc_auc"])
    assert ratio == pytest.approx(2**0.5, rel=0.03)


def test_absent_unknown_and_empty_labels():
    table = make_predictions(make_cases(30, CLASSES[:3]), np.random.default_rng(0))
    two = table[table["label"] != "coma"]
    areas = [sk.roc_auc_score(two["label"] == name, two[f"p_{name}"]) for name in CLASSES[:2]]
    assert score(two, "roc_auc") == pytest.approx(np.mean(areas))
    assert per_class(scored(two), 0).set_index("class").loc["coma", ["sensitivity", "roc_auc"]].isna().all()
    for other in ("", "locked-in"):
        assert summarise(scored(table.replace({"label": {"coma": other}})), 0) == summarise(scored(two), 0)
    one = summarise(scored(table[table["label"] == "UWS"]), 0)
    assert [name for name, figures in one.items() if figures["value"] is not None] == ["accuracy"]
    assert summarise(scored(table.assign(label="")), 0)["accuracy"] == {
        "value": None,
        "low": None,
        "high": None,
    }
    assert np.isnan(score(table.assign(label=""), "accuracy"))


def test_classes_curves_and_subgroups_equal_sklearn():
    cases = make_cases(60, CLASSES[:3]).assign(site=["A", "B", None, " A"] * 15)
    table = make_predictions(cases, np.random.default_rng(0))
    counts = sk.confusion_matrix(table["label"], table["predicted"], labels=list(classes_of(table)))
    assert np.array_equal(breakdowns.confusion(scored(table)), counts)
    curves = breakdowns.roc_curves(scored(table))
    for name, row in per_class(scored(table), 0).set_index("class").iterrows():
        truth, called = table["label"] == name, table["predicted"] == name
        assert row["sensitivity"] == pytest.approx(sk.recall_score(truth, called))
        assert row["specificity"] == pytest.approx(sk.recall_score(~truth, ~called))
        assert row["roc_auc"] == pytest.approx(sk.roc_auc_score(truth, table[f"p_{name}"]))
        curve = curves[curves["class"] == name]
        assert sk.auc(curve["false_positive_rate"], curve["sensitivity"]) == pytest.approx(
            row["roc_auc"], abs=0.003
        )
    sites = by_subgroup(scored(table), cases, subgroups_of(typed(cases["site"]), 60), 0).set_index("site")
    assert sites["subjects"].to_dict() == {"A": 30, "B": 15, "not given": 15}
    assert sites.loc["B", "roc_auc"] == pytest.approx(by_sklearn(table[cases["site"] == "B"])["roc_auc"])
    folds = breakdowns.spread(scored(table), ["repeat", "fold"])
    assert folds["roc_auc"][2] == pytest.approx(by_sklearn(table[table["fold"] == 2])["roc_auc"])


def test_uws_against_mcs_joins_the_kinds_of_mcs_but_not_emerged():
    table = make_predictions(make_cases(40, ("UWS", "MCS-", "MCS+", "eMCS")), np.random.default_rng(0))
    pair, kept = scored(table).uws_against_mcs().rows, table[table["label"] != "eMCS"]
    assert pair["label"].value_counts().to_dict() == {"MCS": 20, "UWS": 10}
    assert np.allclose(pair["p_MCS"] / pair["p_UWS"], (kept["p_MCS-"] + kept["p_MCS+"]) / 2 / kept["p_UWS"])
    undecided = table.assign(**dict.fromkeys(table.filter(like="p_"), 0.25))
    assert np.allclose(scored(undecided).uws_against_mcs().rows["p_MCS"], 0.5)
    assert scored(table[table["label"] != "UWS"]).uws_against_mcs() is None
    assert (
        scored(make_predictions(make_cases(8, ("a", "b")), np.random.default_rng(0))).uws_against_mcs()
        is None
    )


@pytest.mark.parametrize("levels", [2, 7, 1000])
def test_the_roc_curve_is_that_of_scikit_learn_with_ties_and_weights(levels):
    rng = np.random.default_rng(levels)
    positive, score, weight = rng.random(80) < 0.3, rng.integers(levels, size=80) / levels, rng.random(80)
    expected = sk.roc_curve(positive, score, sample_weight=weight, drop_intermediate=False)[:2]
    np.testing.assert_allclose(breakdowns.roc_points(positive, score, weight), expected)
