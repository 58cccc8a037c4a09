from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from eegaware.features import Chunk, Example, Space
from eegaware.features.spectrum import Spectrum

FEATURE = Spectrum(("absolute", "relative", "spread"))
SPACE = Space(("a", "b", "c"), np.full((3, 3), np.nan), 100.0, {"alpha": (8, 13)}, 1000, 500)


def chunk(gain=1.0, unit_known=True):
    data = 2e-5 * np.random.default_rng(0).standard_normal((3, 2000))
    return Chunk(SPACE, (gain * data).astype(np.float32), np.array([0, 500, 1000]), unit_known=unit_known)


def part(values, measure, channel):
    columns = FEATURE.columns(SPACE, "window", {})
    return values[:, [c.measure.startswith(measure) and c.channel == channel for c in columns]]


def test_it_is_the_median_of_scipys_periodograms():
    signal_chunk = chunk()
    values = FEATURE.extract(signal_chunk)["values"]
    power = signal.spectrogram(1e6 * signal_chunk.windows(signal_chunk.data), 100, "hann", 100, 50)[2][
        :, :, 1:46
    ]
    expected = np.log(np.median(power, axis=-1))
    np.testing.assert_allclose(part(values, "absolute", "b"), expected[:, 1], atol=1e-3)
    np.testing.assert_allclose(part(values, "absolute", ""), np.median(expected, axis=1), atol=1e-3)
    np.testing.assert_allclose(np.exp(part(values, "relative", "a")).sum(axis=1), 1, rtol=1e-4)
    alpha = np.log(power[:, 2, 7:12].sum(axis=1))
    spread = np.percentile(alpha, (10, 25, 75, 90), axis=1) - np.median(alpha, axis=1)
    np.testing.assert_allclose(part(values, "power percentile", "c"), spread.T, atol=1e-3)


def test_converter_counts_lose_only_the_absolute_power_under_a_model_of_volts():
    volts, counts = FEATURE.extract(chunk()), FEATURE.extract(chunk(3e7, unit_known=False))
    state = FEATURE.fit([Example("s", "", [volts])], SPACE, 0)
    [known], [unknown] = (FEATURE.transform([entry], SPACE, [state]) for entry in (volts, counts))
    assert np.isnan(part(unknown.windows, "absolute", "a")).all()
    for measure in ("relative", "power percentile"):
        np.testing.assert_allclose(
            part(unknown.windows, measure, "a"), part(known.windows, measure, "a"), atol=1e-3
        )
    fitted = FEATURE.fit([Example("s", "", [counts])], SPACE, 0)
    assert np.isfinite(FEATURE.transform([counts], SPACE, [fitted])[0].windows).all()


@pytest.mark.parametrize("gain", [0, 1])
def test_it_stays_finite_and_within_the_filter(gain):
    space = replace(SPACE, passband=(2.5, 30))
    values = FEATURE.extract(replace(chunk(gain), space=space))["values"]
    assert np.isfinite(values).all() and values.shape == (3, 4 * (2 * 28 + 4)) and FEATURE.reach(space) == 30
