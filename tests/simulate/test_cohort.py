import dataclasses

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import coherence, welch
from sklearn.metrics import roc_auc_score

from eegaware.errors import InputError
from eegaware.simulate import CohortSettings, cohort, head, write_cohort
from eegaware.simulate.brain import Brain
from eegaware.simulate.oddball import tone_sequence
from eegaware.simulate.people import SITES, draw_person

TINY = CohortSettings(subjects=2, classes=("UWS", "MCS"), duration=4, channels=4)


def microvolts(path):
    return np.array([signal.data for signal in edfio.read_edf(path).signals])


def typical(label, **traits):
    return dataclasses.replace(draw_person(label, 0, np.random.default_rng(0)), **traits)


def eeg(person, seconds):
    rng = np.random.default_rng(0)
    return np.hstack(list(Brain(person, SITES[0], head.electrodes(19), rng).blocks(seconds, 100, rng)))


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"), subjects=6, duration=30)


def test_the_table_is_balanced_over_sites_and_marked(table):
    rows = pd.read_csv(table)
    assert list(rows) == ["subject", "path", "label", "task", "site", "age", "aetiology", "simulated"]
    assert rows.subject.is_unique
    assert pd.crosstab(rows.label, rows.site).to_numpy().tolist() == [[3, 3]] * 4
    assert set(rows.simulated) == {"yes"}
    assert all(b"simulated" in (table.parent / path).read_bytes()[:168] for path in rows.path)


def test_mne_reads_plausible_eeg(table):
    for path in pd.read_csv(table).path:
        raw = mne.io.read_raw_edf(table.parent / path, verbose="error")
        assert (len(raw.ch_names), raw.info["sfreq"], raw.n_times) == (19, 200, 6000)
        assert 5e-6 < np.median(raw.get_data().std(axis=1)) < 60e-6


def test_the_eeg_slows_as_consciousness_falls(table):
    def median_frequency(path):
        frequencies, power = welch(microvolts(table.parent / path), 200, nperseg=800)
        total = power.mean(axis=0).cumsum()
        return frequencies[np.searchsorted(total, total[-1] / 2)]

    rows = pd.read_csv(table).merge(pd.read_csv(table.with_name("truth.csv")), on="subject")
    assert rows.path.map(median_frequency).corr(rows.level, method="spearman") > 0.8


@pytest.mark.parametrize("frequency", [4.0, 10.0])
def test_the_planted_rhythm_is_the_spectral_peak(frequency):
    frequencies, power = welch(eeg(typical("healthy", rhythm_frequency=frequency), 120), 100, nperseg=400)
    assert frequencies[power[6].argmax()] == pytest.approx(frequency, rel=0.1)


def test_coupling_shows_on_the_scalp_at_the_same_rhythm():
    def strength(label):
        x = eeg(typical("healthy", coupling=typical(label).coupling), 120)
        return coherence(x[6], x[10], 100, nperseg=100)[1][8:13].max()  # O1 and T7

    assert strength("healthy") > 2 * strength("coma")


def test_the_background_has_its_planted_size_and_slope_across_blocks():
    x = eeg(typical("UWS", rhythm_amplitude=0, background_amplitude=20, background_exponent=1.5), 200)
    frequencies, power = welch(x, 100, nperseg=200)
    assert x.std() == pytest.approx(20, rel=0.05)
    assert np.polyfit(np.log(frequencies[8:60]), np.log(power.mean(axis=0)[8:60]), 1)[0] == pytest.approx(
        -1.5, abs=0.1
    )
    steps = np.abs(np.diff(x)).mean(axis=0)
    assert steps[[6399, 12799, 19199]].mean() < 1.4 * steps.mean()


def test_neighbouring_classes_overlap_as_documented():
    rng = np.random.default_rng(0)
    labels = ["UWS", "MCS"] * 1000
    people = [draw_person(label, CohortSettings().spread, rng) for label in labels]
    is_mcs = np.array(labels) == "MCS"
    assert roc_auc_score(is_mcs, [p.level for p in people]) == pytest.approx(0.76, abs=0.03)
    assert roc_auc_score(is_mcs, [p.age for p in people]) == pytest.approx(0.5, abs=0.04)


def test_a_subject_depends_on_the_seed_and_not_on_the_others(tmp_path):
    write_cohort(tmp_path / "a", TINY)
    write_cohort(tmp_path / "b", TINY, subjects=3, classes=["MCS"], oddball=True, standards=6, deviants=2)
    write_cohort(tmp_path / "c", TINY, seed=1)
    a, b, c = ((tmp_path / name / "sim-mcs-002_rest.edf").read_bytes() for name in "abc")
    assert a == b != c


@pytest.mark.parametrize(("standards", "deviants", "gap"), [(800, 100, 3), (30, 10, 3), (5, 5, 0)])
def test_tone_sequences_keep_their_counts_and_gaps(standards, deviants, gap):
    for seed in range(10):
        tones = tone_sequence(standards, deviants, gap, np.random.default_rng(seed))
        assert (tones.size, tones.sum()) == (standards + deviants, deviants)
        assert np.diff(np.flatnonzero(tones), prepend=-1).min() > gap


def test_the_planted_waves_are_in_the_file_at_the_events(tmp_path, monkeypatch):
    person = typical("healthy", rhythm_amplitude=0, background_amplitude=0, n1_latency=0.1, mmn_latency=0.2)
    monkeypatch.setattr(cohort, "draw_person", lambda *_: person)
    options = {"subjects": 1, "classes": ["healthy"], "duration": 1, "standards": 240, "deviants": 60}
    rows = pd.read_csv(write_cohort(tmp_path, oddball=True, **options))
    assert list(rows.task) == ["rest", "oddball"]
    raw = mne.io.read_raw_edf(tmp_path / rows.path[1], preload=True, verbose="error").pick("EEG Fz")
    epochs = mne.Epochs(raw, tmin=0, tmax=0.4, baseline=None, verbose="error")
    standard, deviant = (epochs[code].get_data(units="uV")[:, 0] for code in ("standard", "deviant"))
    assert (len(standard), len(deviant)) == (240, 60)
    n1, mmn = standard.mean(axis=0), deviant.mean(axis=0) - standard.mean(axis=0)
    for wave, amplitude, latency in (n1, person.n1_amplitude, 0.1), (mmn, person.mmn_amplitude, 0.2):
        assert epochs.times[wave.argmin()] == pytest.approx(latency, abs=0.011)
        assert wave.min() == pytest.approx(amplitude, rel=0.15)


def test_evoked_waves_shrink_and_slow_as_consciousness_falls():
    people = [typical(label) for label in CohortSettings().classes]
    for trait in "n1_amplitude", "mmn_amplitude", "n1_latency", "mmn_latency":
        assert (np.diff([getattr(person, trait) for person in people]) < 0).all()


@pytest.mark.parametrize(
    ("channels", "last"), [(2, "F4"), (32, "PO4"), (64, "E64"), (128, "E128"), (256, "E256")]
)
def test_other_caps(tmp_path, channels, last):
    write_cohort(tmp_path, subjects=1, classes=["MCS+"], channels=channels, duration=3, sfreq=250)
    path = tmp_path / "sim-mcsplus-001_rest.edf"
    assert edfio.read_edf(path).labels[-1] == f"EEG {last}"
    assert microvolts(path).shape == (channels, 750)


def test_an_interrupted_run_leaves_no_table_and_is_made_whole(tmp_path, monkeypatch):
    write_cohort(tmp_path, TINY, seed=1)
    write = edfio.Edf.write

    def disk_fills_up(edf, path):
        write(edf, path)
        if "mcs" in edf.patient.code:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(edfio.Edf, "write", disk_fills_up)
        with pytest.raises(InputError, match="No space left"):
            write_cohort(tmp_path, TINY)
    assert not list(tmp_path.glob("cohort.csv")) + list(tmp_path.glob(".*"))
    write_cohort(tmp_path, TINY)
    fresh = write_cohort(tmp_path / "fresh", TINY).parent
    assert all(path.read_bytes() == (tmp_path / path.name).read_bytes() for path in fresh.iterdir())


def test_a_complete_cohort_is_kept_and_a_lost_file_is_made_again(tmp_path):
    written = write_cohort(tmp_path, TINY).stat().st_ino
    assert write_cohort(tmp_path, TINY).stat().st_ino == written
    (tmp_path / "sim-uws-001_rest.edf").unlink()
    write_cohort(tmp_path, TINY)
    assert (tmp_path / "sim-uws-001_rest.edf").exists()


@pytest.mark.parametrize("simulated_before", [False, True])
def test_a_real_table_is_never_overwritten(tmp_path, simulated_before):
    if simulated_before:
        write_cohort(tmp_path, TINY, seed=1)
    (tmp_path / "cohort.csv").write_text("subject,path,label\n1,1.edf,MCS\n")
    with pytest.raises(InputError, match="not a simulated cohort"):
        write_cohort(tmp_path, TINY)
    assert "1.edf" in (tmp_path / "cohort.csv").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subjects": 0}, "subjects=0"),
        ({"subject": 3}, "Did you mean subjects"),
        ({"classes": ["asleep"]}, "choose among coma"),
        ({"classes": ["UWS", "UWS"]}, "at most once"),
        ({"channels": 100}, "EGI net"),
        ({"duration": 2.5}, "whole number"),
        ({"duration": 1e9}, "limit"),
        ({"seed": -1}, "seed=-1"),
        ({"oddball": True, "standards": 100}, "at least 300"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        write_cohort(tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_the_tasks_add_recordings_and_change_no_other(tmp_path):
    settings = dataclasses.replace(TINY, subjects=1, classes=("healthy",), sfreq=50, channels=2)
    write_cohort(tmp_path / "rest", settings)
    table = pd.read_csv(write_cohort(tmp_path / "all", settings.with_tasks(["commands", "local_global"])))
    assert list(table["task"]) == ["rest", "commands", "local_global"]
    rest, commands, series = (tmp_path / "all" / name for name in table["path"])
    assert rest.read_bytes() == (tmp_path / "rest" / rest.name).read_bytes()
    marks = [(mark.text, mark.duration) for mark in edfio.read_edf(commands).annotations]
    assert marks == [("move", 10), ("rest", 10)] * 24
    codes = pd.Series(mark.text for mark in edfio.read_edf(series).annotations).value_counts()
    assert dict(codes) == {"LSGS": 180, "LDGS": 180, "LDGD": 40, "LSGD": 40}
