import numpy as np
import pytest
from scipy import signal

from eegaware.markers.periodogram import hann_taper, periodogram


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("remove_mean", [True, False])
def test_the_scaled_periodogram_is_scipys_density(periodic, remove_mean):
    segments = 3 + np.random.default_rng(0).standard_normal((2, 3, 50))
    taper, bins = hann_taper(50, periodic=periodic), slice(1, 32)
    _, expected = signal.periodogram(segments, 100, taper, 64, "constant" if remove_mean else False)
    power = periodogram(segments, taper, bins=bins, remove_mean=remove_mean, n_fft=64)
    np.testing.assert_allclose(power * 2 / (100 * taper @ taper), expected[..., bins])


def test_the_periodic_taper_is_scipys_and_the_other_is_symmetric_without_a_zero():
    np.testing.assert_allclose(hann_taper(50, periodic=True), signal.get_window("hann", 50), atol=1e-15)
    symmetric = hann_taper(50, periodic=False)
    np.testing.assert_allclose(symmetric, symmetric[::-1])
    assert symmetric.min() > 0
