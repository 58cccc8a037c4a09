import math
from itertools import product

import numpy as np
import pytest

from eegaware.connectivity.wsmi import ordinal_symbols, wsmi
from eegaware.errors import InputError


def plain_wsmi(x, y, lag, dimension):
    def patterns(signal):
        views = np.lib.stride_tricks.sliding_window_view(signal, (dimension - 1) * lag + 1)[:, ::lag]
        return [tuple(order) for order in np.argsort(views, kind="stable")]

    a, b = patterns(x), patterns(y)
    pairs, total = list(zip(a, b, strict=True)), 0
    for p, q in product(set(a), set(b)):
        if (joint := pairs.count((p, q))) and q not in (p, p[::-1]):
            total += joint * math.log(joint * len(a) / (a.count(p) * b.count(q)))
    return total / len(a) / math.log(math.factorial(dimension))


@pytest.mark.parametrize("seed", range(8))
def test_equals_the_formula_even_with_ties(seed):
    rng = np.random.default_rng(seed)
    lag, dimension = int(rng.integers(1, 5)), int(rng.integers(3, 6))
    x = rng.integers(0, 9, size=(3, rng.integers(20, 200)))
    matrix = wsmi(x, lag=lag, dimension=dimension, lowpass=False)
    expected = [[plain_wsmi(a, b, lag, dimension) for b in x] for a in x]
    np.testing.assert_allclose(matrix, expected, atol=1e-6)


@pytest.mark.parametrize(("dimension", "lag", "sfreq"), [(3, 8, 250), (3, 3, 100), (4, 2, 100)])
def test_equals_mne_connectivity_on_one_epoch(dimension, lag, sfreq):
    peer = pytest.importorskip("mne_connectivity")
    x = np.random.default_rng(0).normal(size=(1, 5, 600))
    x[0, 1] += np.roll(x[0, 0], lag)
    expected = peer.wsmi(x, dimension, lag, sfreq=sfreq, verbose="error").get_data("dense")
    assert expected[0, 1, 0] > 0.01
    ours = wsmi(x, lag=lag, dimension=dimension)
    np.testing.assert_allclose(np.tril(ours), np.tril(expected, -1), atol=1e-7)


def test_ignores_a_common_source_and_sees_a_delayed_one():
    source = np.random.default_rng(0).normal(size=3000)
    matrix = wsmi([source, 3 * source, -source, np.full(3000, 7.7), np.roll(source, 3)], lag=3)
    assert not matrix[0, :4].any()
    assert matrix[0, 4] > 0.1


def test_leading_axes_and_unit_change_nothing():
    x = np.random.default_rng(0).normal(size=(2, 3, 4, 300))
    np.testing.assert_allclose(wsmi(x * 1e-6)[1, 2], wsmi(x[1, 2]), atol=1e-7)


def test_a_flipped_sign_mirrors_the_symbols():
    x = np.random.default_rng(0).normal(size=500)
    up, down = (ordinal_symbols(s, lag=2, dimension=4, lowpass=True) for s in (x, -x))
    assert set(up + down) == {23}


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones((2, 16)), {}, "takes 17 samples"),
        (np.full((2, 99), np.nan), {}, "NaN"),
        (np.ones((2, 99)), {"lag": 0}, "lag"),
        (np.ones((2, 99)), {"lag": 0.032}, "lag"),
        (np.ones((2, 99)), {"dimension": 2}, "dimension"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(InputError, match=message):
        wsmi(x, **options)
