import numpy as np
import pytest

from eegaware.errors import InputError
from eegaware.markers import evoked_response, negative_peak

TIMES = np.arange(-10, 41) / 100


def bump(latency, width=0.02):
    return np.exp(-0.5 * ((TIMES - latency) / width) ** 2)


@pytest.mark.parametrize("latency", [0.1, 0.1035, 0.115, 0.1678])
def test_a_peak_between_samples(latency):
    amplitude, found = negative_peak(-3 * bump(latency), TIMES, (0.07, 0.18))
    assert amplitude == pytest.approx(-3, rel=0.005)
    assert found == pytest.approx(latency, abs=0.0005)


def test_a_slope_into_the_edge_counts_only_without_a_trough():
    waves = np.array([-bump(0.1) - 5 * bump(0.2), -5 * bump(0.2)])
    assert negative_peak(waves, TIMES, (0.07, 0.18))[1] == pytest.approx([0.1, 0.18], abs=0.001)
    with pytest.raises(InputError, match="must lie within"):
        negative_peak(waves, TIMES, (0.3, 0.5))


def test_the_wavelet_filter_takes_out_noise_and_keeps_a_sharp_peak():
    noise = np.random.default_rng(0).normal(size=(2, 100, 20, len(TIMES)))
    truth = -5 * bump(0.1, 0.01)
    epochs, others = truth + bump(0.3) + noise[0], bump(0.3) + noise[1]
    filtered = evoked_response(epochs, 100, minus=others)
    raw = evoked_response(epochs, 100, minus=others, wavelet=None)
    np.testing.assert_allclose(raw, epochs.mean(axis=0) - others.mean(axis=0))
    assert np.std(filtered - truth) < 0.8 * np.std(raw - truth)
    assert filtered[:, 20].mean() == pytest.approx(-5, rel=0.03)


@pytest.mark.parametrize(("sfreq", "samples"), [(100, 51), (128, 66), (500, 251), (1000, 23)])
def test_noiseless_epochs_pass_unchanged(sfreq, samples):
    wave = np.random.default_rng(0).normal(size=(2, samples))
    np.testing.assert_allclose(evoked_response(np.array([wave, wave]), sfreq), wave, atol=1e-9)
