import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import hilbert

from eegaware.connectivity import aec, dwpli, pli, wpli
from eegaware.speed.connectivity import peer_synchrony, synchrony
from tests.connectivity import plain
from tests.connectivity.measures import SYNCHRONIES


@pytest.mark.parametrize("samples", [37, 1000, 2501])
@pytest.mark.parametrize("name", SYNCHRONIES)
def test_equals_its_plain_twin_for_real_and_analytic_input(name, samples):
    x = plain.mixed_noise(4, samples)
    expected = getattr(plain, name)(x)
    for signal in (x, x.astype(np.float32), hilbert(x), hilbert(x).astype(np.complex64)):
        result = SYNCHRONIES[name](signal)
        assert_allclose(result, expected, atol=1e-5)
        assert (result == result.T).all()


@pytest.mark.parametrize("orthogonalize", [False, "pairwise"])
def test_aec_matches_mne_connectivity(orthogonalize):
    peer = pytest.importorskip("mne_connectivity")
    x = 1e-5 * plain.mixed_noise(10, 1000).reshape(2, 5, 1000)
    expected = peer.envelope_correlation(x, orthogonalize=orthogonalize).get_data("dense")[..., 0]
    assert_allclose(aec(x, orthogonalize=bool(orthogonalize)), expected * (1 - np.eye(5)), atol=1e-5)


@pytest.mark.parametrize("name", ["wpli", "pli"])
def test_lag_indices_match_mne_connectivity(name):
    mne, peer = pytest.importorskip("mne"), pytest.importorskip("mne_connectivity")
    z = hilbert(plain.mixed_noise(4, 500))[None]
    coefficients = mne.time_frequency.EpochsTFRArray(
        mne.create_info(4, 100, "eeg"), z[:, :, None], np.arange(500) / 100, np.array([10.0]), method="morlet"
    )
    expected = peer.spectral_connectivity_time(coefficients, method=name).get_data("dense")[..., 0]
    assert_allclose(np.tril(SYNCHRONIES[name](z)), np.tril(expected, -1), atol=1e-5)


def test_dwpli_matches_mne_connectivity():
    peer = pytest.importorskip("mne_connectivity")
    epochs = plain.mixed_noise(4, 2000).reshape(4, 20, 100).transpose(1, 0, 2)
    epochs = epochs - epochs.mean(axis=-1, keepdims=True)
    expected = peer.spectral_connectivity_epochs(
        epochs, method="wpli2_debiased", mode="fourier", sfreq=100, fmin=10, fmax=10.5, verbose="error"
    ).get_data("dense")[..., 0]
    z = np.fft.rfft(epochs * np.hanning(100))[..., 10].T
    assert_allclose(np.tril(dwpli(z, segments=20)), expected, atol=1e-5)


def test_dwpli_has_little_bias_on_band_limited_noise_where_wpli_has_much():
    x = plain.band_noise((40, 1000))
    pairs = np.triu_indices(40, 1)
    assert abs(dwpli(x)[pairs].mean()) < 0.03 and wpli(x)[pairs].mean() > 0.1


def test_dwpli_is_one_for_a_steady_lag_and_zero_for_none_or_a_flat_channel():
    waves = np.sin(2 * np.pi * 10 * np.arange(1000) / 100 + np.array([[0], [0.3], [0], [0]]))
    assert_allclose(dwpli(waves * [[1e-6], [1], [-3], [0]])[0], [0, 1, 0, 0], atol=1e-6)


def test_both_sides_of_the_benchmark_do_the_same_job():
    pytest.importorskip("mne_connectivity")
    raw = plain.mixed_noise(5, 3000, (0.5, 48))
    rows, columns = np.tril_indices(5, -1)
    ours, theirs = (side(raw)[..., rows, columns] for side in (synchrony, peer_synchrony))
    assert ours.shape == theirs.shape == (2, 5, 5, 10)
    # The two filters differ in their transition bands.
    assert min(plain.pearson(a, b) for a, b in zip(ours, theirs, strict=True)) > 0.8


def test_a_steady_lag_scores_one_and_a_steady_envelope_zero():
    waves = np.sin(2 * np.pi * 10 * np.arange(1000) / 100 + np.array([[0], [0.3]]))
    assert wpli(waves)[0, 1] == pytest.approx(1)
    assert pli(waves)[0, 1] == 1
    assert aec(waves)[0, 1] == aec(waves, orthogonalize=True)[0, 1] == 0


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_one_source_seen_by_several_electrodes_has_no_lagged_coupling(dtype):
    x = (plain.band_noise((1, 1002)) * [[1], [1], [-0.37], [2.9]]).astype(dtype)
    assert not wpli(x).any()
    assert not pli(x).any()
    assert not aec(x, orthogonalize=True).any()
    assert_allclose(aec(x), 1 - np.eye(4), atol=1e-5)
