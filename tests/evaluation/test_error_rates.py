"""Small versions of benchmarks/error_rates.py. The limits allow for the few cohorts."""

from dataclasses import replace

import numpy as np

from benchmarks.error_rates import SITES, coverage, numbers, permutation_p
from benchmarks.scenarios import Scenario
from eegaware.training.splits import GroupKFold, LeaveOneSiteOut


def rates(measure, scenario, cohorts):
    found = [measure(scenario, np.random.default_rng(seed)) for seed in range(cohorts)]
    return {name: np.mean([cohort[name] for cohort in found]) for name in found[0]}


def test_intervals_and_sets_cover_at_about_their_rates():
    found = rates(coverage, Scenario("", (20, 20), 1.5, GroupKFold(folds=3), visits=3), 20)
    assert min(found["AUC interval"], found["Balanced accuracy interval"]) >= 0.85
    assert 0.87 < found["90% set, worst class"] < 0.97
    found = rates(numbers, Scenario("", (40,), 1.5, GroupKFold(folds=3), score=True), 12)
    assert min(found["Concordance interval"], found["MAE interval"]) >= 0.8
    assert 0.86 < found["90% low to high"] < 0.97


def test_sites_alone_are_not_taken_for_skill():
    sites = Scenario("", SITES, 0, LeaveOneSiteOut())
    assert rates(coverage, sites, 4)["Mean estimate"] < 0.6
    assert rates(coverage, replace(sites, naive=True), 4)["Mean estimate"] > 0.68


def test_a_strong_signal_beats_every_shuffle():
    assert permutation_p(Scenario("", (12, 12), 5, GroupKFold(folds=2)), np.random.default_rng(0), 9) == 0.1
