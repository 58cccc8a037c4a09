import numpy as np
import pytest
from scipy.stats import skew

from eegaware.connectivity import wsmi
from eegaware.errors import InputError
from eegaware.markers import correntropy
from eegaware.markers.neuromodulation import similarity
from tests.markers.plain import plain_correntropy
from tests.markers.signals import bursting


def plain_similarity(x):
    sigma = 1.06 * x.std() * x.size**-0.2 / 1.5
    return (np.exp(-((x[:, None] - x) ** 2) / (2 * sigma**2)).mean(axis=2).sum(axis=1) - 1) / (len(x) - 1)


def plain_share(c, values):
    backgrounds = [c >= np.percentile(c, rho) for rho in range(10, 91, 5)]
    return 1 - min((b for b in backgrounds if b.sum() >= 3), key=lambda b: abs(skew(values[b], None))).mean()


@pytest.mark.parametrize("seed", range(6))
def test_equals_the_formulas(seed):
    rng = np.random.default_rng(seed)
    segments = 3 + rng.standard_t(5, size=(rng.integers(5, 60), rng.integers(2, 5), rng.integers(20, 120)))
    x = segments.transpose(1, 0, 2)
    c = np.array([plain_similarity(channel) for channel in x])
    np.testing.assert_allclose(similarity(segments), c, atol=1e-6)
    for split, values in (("paper", x), ("similarity", c)):
        sc, ni = correntropy(segments, split=split)
        np.testing.assert_allclose(sc, (len(c) - 1) * plain_similarity(c), atol=1e-4)
        np.testing.assert_allclose(ni, [plain_share(*pair) for pair in zip(c, values, strict=True)])


def test_the_benchmark_peer_does_the_same_job():
    segments = np.random.default_rng(0).normal(size=(120, 3, 50)).astype(np.float32)
    np.testing.assert_allclose(correntropy(segments), plain_correntropy(segments), atol=1e-4)


def test_threads_change_nothing(monkeypatch):
    x = np.random.default_rng(0).normal(size=(60, 12, 400))
    results = []
    for threads in (1, 3):
        monkeypatch.setattr("numba.get_num_threads", lambda threads=threads: threads)
        results.append([*correntropy(x), wsmi(x), wsmi(np.hstack(x[:9]))])
    np.testing.assert_equal(*results)


def test_bursts_rank_lowest():
    segments, bursts = bursting(0.2, np.random.default_rng(0))
    assert bursts[0, similarity(segments)[0].argsort()[: bursts.sum()]].mean() > 0.85


@pytest.mark.parametrize("share", [0.15, 0.3])
def test_the_similarity_split_recovers_the_share_of_bursts(share):
    segments, _ = bursting(share, np.random.default_rng(0), 300, channels=20, together=False)
    assert np.median(correntropy(segments, split="similarity")[1]) == pytest.approx(share, abs=0.06)


def test_simultaneous_bursts_raise_sc():
    together, apart = (bursting(0.2, np.random.default_rng(0), 120, 8, same)[0] for same in (True, False))
    assert correntropy(together)[0].mean() > 1.3 * correntropy(apart)[0].mean()


def test_blocks_keep_sc_from_drifting_with_duration():
    segments, _ = bursting(0, np.random.default_rng(0), 600, 12)
    short = correntropy(segments[:70])[0].mean()
    assert correntropy(segments)[0].mean() == pytest.approx(short, rel=0.1)
    assert correntropy(segments, block=600)[0].mean() < 0.75 * short


@pytest.mark.parametrize("split", ["paper", "similarity"])
def test_unit_and_flat_channels_change_nothing(split):
    segments = np.random.default_rng(0).normal(size=(40, 3, 100))
    padded = np.concatenate([segments * 1e-6, np.full((40, 1, 100), 0.3)], axis=1)
    expected = np.pad(correntropy(segments, split=split), ((0, 0), (0, 1)))
    np.testing.assert_allclose(correntropy(padded, split=split), expected, atol=1e-4)
    assert not np.any(correntropy(np.zeros((9, 2, 10)), split=split))


@pytest.mark.parametrize(
    ("segments", "message"),
    [(np.ones((4, 2, 9)), "at least 5"), (np.full((9, 2, 9), np.nan), "NaN"), (np.ones((9, 9)), "channels")],
)
def test_refusals(segments, message):
    with pytest.raises(InputError, match=message):
        correntropy(segments)
