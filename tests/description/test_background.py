import numpy as np
import pandas as pd
import pytest

from eegaware.cohort.loading import read_cohort, recordings_of
from eegaware.compute import Local
from eegaware.description import measuring
from eegaware.description.case import background_table
from eegaware.description.cohort import describe_recordings
from eegaware.description.continuity import PATTERNS, pattern_of
from eegaware.description.episodes import episode_edges
from eegaware.description.spectra import FREQUENCIES, find_rhythms
from eegaware.errors import InputError
from eegaware.recordings.bipolar import bipolar_chains
from eegaware.recordings.channel_names import standard_positions
from tests.description.signals import LEFT, SFREQ, SITES, background, described, hour, muscle, paused, write


@pytest.fixture
def summary(tmp_path):
    def of(data, names=SITES, sfreq=SFREQ, **reading):
        return described(write(tmp_path / "a.edf", data, names, sfreq), **reading).summary

    return of


def test_the_borders_of_the_categories():
    found = [pattern_of(share) for share in (0.009, 0.01, 0.099, 0.1, 0.499, 0.5, 0.99, 0.991)]
    assert found == np.repeat(PATTERNS, [1, 2, 2, 2, 1]).tolist()


@pytest.mark.parametrize(
    ("share", "pattern"),
    [(0, "continuous"), (0.08, "nearly continuous"), (0.3, "discontinuous"), (0.8, "burst suppression")],
)
def test_planted_suppression_is_measured(summary, share, pattern):
    row = summary(paused(background(60), share))
    assert row["pattern"] == pattern and row["suppressed_share"] == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize(("share", "pattern"), [(0.3, "discontinuous"), (0.7, "burst suppression")])
def test_attenuation_counts_for_the_pattern_but_is_no_suppression(summary, share, pattern):
    row = summary(paused(2 * background(60), share, depth=0.2))
    assert (row["pattern"], row["suppressed_share"]) == (pattern, 0)
    assert row["attenuated_share"] == pytest.approx(share, abs=0.06)


def test_a_lasting_fall_of_voltage_is_no_attenuation(summary):
    data = 3 * background(120)
    data[:, 60 * SFREQ :] /= 3
    assert summary(data)["attenuated_share"] < 0.01


def test_the_voltage_is_that_of_the_pairs_from_peak_to_trough(summary):
    signs = np.array(
        [
            [1 if site[:2] in ("Fp", "Fz", "Pz") or site[0] in "TO" or site in ("C3", "C4") else 0]
            for site in SITES
        ]
    )
    time = np.arange(30 * SFREQ) / SFREQ
    assert summary(20 * signs * np.sin(2 * np.pi * 6.3 * time) + background(30) / 50)[
        "voltage"
    ] == pytest.approx(40, 0.05)


@pytest.mark.parametrize("fill", [0, 2000])
def test_padding_and_dead_electrodes_are_no_suppression(summary, fill):
    data = background(60) + 500
    data[:, 40 * SFREQ :], data[LEFT, : 20 * SFREQ] = fill, fill
    row = summary(data)
    assert (row["pattern"], row["suppressed_share"]) == ("continuous", 0)
    assert row["seconds"] == pytest.approx(40, abs=1) and abs(row["asymmetry"]) < 0.1


def test_missing_samples_are_not_measured(tmp_path):
    data = background(60)
    data[:, 10 * SFREQ : 30 * SFREQ] = np.nan
    np.save(tmp_path / "a.npy", data)
    row = described(tmp_path / "a.npy", sfreq=SFREQ, channels=SITES, unit="uV").summary
    assert row["pattern"] == "continuous" and row["seconds"] == pytest.approx(39, abs=1)


def test_a_flat_file_has_no_pattern(summary):
    row = summary(np.zeros((19, 20 * SFREQ)))
    assert (row["pattern"], row["doubt"]) == ("", "no signal") and np.isnan(row["suppressed_share"])


def test_muscle_or_the_heartbeat_on_a_flat_eeg_leaves_the_pattern_open(summary):
    flat = background(30, peaks=()) / 12
    assert summary(flat)["pattern"] == "suppressed"
    tense = flat.copy()
    tense[:6] += muscle((6, flat.shape[1]), 6)
    phase = np.arange(flat.shape[1]) / SFREQ % 0.8 - 0.4
    beating = flat + np.random.default_rng(0).normal(0, 25, (19, 1)) * np.exp(-((phase / 0.02) ** 2))
    for data, doubt in (tense, "muscle"), (beating, "heartbeat"):
        row = summary(data)
        assert (row["pattern"], row["doubt"], row["abcd"]) == ("", doubt, "")
        assert np.isnan(row["suppressed_share"]) and np.isnan(row["peak_frequency"])
        assert row["suppressed_at_most"] > 0.9


def test_muscle_on_a_normal_eeg_changes_nothing(summary):
    data = background(60)
    assert summary(data + paused(muscle(data.shape, 15), 0.4, depth=0))["pattern"] == "continuous"


def test_clean_eeg_between_bouts_of_broad_noise_is_not_attenuated(summary):
    data = background(60)
    noise = np.random.default_rng(0).normal(0, 80, data.shape)
    assert summary(data + paused(noise, 0.5, depth=0))["attenuated_share"] < 0.02


def test_a_lone_channel_that_may_see_blinks_gets_no_class_a(summary):
    data = background(60, peaks=(), channels=1)
    assert [summary(data, [name])["abcd"] for name in ("EEG", "C3-P3")] == ["", "A"]


def test_blinks_on_the_forehead_are_not_called_bursts(summary):
    data = 2 * background(60, channels=1)
    phase = np.arange(data.shape[1]) / SFREQ
    blinking = data + 200 * np.exp(-(((phase % 1 - 0.5) / 0.1) ** 2)) * (phase % 10 < 6)
    row = summary(blinking, ["Fp1"])
    assert (row["pattern"], row["doubt"]) == ("", "blinks")
    assert summary(blinking, ["C3-P3"])["pattern"] == "discontinuous"
    assert summary(paused(data, 0.7, depth=0.03), ["Fp1"])["pattern"] == "burst suppression"


def test_low_voltage_is_not_called_burst_suppression(summary):
    row = summary(background(60) / 4.6)
    assert (row["pattern"], row["doubt"]) == ("", "no bursts") and 0.1 < row["suppressed_share"] < 0.99


def test_an_unknown_unit_leaves_only_what_needs_none(summary):
    row = summary(background(30), unit="au")
    assert (row["pattern"], row["doubt"]) == ("", "unknown unit") and np.isnan(row["voltage"])
    assert np.isnan(row["suppressed_share"]) and row["peak_frequency"] == pytest.approx(10, abs=0.3)


def test_asymmetry_is_left_minus_right_over_their_sum(summary):
    data = background(30)
    data[LEFT] /= 3
    assert summary(data)["asymmetry"] == pytest.approx(-0.5, abs=0.04)
    data[LEFT] = background(30, peaks=[(7, 30)])[LEFT]
    assert summary(data)["frequency_asymmetry"] == pytest.approx(-3, abs=0.4)


@pytest.mark.parametrize(
    ("peaks", "abcd"),
    [([], "A"), ([(6, 9)], "B"), ([(6, 9), (19, 4)], "C"), ([(10, 9), (20, 4)], "D"), ([(10, 9)], "")],
)
def test_the_abcd_classes(summary, peaks, abcd):
    row = summary(background(60, peaks))
    assert row["abcd"] == abcd
    assert row["peak_frequency"] == pytest.approx(peaks[0][0] if peaks else np.nan, abs=0.3, nan_ok=True)


@pytest.mark.parametrize("segments", [14, 59, 500])
def test_a_smooth_spectrum_seldom_has_a_peak(segments):
    density = np.random.default_rng(0).gamma(segments, size=(400, len(FREQUENCIES))) / FREQUENCIES**2
    assert (
        np.mean([bool(peaks) for peaks in find_rhythms(np.log10(density), np.full(400, segments), 128).peaks])
        < 0.05
    )


def test_a_bipolar_file_gives_what_its_electrodes_give(summary):
    data, chains = paused(background(30), 0.3), bipolar_chains(SITES, standard_positions(SITES))
    single, paired = summary(data), summary(chains.derive(data), chains.names)
    for name in ("suppressed_share", "voltage", "asymmetry", "peak_frequency"):
        assert paired[name] == pytest.approx(single[name], abs=0.05)


@pytest.mark.parametrize("sfreq", [64, 125, 500])
def test_one_channel_at_any_rate(summary, sfreq):
    data = paused(1.4 * background(60, channels=1, sfreq=sfreq), 0.7, sfreq=sfreq)
    row = summary(data, ["EEG"], sfreq)
    assert row["suppressed_share"] == pytest.approx(0.7, abs=0.03) and np.isnan(row["asymmetry"])


def test_a_rate_that_hides_fast_activity_gives_no_suppression(summary):
    row = summary(paused(background(60, sfreq=32), 0.7, sfreq=32), sfreq=32)
    assert (row["pattern"], row["doubt"], row["abcd"]) == ("", "low sampling rate", "")
    with pytest.raises(InputError, match=r"a\.edf: sampled at 10 Hz"):
        summary(background(60, sfreq=10), sfreq=10)


def test_the_result_does_not_depend_on_the_chunks(tmp_path, monkeypatch):
    path = write(tmp_path / "a.edf", paused(2 * background(200), 0.3, depth=0.2, period=13))
    whole = described(path).trends()
    monkeypatch.setattr(measuring, "_SPANS_IN_A_CHUNK", 1)
    pd.testing.assert_frame_equal(described(path).trends(), whole, atol=0.02, rtol=0.01)
    assert whole["stop"].tolist() == [60, 120, 160, 200]


def test_a_stay_lies_on_one_clock_and_keeps_its_episodes_apart(tmp_path):
    later = write(tmp_path / "a.edf", background(240), start=hour(23, 10))
    earlier = write(tmp_path / "b.edf", background(180, peaks=()) / 12, start=hour(23))
    case = described(later, earlier)
    trends = case.trends()
    assert trends["start"].tolist() == [0, 60, 120, 600, 660, 720, 780]
    assert trends["clock"][3] == "2024-03-01 23:10:00"
    assert [(episode["pattern"], episode["start"]) for episode in case.episodes] == [
        ("suppressed", 0),
        ("continuous", 600),
    ]
    assert case.summary["pattern"] == "continuous"  # and not the burst suppression of their mean
    assert case.summary["suppressed_share"] == pytest.approx(3 / 7)


def test_a_flicker_of_the_class_is_no_episode():
    traits = pd.DataFrame({"state": ["continuous"] * 4, "abcd": ["D", "D", "D", ""]})
    assert episode_edges(traits, [1.5, 0.4]) == [0, 4]


def test_real_clips_and_resting_adults(shared_data):
    def table(cohort):
        return background_table(describe_recordings(recordings_of(cohort), Local(1), None, False).cases)

    clips = read_cohort(shared_data / "encephalopathy" / "cohort.csv")
    clips = table(clips[clips["visit"].isin(["eFig50", "eFig51", "eFig57", "eFig58"])]).set_index("visit")
    assert set(clips["pattern"][["eFig50", "eFig51"]]) <= {"discontinuous", "burst suppression"}
    assert clips["pattern"]["eFig58"] == "suppressed"
    assert clips["doubt"]["eFig57"] == "muscle" and clips["voltage"]["eFig57"] < 20
    adults = read_cohort(shared_data / "eegmat" / "cohort.csv").query("label == 'rest'")
    adults = table(adults)
    assert set(adults["pattern"]) == {"continuous"} and adults["peak_frequency"].between(8, 13).all()
