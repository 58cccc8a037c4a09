"""What holds for every measure."""

import subprocess
import sys
import tracemalloc

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eegaware.errors import InputError
from tests.connectivity import plain
from tests.connectivity.measures import MEASURES

RANGES = {"sccm": (0, 0.93), "wpli": (0, 1), "pli": (0, 1), "orthogonal_aec": (0, 1)}
every_measure = pytest.mark.parametrize("name", MEASURES)


@every_measure
def test_random_shapes_give_bounded_matrices_that_follow_their_channels(name):
    rng = np.random.default_rng(0)
    low, high = RANGES.get(name, (-1, 1))
    for _ in range(15):
        channels, samples = rng.integers(1, 36), rng.integers(9, 200)
        x = rng.standard_t(2, (*rng.integers(1, 3, rng.integers(3)), channels, samples))
        result, order = MEASURES[name](x), rng.permutation(channels)
        assert result.shape == (*x.shape[:-1], channels) and result.dtype == np.float32
        assert low <= result.min() and result.max() <= high
        assert not np.diagonal(result, axis1=-2, axis2=-1).any()
        assert_allclose(MEASURES[name](x[..., order, :]), result[..., order, :][..., order], atol=1e-5)


@every_measure
def test_windows_do_not_affect_each_other_whatever_the_memory_layout(name):
    signal = plain.mixed_noise(5, 3000).astype(np.float32)
    signal.flags.writeable = False
    windows = np.lib.stride_tricks.sliding_window_view(signal, 1000, axis=1)[:, ::50].swapaxes(0, 1)[:40]
    alone = np.stack([MEASURES[name](window) for window in windows])
    assert_allclose(MEASURES[name](windows), alone, atol=1e-6)
    assert_array_equal(
        MEASURES[name](np.asfortranarray(windows.reshape(2, 20, 5, -1))), alone.reshape(2, 20, 5, 5)
    )
    assert_allclose(MEASURES[name](windows[0].astype(">f4")), alone[0], atol=1e-6)
    assert MEASURES[name](windows[:0]).shape == (0, 5, 5)


@every_measure
@pytest.mark.parametrize("shape", [(70, 1000), (130, 4, 1000)], ids=["one big window", "many small ones"])
def test_the_thread_count_changes_nothing(name, shape, monkeypatch):
    x, results = plain.band_noise(shape), []
    for threads in (1, 3):
        monkeypatch.setattr(numba, "get_num_threads", lambda threads=threads: threads)
        results.append(MEASURES[name](x))
    assert_array_equal(*results)


@every_measure
def test_the_unit_changes_nothing(name):
    x = plain.mixed_noise(4, 500)
    units = [1e-100, 1e-6, 1e6, 1e100] + ([] if name == "paper" else [np.array([[1e-6], [1], [3], [1e4]])])
    for unit in units:
        assert_allclose(MEASURES[name](x * unit), MEASURES[name](x), atol=1e-5)


@every_measure
@pytest.mark.parametrize("level", [0, 3.3e-5])
def test_a_flat_channel_scores_zero_and_leaves_the_others_alone(name, level):
    x = plain.mixed_noise(3, 301)
    result = MEASURES[name](np.vstack([np.full(301, level), x]))
    assert not result[0].any() and not result[:, 0].any()
    assert_allclose(result[1:, 1:], MEASURES[name](x), atol=1e-6)
    assert not MEASURES[name](np.full((3, 301), level)).any()


@every_measure
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_value_that_is_not_finite_is_located(name, bad):
    x = np.ones((2, 3, 4, 50))
    x[1, 2, 3, 17] = bad
    with pytest.raises(InputError, match=rf"is {bad} at \[1, 2, 3, 17\]"):
        MEASURES[name](x)


@every_measure
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.ones(100), r"not \(100,\)"),
        (np.ones((0, 100)), r"not \(0, 100\)"),
        (np.ones((3, 1)), "at least 2 samples"),
        (np.ones((1000, 19)), "Transpose"),
        ([[1, 2, 3], [1, 2]], "as many samples"),
        ("recording.edf", "not str"),
        (np.ma.masked_equal(np.eye(20), 1), "masked"),
    ],
)
def test_what_is_not_a_signal_is_refused(name, x, message):
    with pytest.raises(InputError, match=message):
        MEASURES[name](x)


@pytest.mark.parametrize("name", ["paper", "orthogonal_aec"])
def test_memory_is_bounded_at_256_channels(name, monkeypatch):
    monkeypatch.setattr(numba, "get_num_threads", lambda: 1)
    window = np.random.default_rng(0).standard_normal((256, 1000))
    MEASURES[name](window[:2])
    tracemalloc.start()
    MEASURES[name](np.broadcast_to(window, (5, 256, 1000)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_importing_loads_no_heavy_library():
    heavy = {"torch", "mne", "sklearn", "pandas", "matplotlib", "scipy.signal", "scipy.fft", "hydra"}
    code = f"import sys, eegaware.connectivity; print(*{heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
