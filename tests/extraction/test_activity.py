from dataclasses import replace

import numpy as np
import pytest

from eegaware.cleaning.chunks import Chunk
from eegaware.cleaning.filters import analytic_band
from eegaware.cleaning.recipe import Layout, Recipe, Window, as_points
from eegaware.extraction.activity import Activity, measure_activity
from eegaware.recordings.electrode_caps import TEN_TWENTY, electrodes
from tests.cleaning.signals import BANDS, DEFAULT, NAMES
from tests.markers.plain import bipolar_suppression
from tests.training import faults

TIMES = np.arange(6000) / 100


def recipe_for(channels, seconds=10, steps=DEFAULT):
    if channels == 19:
        layout = Layout(tuple(NAMES), as_points(np.array([electrodes(TEN_TWENTY)[name] for name in NAMES])))
    else:
        layout = Layout(tuple(f"E{n}" for n in range(channels)), (None,) * channels)
    return Recipe(steps, BANDS, Window(seconds, 0), layout)


def measured(data, recipe=None, unit_known=True, lacking=()):
    recipe = recipe or recipe_for(len(data))
    space = recipe.space
    data = analytic_band(data, space.sfreq, *space.passband).real
    chunk = Chunk(space, data, np.arange(0, data.shape[1] - space.window + 1, space.step), lacking=lacking)
    return Activity.of(measure_activity(chunk), recipe, unit_known)


def eeg(channels, size=15):
    return faults.pink(np.random.default_rng(1), channels, TIMES, size)


@pytest.mark.parametrize("channels", [1, 2, 19, 256])
def test_every_kind_of_silence_is_found_on_any_cap(channels):
    for fault in faults.SUPPRESSIONS:
        found = measured(fault(np.random.default_rng(0), channels, TIMES)).suppressed[1:-1]
        assert (found >= (0.6 if fault is faults.burst_suppression else 0.9)).all(), fault.__name__
    ordinary = measured(eeg(channels))
    assert not ordinary.suppressed.any() and (ordinary.white < 0.1).all()


@pytest.mark.parametrize("seconds", [4, 10, 30])
@pytest.mark.parametrize("fault", faults.NOISES)
def test_white_noise_is_found_and_is_not_suppression(fault, seconds):
    found = measured(fault(np.random.default_rng(0), 19, TIMES), recipe_for(19, seconds))
    assert (found.white > 0.8).all() and not found.suppressed.any()


def test_the_share_of_a_window_is_that_of_the_acns_measure():
    data = eeg(1, 30)
    for window, seconds in enumerate((0, 2, 4, 6, 8, 10)):
        data[:, 1000 * window : 1000 * window + 100 * seconds] *= 0.02
    windows = analytic_band(data, 100, 1, 30).real.reshape(6, 1, 1000)
    np.testing.assert_allclose(measured(data).suppressed, bipolar_suppression(windows, 100), atol=0.1)
    np.testing.assert_allclose(measured(data).suppressed, np.arange(6) / 5, atol=0.15)


@pytest.mark.parametrize("gain", [1e-3, 1, 1e7])
def test_without_a_unit_suppression_is_relative_to_the_rest_of_the_recording(gain):
    data = eeg(4)
    data[:, 2000:4000] *= 0.04
    assert measured(data * gain, unit_known=False).suppressed.round().tolist() == [0, 0, 1, 1, 0, 0]


def test_a_narrow_filter_and_dead_channels_do_not_make_suppression():
    narrow = replace(DEFAULT, band_pass=replace(DEFAULT.band_pass, low=8, high=13))
    found = measured(eeg(2, 6), recipe_for(2, steps=narrow))
    assert not found.suppressed.any() and np.isnan(found.white).all()
    data = eeg(7) * (np.arange(7) == 0)[:, None]
    assert not measured(data, lacking=tuple(f"E{n}" for n in range(1, 7))).suppressed.any()
