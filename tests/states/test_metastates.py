import numpy as np
import pytest

from eegaware.cleaning.filters import analytic_band
from eegaware.errors import InputError
from eegaware.speed.states import metastate_features
from eegaware.states import (
    AmplitudeCorrelation,
    activation_measures,
    find_metastates,
    follow_states,
    recurrence_windows,
)
from eegaware.states.ranks import Ranks
from eegaware.states.recurrence import recurrence_gradient
from tests.states import plain
from tests.states.planted import ALPHA, SFREQ, alpha, best_matches, planted_patterns, switching


def mixed(seed, channels=7, samples=1500):
    rng = np.random.default_rng(seed)
    return (np.eye(channels) + 0.4 * rng.random((channels, channels))) @ rng.standard_normal(
        (channels, samples)
    )


def tensor(analytic):
    return AmplitudeCorrelation.of(analytic).at(slice(None))


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_networks_equal_the_plain_ones_in_any_unit(unit):
    analytic = alpha(mixed(0))
    assert np.allclose(tensor(analytic * unit), plain.plain_networks(analytic), atol=1e-5)


def test_a_copy_and_a_flat_channel_have_no_connection():
    analytic = alpha(mixed(0, channels=4))
    analytic[1], analytic[3] = -2 * analytic[0], 0
    strengths = tensor(analytic).max(axis=0)  # 01 02 03 12 13 23
    assert (strengths > 1e-4).tolist() == [False, True, False, True, False, False]


@pytest.mark.parametrize("levels", [3, 50, 10**6])
@pytest.mark.parametrize("edges", [90, 2016])
def test_spearman_equals_scipys_with_ties_and_signs(levels, edges):
    rows = np.random.default_rng(levels).integers(-levels, levels, (20, edges)) / 7
    ranks = Ranks.of(rows)
    assert np.allclose(ranks.spearman(ranks), plain.plain_spearman(rows, rows))


def test_a_constant_row_correlates_with_nothing():
    ranks = Ranks.of(np.array([[0.0, -0.0, 0.0], [1, 2, 3]]))
    assert np.allclose(ranks.spearman(ranks), [[0, 0], [0, 1]])


def test_the_streamed_gradient_is_the_recurrence_plots():
    analytic = alpha(mixed(1, channels=19))  # more than one tile, and more rows than are held at once
    whole = np.abs(np.gradient(np.corrcoef(plain.plain_networks(analytic)), axis=1)).sum(axis=0)
    assert np.allclose(
        recurrence_gradient(AmplitudeCorrelation.of(analytic), np.arange(1500)), whole, rtol=1e-4
    )


@pytest.mark.parametrize("band", [(1, 4), (4, 8), ALPHA])
def test_windows_equal_the_plain_ones(band):
    analytic = analytic_band(mixed(2), SFREQ, *band)
    networks = plain.plain_networks(analytic)
    peaks = plain.plain_boundaries(networks, SFREQ, band)
    spans, patterns = recurrence_windows(AmplitudeCorrelation.of(analytic), SFREQ, band)
    assert np.allclose(spans * SFREQ, np.column_stack([peaks[:-1], peaks[1:]]))
    assert np.allclose(patterns[3], networks[peaks[3] : peaks[4]].mean(axis=0), atol=1e-5)


def test_some_rows_find_nearly_the_same_boundaries():
    iac = AmplitudeCorrelation.of(alpha(mixed(3, channels=12, samples=3000)))
    whole, some = (recurrence_windows(iac, SFREQ, ALPHA, rows_per_second=r).spans[:, 0] for r in (None, 10))
    assert (np.abs(whole[:, None] - some).min(axis=1) < 0.015).mean() > 0.9


def test_gamma_windows_at_100_hz_are_those_of_a_finer_rate():
    fast = analytic_band(mixed(4, samples=1800), 300, 30, 45)
    slow = fast[:, ::3]
    found = recurrence_windows(AmplitudeCorrelation.of(slow), SFREQ, (30, 45)).spans[:, 0]
    wanted = plain.plain_boundaries(plain.plain_networks(fast), 300, (30, 45)) / 300
    assert (np.abs(wanted[:, None] - found).min(axis=1) < 0.004).mean() > 0.9
    assert len(found) == pytest.approx(len(wanted), rel=0.05)


def test_a_signal_shorter_than_a_cycle_has_no_window():
    found = recurrence_windows(AmplitudeCorrelation.of(alpha(mixed(0))).part(0, 9), SFREQ, ALPHA, most=3)
    assert found.patterns.shape == (0, 21)


def test_the_course_is_spearmans_across_tiles():
    analytic = alpha(mixed(5, channels=19))
    networks, patterns = tensor(analytic), np.random.default_rng(0).random((3, 171))
    course = follow_states(AmplitudeCorrelation.of(analytic), patterns)
    assert np.allclose(course.correlations, plain.plain_spearman(patterns, networks))
    assert np.allclose(course.leaps[1:], 1 - np.diag(plain.plain_spearman(networks, networks), 1))


def test_both_sides_of_the_benchmark_give_the_same_features():
    analytic = alpha(switching(0, seconds=12)[0])
    ours = metastate_features(analytic, SFREQ, ALPHA, None)
    for name, value in plain.plain_features(analytic, SFREQ, ALPHA).items():
        assert ours[name] == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize("states", [2, 3, 4])
def test_planted_states_are_recovered(states):
    (slow, sequence), (fast, _) = switching(1, 60, 2.0, states), switching(2, 60, 0.4, states)
    signals = [AmplitudeCorrelation.of(alpha(data)) for data in (slow, fast)]
    windows = [recurrence_windows(iac, SFREQ, ALPHA, rows_per_second=10, most=150) for iac in signals]
    found = find_metastates(np.concatenate([of_signal.patterns for of_signal in windows]))
    assert len(found.patterns) == states
    assert best_matches(planted_patterns(states), found.patterns).min() > 0.9
    courses = [follow_states(iac, found.patterns) for iac in signals]
    planted_as = np.corrcoef(found.patterns, planted_patterns(states))[:states, states:].argmax(axis=1)
    assert (planted_as[courses[0].sequence] == sequence).mean() > 0.8
    first, second = (activation_measures(course, SFREQ) for course in courses)
    assert first["dwell_time"] > 1.3 * second["dwell_time"]
    assert first["complexity"] < second["complexity"]


def test_a_stray_window_is_no_state():
    rng = np.random.default_rng(0)
    pattern, stray = rng.permutation(200), rng.permutation(200)
    stray = stray - np.polyval(np.polyfit(pattern, stray, 1), pattern)
    windows = np.vstack([np.tile([pattern, -pattern], (40, 1)), stray])
    assert len(find_metastates(windows, min_share=0).patterns) == 3
    found = find_metastates(windows)
    assert (len(found.patterns), found.labels[-1]) == (2, -1)


@pytest.mark.parametrize(
    ("analytic", "cause"),
    [
        (np.ones((4, 9)), "hilbert"),
        (np.ones((2, 9), complex), "3 channels"),
        (np.full((4, 9), 1j * np.nan), "NaN"),
    ],
)
def test_refuses_what_is_no_analytic_signal(analytic, cause):
    with pytest.raises(InputError, match=cause):
        AmplitudeCorrelation.of(analytic)


def test_refuses_states_of_another_cap():
    with pytest.raises(InputError, match="21 channel pairs"):
        follow_states(AmplitudeCorrelation.of(alpha(mixed(0))), np.ones((3, 171)))
