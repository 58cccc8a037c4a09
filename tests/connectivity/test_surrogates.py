import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eegaware.connectivity import fuzzsccm
from eegaware.connectivity.surrogates import draw_shifts, p_values, prune, surrogate_scores
from eegaware.errors import InputError
from eegaware.simulate import henon
from tests.connectivity import plain

OPTIONS = {"ccm": {"measure": "ccm"}, "sccm": {"measure": "sccm"}, "paper": {}, "pooled": {"score": "pooled"}}


@pytest.mark.parametrize("name", OPTIONS)
def test_surrogates_equal_the_plain_twin_of_a_shifted_driver(name):
    x = plain.mixed_noise(3, 200)
    expected = [getattr(plain, name)(x, shift=shift) for shift in (0, 3, 150, -20)]
    assert_allclose(surrogate_scores(x, [3, 150, -20], **OPTIONS[name]), expected, atol=1e-4)


@pytest.mark.parametrize("name", ["paper", "pooled", "ccm"])
def test_long_shifts_keep_about_one_edge_in_twenty_between_independent_signals(name):
    kept = [prune(plain.band_noise((4, 16, 1000), seed=s), seed=s, **OPTIONS[name]) != 0 for s in range(4)]
    assert 0.03 < np.sum(kept) / (4 * 16 * 15) < 0.075


@pytest.mark.parametrize("shifts", ["long", "short"])
def test_a_real_edge_survives_with_its_mean_score(shifts):
    x = np.stack([henon(500, 0.1, seed=seed) for seed in range(3)])
    assert prune(x, shifts=shifts)[0, 1] == pytest.approx(fuzzsccm(x)[:, 0, 1].mean())


def test_short_shifts_leave_narrow_band_signals_correlated():
    source = plain.band_noise((1000,), (9.5, 10.5))
    x = np.stack([source, np.roll(source, 2)])
    short, long = (surrogate_scores(x, draw_shifts(998, kind), measure="ccm") for kind in ("short", "long"))
    assert short[1:, 0, 1].mean() > long[1:, 0, 1].mean() + 0.2


def test_shifts_are_distinct_seeded_and_in_range():
    for kind, low, high in (("short", 3, 100), ("long", 100, 900)):
        shifts = draw_shifts(1000, kind)
        assert len(set(shifts)) == 50 and low <= shifts.min() and shifts.max() <= high
        assert_array_equal(shifts, draw_shifts(1000, kind))
        assert (shifts != draw_shifts(1000, kind, seed=1)).any()


def test_p_values_are_uniform_under_the_null_even_if_windows_differ():
    rng = np.random.default_rng(0)
    scores = rng.standard_normal((6, 51, 5000)) + 5 * rng.standard_normal((6, 1, 5000))
    assert_allclose(np.quantile(p_values(scores), [0.05, 0.5, 0.95]), [0.05, 0.5, 0.95], atol=0.025)


def test_p_values_at_both_extremes():
    scores = np.zeros((10, 21, 2))
    scores[:, 0, 0] = 1
    assert_array_equal(p_values(scores, permutations=99), [0.01, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: prune(x, count=500), "allow 81 long shifts, not 500"),
        (lambda x: prune(x, shifts="medium"), "long or short"),
        (lambda x: prune(x, alpha=5), "between 0 and 1"),
        (lambda x: prune(x[None, None]), "Pruning takes"),
        (lambda x: surrogate_scores(x, [98]), "98 vectors"),
        (lambda x: surrogate_scores(x, 50), "list of samples"),
        (lambda x: p_values(x * np.nan), "NaN"),
        (lambda x: p_values(x[:, :1]), "a surrogate"),
    ],
)
def test_bad_settings_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(plain.mixed_noise(2, 100))
