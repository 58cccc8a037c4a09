from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from scipy.signal import welch

from eegaware.evaluation.confounds import check_confounds, flagged_causes, with_model
from eegaware.report.sections.checks import confound_finding
from tests.evaluation import examples
from tests.evaluation.examples import CLASSES, make_cases


def flagged(cases):
    return set(check_confounds(cases, 0).query("flagged")["confound"])


def test_it_finds_mains_noise_and_duration_in_the_adhd_cohort(shared_data):
    cases = pd.read_csv(shared_data / "adhd" / "cohort.csv")[["subject", "label", "path"]]
    signals = [loadmat(shared_data / "adhd" / path)[path.split("/")[-1][:-4]].T for path in cases["path"]]
    frequencies, power = zip(
        *(welch(x[:, :7680].astype(np.float32), 128, nperseg=256) for x in signals), strict=True
    )
    power = np.median(power, axis=1)
    share = power[:, np.abs(frequencies[0] - 50) <= 1].sum(axis=1) / power[:, 1:].sum(axis=1)
    cases = cases.assign(duration=[x.shape[1] / 128 for x in signals], mains_share=share, sfreq=128)
    assert flagged(cases) == {"duration", "mains_share", "together"}


def test_sites_ages_written_as_text_and_missing_values_are_all_found():
    rng, cases = np.random.default_rng(0), make_cases(60, CLASSES[:3])
    code = pd.factorize(cases["label"])[0]
    assert flagged(cases.assign(Site=np.array(["1", "3", "1"])[code])) == {"site"}
    assert flagged(
        cases.assign(age=[f"{a:.1f} y".replace(".", ",") for a in rng.normal(30 + 20 * code, 8)])
    ) == {"age"}
    assert flagged(cases.assign(age=np.where(code == 0, np.nan, rng.normal(50, 9, 60)))) == {"age"}


def test_a_subjects_own_traits_are_not_a_confound():
    """Each subject has a unique site and age at all visits, which would give the label away across visits."""
    rng, cases = np.random.default_rng(0), make_cases(16, visits=8)
    traits = [cases.assign(site=cases["subject"], age=np.repeat(rng.random(16), 8)) for _ in range(8)]
    assert sum(bool(flagged(table)) for table in traits) <= 1


def test_a_difference_within_subjects_is_found():
    cases = pd.concat([make_cases(12, [name]) for name in ("rest", "task")], ignore_index=True)
    table = check_confounds(cases.assign(duration=[180] * 12 + [60] * 12, sfreq=500, age=""), 0).set_index(
        "confound"
    )
    assert table.loc["duration", "flagged"] and table.loc["duration", "roc_auc"] == pytest.approx(1)
    assert table.loc[["sfreq", "age", "site"], "note"].tolist() == [
        "the same in all cases",
        "not given",
        "not given",
    ]
    assert check_confounds(cases.head(2).assign(duration=[1, 2]), 0)["roc_auc"].isna().all()


def test_one_pair_of_classes_is_enough_and_controls_need_no_aetiology():
    rng, cases = np.random.default_rng(0), make_cases(100, CLASSES)
    mixed = np.where(cases["label"] == "healthy", "none", rng.choice(["anoxic", "traumatic"], 100))
    assert not flagged(cases.assign(aetiology=mixed))
    split = cases["label"].map({"UWS": "Anoxic", "MCS": "traumatic"}).fillna(pd.Series(mixed))
    assert flagged_causes(check_confounds(cases.assign(Etiology=split), 0)) == [
        "Etiology (AUC 1.00 for UWS against MCS)"
    ]


def test_units_of_time_named_columns_and_numbers():
    rng, cases = np.random.default_rng(0), make_cases(40)
    since = [f"{n} {'months' if k % 2 else 'days'}" for k, n in enumerate(rng.integers(1, 20, 40))]
    assert flagged(cases.assign(time_since_injury=since, ward=cases["label"])) == {"time_since_injury"}
    assert flagged_causes(check_confounds(cases.assign(ward=cases["label"]), 0, ["ward"])) == [
        "ward (AUC 1.00)"
    ]
    score = rng.normal(size=40)
    scored = cases.assign(label=score, sedation=score < 0, age=rng.random(40))
    assert flagged(scored) == {"sedation", "together"}


def test_a_model_that_sees_only_the_confound_has_nothing_left_within_its_strata():
    cases = make_cases(80)
    anoxic = (cases["label"] == "UWS") ^ (np.arange(80) < 14)
    cases, p = cases.assign(aetiology=anoxic), np.where(anoxic, 0.8, 0.2)
    predictions = cases[["subject", "visit", "label"]].assign(predicted="UWS", p_UWS=p, p_MCS=1 - p)
    table = with_model(check_confounds(cases, 0), examples.scored(predictions), cases, 0)
    assert table.query("flagged")["model_within"].tolist() == [pytest.approx(0.5)]
    unflagged = confound_finding(check_confounds(cases.assign(aetiology=np.arange(80) // 2 % 2), 0))
    assert unflagged.tone == "plain" and "sedation" in unflagged.detail


def test_a_function_of_age_has_nothing_left_among_subjects_of_one_age_and_a_real_signal_has():
    rng, cases = np.random.default_rng(0), make_cases(300)
    conscious = (cases["label"] == "MCS").to_numpy()
    cases = cases.assign(age=rng.normal(size=300) + 1.5 * conscious)
    confounds = check_confounds(cases, 0)

    def within(odds):
        p = 1 / (1 + np.exp(-odds))
        predictions = cases[["subject", "visit", "label"]].assign(predicted="UWS", p_UWS=1 - p, p_MCS=p)
        return with_model(confounds, examples.scored(predictions), cases, 0).set_index("confound").loc["age"]

    for odds in (cases["age"], np.sin(cases["age"]), cases["age"] > 0.7):
        assert within(odds * 1.0)["model_within_low"] < 0.5
    real = within(cases["age"] + rng.normal(size=300) + conscious)
    assert real["model_within_low"] > 0.6 and not real["cleared"]


@pytest.mark.parametrize("reads_the_brain", [True, False])
def test_the_clock_draws_a_warning_only_if_it_could_explain_the_result(reads_the_brain):
    rng, cases, time = np.random.default_rng(0), make_cases(12).assign(label=""), np.tile(np.arange(30), 12)
    windows = cases.loc[cases.index.repeat(30)].reset_index(names="case").assign(recording="", start=time)
    deep = np.abs(time - 15 + rng.integers(-5, 6, 12).repeat(30)) < 7
    p = 0.3 * deep + 0.5 * rng.random(360) if reads_the_brain else 1 - np.abs(time - 15) / 15
    windows = windows.assign(label=np.where(deep, "MCS", "UWS"), predicted="UWS", p_UWS=1 - p, p_MCS=p)
    judged = replace(examples.scored(windows), level="window")
    table = with_model(check_confounds(cases, 0, windows=windows), judged, cases, 0)
    assert list(table.query("flagged")["confound"]) == ["start"]
    assert bool(flagged_causes(table)) == (confound_finding(table).tone == "warning") != reads_the_brain


def test_the_clock_is_flagged_only_where_timelines_run_alike():
    cases, time = make_cases(12).assign(label=""), np.tile(np.arange(60), 12)
    windows = cases.loc[cases.index.repeat(60)].reset_index(names="case").assign(recording="", start=time)

    def found(shift):
        label = np.where((time + shift) % 60 // 20 == 1, "deep", "awake")
        table = check_confounds(cases, 0, windows=windows.assign(label=label, p_awake=0.5, p_deep=0.5))
        return set(table.query("flagged")["confound"])

    assert found(0) == {"start"}
    assert not found(5 * windows["case"])
