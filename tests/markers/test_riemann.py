import numpy as np
import pytest
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space

from eegaware.markers.riemann import riemannian_mean, tangent_vectors


@pytest.mark.parametrize("spread", [0.1, 2])
def test_the_mean_and_the_tangent_space_are_pyriemanns(spread):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((20, 6, 9)) * np.exp(spread * rng.standard_normal((20, 6, 1)))
    matrices, weights = x @ x.swapaxes(1, 2), rng.random(20)
    expected = mean_riemann(matrices, sample_weight=weights / weights.sum(), maxiter=300)
    np.testing.assert_allclose(riemannian_mean(matrices, weights), expected, atol=1e-3 * expected.max())
    np.testing.assert_allclose(
        tangent_vectors(matrices, expected), tangent_space(matrices, expected), atol=1e-6
    )
