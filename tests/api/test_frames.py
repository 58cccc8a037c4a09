"""Cohorts in memory give what their files give."""

import logging
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.api.arguments import configured
from eegaware.cohort.cases.columns import with_plain_numbers
from eegaware.cohort.loading import load_cohort, recordings_of
from eegaware.extraction.dataset import find_cases
from eegaware.extraction.settings import FeatureSettings
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording

NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(seed=0, seconds=20, first_samp=0):
    values = 2e-5 * np.random.default_rng(seed).standard_normal((7, 100 * seconds))
    values[6] = np.arange(100 * seconds) % 100 == 50
    info = mne.create_info([*NAMES, "STI 014"], 100, ["eeg"] * 6 + ["stim"])
    return mne.io.RawArray(values, info, first_samp, verbose="error")


def marked():
    raw = noise(first_samp=1234).set_meas_date(10**9)
    raw.info["bads"] = ["C3"]
    raw.rename_channels(dict(zip(NAMES, "abcdef", strict=True)) | {"C3": "C3"})
    places = mne.channels.make_standard_montage("biosemi16").get_positions()["ch_pos"]
    positions = {channel: places[name] for channel, name in zip(raw.ch_names, NAMES, strict=False)}
    raw.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
    return raw.set_annotations(mne.Annotations([2, 8], [1.5, 0], ["BAD_move", "tone"]))


def epochs():
    raw = noise()
    return mne.Epochs(raw, mne.find_events(raw, verbose="error"), {"tone": 1}, -0.2, 0.5, verbose="error")


@pytest.mark.parametrize("make", [marked, epochs])
def test_an_object_is_read_as_its_file_is_and_stays_unchanged(make):
    signal, file = make(), Path("x-epo.fif" if make is epochs else "x_raw.fif").absolute()
    make().save(file, fmt="double", verbose="error")
    saved = open_recording(Recording(file, task="oddball"))
    with configured(FeatureSettings, [], pd.DataFrame({"recording": [signal], "task": "oddball"})) as config:
        held = open_recording(*recordings_of(load_cohort(config.inputs.data, False)))
        assert np.array_equal(held.read(7, 900), saved.read(7, 900))
    for name in ("sfreq", "n_samples", "channels", "stretches", "events", "bad", "started", "notes"):
        assert getattr(held, name) == getattr(saved, name), name
    assert np.allclose(held.positions, saved.positions, atol=1e-6) and len(held.events) >= 19
    if make is marked:
        assert (held.bad, held.stretches) == (("C3",), ((0, 200), (350, 2000))) and (
            800,
            "tone",
        ) in held.events
    else:
        assert len(held.stretches) == 19 and not signal.preload
    assert not [path for path in Path("cache").rglob("*") if path.stat().st_size]


def test_features_of_raws_are_those_of_their_files_and_are_cached(cohort, caplog):
    files = eegaware.read_cohort(cohort).groupby("task").head(2)
    settings = ["features=[aec,erp]", "window.length=5", "compute.workers=1"]
    expected = eegaware.extract(*settings, cohort=files)
    assert len(expected) == 2 and expected[expected.attrs["features"]].notna().all(axis=None)
    for _ in range(2):
        raws = [mne.io.read_raw_edf(path, verbose="error") for path in files["path"]]
        with caplog.at_level(logging.INFO):
            found = eegaware.extract(*settings, cohort=files.drop(columns="path").assign(recording=raws))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-4)
    assert caplog.messages[-1] == "Recordings: 0 to extract, 4 already in the cache."
    assert not Path("runs").exists()


def test_cells_of_any_type():
    Path("a.edf").write_text("a"), Path("b.edf").write_text("b")
    table = pd.DataFrame(
        {
            "file": ["a.edf", Path("b.edf"), Path("b.edf").absolute()],
            "label": pd.Categorical([2, None, 10], [10, 5, 2], ordered=True),
            "visit": [1, np.nan, 2],
            "start": pd.to_timedelta([1.125, None, 60], unit="s"),
            "channels": [["Fp1", "Fp2"], None, np.array(["O1", "O2"])],
            "age": pd.array([40, pd.NA, 61], "Int64"),
            "dose": np.float32([0.1, 1e-7, 3]),
        },
        pd.Index(["007", "8", "9"], name="subject"),
    )
    with configured(FeatureSettings, ["target=ordinal"], table) as config:
        found = with_plain_numbers(load_cohort(config.inputs.data, False))
    assert config.inputs.data.order == ("10", "2")
    assert found[["subject", "label", "visit", "channels"]].values.tolist() == [
        ["007", "2", "1", "Fp1 Fp2"],
        ["8", "", "", ""],
        ["9", "10", "2", "O1 O2"],
    ]
    assert found["path"].tolist() == [str(Path(name).absolute()) for name in ("a.edf", "b.edf", "b.edf")]
    expected = [[1.125, 40, 0.1], [np.nan, np.nan, 1e-7], [60, 61, 3]]
    assert np.array_equal(found[["start", "age", "dose"]], expected, equal_nan=True)


def test_timelines_as_tables_paths_and_annotations():
    spans = pd.DataFrame({"onset": [0, 8.5], "duration": [8.5, 11.5], "label": ["awake", "deep"]})
    spans.to_csv("spans.csv", index=False)
    raws = [noise(seed, first_samp=700) for seed in range(4)]
    raws[2].set_annotations(mne.Annotations(*(spans[name].tolist() for name in spans)))
    timed = spans.assign(onset=pd.to_timedelta(spans["onset"], unit="s")).set_index("onset")
    timelines = [spans, Path("spans.csv"), "annotations", timed]
    table = pd.DataFrame(
        zip("abcd", raws, timelines, strict=True), columns=["subject", "recording", "timeline"]
    )
    with configured(FeatureSettings, ["window.length=5"], table) as config:
        found = [case.timelines[0] for case in find_cases(config.inputs).cases]
    for timeline in found:
        assert [timeline.start.tolist(), timeline.stop.tolist(), list(timeline.label)] == [
            [0, 8.5],
            [8.5, 20],
            ["awake", "deep"],
        ]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (lambda first: noise(1, seconds=1), r"^row y: "),
        (lambda first: first, r"cohort, row y: .* is also listed in cohort, row x\. .* would leak"),
        (lambda first: first.copy(), r"row x.* row y|row y.* row x"),
        (lambda first: "gone.edf", r"cohort, row y: gone.edf does not exist"),
        (lambda first: first.get_data(), r"cohort, row y: `recording` holds a ndarray"),
    ],
)
def test_messages_name_the_row_and_no_signal_stays(second, message):
    rows = [("a", raw := noise()), ("b", second(raw))]
    table = pd.DataFrame(rows, ["x", "y"], ["subject", "recording"])
    with pytest.raises(eegaware.InputError, match=message) as caught:
        eegaware.extract("features=[aec]", "compute.workers=1", cohort=table)
    assert "in-use" not in str(caught.value) and not list(Path().glob("cache/in-use-*"))


def test_copies_of_a_killed_process_are_removed_and_those_in_use_are_not():
    table, dead = pd.DataFrame({"recording": [noise()]}), Path("cache/in-use-dead/row 0")
    dead.parent.mkdir(parents=True)
    dead.write_text("signal")
    with configured(FeatureSettings, [], table) as first:
        with configured(FeatureSettings, [], table):
            assert not dead.parent.exists()
        assert Path(load_cohort(first.inputs.data, False)["path"][0]).is_file()
