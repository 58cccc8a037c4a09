"""A flat or noisy EEG must not pass for a waking brain."""

import shutil
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.cli.main import run
from eegaware.extraction.history import with_past
from eegaware.training.saved.ordinary import Ordinary
from eegaware.training.saved.screening import CARRIED, FAR, NOISE, UNLEARNED
from tests.runs import ROOT, train
from tests.training.faults import NOISES, SUPPRESSIONS, pink, replaced, silence, white_noise

STORED = ROOT / "tests" / "stored"
MONITOR = ("experiment=monitor", "target=number", "model=logistic", "window.length=10", "context=[10,30]")
QUICK = ("cv.folds=2", "cv.repeats=1", "compute.workers=1", "audit.confounds=false", "explain=false")


def operation(seed):
    """Five minutes of one channel: an index of 90 with fast activity, then one of 40 with slow waves."""
    rng, times = np.random.default_rng(seed), np.arange(300 * 125) / 125
    rhythm = np.where(
        times < 100, 4e-6 * np.sin(2 * np.pi * 22 * times), 3e-5 * np.sin(2 * np.pi * 3 * times)
    )
    signal = pink(rng, 1, times, 15) + rhythm
    return mne.io.RawArray(signal, mne.create_info(["Fp1"], 125, "eeg"), verbose=False)


def monitor(folder, suppressed):
    """Train on six operations, of which so many end in a minute of silence with an index of 0."""
    rows = []
    for subject in range(6):
        raw, index = operation(subject), np.repeat([90, 90, 40, 40, 40, 40], 10)
        if subject < suppressed:
            raw, index[48:] = replaced(raw, silence, 240, seed=subject), 0
        raw.save(folder / f"{subject}_raw.fif", verbose=False)
        pd.DataFrame({"time": np.arange(60) * 5, "index": index}).to_csv(
            folder / f"{subject}.csv", index=False
        )
        rows.append({"subject": f"s{subject}", "path": f"{subject}_raw.fif", "timeline": f"{subject}.csv"})
    pd.DataFrame(rows).to_csv(folder / "cohort.csv", index=False)
    train(
        folder / "run",
        *MONITOR,
        *QUICK,
        f"data.path={folder / 'cohort.csv'}",
        f"cache_dir={folder / 'cache'}",
    )
    return eegaware.load(folder / "run")


@pytest.fixture(scope="module")
def naive(tmp_path_factory):
    """One subject's suppression is too little to learn from."""
    return monitor(tmp_path_factory.mktemp("naive"), 1)


@pytest.fixture(scope="module")
def diagnosis(tiny, tmp_path_factory):
    train(folder := tmp_path_factory.mktemp("diagnosis"), *tiny, "model=svm")
    return eegaware.load(folder)


def cases(raws):
    return pd.DataFrame({"subject": list(raws), "path": list(raws.values())})


def test_silence_gets_no_answer_and_reaches_neither_the_mean_nor_later_windows(naive):
    raw = operation(9)
    cohort = cases({"as it was": raw} | {f.__name__: replaced(raw, f, 150, 210) for f in SUPPRESSIONS})
    windows, means = naive.predict(cohort, windows=True), naive.predict(cohort).set_index("subject")
    before = windows.query("subject == 'as it was'")
    assert (before["unreliable"] == "").mean() >= 0.95 and before["predicted"].notna().all()
    for fault in SUPPRESSIONS:
        rows = windows[windows["subject"] == fault.__name__]
        inside = rows.query("start >= 145 and stop <= 215")
        assert (inside["unreliable"] == UNLEARNED).all()
        assert inside[["predicted", "low", "high"]].isna().all(axis=None)
        assert rows.query("start >= 215")["predicted"].between(35, 50).all()
        assert means.loc[fault.__name__, "predicted"] == pytest.approx(rows["predicted"].mean())
        assert "flat or suppressed" in means.loc[fault.__name__, "case_warnings"]


@pytest.mark.parametrize("fault", NOISES)
def test_noise_is_flagged_and_so_are_the_windows_that_remember_it(naive, fault):
    rows = naive.predict(replaced(operation(9), fault, 120, 180), windows=True)
    assert (rows.query("start >= 120 and stop <= 180")["unreliable"] == NOISE).mean() > 0.9
    assert (rows.query("185 <= start <= 200")["unreliable"] == CARRIED).all()
    assert rows["predicted"].notna().all() and (rows.query("start > 240")["unreliable"] == "").all()


def test_a_window_unlike_all_others_is_flagged(naive):
    def hum(rng, channels, times):
        return (
            silence(rng, channels, times)
            + 1e-4 * np.sin(2 * np.pi * 35 * times) * (times % 3 < 2)
            + pink(rng, channels, times, 8)
        )

    rows = naive.predict(replaced(operation(9), hum, 120, 180), windows=True)
    assert (rows.query("start >= 120 and stop <= 180")["unreliable"] == FAR).all()


def test_a_model_that_learned_from_suppression_answers_it_also_when_shared(tmp_path):
    model, raw = monitor(tmp_path, 6), replaced(operation(9), silence, 240)
    rows = model.predict(raw, windows=True)
    flat = rows.query("start >= 245")
    assert (flat["predicted"] < 20).all() and (flat["unreliable"] == "").all()
    shared = eegaware.load(run("share", f"run={model.folder}", f"output_dir={tmp_path / 'shared'}"))
    columns = ["predicted", "unreliable"]
    pd.testing.assert_frame_equal(shared.predict(raw, windows=True)[columns], rows[columns])


def test_suppression_that_was_seen_is_not_answered_as_waking():
    suppressed = np.array([0, 0.3, 0.6, 1, 1, np.nan])
    numbers = Ordinary(np.ones(3, bool), np.array([[-np.inf, np.inf], [0, 45], [0, 20]]), np.array(0.5))
    answers = np.array([[90], [90], [90], [30], [10], [90]])
    assert numbers.implausible(suppressed, answers).tolist() == [False, False, True, True, False, False]
    classes = Ordinary(np.array([True, True, False]), np.array([[1, 1], [1, 0], [1, 1]]), np.array(0.5))
    awake = np.tile([0.1, 0.9], (6, 1))
    assert np.flatnonzero(classes.implausible(suppressed, awake)).tolist() == [2]
    assert np.flatnonzero(classes.unlearned(suppressed)).tolist() == [3, 4]


def test_moving_averages_pass_over_a_withheld_window_as_over_a_rejected_one():
    values, onsets = np.random.default_rng(0).normal(size=(20, 2)), np.arange(20.0)
    kept = np.flatnonzero((onsets < 5) | (onsets > 9))
    past = partial(with_past, history_seconds=(3, 10))
    skipping = past(values.__getitem__, np.zeros(20), onsets, kept, skipped=~np.isin(onsets, kept))
    without = past(values[kept].__getitem__, np.zeros(15), onsets[kept], np.arange(15))
    np.testing.assert_allclose(skipping, without, rtol=1e-5)


def test_the_metrics_and_the_page_leave_out_what_has_no_answer(naive, tmp_path):
    for name, start in (("partly", 240), ("wholly", 0)):
        replaced(operation(9), silence, start).save(tmp_path / f"{name}_raw.fif", verbose=False)
    shutil.copy(naive.folder.parent / "0.csv", tmp_path)
    (tmp_path / "new.csv").write_text(
        "subject,path,timeline\na,partly_raw.fif,0.csv\nb,wholly_raw.fif,0.csv\n"
    )
    places = (f"data.path={tmp_path / 'new.csv'}", f"cache_dir={tmp_path / 'cache'}", "compute.workers=1")
    folder = run("evaluate", f"run={naive.folder}", *places, f"output_dir={tmp_path / 'out'}")
    windows, metrics = (
        pd.read_csv(folder / "windows.csv"),
        pd.read_json(folder / "metrics.json", typ="series"),
    )
    assert metrics["window"]["mae"]["value"] == pytest.approx(
        (windows["predicted"] - windows["label"]).abs().mean()
    )
    assert pd.read_csv(folder / "predictions.csv")["predicted"].isna().tolist() == [False, True]
    page = (folder / "report.html").read_text()
    assert "gives no answer for 1 of them" in page and "suppressed and without an answer" in page

    checked = run("check", *places, f"output_dir={tmp_path / 'check'}")
    assert pd.read_csv(checked / "quality.csv")["problems"].str.contains("flat or suppressed").all()
    assert "found no problem" not in (checked / "report.html").read_text()


def test_a_diagnosis_is_not_given_for_a_flat_or_noisy_eeg(diagnosis, cohort):
    raw = eegaware.read_recording(next(cohort.parent.rglob("*healthy*rest*.edf")))
    raws = {
        "flat": replaced(raw, silence),
        "partly": replaced(raw, silence, 20),
        "noise": replaced(raw, white_noise),
    }
    answers = diagnosis.predict(cases(raws | {"sound": raw})).set_index("subject")
    assert answers.loc["sound", "predicted"] and "suppressed" not in answers.loc["sound", "warnings"]
    refused = answers.drop("sound")
    assert (
        refused.filter(like="p_").isna().all(axis=None)
        and refused["warnings"].str.startswith("No answer").all()
    )
    assert (refused[["predicted", "prediction_set"]] == "").all(axis=None)
    without_unit = diagnosis.predict(raws["flat"], unit="au")
    assert without_unit["warnings"][0].startswith("No answer")


@pytest.mark.parametrize("name", ["1-logistic", "1-cnn_lstm", "2-monitor", "2-shallow"])
def test_runs_of_earlier_formats_do_not_answer_a_flat_eeg(name):
    flat = replaced(eegaware.read_recording(STORED / "recording.edf"), silence)
    answer = eegaware.load(STORED / f"run-{name}").predict(flat).iloc[0]
    assert answer["predicted"] == "" or np.isnan(answer["predicted"])
    assert answer["case_warnings"].startswith("No answer")
