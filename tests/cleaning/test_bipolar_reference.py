from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.recordings.bipolar import CHAINS
from tests.recordings.files import SITES, write_edf

PAIRS = [pair for chain in CHAINS for pair in pairwise(chain)]


@pytest.fixture
def ward(tmp_path):
    """One signal as single electrodes, and as a hospital's export: old names, one pair turned, one pair extra."""
    rng = np.random.default_rng(0)
    signal = dict(zip(SITES, 10 * rng.normal(size=(19, 6)) @ rng.normal(size=(6, 3000)), strict=True))
    write_edf(tmp_path / "single.edf", SITES, np.array(list(signal.values())))
    pairs = [PAIRS[0][::-1], *PAIRS[1:], ("C3", "Cz")]
    labels = [f"{a}-{b}".replace("T7", "T3").replace("P8", "T6") for a, b in pairs]
    write_edf(tmp_path / "pairs.edf", labels, np.array([signal[a] - signal[b] for a, b in pairs]))
    return pd.DataFrame(
        {"subject": "p", "visit": ["1", "2"], "path": [tmp_path / "single.edf", tmp_path / "pairs.edf"]}
    )


def extract(cohort, tmp_path, *overrides):
    quick = ["features=[aec]", "compute.workers=1", f"cache_dir={tmp_path / 'cache'}"]
    return eegaware.extract(*quick, *overrides, cohort=cohort)


def test_single_electrodes_and_a_bipolar_export_give_the_same_features(ward, tmp_path):
    table = extract(ward, tmp_path, "preprocess.reference=bipolar", "features.aec.bands=[alpha]")
    values = table[table.attrs["features"]]
    assert values.shape == (2, 18 * 17 // 2) and "aec alpha Fp1-F7 Cz-Pz" in values
    np.testing.assert_allclose(values.iloc[0], values.iloc[1], atol=2e-3)


def test_the_refusal_of_a_mixed_cohort_names_the_setting(ward, tmp_path):
    with pytest.raises(eegaware.InputError, match=r"preprocess\.reference=bipolar"):
        extract(ward, tmp_path)


def test_a_signal_under_two_subjects_is_found_across_montages(ward, tmp_path):
    with pytest.raises(eegaware.InputError, match="the same signal"):
        extract(ward.assign(subject=["a", "b"]), tmp_path, "preprocess.reference=bipolar")


def test_a_file_without_any_pair_of_the_chains_is_refused(tmp_path):
    path = write_edf(tmp_path / "few.edf", ["Fp1", "O2"])
    with pytest.raises(eegaware.InputError, match=r"few\.edf.*none of the 18 longitudinal pairs"):
        extract(path, tmp_path, "preprocess.reference=bipolar")
