import zlib

import numpy as np
import pytest
from scipy.signal import butter, filtfilt, welch

from eegaware.markers import kolmogorov_complexity, permutation_entropy, spectral_markers
from eegaware.markers.laplacian import laplacian_matrix
from eegaware.markers.regions import region_of
from eegaware.markers.spectral import welch_density
from eegaware.recordings.channel_names import standard_positions
from tests.markers.signals import BANDS, CAP


def test_spectral_markers_equal_those_of_scipys_welch():
    x = np.random.default_rng(0).normal(size=(2, 3, 900)).cumsum(axis=-1)
    f, density = welch(x, 250, "hamming", nperseg=128, noverlap=100, nfft=4096)
    f, density = f[(f >= 1) & (f <= 45)], density[..., (f >= 1) & (f <= 45)]
    np.testing.assert_allclose(welch_density(x, 250, f), density, rtol=1e-8)
    markers = spectral_markers(x, 250, BANDS.values())
    p = density / density.sum(axis=-1, keepdims=True)
    alpha = (f >= 8) & (f <= 13)
    np.testing.assert_allclose(markers.power[..., 2], density[..., alpha].sum(axis=-1) * 250 / 4096)
    np.testing.assert_allclose(markers.share[..., 2], p[..., alpha].sum(axis=-1))
    np.testing.assert_allclose(markers.entropy, -(p * np.log(p)).sum(axis=-1) / np.log(len(f)))
    np.testing.assert_allclose(markers.edges[..., 1], f[abs(p.cumsum(axis=-1) - 0.9).argmin(axis=-1)])


@pytest.mark.parametrize("sfreq", [100, 128, 500])
def test_a_sine_and_white_noise_at_any_rate(sfreq):
    sine = 4 * np.sin(2 * np.pi * 20 * np.arange(60 * sfreq) / sfreq)
    white = np.random.default_rng(0).normal(size=sine.size)
    markers = spectral_markers(np.array([sine, white]), sfreq, BANDS.values())
    assert markers.power[0, 3] == pytest.approx(8, rel=0.01)
    assert markers.edges[0, 0] == pytest.approx(20, abs=0.1)
    assert markers.edges[1] == pytest.approx([23, 40.6, 42.8], abs=1)
    assert markers.entropy[0] < 0.7 < 0.99 < markers.entropy[1]


@pytest.mark.parametrize(("dimension", "lag"), [(3, 8), (4, 2)])
def test_permutation_entropy_equals_antropy(dimension, lag):
    antropy = pytest.importorskip("antropy")
    x = np.random.default_rng(0).normal(size=(3, 800))
    for lowpass, seen in ((False, x), (True, filtfilt(*butter(6, 2 / (dimension * lag)), x))):
        expected = [antropy.perm_entropy(row, dimension, lag, normalize=True) for row in seen]
        ours = permutation_entropy(x, lag=lag, dimension=dimension, lowpass=lowpass)
        np.testing.assert_allclose(ours, expected, atol=1e-12)


def test_kolmogorov_complexity_is_the_compression_of_binned_samples():
    noise = np.random.default_rng(0).normal(size=1000)
    bins = np.digitize(noise, np.linspace(*np.percentile(noise, [10, 90]), 33)[1:-1])
    rough, in_volts, smooth = kolmogorov_complexity(np.array([noise, noise * 1e-6, noise.cumsum()]))
    assert rough == in_volts == len(zlib.compress(bytes(bins.tolist()))) / 1000
    assert smooth < 0.8 * rough


def test_a_flat_signal_has_no_content():
    flat = np.full((1, 500), 0.3)
    assert not any(marker.any() for marker in spectral_markers(flat, 100, BANDS.values()))
    assert permutation_entropy(flat) == 0
    assert kolmogorov_complexity(flat) < 0.05


def test_the_laplacian_of_a_spherical_harmonic_ignores_the_reference():
    directions = np.random.default_rng(0).normal(size=(64, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    harmonic = directions[:, 0] * directions[:, 2]  # of degree 2, so its density is 2 x 3 / radius^2 times it
    density = laplacian_matrix(0.09 * directions + [0, 0.01, 0.04]) @ (harmonic + 5)
    np.testing.assert_allclose(density * 0.09**2 / 6, harmonic, atol=0.02)


def test_regions_by_name_and_by_position_agree():
    named = region_of(CAP, np.full((19, 3), np.nan))
    assert named == region_of([f"E{i}" for i in range(19)], standard_positions(CAP))
    assert [name for name, at in zip(CAP, named, strict=True) if at == "temporal"] == ["T7", "T8", "P7", "P8"]
    names = ["AF7", "TP10", "FC1", "CP5", "POz", "C3-P3", "insula-lh"]
    expected = ["frontal", "temporal", "central", "parietal", "occipital", "central", ""]
    assert region_of(names, np.full((7, 3), np.nan)) == expected
