from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal

from eegaware.features import Chunk, Space
from eegaware.features.coherency import Coherency
from eegaware.features.covariance import Covariance
from eegaware.features.shared.cross_spectra import narrow_bands

SPACE = Space(("a", "b", "c"), np.full((3, 3), np.nan), 100.0, {"all": (1, 45)}, 1000, 500)


def chunk(gains=(1, 1, 1), **more):
    """Make a chunk in which channel b follows channel a by 25 ms, a quarter of a cycle at 10 Hz."""
    a, noise, c = np.random.default_rng(0).standard_normal((3, 3000))
    data = np.array([a, (np.roll(a, 2) + np.roll(a, 3)) / 2 + 0.3 * noise, c]) * np.array(gains)[:, None]
    return Chunk(SPACE, 1e-5 * data.astype(np.float32), np.array([0, 500, 2000]), **more)


def scipys(window, low, high):
    at, density = signal.csd(window[None], window[:, None], 100, ("tukey", 0.2), 1000)
    return 0.1 * density[..., (at > low - 0.01) & (at < high - 0.01)].sum(axis=-1)


def test_it_is_the_logarithm_of_scipys_coherency():
    feature, signal_chunk = Coherency(edges=(8, 13)), chunk()
    matrix = scipys(signal_chunk.windows(signal_chunk.data)[1].astype(float), 8, 13)
    amplitudes = np.sqrt(np.diag(matrix).real)
    expected = linalg.logm(0.98 * matrix / np.outer(amplitudes, amplitudes) + 0.02 * np.eye(3))
    found = dict(
        zip(feature.columns(SPACE, "window", {}), feature.extract(signal_chunk)["values"][1], strict=True)
    )
    for (measure, _, a, b), value in found.items():
        entry = expected["abc".index(a), "abc".index(b or a)]
        assert value == pytest.approx(entry.real if measure == "coherency" else entry.imag, abs=0.01)
    assert found["lagged coherency", "8-13 Hz", "a", "b"] > 1


def test_neither_gains_nor_a_dead_channel_move_the_others():
    feature = Coherency()
    np.testing.assert_allclose(
        feature.extract(chunk((1, 50, 0.1)))["values"], feature.extract(chunk())["values"], atol=1e-3
    )
    two = replace(
        chunk(),
        space=replace(SPACE, channels=("a", "b"), positions=SPACE.positions[:2]),
        data=chunk().data[:2],
    )
    kept = ["c" not in column[2:] for column in feature.columns(SPACE, "window", {})]
    dead = feature.extract(chunk((1, 1, 0), lacking=("c",)))["values"]
    np.testing.assert_allclose(dead[:, kept], feature.extract(two)["values"], atol=1e-5)


def test_narrow_covariances_are_scipys_and_keep_to_the_runs_bands():
    signal_chunk = chunk()
    found = Covariance(edges=(1, 8, 13)).sources()[0].extract(signal_chunk)["covariances"][2, 1]
    expected = scipys(1e6 * signal_chunk.windows(signal_chunk.data)[2].astype(float), 8, 13).real[
        np.triu_indices(3)
    ]
    np.testing.assert_allclose(found, expected, atol=0.05)
    assert list(narrow_bands((1, 2, 20, 30, 45), replace(SPACE, bands={"x": (4, 25)}))) == [
        "4-20 Hz",
        "20-25 Hz",
    ]
