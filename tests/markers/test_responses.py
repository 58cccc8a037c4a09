import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.stats import permutation_test, ttest_1samp, ttest_ind

from eegaware.markers import response_test
from tests.markers.signals import power_law

TIMES, WINDOW = np.arange(-10, 41) / 100, (0.1, 0.3)


def trials(count, seed, amplitude=0.0):
    x = power_law(-1, (count, 3, len(TIMES)), seed=seed)
    x[:, 1] += amplitude * np.exp(-0.5 * ((TIMES - 0.2) / 0.03) ** 2)
    return x - x[..., :11].mean(axis=-1, keepdims=True)


@pytest.mark.parametrize("contrast", [False, True])
def test_p_is_that_of_scipys_exact_test_of_the_largest_t(contrast):
    groups = [trials(4, 0, -1), trials(7, 1)] if contrast else [trials(9, 0, -1)]
    x = uniform_filter1d(np.concatenate(groups), 5)[..., 20:41].reshape(sum(map(len, groups)), -1)
    if contrast:
        data, kind = (range(4), range(4, 11)), "independent"
    else:
        data, kind = (np.ones(9),), "samples"

    def largest(a, b=None):
        return -(ttest_ind(x[a], x[b]) if contrast else ttest_1samp(a[:, None] * x, 0)).statistic.min()

    exact = permutation_test(data, largest, permutation_type=kind, alternative="greater").pvalue
    found = response_test(groups[0], TIMES, WINDOW, minus=groups[1] if contrast else None, permutations=19999)
    assert 0.01 < exact < 0.9 and found.p == pytest.approx(exact, abs=0.01)


def test_a_response_is_found_where_it_is_and_only_with_its_sign():
    deviants, standards = trials(100, 0, -2), trials(200, 1)
    found = response_test(deviants, TIMES, WINDOW, minus=standards)
    assert (found.p, found.channel) == (1 / 2000, 1)
    assert found.latency == pytest.approx(0.2, abs=0.02) and found.amplitude == pytest.approx(-1.8, abs=0.3)
    assert response_test(deviants, TIMES, WINDOW, minus=standards, sign=1).p > 0.05


@pytest.mark.parametrize("contrast", [False, True])
def test_noise_passes_at_the_nominal_rate(contrast):
    p = [
        response_test(x[:15], TIMES, WINDOW, minus=x[15:] if contrast else None, permutations=99, seed=seed).p
        for seed in range(300)
        for x in [trials(60, seed)]
    ]
    assert 0.02 <= np.mean(np.array(p) <= 0.05) <= 0.085


def test_trials_that_share_noise_with_their_neighbours_pass_little_more_often():
    p = [
        response_test(x[1:] + x[:-1], TIMES, WINDOW, permutations=99, seed=seed).p
        for seed in range(200)
        for x in [trials(201, seed)]
    ]
    assert np.mean(np.array(p) <= 0.05) < 0.1


def test_a_flat_signal_has_no_response():
    flat = np.zeros((20, 2, len(TIMES)))
    assert (
        response_test(flat, TIMES, WINDOW).p
        == response_test(flat + 0.1, TIMES, WINDOW, minus=flat + 0.1).p
        == 1
    )
