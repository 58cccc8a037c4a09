import numpy as np
import pandas as pd
import pytest

from eegaware.evaluation.comparison import leaderboard, paired_differences
from eegaware.evaluation.metrics import score
from eegaware.evaluation.stability import selection_frequency, selection_overlap
from tests.evaluation.examples import make_cases, make_predictions


def run(signal, seed=0, folds=5):
    return make_predictions(make_cases(80), np.random.default_rng(seed), signal, folds=folds)


def test_runs_are_paired_only_with_the_best_on_the_same_folds():
    runs = {"weak": run(0.6).iloc[::-1], "strong": run(1.1), "other folds": run(0.9, folds=4)}
    table = leaderboard(runs).set_index("run")
    assert table["fold_set"].to_dict() == {"strong": 1, "other folds": 2, "weak": 1}
    assert table["roc_auc_difference"].isna().tolist() == [True, True, False]
    weak, strong = table.loc["weak"], table.loc["strong"]
    assert weak["roc_auc_difference"] == pytest.approx(score(runs["weak"], "roc_auc") - strong["roc_auc"])
    assert weak["roc_auc_high"] > strong["roc_auc_low"]  # the intervals overlap, and yet
    assert weak["roc_auc_difference_high"] < 0
    with pytest.raises(ValueError, match="same test folds"):
        paired_differences(runs["strong"], runs["other folds"], 0)


def test_equally_good_runs_are_rarely_told_apart_and_never_declared_equal():
    gaps = [paired_differences(run(1, seed), run(1, seed + 100), 0)["roc_auc"] for seed in range(30)]
    assert sum(not gap["low"] < 0 < gap["high"] for gap in gaps) <= 3
    same = paired_differences(run(1), run(1), 0)["balanced_accuracy"]
    assert same["low"] < same["value"] == 0 < same["high"]


def test_stability_of_a_selection():
    selection = pd.DataFrame({"repeat": 0, "fold": [0, 0, 1, 1, 2], "feature": list("abaca"), "weight": 1.0})
    assert selection_frequency(selection)["share"].tolist() == pytest.approx([1, 1 / 3, 1 / 3])
    assert selection_overlap(selection) == pytest.approx((1 / 3 + 1 / 2 + 1 / 2) / 3)
    assert np.isnan(selection_overlap(selection.head(2)))
