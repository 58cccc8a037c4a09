import numpy as np
import pytest
from scipy.linalg import inv, logm, sqrtm

from eegaware.features.base import Column, Example
from eegaware.features.covariance import Covariance
from tests.markers.signals import chunk_of, entry_of, noise, space_of

SPACE = space_of()


def example(feature, subject, data, space=SPACE):
    return Example(subject, "", [entry_of(feature, [chunk_of(space, data)])])


def mixed(seed, seconds=20):
    return np.random.default_rng(seed).normal(size=(4, 4)) @ noise(SPACE, seconds, seed)


def vectors(feature, cases, space=SPACE):
    state = feature.fit(cases, space, 0)
    return np.array([feature.transform(case.entries, space, [state])[0].case for case in cases])


def test_equals_the_formula_under_each_state():
    feature = Covariance(normalize="band", shrinkage=0.1)
    cases = [example(feature, str(seed), mixed(seed)) for seed in range(3)]
    states = [feature.fit(cases[:2], SPACE, 0), feature.fit(cases[1:], SPACE, 0)]
    covariance = np.cov(chunk_of(SPACE, mixed(0)).analytic("alpha").real[:, 500:1500])
    shrunk = 0.9 * covariance * 4 / covariance.trace() + 0.1 * np.eye(4)
    both = [*cases[2].entries, *cases[0].entries]
    for state, values in zip(states, feature.transform(both, SPACE, states), strict=True):
        whitener = inv(sqrtm(state["reference"][2]))
        expected = logm(whitener @ shrunk @ whitener)
        window = dict(zip(feature.columns(SPACE, "window", state), values.windows[4], strict=True))
        assert window[Column("covariance", "alpha", "Pz")] == pytest.approx(expected[2, 2], abs=1e-4)
        edge = window[Column("covariance", "alpha", "Cz", "T7")]
        assert edge == pytest.approx(2**0.5 * expected[1, 3], abs=1e-4)
        np.testing.assert_allclose(values.case, values.windows.mean(axis=0), atol=1e-6)


def test_the_reference_is_the_riemannian_mean():
    feature = Covariance()
    training = vectors(feature, [example(feature, str(seed), mixed(seed, 10)) for seed in range(5)])
    assert abs(training.mean(axis=0)).max() < 1e-3 < 0.1 < training.std()


def test_every_subject_weighs_the_same():
    feature = Covariance()
    a, b = example(feature, "a", mixed(0)), example(feature, "b", mixed(1))
    longer = a._replace(entries=list(a.entries) * 5)
    expected = feature.fit([a, b], SPACE, 0)["reference"]
    np.testing.assert_allclose(feature.fit([a, a, longer, b], SPACE, 0)["reference"], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("normalize", "sees_gain", "sees_slowing"), [("total", 0, 1), ("band", 0, 0), ("none", 1, 1)]
)
def test_what_each_normalisation_sees(normalize, sees_gain, sees_slowing):
    feature = Covariance(normalize=normalize)
    (entry,) = (plain := example(feature, "a", mixed(0))).entries
    slowed = {"covariances": entry["covariances"] * np.array([9, 3, 1, 1, 1], np.float32)[:, None]}
    original, louder, slower = vectors(
        feature, [plain, example(feature, "b", 1e6 * mixed(0)), Example("c", "", [slowed])]
    )
    assert (abs(louder - original).max() > 1e-3) == sees_gain
    assert (abs(slower - original).max() > 1e-3) == sees_slowing


@pytest.mark.parametrize("normalize", ["total", "band", "none"])
def test_rank_deficient_and_flat_signals(normalize):
    feature, data = Covariance(normalize=normalize), mixed(0)
    data[3] = data[:2].mean(axis=0)
    signals = [data - data.mean(axis=0), mixed(1), 0 * data]
    assert np.isfinite(vectors(feature, [example(feature, str(i), x) for i, x in enumerate(signals)])).all()


@pytest.mark.parametrize(("max_channels", "used"), [(64, 64), (None, 256)])
def test_256_channels_with_fewer_samples_than_that(max_channels, used):
    space = space_of(tuple(f"E{i}" for i in range(1, 257)), seconds=2)
    space.positions[:] = np.random.default_rng(0).normal(size=(256, 3))
    feature = Covariance(bands=("alpha",), max_channels=max_channels)
    values = vectors(feature, [example(feature, str(s), noise(space, 2, s), space) for s in (0, 1)], space)
    assert values.shape[1] == len(set(feature.columns(space, "case", {}))) == used * (used + 1) // 2
    assert np.isfinite(values).all()
