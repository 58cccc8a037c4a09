import numpy as np
import pytest
from scipy.signal import lfilter

from eegaware.description.reactivity import reactivity, stimuli_among
from tests.description.signals import SFREQ, background, described, muscle, write

STIMULI = (70, 200, 310)


def drifting(rng, seconds):
    logs = lfilter([0.05], [1, -0.98], rng.normal(size=(seconds, 3)), axis=0) + rng.normal(
        0, 0.1, (seconds, 3)
    )
    return np.column_stack([np.arange(seconds) + 0.5, logs])


def after(data):
    time = np.arange(data.shape[1]) / SFREQ
    return np.any([(time >= at) & (time < at + 40) for at in STIMULI], axis=0)


def stimulated(folder, data):
    return described(write(folder / "a.edf", data, marks=[(at, "Sternal rub") for at in STIMULI])).reactivity


def test_invented_stimuli_on_drifting_power_pass_at_the_stated_rate():
    rng = np.random.default_rng(0)
    passed = [reactivity(drifting(rng, 900), rng.uniform(60, 840, 3).tolist()).detected for _ in range(400)]
    assert 0.02 < np.mean(passed) < 0.085


def test_the_p_value_equals_that_of_a_plain_loop():
    powers = drifting(np.random.default_rng(1), 400)
    logs = powers[:, 1:]
    rolled, weights = [np.roll(logs, -at, 0) for at in range(400)], np.arange(60, 0, -1)
    change = np.array([np.average(x[:60] - x[::-1][:60], axis=0, weights=weights) for x in rolled])
    scores = [
        np.abs((change / change.std(0))[(np.array([100, 280]) + k) % 400].sum(0)).max() for k in range(400)
    ]
    found = reactivity(powers, [100, 280])
    assert found.p == pytest.approx(np.mean(np.array(scores) >= scores[0]))
    np.testing.assert_allclose(found.changes, 10 * change[[100, 280]])


def test_a_change_of_the_eeg_is_detected(tmp_path):
    data = background(400)
    found = stimulated(tmp_path, np.where(after(data), background(400, peaks=(), seed=1), data))
    assert found.detected and (found.changes[:, 2] < -2).all()


def test_muscle_and_blinks_do_not_count(tmp_path):
    data = background(400)
    data += muscle(data.shape, 15) * after(data) * (np.arange(data.shape[1]) // SFREQ % 8 < 4)
    data[[0, 5]] += 150 * after(data) * np.exp(-(((np.arange(data.shape[1]) / SFREQ % 2 - 1) / 0.1) ** 2))
    found = stimulated(tmp_path, data)
    assert len(found.times) == 3 and not found.detected


def test_a_stimulus_without_signal_around_it_is_not_tested():
    powers = drifting(np.random.default_rng(0), 400)
    assert np.isnan(reactivity(powers, [3]).p)
    assert np.isnan(reactivity(powers[(powers[:, 0] < 100) | (powers[:, 0] > 300)], [290]).p)


def test_which_annotations_are_stimuli():
    stimuli = ["Sternal rub", "nail_bed pressure", "STIM", "clapping", "calling pt name", "Name call", "pain"]
    others = [
        "no stimulation",
        "stim end",
        "Stimulus/S  1",
        "eyes closed",
        "photic stim 10 Hz",
        "pain meds given",
    ]
    marks = list(enumerate(stimuli + others))
    assert stimuli_among(marks, None) == list(range(len(stimuli)))
    assert stimuli_among(marks, ["1", "Eyes Closed"]) == [9, 10]
