import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr, spearmanr
from sklearn.metrics import cohen_kappa_score

from eegaware.evaluation.metrics import scores, summarise
from eegaware.targets.kinds import Ranks
from tests.evaluation.examples import CLASSES, make_cases, make_predictions, score, scored


def plain_concordance(y, s, w=None):
    w = np.ones(len(y)) if w is None else w
    pairs = np.outer(w, w) * (y[:, None] > y)
    return (pairs * ((s[:, None] > s) + (s[:, None] == s) / 2)).sum() / pairs.sum()


def numbers(rng, count=60, subjects=60):
    y = rng.integers(0, 24, count).astype(float)
    guess = (y + 5 * rng.normal(size=count)).round()
    subject = rng.integers(subjects, size=count) if subjects < count else np.arange(count)
    return pd.DataFrame({"subject": subject, "visit": "", "case": subject, "label": y, "predicted": guess})


def test_metrics_of_numbers_equal_their_definitions_and_skip_unlabelled_rows():
    table = numbers(np.random.default_rng(0))
    y, s = table["label"].to_numpy(), table["predicted"].to_numpy()
    expected = {
        "mae": np.abs(y - s).mean(),
        "rmse": ((y - s) ** 2).mean() ** 0.5,
        "pearson_r": pearsonr(y, s)[0],
        "spearman_r": spearmanr(y, s)[0],
        "concordance": plain_concordance(y, s),
    }
    summary = summarise(scored(pd.concat([table, table.assign(label=np.nan)])), 0)
    assert {name: entry["value"] for name, entry in summary.items()} == pytest.approx(expected)
    assert all(entry["low"] < entry["value"] < entry["high"] for entry in summary.values())


def test_a_long_recording_weighs_no_more_than_a_short_one():
    table = numbers(np.random.default_rng(1), 300, 7)
    weight = 1 / table.groupby("case")["case"].transform("size").to_numpy()
    expected = plain_concordance(table["label"].to_numpy(), table["predicted"].to_numpy(), weight)
    assert score(table, "concordance", "window") == pytest.approx(expected)
    longer = pd.concat([table, *[table[table["case"] == 0]] * 5])
    assert scores(scored(longer, "window")) == pytest.approx(scores(scored(table, "window")))


def test_constants_have_no_correlation():
    table = numbers(np.random.default_rng(2))
    guessed, labelled = (
        summarise(scored(table.assign(predicted=0.1)), 0),
        summarise(scored(table.assign(label=0.1)), 0),
    )
    assert guessed["concordance"]["value"] == pytest.approx(0.5)
    assert guessed["pearson_r"]["value"] is guessed["spearman_r"]["value"] is None
    assert labelled["concordance"]["value"] is None


def test_ordered_classes_add_quadratic_kappa_and_the_concordance_of_the_expected_rank():
    table = make_predictions(make_cases(60, CLASSES[:4]), np.random.default_rng(3))
    ranks = scored(table, kind=Ranks)
    truth, found = ranks.codes, scores(ranks)
    kappa = cohen_kappa_score(truth, ranks.target.codes(table["predicted"]), weights="quadratic")
    assert found["weighted_kappa"] == pytest.approx(kappa)
    assert found["concordance"] == pytest.approx(plain_concordance(truth, ranks.answers @ np.arange(4)))
    two = summarise(scored(make_predictions(make_cases(60), np.random.default_rng(3)), kind=Ranks), 0)
    assert two["concordance"] == pytest.approx(two["roc_auc"], abs=0.005)


def test_unseen_sites_earn_nothing_for_telling_the_sites_apart():
    site = np.repeat(np.arange(4), 20)
    mcs = np.tile(np.arange(20), 4) < np.array([3, 4, 16, 17])[site]
    p = (site + 0.5) / 4
    table = make_cases(80).assign(
        label=np.where(mcs, "MCS", "UWS"), predicted=np.where(p > 0.5, "MCS", "UWS"), p_UWS=1 - p, p_MCS=p
    )
    assert score(table, "roc_auc") > 0.8
    within = summarise(scored(table.assign(unseen_site=site)), 0)
    assert within["roc_auc"]["value"] == within["balanced_accuracy"]["value"] == pytest.approx(0.5)


def test_timelines_that_agree_get_a_narrow_interval_unless_there_is_one_subject():
    table = numbers(np.random.default_rng(4), 3000, 10)
    many, one = (
        summarise(scored(entry, "window"), 0)["pearson_r"] for entry in (table, table[table["case"] == 0])
    )
    assert many["high"] - many["low"] < 0.2 and one["high"] - one["low"] > 1
