"""A model that has nothing but training means to go on says so."""

import numpy as np
import pandas as pd

import eegaware
from tests.runs import train

NAMES = "Fp1 Fp2 F7 F8"


def test_a_case_whose_values_need_a_dead_channel_is_warned_about(tmp_path):
    rng = np.random.default_rng(0)
    for subject in range(6):
        data = 10 * (rng.standard_normal((4, 3000)) + rng.standard_normal(3000)).cumsum(axis=1) / 2
        data[3] *= subject > 0
        np.save(tmp_path / f"s{subject}.npy", data)
    rows = [{"subject": f"s{n}", "path": f"s{n}.npy", "label": "ab"[n % 2]} for n in range(6)]
    pd.DataFrame(rows).assign(sfreq=125, unit="uV", channels=NAMES).to_csv(tmp_path / "c.csv", index=False)
    settings = ["features=[network]", "model=logistic", "cv.folds=2", "explain=false", "compute.workers=1"]
    places = [f"data.path={tmp_path / 'c.csv'}", f"cache_dir={tmp_path / 'cache'}"]
    found = train(tmp_path / "run", *settings, *places, "preprocess=monitor", "audit.confounds=false")
    assert found.metrics.cases_lacking_values == 1
    assert any("subject s0 (all of the EEG values)" in note for note in found.notes)
    warnings = eegaware.load(tmp_path / "run").predict(tmp_path / "c.csv")["warnings"]
    assert warnings[0].startswith("Missing: all of the EEG values (no signal in F8)")
    assert not warnings[1:].str.contains("Missing").any()
