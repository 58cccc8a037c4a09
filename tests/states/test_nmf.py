import numpy as np
import pytest
from scipy import stats

from eegaware.errors import InputError
from eegaware.states import bayesian_nmf, nearest_component, transition_probabilities
from eegaware.states.nmf import _draw_factor, truncated_normal_excess
from tests.states.planted import best_matches, noisy_networks, sparse_patterns, visits


@pytest.mark.parametrize("bound", [-3.0, -0.1, 0.0, 1.5, 40.0])
def test_draws_follow_the_truncated_normal(bound):
    rng = np.random.default_rng(0)
    draws = [bound + truncated_normal_excess(bound, rng) for _ in range(2000)]
    assert stats.kstest(draws, stats.truncnorm(bound, np.inf).cdf).pvalue > 0.001


def test_an_update_has_the_plain_conditionals():
    rng = np.random.default_rng(0)
    x, other, start = rng.random((6, 9)), rng.random((3, 9)), rng.random((3, 6)) / 3
    gram, projection, expected, found = other @ other.T, other @ x.T, start.copy(), start.copy()
    for k in range(3):
        rest = np.arange(3) != k
        expected[k] = np.maximum((x - expected[rest].T @ other[rest]) @ other[k] / gram[k, k], 0)
    explained = _draw_factor(found, gram, projection.astype(np.float32), 0.0, rng)
    assert np.allclose(found, expected, atol=1e-6)
    assert (x**2).sum() - explained == pytest.approx(((x - expected.T @ other) ** 2).sum(), rel=1e-5)
    many = np.zeros((1, 20_000))
    _draw_factor(many, np.array([[4.0]]), np.full(many.shape, 40, np.float32), 0.36, rng)
    assert (many.mean(), many.std()) == pytest.approx((10, 0.3), rel=0.02)


@pytest.mark.parametrize("states", [2, 4, 7])
def test_planted_states_are_recovered(states):
    rng = np.random.default_rng(states)
    patterns = sparse_patterns(rng, states, 132)
    sequences = [visits(rng, 200, states, dwell) for dwell in (8, 2)]
    slow, fast = (noisy_networks(rng, patterns, sequence) for sequence in sequences)
    found = bayesian_nmf(np.vstack([slow, fast]))
    assert len(found.components) == states
    assert best_matches(patterns, found.components).min() > 0.9
    assert found.noise == pytest.approx(0.08, rel=0.1)
    planted_as = np.corrcoef(found.components, patterns)[:states, states:].argmax(axis=1)
    nearest = [nearest_component(networks, found.components) for networks in (slow, fast)]
    assert (planted_as[nearest[0]] == sequences[0]).mean() > 0.98
    stay_slow, stay_fast = (np.trace(transition_probabilities([labels], states)) for labels in nearest)
    assert stay_slow > stay_fast


def test_a_size_with_twin_components_is_passed_over():
    rng = np.random.default_rng(0)
    patterns = sparse_patterns(rng, 3, 200)
    patterns[:, 190:] = 0  # pins the components to the patterns
    patterns[2] = patterns[1]
    patterns[[0, 1, 2], [190, 191, 192]] = 0.7
    x = noisy_networks(rng, patterns, visits(rng, 300, 3, 2), noise=0.005)
    free, strict = (bayesian_nmf(x, (2, 3), max_correlation=limit, burn_in=0, draws=5) for limit in (1, 0.9))
    assert (len(free.components), len(strict.components)) == (3, 2)


def test_the_fit_is_seeded_and_free_of_the_unit():
    x = np.random.default_rng(0).random((30, 3)) @ np.random.default_rng(1).random((3, 20))
    first, again, scaled = (bayesian_nmf(x * unit, 3, seed=5) for unit in (1, 1, 2.0**-20))
    assert np.array_equal(first.components, again.components)
    assert np.array_equal(first.components, scaled.components)
    assert np.allclose(first.weights @ first.components, x, atol=0.05)


@pytest.mark.parametrize("x", [np.ones((10, 8)), np.eye(5), np.eye(4)[[0, 0, 0, 1]]])
def test_more_components_than_the_data_holds_stay_finite(x):
    found = bayesian_nmf(x, 4)
    assert np.isfinite(found.weights).all() and np.isfinite(found.components).all()


def test_few_channels_do_not_get_a_component_for_every_edge():
    rng = np.random.default_rng(0)
    patterns = 0.15 + 0.5 * np.kron(np.eye(3), np.ones(4))
    found = bayesian_nmf(noisy_networks(rng, patterns, visits(rng, 300, 3, 2)), (7, 14), burn_in=0, draws=1)
    assert found.sizes[:, 0].tolist() == [7]
    assert len(bayesian_nmf(noisy_networks(rng, patterns, visits(rng, 300, 3, 2))).components) == 3


@pytest.mark.parametrize(
    ("x", "size", "cause"),
    [
        (-np.ones((4, 4)), 2, "positive value"),
        (np.ones((2, 9)), 3, "fewer"),
        (np.ones((4, 4)), (3, 2), "least"),
    ],
)
def test_refusals(x, size, cause):
    with pytest.raises(InputError, match=cause):
        bayesian_nmf(x, size)
