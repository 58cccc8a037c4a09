import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eegaware.connectivity import ccm, fuzzsccm, lag_scan
from eegaware.errors import InputError
from eegaware.simulate import henon, neural_mass
from tests.connectivity import plain

ROW_DRIVES = [[False, True], [False, False]]


def test_each_lag_is_the_measure_at_a_horizon():
    x = plain.mixed_noise(3, 200)
    each = [plain.ccm(x, horizon=horizon) for horizon in (1, 0, -1, -2, -3)]
    assert_allclose(lag_scan(x, 1).scores, [np.mean(each[i : i + 3], axis=0) for i in range(3)], atol=1e-4)
    scan = lag_scan(x, 1, measure="fuzzsccm", score="pooled")
    assert_array_equal(scan.scores, [fuzzsccm(x, score="pooled", horizon=-lag) for lag in scan.lags])


@pytest.mark.parametrize("measure", ["ccm", "sccm", "fuzzsccm"])
def test_a_delayed_copy_peaks_at_its_delay(measure):
    source = plain.band_noise((4, 1, 504), (4, 30))
    x = np.concatenate([source[..., 4:], source[..., :-4]], axis=1) + 0.3 * plain.band_noise(
        (4, 2, 500), (4, 30), 1
    )
    scan = lag_scan(x, 6, measure=measure).mean()
    assert_array_equal(scan.best_lag, [[0, 4], [-4, 0]])
    assert_array_equal(scan.supported, ROW_DRIVES)


def test_it_finds_the_driver_among_neural_masses_where_the_higher_score_does_not():
    x = neural_mass(1000, 0.3)
    assert ccm(x)[1, 0] > ccm(x)[0, 1]
    assert_array_equal(lag_scan(x).supported, ROW_DRIVES)


def test_it_finds_the_driver_among_henon_maps_where_the_best_lag_is_zero():
    scan = lag_scan(henon(1000, 0.3))
    assert scan.best_lag[0, 1] == 0
    assert_array_equal(scan.supported, ROW_DRIVES)


def test_a_source_that_two_electrodes_share_has_no_direction():
    x = plain.band_noise((4, 1, 500), (4, 30)) + [[0.1], [0.6]] * plain.band_noise((4, 2, 500), (4, 30), 1)
    scan = lag_scan(x, 6).mean()
    assert scan.best_score[0, 1] > scan.chance[0, 1] and not scan.supported.any()


def test_unrelated_and_flat_channels_are_rarely_given_a_direction():
    x = plain.band_noise((17, 500))
    x[0] = 0
    scan = lag_scan(x, 5)
    assert scan.supported.mean() < 0.07 and (scan.best_lag > 0).mean() > 0.3
    assert not (scan.best_lag[0].any() or scan.supported[0].any() or scan.supported[:, 0].any())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reach": 0}, "1 or more"),
        ({"reach": 20}, "too short"),
        ({"horizon": 1}, "Remove it"),
        ({"k": 1}, "no such"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        lag_scan(plain.mixed_noise(2, 200), **options)
