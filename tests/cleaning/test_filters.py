from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from eegaware.cleaning.filters import analytic_band, band_reach
from eegaware.cleaning.steps import BandPass, Notch
from eegaware.errors import InputError
from tests.cleaning.signals import BANDS, MINIMAL, eeg, error, run, source_of

UNREFERENCED = replace(MINIMAL, reference="none")


@pytest.mark.parametrize("band", BANDS.values())
def test_band_signal_is_a_plain_convolution(band):
    data = np.random.default_rng(0).standard_normal((3, 9001))
    half = band_reach(100, *band)
    low, high = (signal.firwin(2 * half + 1, edge, fs=100) for edge in band)
    expected = [np.convolve(np.pad(row, half, "reflect"), high - low, "valid") for row in data]
    found = analytic_band(data, 100, *band)
    assert found.dtype == np.complex64
    assert error(found.real, expected) < 1e-5
    assert error(found[:, 500:-500], signal.hilbert(expected)[:, 500:-500]) < 0.01


def test_tone_keeps_amplitude_and_phase_in_its_band_only():
    tone = np.exp(2j * np.pi * 10.5 * np.arange(3000) / 100)
    for name, band in BANDS.items():
        found = analytic_band(tone.real, 100, *band)
        assert np.abs(found - tone * (name == "alpha"))[200:-200].max() < 0.005


@pytest.mark.parametrize("samples", [1, 7, 5000])
def test_band_from_zero_to_nyquist_is_the_signal(samples):
    data = np.random.default_rng(1).integers(-5, 15, (2, 3, samples))
    assert np.array_equal(analytic_band(data, 128, 0, 64).real, data)  # so ties stay ties


def test_band_above_nyquist_is_refused():
    with pytest.raises(InputError, match="no band 30-45 Hz"):
        analytic_band(np.zeros((2, 100)), 64, 30, 45)


def test_chunk_computes_each_band_once():
    (chunk,) = run(source_of(eeg(20)), MINIMAL).chunks
    assert chunk.analytic("alpha") is chunk.analytic("alpha")
    assert np.array_equal(chunk.analytic("beta"), analytic_band(chunk.data, 100, 13, 30))


def tones(t):
    return 1e-5 * np.array([np.sin(2 * np.pi * f * t + f) for f in (2.3, 10.1, 23.7, 41.3)])


@pytest.mark.parametrize("sfreq", [96, 100, 128, 250, 256, 499.7, 512, 1000, 2048])
def test_every_rate_gives_the_same_samples_whatever_the_offset_and_drift(sfreq):
    t = np.arange(round(30 * sfreq)) / sfreq
    source = source_of(tones(t) + 0.03 + 1e-5 * t, sfreq, ("F3", "F4", "P3", "P4"))
    data = run(source, UNREFERENCED).data
    assert data.shape == (4, 3000)
    assert error(data[:, 600:-600], tones(np.arange(600, 2400) / 100)) < 0.01


@pytest.mark.parametrize("frequency", [47, 50, 53.3, 60, 90, 150])
def test_default_band_pass_lets_nothing_through_or_alias_from_above_45_hz(frequency):
    data = eeg(30, 500)
    tone = 1e-4 * np.sin(2 * np.pi * frequency * np.arange(15_000) / 500)
    steps = replace(UNREFERENCED, notch=Notch(enabled=False))
    leak = run(source_of(data + tone, 500), steps).data - run(source_of(data, 500), steps).data
    assert np.abs(leak[:, 400:-400]).max() < 0.003 * 1e-4


@pytest.mark.parametrize(("mains", "sfreq"), [(50, 128), (60, 128), (50, 500), (60, 500)])
def test_mains_is_found_and_notched_with_its_harmonics(mains, sfreq):
    data, t = eeg(30, sfreq), np.arange(30 * sfreq) / sfreq
    hum = sum(3e-5 * np.sin(2 * np.pi * f * t) for f in (mains, 2 * mains) if f < sfreq / 2)
    steps = replace(UNREFERENCED, band_pass=BandPass(0.5, None), sfreq=sfreq)
    quiet, humming = run(source_of(data, sfreq), steps), run(source_of(data + hum, sfreq), steps)
    assert (quiet.quality.mains, humming.quality.mains) == (None, mains)
    assert quiet.quality.mains_share < 0.01 < 0.3 < humming.quality.mains_share
    assert error(humming.data[:, 3 * sfreq : -3 * sfreq], quiet.data[:, 3 * sfreq : -3 * sfreq]) < 0.06


@pytest.mark.parametrize("mains", [49.95, 50, 60])
def test_strong_mains_leaves_no_trace_at_the_edges(mains):
    data = eeg(20)
    hum = 5e-4 * np.sin(2 * np.pi * mains * np.arange(2560) / 128 + np.arange(19)[:, None])
    leak = run(source_of(data + hum), UNREFERENCED).data - run(source_of(data), UNREFERENCED).data
    assert np.abs(leak).max() < 0.03 * 5e-4
