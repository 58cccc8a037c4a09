import numpy as np
import pytest

from eegaware.errors import InputError
from eegaware.simulate import crossed_henon, henon, logistic


def now_last_before(series):
    return series[:, 2:], series[:, 1:-1], series[:, :-2]


@pytest.mark.parametrize("back", [0.0, 0.05])
def test_henon_obeys_its_equations(back):
    now, (x, y), before = now_last_before(henon(300, 0.3, back))
    np.testing.assert_allclose(now[0], 1.4 - x**2 + back * x * (x - y) + 0.3 * before[0], atol=1e-12)
    np.testing.assert_allclose(now[1], 1.4 - y**2 + 0.3 * y * (y - x) + 0.3 * before[1], atol=1e-12)


def test_crossed_henon_obeys_its_equations():
    now, (x, y), before = now_last_before(crossed_henon(300, 0.1))
    np.testing.assert_allclose(now[0], 1.4 - x**2 + 0.1 * before[1], atol=1e-12)
    np.testing.assert_allclose(now[1], 1.4 - y**2 + 0.1 * y * (y - x) + 0.3 * before[0], atol=1e-12)


def test_logistic_obeys_its_equations():
    now, (x, y), _ = now_last_before(logistic(300, 0.1, 0.02))
    np.testing.assert_allclose(now, [3.8 * x * (1 - x) - 0.02 * x * y, 3.5 * y * (1 - y) - 0.1 * x * y])


@pytest.mark.parametrize("system", [henon, crossed_henon, logistic])
def test_orbits_stay_bounded_and_differ_by_seed(system):
    orbits = np.array([system(200, c, seed=seed) for seed, c in enumerate(np.linspace(0.1, 0.9, 40))])
    assert orbits.shape == (40, 2, 200)
    assert np.abs(orbits).max() < 4
    assert not np.allclose(system(50, 0.1, seed=0), system(50, 0.1, seed=1))


@pytest.mark.parametrize("system", [henon, crossed_henon, logistic])
def test_noise_is_added_to_the_same_orbit(system):
    assert (system(1000, 0.1, noise=0.3) - system(1000, 0.1)).std() == pytest.approx(0.3, rel=0.05)


@pytest.mark.parametrize(
    "options", [{"n": 0}, {"coupling": -0.1}, {"coupling": np.nan}, {"back_coupling": 2}, {"noise": -1}]
)
def test_bad_settings_are_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}="):
        henon(**{"n": 10, "coupling": 0.1, **options})


def test_maps_that_always_escape_are_refused():
    with pytest.raises(InputError, match="escape"):
        crossed_henon(5000, 0.05)
