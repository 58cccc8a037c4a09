"""The two experiments of docs/methods/selection.md, with a smaller search."""

import numpy as np
import pytest

from benchmarks.selection_quality import against_random, hypervolume, on_noise


def test_hypervolume_is_the_dominated_area():
    masks = np.arange(4) < np.array([[2], [1], [3]])
    assert hypervolume(masks, np.array([0.2, 0.6, 0.9])) == pytest.approx(0.25 * 0.4 + 0.5 * 0.8)


@pytest.mark.parametrize("seed", range(3))
def test_the_front_beats_random_search_with_the_same_budget(seed):
    result = against_random(seed, population=32, generations=25)
    assert result["MFFS"] > max(result["random"], result["random, small subsets"])


def test_on_noise_the_outer_accuracy_is_chance_though_the_inner_is_not():
    results = [on_noise(seed, population=20, generations=10) for seed in range(3)]
    assert np.mean([r["outer accuracy"] for r in results]) == pytest.approx(0.5, abs=0.07)
    assert np.mean([r["inner accuracy"] for r in results]) > 0.6
