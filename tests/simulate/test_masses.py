import numpy as np
import pytest
from scipy.signal import correlate, welch

from eegaware.connectivity import ccm
from eegaware.errors import InputError
from eegaware.simulate import masses, neural_mass


def heun_area(drive, slow_share, substeps=4):
    """The twelve equations as published, by Heun's method in small steps."""
    tau = np.array([[10.8, 10.8, 22], [4.6, 4.6, 2.9]]) / 1000
    gain = np.array([0.0325, 0.0325, 0.44]) / tau
    shares = np.array([slow_share, 1 - slow_share])

    def change(state, p):
        v, slope = state
        v0, v1, v2 = shares @ v
        rates = 5 / (1 + np.exp(0.56 * (6 - np.array([v1 - v2, 135 * v0, 33.75 * v0]))))
        u = rates * [1, 108, 33.75] + [0, p, 0]
        return np.array([slope, gain / tau * u - 2 / tau * slope - v / tau**2])

    state, h, y = np.zeros((2, 2, 3)), 0.001 / substeps, []
    for p in 220 + 22 * drive:
        for _ in range(substeps):
            first = change(state, p)
            state = state + h / 2 * (first + change(state + h * first, p))
        y.append(shares @ (state[0, :, 1] - state[0, :, 2]))
    return np.array(y)


def test_area_equals_a_plain_integration():
    drive = np.random.default_rng(0).standard_normal(2000)
    ours, plain = masses.area(drive, 0.8)[1000:], heun_area(drive, 0.8)[1000:]
    assert np.abs(ours - plain).max() < 0.03 * plain.std()


@pytest.mark.parametrize(("slow_share", "peak"), [(1.0, 10), (0.9, 11), (0.8, 13), (0.0, 44)])
def test_faster_kinetics_give_a_faster_rhythm(slow_share, peak):
    frequencies, power = welch(neural_mass(20000, 0, sfreq=200, slow_share=slow_share)[0], 200, nperseg=200)
    assert frequencies[power.argmax()] == pytest.approx(peak, abs=1)


@pytest.mark.parametrize("coupling", [0.1, 0.5, 1.0])
def test_coupling_keeps_the_mean_and_variance_of_the_input(coupling):
    first, second = np.random.default_rng(0).standard_normal((2, 50000))
    drive = masses.coupled_drive(first, masses.area(second, 0.8), coupling, 10)[masses.TRANSIENT :]
    assert (drive.mean(), drive.std()) == pytest.approx((0, 1), abs=0.02)


def test_the_second_area_follows_the_first_after_the_delay():
    def lag(delay):
        x, y = neural_mass(20000, 0.5, sfreq=1000, delay=delay)
        return correlate(y - y.mean(), x - x.mean()).argmax() - (x.size - 1)

    assert lag(0.0) > 0
    assert lag(0.03) - lag(0.0) == pytest.approx(30, abs=1)
    np.testing.assert_array_equal(neural_mass(100, 0.0)[0], neural_mass(100, 0.9)[0])
    assert abs(np.corrcoef(neural_mass(10000, 0.0))[0, 1]) < 0.06


@pytest.mark.parametrize(("struck", "moved"), [(0, [True, True]), (1, [False, True])])
def test_a_pulse_travels_from_the_first_area_to_the_second_only(struck, moved, monkeypatch):
    calm, area = neural_mass(1000, 0.3, sfreq=1000), masses.area
    sizes = iter(5 * (np.arange(2) == struck))
    at = masses.TRANSIENT + masses.RATE + 500
    monkeypatch.setattr(
        masses, "area", lambda drive, share: area(drive + next(sizes) * (np.arange(drive.size) == at), share)
    )
    change = np.abs(neural_mass(1000, 0.3, sfreq=1000) - calm).max(axis=1)
    assert (change > 0.1).tolist() == moved == (change > 0).tolist()


def test_cross_mapping_finds_the_driver_only_when_it_allows_for_the_delay():
    x = neural_mass(1000, 0.3)
    now, earlier = ccm(x), ccm(x, horizon=-2)
    assert now[1, 0] > now[0, 1] + 0.3
    assert earlier[0, 1] > earlier[1, 0] + 0.3


@pytest.mark.parametrize("sfreq", [100, 128, 1000])
def test_any_rate_gives_the_asked_length_without_edge_effects(sfreq):
    x = neural_mass(777, 0.0, sfreq=sfreq)
    assert x.shape == (2, 777)
    assert np.abs(x - 7.52).max() < 0.6


@pytest.mark.parametrize("options", [{"coupling": 2}, {"sfreq": 0}, {"sfreq": 99.5}, {"slow_share": -1}])
def test_bad_settings_are_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}="):
        neural_mass(**{"n": 10, "coupling": 0.1, **options})
