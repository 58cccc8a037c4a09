import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from scipy.signal import welch

from eegaware.evaluation.confounds import check_confounds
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
