import numpy as np
import pandas as pd
import pytest

from eegaware.evaluation.comparison import leaderboard, paired_differences
from eegaware.evaluation.metrics import scores
from eegaware.evaluation.stability import selection_frequency, selection_overlap
from tests.evaluation.examples import make_cases, make_predictions, scored


def run(signal, seed=0, folds=5):
    return scored(make_predictions(make_cases(80), np.random.default_rng(seed), signal, folds=folds))


def test_runs_are_paired_only_with_the_best_on_the_same_folds():
    runs = {"weak": scored(run(0.6).rows.iloc[::-1]), "strong": run(1.1), "other folds": run(0.9, folds=4)}
    table = leaderboard(runs).set_index("run")
    assert table["fold_set"].to_dict() == {"strong": 1, "other folds": 2, "weak": 1}
    assert table["roc_auc_difference"].isna().tolist() == [True, True, False]
    weak, strong = table.loc["weak"], table.loc["strong"]
    assert weak["roc_auc_difference"] == pytest.approx(scores(runs["weak"])["roc_auc"] - strong["roc_auc"])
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


def test_the_intervals_of_a_sweep_allow_for_the_number_of_different_runs():
    def width(runs):
        row = leaderboard({"best": run(3), **dict(enumerate(runs))}).set_index("run").loc[0]
        return row["roc_auc_difference_high"] - row["roc_auc_difference_low"]

    alone = width([run(1, 1)])
    assert width([run(1, 1)] * 12) == pytest.approx(alone, rel=0.06)
    assert 1.5 < width([run(1, seed) for seed in range(1, 13)]) / alone < 1.9


def test_numbers_are_ranked_by_concordance_and_timelines_may_differ_in_their_windows():
    def numbers(noise, windows):
        rng, subject = np.random.default_rng(0), np.arange(20).repeat(windows)
        label = rng.uniform(0, 100, len(subject))
        about = {"subject": subject, "visit": "", "case": subject, "repeat": 0, "fold": subject % 4}
        return scored(
            pd.DataFrame({**about, "label": label, "predicted": label + noise * rng.normal(size=len(label))}),
            "window",
        )

    runs = {"rough": numbers(30, 20), "fine": numbers(5, 30)}
    table = leaderboard(runs)
    assert table["run"].tolist() == ["fine", "rough"] and table["fold_set"].tolist() == [1, 1]
    assert table["concordance_difference_high"][1] < 0 and table["mae_difference_low"][1] > 10
