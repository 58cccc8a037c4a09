"""Prognosis by time point, and the withdrawal of life support."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import eegaware
from eegaware.cohort.cases.roles import WITHDRAWAL, role_of
from eegaware.cohort.cases.withdrawal import withdrawals
from eegaware.cohort.hours import _stored
from eegaware.cohort.settings import DataSettings
from eegaware.cohort.stays.timing import Timing
from eegaware.errors import InputError
from eegaware.report.sections.clinical.parts import _withdrawal_finding, is_outcome
from tests.training.test_tables import QUICK, cases_of, patients


def stays(subjects=80, seed=0):
    """A row at 20 h and one at 40 h. The first is worse in everyone, and only the second says much."""
    rng = np.random.default_rng(seed)
    who, late = np.repeat(np.arange(subjects), 2), np.tile([False, True], subjects)
    dead = who % 2 == 1
    return pd.DataFrame(
        {
            "subject": [f"s{seed}-{number}" for number in who],
            "label": np.where(dead, "dead", "alive"),
            "hours since arrest": np.where(late, 40, 20),
            "age": rng.integers(20, 90, subjects)[who],
            "WLST": np.where(who == 0, "", np.where(who % 4 == 1, "yes", "no")),
            "eeg suppression": rng.normal(size=len(who)) + np.where(late, 3 * dead, 2 + 0.5 * dead),
        }
    )


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outcomes")
    settings = "features=[table,clinical]", "prognosis=dead", "data.hours=[24,48]"
    return eegaware.train(
        *QUICK[1:], *settings, f"output_dir={folder / 'run'}", f"cache_dir={folder}", cohort=stays()
    )


def test_each_visit_has_its_own_figures_and_thresholds(trained):
    rows, by_visit = trained.predictions, trained.metrics["by_visit"]
    assert list(by_visit) == ["24 h", "48 h"]
    for visit, part in by_visit.items():
        here = rows[rows["visit"] == visit]
        assert part["figures"]["roc_auc"]["value"] == pytest.approx(
            roc_auc_score(here["label"], here["p_dead"])
        )
        assert part["added_value"]["value"] > 0 or visit == "24 h"
    early, late = (part["prognosis"]["points"][0] for part in by_visit.values())
    assert early["threshold"] > late["threshold"]
    assert late["sensitivity"]["value"] > 0.7 > early["sensitivity"]["value"]
    assert len(pd.read_csv(trained.folder / "tables" / "prognosis_by_visit.csv")) == 4


def test_a_saved_model_divides_a_new_stay_alike_and_calls_by_the_visit(trained):
    new = stays(2, seed=1).assign(**{"eeg suppression": 2.5})
    answers = trained.predict(new)
    assert list(answers["visit"]) == ["24 h", "48 h"] * 2
    assert list(answers["call_at_95_for_visit"]) == ["no call", "dead"] * 2
    assert set(trained.predict(new, hours=[])["call_at_95_for_visit"]) == {""}


def test_the_result_is_also_given_without_the_withdrawals(trained):
    rows, found = trained.predictions, trained.metrics["withdrawal"]
    others = rows[~rows["subject"].isin(stays().query("WLST == 'yes'")["subject"])]
    assert (found["withdrawn"], found["unknown"], found["without"]["subjects"]) == (20, 1, 60)
    auc = found["without"]["figures"]["roc_auc"]["value"]
    assert auc == pytest.approx(roc_auc_score(others["label"], others["p_dead"]))
    assert found["by_visit"]["48 h"]["prognosis"]["points"][0]["subjects"] == 20
    assert "withdrawn from 20 of 80 subjects" in (trained.folder / "report.html").read_text()


def test_a_prognosis_says_when_withdrawal_is_unknown(trained):
    metrics = replace(trained._saved.about.metrics, withdrawal=None)
    assert "unknown from which patients life support was withdrawn" in _withdrawal_finding(metrics).lead
    plain = replace(metrics, prognosis=None)
    assert (
        is_outcome(metrics)
        and is_outcome(plain, None, "good", "poor")
        and not is_outcome(plain, "UWS", "MCS")
    )


@pytest.mark.parametrize(
    "header", ["WLST", "wlst_date", "Withdrawal of life-sustaining therapy", "lifeSupportWithdrawn"]
)
def test_the_headers_of_withdrawal_are_recognised(header):
    assert role_of(header) is WITHDRAWAL
    assert not [
        name for name in ("alcohol withdrawal", "no_wlst", "consent withdrawn") if role_of(name) is WITHDRAWAL
    ]


@pytest.mark.parametrize(
    ("header", "cells", "withdrawn", "continued"),
    [
        ("wlst", ["Yes", "no", "", "maybe"], "a", "b"),
        ("wlst", ["1.0", "0", "0", "n/a"], "a", "bc"),
        ("wlst", ["1", "2", "2", "1"], "", ""),
        ("wlst date", ["2024-03-01", "", "", "unknown"], "a", "bc"),
        ("days to wlst", ["3", "1", "", "0"], "ab", "c"),
    ],
)
def test_the_cells_of_withdrawal_are_never_guessed(header, cells, withdrawn, continued):
    found = withdrawals(pd.DataFrame({"subject": list("abcd"), header: cells}), None)
    assert (found.withdrawn, found.continued) == (set(withdrawn), set(continued))


def test_a_named_column_of_withdrawal_is_no_feature(tmp_path):
    table = patients().assign(**{"eeg stopped": "no"})
    dataset = cases_of(table, tmp_path, "data.columns.withdrawal='eeg stopped'")
    assert len(dataset.withdrawals().continued) == 30 and "eeg stopped" not in dataset.given_columns


def test_a_visit_is_cut_at_its_hour_and_does_not_depend_on_later_eeg(tmp_path):
    signal = np.random.default_rng(0).normal(0, 2e-5, (3, 100 * 120))
    info = mne.create_info(["Fz", "Cz", "Pz"], 100, "eeg")

    def features(signal):
        cohort = pd.DataFrame({"subject": ["a"], "path": [None], "minutes since injury": [24 * 60 - 1]})
        cohort.at[0, "path"] = mne.io.RawArray(signal, info, verbose=False)
        settings = "features=[spectrum]", "data.hours=[24,48]", "compute.workers=1", f"cache_dir={tmp_path}"
        table = eegaware.extract(*settings, cohort=cohort)
        return table.set_index("visit")[list(table.attrs["features"])]

    first, second = (
        features(signal),
        features(signal * np.where(np.arange(12000) < 6000, 1, [[1.3], [0.8], [1]])),
    )
    assert first.loc["24 h"].equals(second.loc["24 h"]) and not first.loc["48 h"].equals(second.loc["48 h"])


def test_a_pause_in_a_file_counts_as_time():
    timing = Timing(100, (0, 100), pauses=((30, 1000),))
    assert [_stored(timing, elapsed) for elapsed in (20, 500, 1040)] == [20, 30, 40]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="hours since arrest"), "not known for s0-0"),
        (
            lambda table: table.rename(columns={"hours since arrest": "time since injury"}),
            "not clearly a number of",
        ),
        (lambda table: table.assign(**{"hours since arrest": 100}), "no EEG lies within 24 h"),
    ],
)
def test_hours_that_are_in_doubt_are_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        cases_of(change(stays(4)), tmp_path, "data.hours=[24]")


def test_periods_follow_each_other_unless_they_are_given_in_full():
    assert DataSettings(hours=(24, (42, 48), 72)).periods == {
        "24 h": (0, 86400),
        "48 h": (151200, 172800),
        "72 h": (172800, 259200),
    }
    with pytest.raises(InputError, match="rising hours"):
        DataSettings(hours=(48, 24))
