"""Small versions of benchmarks/error_rates.py. The limits allow for the few cohorts."""

import numpy as np
import pandas as pd

from benchmarks.error_rates import Scenario, coverage, permutation_p


def test_intervals_and_sets_cover_at_about_their_rates():
    rng = np.random.default_rng(0)
    scenarios = [Scenario("", (20, 20), 0), Scenario("", (20, 20), 1.5, visits=3)]
    rates = pd.DataFrame([coverage(scenario, rng) for scenario in scenarios for _ in range(100)]).mean()
    assert 0.9 <= rates["AUC interval"] < 1
    assert 0.9 <= rates["Balanced accuracy interval"] < 1
    assert 0.87 < rates["90% set"] < 0.96


def test_permutation_p_values_are_uniform_without_signal_and_small_with_it():
    rng = np.random.default_rng(0)
    null = np.array([permutation_p(Scenario("", (8, 8), 0, folds=2, visits=4), rng) for _ in range(80)])
    assert (null <= 0.05).mean() <= 0.11
    assert 0.43 < null.mean() < 0.62
    assert permutation_p(Scenario("", (12, 12), 4), rng) == 0.05
