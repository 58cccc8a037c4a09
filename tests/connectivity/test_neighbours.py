import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

from eegaware.connectivity.embedding import Embedding
from eegaware.connectivity.neighbours import find_neighbours
from eegaware.connectivity.scaling import rescale
from tests.connectivity import plain

SIGNALS = {
    "white": lambda rng, n: rng.standard_normal(n),
    "delta": lambda rng, n: plain.band_noise((n,), (1, 4), rng),
    "gamma": lambda rng, n: plain.band_noise((n,), (30, 45), rng),
    "heavy tails": lambda rng, n: rng.standard_cauchy(n),
    "three levels": lambda rng, n: rng.integers(3, size=n),
    "integer walk": lambda rng, n: 5000 + rng.integers(-3, 4, n).cumsum(),
    "clipped": lambda rng, n: plain.band_noise((n,), (1, 4), rng).clip(-0.1, 0.1),
    "ramp": lambda rng, n: np.arange(n),
    "flat": lambda rng, n: np.zeros(n),
}


def search(signal, embedding):
    """Neighbours and distances in order of time."""
    table = find_neighbours(signal[None], embedding)
    vectors = embedding.vectors(len(signal))
    times, squared = (part[0].swapaxes(1, 2).reshape(-1, part.shape[2])[:vectors] for part in table)
    order = np.argsort(times[:, 0])
    assert_array_equal(times[order, 0], np.arange(vectors))
    return times[order, 1:], np.sqrt(squared[order])


@pytest.mark.parametrize("kind", SIGNALS)
def test_search_is_exact_and_ties_go_to_the_earlier_vector(kind):
    rng = np.random.default_rng(0)
    for vectors in (15, 16, 17, 33, *rng.integers(34, 400, 8)):
        embedding = Embedding(int(rng.integers(2, 5)), int(rng.integers(1, 4)), int(rng.integers(0, 5)))
        signal = SIGNALS[kind](rng, vectors + embedding.offsets[-1]).astype(np.float32)
        points = plain.embed(signal.astype(float), embedding.dimension, embedding.lag)
        nearest, distances = plain.neighbours(points, embedding.exclusion)
        found, found_distances = search(signal, embedding)
        assert_allclose(found_distances, distances, rtol=1e-6)
        if kind != "heavy tails":  # whose far outliers are at distances that float32 cannot tell apart
            assert_array_equal(found, nearest)


def test_a_deep_tree_agrees_with_scipy():
    signal = plain.band_noise((40_000,), (1, 30)).astype(np.float32)
    points = plain.embed(signal, 3, 1)
    assert_allclose(search(signal, Embedding())[1], KDTree(points).query(points, 5)[0][:, 1:], rtol=1e-6)


def test_quantised_channels_become_whole_numbers_even_if_no_change_is_one_step():
    counts = np.array([0, 40, 77, 40, 151, 113, 0, 37])
    scaled = rescale((counts * 1e-7 + 1e-3)[None, None])
    assert_array_equal(np.diff(scaled.values[0, 0]), np.diff(counts))
    assert scaled.unit.item() == pytest.approx(1e-7)


def test_ties_at_distance_zero_survive_a_cpu_that_flushes_subnormal_numbers():
    import torch

    signal = np.random.default_rng(0).integers(3, size=300).astype(np.float32)
    expected = search(signal, Embedding())
    torch.set_flush_denormal(True)  # as during the fit of a network
    try:
        found = search(signal, Embedding())
    finally:
        torch.set_flush_denormal(False)
    assert not expected[1][:, 0].any()
    assert_array_equal(found[0], expected[0])
