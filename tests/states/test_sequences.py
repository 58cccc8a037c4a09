import numpy as np
import pytest

from eegaware.states import activation_measures, lempel_ziv, occurrence, transition_probabilities
from eegaware.states.metastates import Course
from tests.states.plain import plain_lempel_ziv, plain_measures
from tests.states.planted import visits


@pytest.mark.parametrize(
    ("text", "phrases"),
    [("0001101001000101", 5), ("0101010101", 2), ("0000000000", 1), ("012012012210", 5), ("", 0)],
)
def test_lempel_ziv_values(text, phrases):
    assert lempel_ziv(np.array(list(text))) == phrases


def test_lempel_ziv_equals_a_search_of_the_text():
    rng = np.random.default_rng(0)
    for _ in range(500):
        sequence = visits(rng, rng.integers(1, 300), rng.integers(2, 6), rng.uniform(1.2, 10))
        assert lempel_ziv(sequence) == plain_lempel_ziv(sequence)


def test_nothing_is_counted_between_sequences():
    sequences = [np.array([0, 0, 1]), np.array([2, 0, 1]), np.array([3])]
    assert occurrence(sequences, 4) == pytest.approx(np.array([3, 2, 1, 1]) / 7)
    expected = np.zeros((4, 4))
    expected[0, :2], expected[2, 0] = (1 / 3, 2 / 3), 1
    assert transition_probabilities(sequences, 4) == pytest.approx(expected)


@pytest.mark.parametrize("states", [1, 2, 5])
def test_measures_equal_the_plain_ones(states):
    correlations = np.sin(np.cumsum(np.random.default_rng(states).normal(0, 0.2, (states, 700)), axis=1))
    found = activation_measures(Course(correlations, np.zeros(700)), 250)
    assert found == pytest.approx({**plain_measures(correlations, 250), "leap_size": 0})


def test_measures_by_hand():
    course = Course(np.array([[0.6, 0.6, 0.3, 0.3], [-0.2, -0.2, 0.2, 0.5]]), np.array([0, 0.1, 0.2, 0.4]))
    found = activation_measures(course, 10)
    assert found["dwell_time"] == pytest.approx(0.2)
    assert found["speed_mean"] == pytest.approx((0 + 0.5 + 0.3) / 3)
    assert found["antagonism"] == pytest.approx(1.6 / 4)
    assert found["antagonism_ratio"] == pytest.approx(0.5 / 4)
    assert found["leap_size"] == pytest.approx(0.4)
    assert activation_measures(course, 10, unopposed="correlation")["antagonism"] == pytest.approx(2.4 / 4)
