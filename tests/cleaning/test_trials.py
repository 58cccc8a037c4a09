"""Windows that are cut at the events of a task."""

import numpy as np
import pytest

from eegaware.cleaning import stream
from eegaware.cleaning.recipe import Preprocess, Window
from eegaware.cleaning.steps import BadChannels, Blinks, Reject
from eegaware.errors import InputError
from tests.cleaning.signals import MINIMAL, eeg, run, source_of

TIMES = np.arange(0.1, 60, 2.9).round(2)
TRIALS = Window(events=("go",), start=-0.2, stop=1.3)


def marked(data, **fields):
    """A source with the event Go, and its alias 7, at each of ``TIMES``, and another event a second later."""
    events = [(round(128 * at), code) for at in TIMES for code in ("Go", "7")]
    events += [(round(128 * (at + 1)), "other") for at in TIMES]
    return source_of(data, events=tuple(sorted(events)), **fields)


def opens(result):
    return np.concatenate([chunk.opens for chunk in result.chunks])


@pytest.mark.parametrize("chunk_seconds", [600, 7])
def test_each_event_gives_the_samples_around_it_once(monkeypatch, chunk_seconds):
    source = marked(eeg(60))
    whole = run(source, MINIMAL).data
    monkeypatch.setattr(stream, "CHUNK_SECONDS", chunk_seconds)
    result = run(source, MINIMAL, Window(events=("go", 7), start=-0.2, stop=1.3), task="oddball")
    np.testing.assert_allclose(result.onsets, TIMES[1:] - 0.2, atol=0.011)  # the first would start too early
    expected = [whole[:, round(100 * onset) :][:, :150] for onset in result.onsets]
    np.testing.assert_allclose(result.windows(), expected, atol=1e-8)
    assert opens(result).tolist() == [True] + [False] * 19
    assert "0 were rejected and 1 do not lie whole" in result.quality.problems[-1]


def test_the_first_trials_are_counted_after_rejection_and_every_event_stays(monkeypatch):
    monkeypatch.setattr(stream, "CHUNK_SECONDS", 10)
    data = eeg(60)
    data[3, round(128 * TIMES[3]) :][:40] += 2e-3 * np.hanning(40)
    steps = Preprocess(
        bad_channels=BadChannels(False), blinks=Blinks(False), reject=Reject(max_amplitude=800)
    )
    result = run(marked(data), steps, Window(events="go", stop=0.8, first=5), task="oddball")
    np.testing.assert_allclose(result.onsets, TIMES[[0, 1, 2, 4, 5]], atol=0.011)
    assert opens(result).tolist() == [True, False, False, True, False]
    assert sum(len(chunk.events) for chunk in result.chunks) == 3 * len(TIMES)


def test_no_trial_crosses_a_break():
    source = marked(eeg(60), stretches=((0, 128 * 30), (128 * 30, 128 * 60)))
    result = run(source, MINIMAL, TRIALS, task="oddball")
    np.testing.assert_allclose(result.onsets, np.delete(TIMES, [0, 10]) - 0.2, atol=0.011)
    assert np.flatnonzero(opens(result)).tolist() == [0, 9]


def test_rest_beside_trials_gets_windows_of_the_same_length():
    window = Window(events="go", start=-0.2, stop=1.3, first=3, tasks=("rest", "oddball"))
    np.testing.assert_allclose(run(marked(eeg(60)), MINIMAL, window).onsets, 1.5 * np.arange(40))


def test_the_key_of_sliding_windows_is_that_of_earlier_releases():
    assert Window().key() == {"length": 10, "overlap": 0.5}
    changes = [{}, {"events": "other"}, {"start": 0.1}, {"length": 2}, {"first": 3}]
    assert len({str(Window(**{"events": "go"} | change).key()) for change in changes}) == len(changes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"first": 40}, "Name the events"),
        ({"events": ()}, "is empty"),
        ({"events": "go", "start": -200, "stop": 1336}, "not milliseconds"),
        ({"events": "go", "first": 0}, "1 or more"),
        ({"events": "go", "tasks": ("rest",)}, "no task with events"),
        ({"events": "stop"}, r"a.edf: no event has the code stop. Codes found: 7 \(21x\)"),
        ({"events": "go", "start": 100}, "No trial lies whole"),
    ],
)
def test_settings_that_give_no_trials_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run(marked(eeg(60)), MINIMAL, Window(**settings), task="oddball")
