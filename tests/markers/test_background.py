from itertools import groupby

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter, welch

from eegaware.errors import InputError
from eegaware.markers import (
    alpha_ratio,
    continuity,
    dominant_peak,
    lempel_ziv,
    spectral_exponent,
    suppression_ratio,
)
from eegaware.markers.aperiodic import WelchSpectrum, fit_background, spectrum
from tests.markers.signals import power_law


def test_the_spectrum_is_scipys():
    x = power_law(-1, (2, 30000))
    assert_allclose(spectrum(x, 100, 40).density[:, 3:], welch(x, 100, nperseg=200)[1][:, 4:81], rtol=0.06)


@pytest.mark.parametrize("peak", [None, (10, 15), (5, 10)])
@pytest.mark.parametrize("exponent", [0, -1, -2])
def test_the_exponent_is_recovered_under_a_peak(exponent, peak):
    x = power_law(exponent, (48, 6000), peak=peak)
    for band in (1, 40), (1, 20), (20, 40):
        assert spectral_exponent(x, 100, band).mean() == pytest.approx(exponent, abs=0.1)


def test_a_broad_hump_does_not_leave_the_fit_to_one_end():
    f = np.arange(1, 81) / 2
    decibels = np.interp(f, [1, 4, 7, 18, 25, 31, 40], [0.4, 6.5, 8.5, 4.5, 2, 1.3, 2.9])
    decibels[2] = 4
    exponent, _ = fit_background(WelchSpectrum(f, 10 ** (decibels / 10) / f, 500), (1, 40))
    assert exponent == pytest.approx(-1, abs=0.3)


def test_a_peak_is_placed_between_bins_and_measured():
    found = dominant_peak(power_law(-1.5, (8, 30000), peak=(9.3, 10)), 100)
    assert found.present.all()
    assert found.frequency.mean() == pytest.approx(9.3, abs=0.15)
    assert found.height.mean() == pytest.approx(10, abs=1)


@pytest.mark.parametrize("seconds", [2, 10, 120])
def test_neither_noise_nor_a_bend_is_a_peak(seconds):
    white = power_law(0, (100, 100 * seconds))
    for x in power_law(-1.5, white.shape), lfilter([1], [1, -0.6], white):
        found = dominant_peak(x, 100)
        assert found.present.mean() <= 0.05
        assert np.isnan(found.frequency[~found.present]).all() and not found.height[~found.present].any()


def test_the_alpha_ratio_is_that_of_the_halves_geometric_means():
    x = np.outer([1, 4, 9, 6, 6, 0], np.sin(2 * np.pi * np.arange(400) / 10))
    assert alpha_ratio(x, 100, ["F3", "Fp2", "Cz", "Oz", "P3", "O2"]) == pytest.approx(9)
    with pytest.raises(InputError, match="in front of and behind"):
        alpha_ratio(x[:2], 100, ["F3", "F4"])


@pytest.mark.parametrize("samples", [2, 7, 100, 1001])
def test_lempel_ziv_equals_antropys(samples):
    antropy = pytest.importorskip("antropy")
    noise = power_law(-1, (6, samples))
    x = np.vstack([noise, noise.round(), np.sin(np.arange(samples))])
    counts = [antropy.lziv_complexity(row > np.median(row)) for row in x]
    assert_allclose(lempel_ziv(x), np.array(counts) * np.log2(samples) / samples)


def test_lempel_ziv_is_about_one_for_white_noise():
    assert lempel_ziv(power_law(0, (20000,))) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("sfreq", [10, 11, 8])
def test_suppression_equals_a_count_of_runs(sfreq):
    x = 4e-6 * power_law(0, (20, 60))
    runs = [[len(list(run)) for quiet, run in groupby(abs(row) <= 5e-6) if quiet] for row in x]
    assert_allclose(
        suppression_ratio(x, sfreq),
        [sum(n for n in run_lengths if n >= sfreq / 2) / 60 for run_lengths in runs],
    )


def test_only_a_pause_of_every_channel_breaks_continuity():
    x = np.full((2, 1000), 20e-6)
    x[0, 100:400] = x[1, 300:700] = 8e-6
    assert continuity(x, 100) == pytest.approx(0.9)
    assert continuity(x[0], 100) == pytest.approx(0.7)
    assert not suppression_ratio(x, 100).any()


@pytest.mark.parametrize(
    "marker", [lambda x: spectral_exponent(x, 100), lempel_ziv, lambda x: suppression_ratio(x, 100)]
)
def test_leading_axes_are_kept_and_bad_signals_refused(marker):
    x = 3e-6 * power_law(-2, (2, 3, 400))
    assert marker(x).shape == (2, 3) and marker(x[1, 2]).shape == ()
    assert marker(x[1, 2].tolist()) == pytest.approx(marker(x)[1, 2])
    for bad, cause in (x * np.nan, "NaN"), (x[..., :1], "transpose"), (x + 0j, "real"):
        with pytest.raises(InputError, match=cause):
            marker(bad)


def test_a_flat_signal_has_no_exponent_and_a_slow_one_no_40_hz():
    assert np.isnan(spectral_exponent(np.full(400, 0.1), 100))
    with pytest.raises(InputError, match="no spectrum up to 40"):
        spectral_exponent(np.ones(400), 64)
