import numpy as np
import pandas as pd
import pytest

from eegaware.evaluation.permutation import Permutation, p_value, shuffled_labels, shuffled_rows
from tests.evaluation.examples import CLASSES, make_cases


def test_visits_move_together_and_every_subject_can_get_every_label():
    cases = make_cases(12, CLASSES[:3], visits=3).sample(frac=0.7, random_state=0)
    rng = np.random.default_rng(0)
    draws = [cases.assign(label=shuffled_labels(cases, rng)).groupby("subject")["label"] for _ in range(40)]
    for draw in draws:
        assert (draw.nunique() == 1).all()
        assert sorted(draw.first()) == sorted(cases.groupby("subject")["label"].first())
    assert (pd.concat([draw.first() for draw in draws], axis=1).nunique(axis=1) == 3).all()


def test_subjects_with_two_labels_keep_two_and_swap_them_half_the_time():
    cases = pd.DataFrame({"subject": list("abcabde"), "label": list("xxxyyyx")})
    labels = cases["label"].to_numpy()[shuffled_rows(cases, np.random.default_rng(0), 2000)]
    assert (labels[:, 0] != labels[:, 3]).all() and (labels[:, 1] != labels[:, 4]).all()
    assert (labels == "x").mean(axis=0) == pytest.approx([0.5, 0.5, 2 / 3, 0.5, 0.5, 2 / 3, 2 / 3], abs=0.04)
    assert (labels[:, 0] == labels[:, 1]).mean() == pytest.approx(0.5, abs=0.04)


def test_p_counts_ties_and_the_real_labels():
    assert p_value(0.9, [0.5] * 99) == 0.01
    assert Permutation("roc_auc", 0.1 + 0.2, (0.3, 0.2, 0.6, np.nan)).p == 0.75
    assert np.isnan(p_value(np.nan, [0.5]))
