"""Breaks, spans, events and the cutting into chunks."""

import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from eegaware.cleaning import inspection as calibration
from eegaware.cleaning import resampling
from eegaware.cleaning import stream as cleaning
from eegaware.cleaning.artifacts import dropouts
from eegaware.cleaning.common_channels import Montage, choose_layout
from eegaware.cleaning.quality import Quality
from eegaware.cleaning.recipe import Recipe, Window
from eegaware.cleaning.steps import Span
from eegaware.errors import InputError
from eegaware.files.storage import plain
from eegaware.recordings.recording import Recording
from eegaware.settings.parsing import parse
from tests.cleaning.signals import BANDS, DEFAULT, MINIMAL, NAMES, blinks, eeg, error, run, source_of


def test_nothing_crosses_a_break():
    data = eeg(70)
    stretches = ((0, 23 * 128), (23 * 128, 30 * 128), (33 * 128, 70 * 128))
    result = run(source_of(data, stretches=stretches), MINIMAL)
    assert result.onsets == [0, 5, 10, 33, 38, 43, 48, 53, 58]
    assert "2 break(s)" in result.quality.problems[0]
    data[:, 23 * 128 :] = 0.01 + 50 * data[:, 23 * 128 :]
    assert np.array_equal(
        run(source_of(data, stretches=stretches), MINIMAL).chunks[0].data, result.chunks[0].data
    )


@pytest.mark.parametrize(("samples", "padding"), [(7680, 3000), (7693, 80), (7711, 50_000)])
def test_zero_padding_is_as_if_it_were_not_there(samples, padding):
    data = eeg(61)[:, :samples] + 1e-3
    result = run(source_of(np.pad(data, ((0, 0), (padding, padding)))))
    assert error(result.data, run(source_of(data)).data) < 1e-5
    assert result.onsets[0] == pytest.approx(padding / 128, abs=1e-3)
    assert "flat or NaN" in result.quality.problems[0]


@pytest.mark.parametrize("rows", [slice(None), slice(4, 5)])
@pytest.mark.parametrize("value", [np.nan, 0])
def test_a_dropout_is_a_break_and_costs_no_channel(rows, value):
    data = eeg(60)
    data[rows, 22 * 128 : 25 * 128] = value
    result = run(source_of(data))
    assert result.onsets == [0, 5, 10, 25, 30, 35, 40, 45, 50]
    assert result.quality.interpolated == {}
    assert all(np.isfinite(chunk.data).all() for chunk in result.chunks)


@pytest.mark.parametrize("value", [np.nan, 0, 1])
def test_recording_without_signal_is_refused(value):
    with pytest.raises(InputError, match=r"a\.edf: has no signal"):
        run(source_of(np.full((19, 3000), value, dtype=float)))


@pytest.mark.parametrize("seed", range(12))
def test_random_damage_gives_finite_windows_clear_of_it_or_a_message(seed):
    rng = np.random.default_rng(seed)
    sfreq = rng.choice([100, 128, 173.61, 256])
    data = eeg(40, sfreq, seed=seed)
    for _ in range(rng.integers(1, 8)):
        start = rng.integers(data.shape[1])
        data[rng.random(19) < rng.choice([0.1, 1]), start : start + 10 ** rng.integers(4)] = np.nan
    result = run(source_of(data, sfreq), window=Window(2, 0.3))
    assert np.isfinite(result.windows()).all()
    used = data[~np.isin(NAMES, list(result.quality.interpolated))]
    for onset in result.onsets:
        assert np.isfinite(used[:, round(onset * sfreq) : int((onset + 1.99) * sfreq)]).all()


@pytest.mark.parametrize(
    ("span", "row", "first", "last", "remark"),
    [
        (Span(), {"start": 20, "stop": 50}, 20, 40, None),
        (Span(trim=10), {}, 10, 80, None),
        (Span(trim=120), {}, 20, 70, "Too short to trim 120 s"),
        (Span(central=30), {}, 35, 55, None),
        (Span(central=30), {"start": 40}, 55, 75, None),
        (Span(central=300), {}, 0, 90, "Shorter than the central 300 s"),
        (Span(first=30), {}, 0, 20, None),
        (Span(trim=10, central=30, first=20), {"task": "oddball"}, 0, 90, None),
    ],
)
def test_span(span, row, first, last, remark):
    result = run(source_of(eeg(100)), replace(MINIMAL, span=span), **row)
    assert result.onsets == list(range(first, last + 1, 5))
    assert result.quality.windows == len(result.onsets)
    assert [remark in problem for problem in result.quality.problems] == [True] * bool(remark)


@pytest.mark.parametrize("chunk", [5, 600])
@pytest.mark.parametrize(
    ("stretches", "first", "onsets"),
    [
        ([(at, at + 12) for at in range(0, 88, 13)], 60, [0, 13, 26, 39, 52, 65]),
        ([(0, 21), (30, 100)], 35, [0, 5, 10, 30, 35]),
        ([(0, 21), (30, 100)], 25, [0, 5, 10]),
        ([(0, 100)], 3, [0]),
    ],
)
def test_first_counts_the_seconds_that_windows_cover(stretches, first, onsets, chunk, monkeypatch):
    monkeypatch.setattr(cleaning, "CHUNK_SECONDS", chunk)
    source = source_of(eeg(100), stretches=tuple((128 * a, 128 * b) for a, b in stretches))
    result = run(source, replace(MINIMAL, span=Span(first=first)))
    assert (result.onsets, result.quality.windows) == (onsets, len(onsets))


@pytest.mark.parametrize("sfreq", [128, 256, 499.7, 1000])
def test_each_event_stays_on_its_sample_with_room_for_an_epoch(sfreq, monkeypatch):
    monkeypatch.setattr(cleaning, "CHUNK_SECONDS", 15)
    data = 0.01 * eeg(64, sfreq)
    samples = np.round(np.arange(6, 58, 1.37) * sfreq).astype(int)
    lags = (np.arange(data.shape[1]) - samples[:, None]) / sfreq
    data[9] += 1e-4 * np.exp(-((lags / 0.03) ** 2)).sum(axis=0)
    events = tuple((int(sample), str(number)) for number, sample in enumerate(samples))
    steps = replace(MINIMAL, reject=replace(DEFAULT.reject, max_amplitude=1))
    result = run(source_of(data, sfreq, events=events), steps, task="oddball", start=1.3)
    assert result.quality.usable_windows == 0
    assert [code for chunk in result.chunks for _, code in chunk.events] == [code for _, code in events]
    for chunk in result.chunks:
        for at, code in chunk.events:
            assert 400 <= at < chunk.data.shape[1] - 400
            assert abs(chunk.data[9, at - 20 : at + 100].argmax() - 20) <= 1
            assert chunk.onset + at / 100 == pytest.approx(samples[int(code)] / sfreq, abs=0.0051)


def test_oddball_epochs_shorter_than_a_window_keep_their_events():
    stretches = tuple((start, start + 192) for start in range(0, 3840, 192))
    events = tuple((start + 32, "tone") for start, _ in stretches)
    result = run(source_of(eeg(30), stretches=stretches, events=events), task="oddball")
    assert [chunk.events for chunk in result.chunks] == [((25, "tone"),)] * 20


def test_results_do_not_depend_on_where_chunks_and_blocks_are_cut(monkeypatch):
    data = eeg(130, 256) + blinks(np.arange(2, 128, 3.3), 130 * 256, 256)
    data[8, 71 * 256 : 71 * 256 + 60] += 1e-3
    monkeypatch.setattr(calibration, "_SAMPLE_SECONDS", (60, 60))
    whole = run(source_of(data, 256))
    monkeypatch.setattr(cleaning, "CHUNK_SECONDS", 17)
    monkeypatch.setattr(resampling, "_BLOCK_VALUES", 1)
    monkeypatch.setattr(dropouts, "_BLOCK_VALUES", 50_000)
    monkeypatch.setattr(calibration, "_HELD_VALUES", 0)
    cut = run(source_of(data, 256))
    assert (len(whole.chunks), len(cut.chunks)) == (1, 9)
    assert whole.quality.blinks > 30
    assert whole.quality.rejected
    assert (cut.onsets, cut.quality) == (whole.onsets, whole.quality)
    for band in ("delta", "gamma"):
        assert error(cut.windows(band), whole.windows(band)) < 1e-4


def test_memory_does_not_grow_with_the_recording(monkeypatch):
    monkeypatch.setattr(cleaning, "CHUNK_SECONDS", 60)
    monkeypatch.setattr(calibration, "_SAMPLE_SECONDS", (60, 60))
    monkeypatch.setattr(calibration, "_HELD_VALUES", 0)
    monkeypatch.setattr(dropouts, "_BLOCK_VALUES", 200_000)
    minute = eeg(60)
    recipe = Recipe(
        DEFAULT, BANDS, Window(), choose_layout([Montage.of(source_of(minute), "")], DEFAULT.channels)
    )

    def peak(minutes):
        n = minutes * minute.shape[1]
        source = replace(
            source_of(minute),
            n_samples=n,
            stretches=((0, n),),
            read=lambda a, b: minute.take(np.arange(a, b), axis=1, mode="wrap"),
        )
        tracemalloc.start()
        count = sum(len(c.starts) for c in cleaning.clean(source, Recording(Path("a")), recipe).chunks())
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count == 12 * minutes - 1
        return most

    assert peak(30) < 1.3 * peak(3)


def test_references():
    source = source_of(eeg(20))
    none, average, linked, vertex = (
        run(source, replace(MINIMAL, reference=r)) for r in ("none", "average", ("T7", "T8"), ("Cz",))
    )
    x = none.data
    assert error(average.data, x - x.mean(axis=0)) < 1e-5
    assert error(linked.data, x - x[[NAMES.index("T7"), NAMES.index("T8")]].mean(axis=0)) < 1e-5
    assert vertex.chunks[0].space.channels == tuple(name for name in NAMES if name != "Cz")
    assert error(vertex.data, np.delete(x - x[NAMES.index("Cz")], NAMES.index("Cz"), axis=0)) < 1e-5


def test_quality_has_the_signals_level_and_passes_through_json():
    data = 1e-5 * np.random.default_rng(0).standard_normal((19, 128 * 40))
    quality = run(source_of(data, renamed={"T3": "T7"}, dropped={"EKG": "ECG"})).quality
    assert quality.amplitude == pytest.approx(10, rel=0.03)
    assert np.median(quality.spectrum) == pytest.approx(10**2 / 64, rel=0.06)
    assert (quality.duration, quality.sfreq, quality.dropped, quality.problems) == (
        40,
        128,
        {"EKG": "ECG"},
        (),
    )
    assert parse(Quality, json.loads(json.dumps(plain(quality), allow_nan=False))) == quality
