import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_mutual_info_score
from sklearn.metrics.cluster import contingency_matrix

from eegaware.connectivity import ccm, convergence, fuzzsccm, sccm
from eegaware.connectivity.information import adjusted_information
from eegaware.errors import InputError
from eegaware.simulate import henon
from tests.connectivity import plain
from tests.connectivity.measures import CROSS_MAPS

every_cross_map = pytest.mark.parametrize("name", CROSS_MAPS)


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize("name", ["alpha", "delta", "henon"])
def test_fuzzsccm_matches_the_authors_script(shared_data, name, unit):
    reference = np.load(shared_data / "reference" / f"fuzzsccm_{name}.npz")
    assert_allclose(fuzzsccm(reference["signals"] * unit), reference["fuzzsccm"], atol=0.005)


@pytest.mark.parametrize(("dimension", "lag"), [(3, 1), (4, 2)])
def test_ccm_matches_kedm(dimension, lag):
    kedm = pytest.importorskip("kedm")
    x = plain.mixed_noise(5, 600)
    expected = kedm.xmap(x.T, [dimension] * 5, tau=lag, Tp=0).T * (1 - np.eye(5))
    assert_allclose(ccm(x, dimension=dimension, lag=lag), expected, atol=1e-4)


def test_horizon_matches_kedm():
    kedm = pytest.importorskip("kedm")
    driver, follower = x = plain.mixed_noise(2, 300)
    # The last two estimates lie beyond the signal. kedm.xmap scores them too, so it is no reference here.
    estimates = kedm.simplex(follower, follower, target=driver, E=3, tau=1, Tp=2)[:-2]
    assert ccm(x, horizon=2)[0, 1] == pytest.approx(plain.pearson(estimates, driver[4:]), abs=1e-4)


@every_cross_map
@pytest.mark.parametrize(
    "options",
    [{}, {"lag": 3}, {"exclusion": 20}, {"horizon": 4}, {"horizon": -3, "lag": 2}, {"dimension": 4}],
    ids=str,
)
def test_equals_its_plain_twin(name, options):
    x = plain.mixed_noise(3, 301)
    assert_allclose(CROSS_MAPS[name](x, **options), getattr(plain, name)(x, **options), atol=1e-4)


@pytest.mark.parametrize("name", ["ccm", "sccm", "pooled"])
def test_two_dimensions_equal_the_plain_twin(name):
    x = plain.mixed_noise(3, 200)
    assert_allclose(CROSS_MAPS[name](x, dimension=2), getattr(plain, name)(x, dimension=2), atol=1e-4)


@pytest.mark.parametrize("dimension", [3, 4])
@pytest.mark.parametrize("k", [0.1, 1])
@pytest.mark.parametrize("name", ["paper", "pooled"])
def test_fuzzy_width_equals_the_plain_twin(name, k, dimension):
    x, options = plain.mixed_noise(3, 200), {"k": k, "dimension": dimension}
    assert_allclose(CROSS_MAPS[name](x, **options), getattr(plain, name)(x, **options), atol=1e-4)


@pytest.mark.parametrize("name", ["ccm", "paper", "pooled"])
def test_channels_beyond_one_register_equal_the_plain_twin(name):
    x = plain.mixed_noise(19, 100)
    assert_allclose(CROSS_MAPS[name](x), getattr(plain, name)(x), atol=1e-4)


@every_cross_map
@pytest.mark.parametrize("dimension", [3, 4])
@pytest.mark.parametrize("size", [1, 4, 30])
def test_quantised_signals_tie_the_same_way_in_every_unit(name, size, dimension):
    counts = np.rint(size * plain.mixed_noise(3, 300))
    result = CROSS_MAPS[name](counts.astype(np.int16), dimension=dimension)
    assert_allclose(result, getattr(plain, name)(counts, dimension=dimension), atol=1e-4)
    volts = counts * 0.3051e-6 + 2e-5
    for signal in (volts, volts.astype(np.float32)):
        assert_allclose(CROSS_MAPS[name](signal, dimension=dimension), result, atol=1e-5)


def test_neighbours_at_distance_zero_share_all_the_weight():
    # Each vector of a signal that is played twice has one exact twin, which must decide alone.
    once = np.random.default_rng(0).standard_normal((2, 100))
    twice = np.hstack([once, once, once[:, :2]])
    assert ccm(twice)[0, 1] == pytest.approx(1)


@every_cross_map
def test_a_flat_stretch_and_a_huge_spike_equal_the_plain_twin(name):
    x = plain.mixed_noise(3, 300)
    x[0, 50:120], x[1, 200] = 0, 300
    assert_allclose(CROSS_MAPS[name](x), getattr(plain, name)(x), atol=0.005)


@pytest.mark.parametrize(
    ("coupling", "table"),
    [(0.1, (0.52, 0.64, 0.62, 0.71)), (0.3, (0.84, 0.81, 0.79, 0.87)), (0.5, (0.92, 0.85, 0.87, 0.93))],
)
def test_henon_table_with_direction(coupling, table):
    runs = np.stack([henon(1000, coupling, seed=seed) for seed in range(20)])
    for measure, expected in zip(CROSS_MAPS.values(), table, strict=True):
        (_, forward), (backward, _) = measure(runs).mean(axis=0)
        assert forward == pytest.approx(expected, abs=0.02)
        assert backward < forward - 0.5
        if coupling == 0.1:  # SCCM is clipped at 0 and then rooted, so chance alone lifts its mean to 0.05
            assert backward < (0.08 if measure is sccm else 0.05)


def test_horizon_finds_the_delay():
    driver = np.random.default_rng(0).standard_normal(507)
    x = np.stack([driver[7:], driver[:-7]])
    assert ccm(x, horizon=-7)[0, 1] > 0.95
    assert abs(ccm(x, horizon=7)[0, 1]) < 0.2


def test_pooled_score_is_near_zero_without_coupling_and_ignores_other_channels():
    x = plain.band_noise((8, 1000))
    pooled, pairs = fuzzsccm(x, score="pooled"), ~np.eye(8, dtype=bool)
    assert abs(pooled[pairs].mean()) < 0.06 < fuzzsccm(x)[pairs].mean()
    assert_array_equal(fuzzsccm(x[:2], score="pooled"), pooled[:2, :2])


def test_sccm_reaches_its_ceiling_when_patterns_are_estimated_without_fault():
    periodic = np.tile([0, 3, 1, 7, 4], (2, 40))
    assert sccm(periodic)[0, 1] == pytest.approx(np.sqrt(1 - np.exp(-2)))


def test_sccm_of_a_single_pattern_is_zero():
    assert not sccm(np.tile(np.arange(100.0) ** 2, (2, 1))).any()


@pytest.mark.parametrize(("total", "classes"), [(12, 6), (500, 24), (9000, 2)])
def test_adjusted_information_matches_scikit_learn(total, classes):
    rng = np.random.default_rng(total)
    a = rng.integers(classes, size=total)
    b = np.where(rng.random(total) < 0.4, a, rng.integers(classes, size=total))
    table, counts = contingency_matrix(a, b), np.zeros((1, classes, classes, 1), np.int32)
    counts[0, : table.shape[0], : table.shape[1], 0] = table
    assert adjusted_information(counts, total).item() == pytest.approx(
        adjusted_mutual_info_score(a, b), abs=1e-6
    )


def test_skill_converges_only_in_the_causal_direction():
    curve = convergence(henon(2000, 0.2), [50, 200, 2000], measure="ccm")
    assert (np.diff(curve[:, 0, 1]) > 0.1).all()
    assert abs(curve[:, 1, 0]).max() < 0.2


def test_convergence_averages_evenly_spaced_stretches():
    x = plain.band_noise((2, 3, 300))
    curve = convergence(x, [100, 300], segments=3, score="pooled", lag=2)
    thirds = fuzzsccm(np.stack(np.split(x, 3, axis=-1)), score="pooled", lag=2)
    assert_allclose(curve[:, 0], thirds.mean(axis=0), atol=1e-6)
    assert_array_equal(curve[:, 1], fuzzsccm(x, score="pooled", lag=2))


@every_cross_map
def test_the_shortest_window_works_and_one_sample_less_is_refused(name):
    x, options = plain.mixed_noise(2, 16), {"lag": 2, "exclusion": 3, "horizon": 1}
    assert_allclose(CROSS_MAPS[name](x, **options), getattr(plain, name)(x, **options), atol=1e-3)
    with pytest.raises(InputError, match=r"15 samples is too short.*at least 16"):
        CROSS_MAPS[name](x[:, 1:], **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: ccm(x, lag=0), "lag=0"),
        (lambda x: ccm(x, lag=1.5), "whole number"),
        (lambda x: ccm(x, exclusion=-1), "negative"),
        (lambda x: ccm(x + 1j), "real part"),
        (lambda x: sccm(x, dimension=7), "sccm takes 2 to 6"),
        (lambda x: fuzzsccm(x, dimension=2), "score=paper takes 3"),
        (lambda x: fuzzsccm(x, score="Paper"), "paper or pooled"),
        (lambda x: fuzzsccm(x, k=0), "above 0"),
        (lambda x: convergence(x, [101]), "at most the signal's 100"),
        (lambda x: convergence(x, [5]), "too short"),
        (lambda x: convergence(x, 50), "list of library lengths"),
        (lambda x: convergence(x, [50], measure="wpli"), "choose one of"),
        (lambda x: convergence(x, [50], measure="ccm", score="pooled"), "ccm has no such option"),
    ],
)
def test_bad_settings_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(plain.mixed_noise(2, 100))
