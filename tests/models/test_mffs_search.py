import itertools

import numpy as np
import pytest

from eegaware.errors import InputError
from eegaware.models.mffs import evolution as mffs_search
from eegaware.models.mffs.evolution import breed, partition_points, search, swapped, task_weights
from eegaware.models.mffs.pareto import Solutions, crowding_distances, front_numbers, keys, survivors


def peeled_fronts(points):
    numbers, left = np.zeros(len(points), dtype=int), set(range(len(points)))
    while left:
        left = {
            i
            for i in left
            if any((points[j] <= points[i]).all() and (points[j] < points[i]).any() for j in left)
        }
        numbers[list(left)] += 1
    return numbers


def solutions(*rows):
    masks = np.array([[bit == "1" for bit in bits] for bits, _ in rows])
    return Solutions(masks, np.column_stack([[error for _, error in rows], masks.mean(axis=1)]))


def names(population):
    return {"".join("01"[int(bit)] for bit in mask) for mask in population.masks}


@pytest.mark.parametrize("seed", range(5))
def test_sorting_equals_peeling_off_fronts_even_with_ties(seed):
    points = np.random.default_rng(seed).integers(6, size=(40, 2)) / 6
    np.testing.assert_array_equal(front_numbers(points), peeled_fronts(points))


def test_crowding_is_the_gap_between_neighbours_of_the_same_front():
    points = np.array([[0, 8], [1, 4], [3, 2], [4, 0], [2, 9]], dtype=float)
    distances = crowding_distances(points, np.array([0, 0, 0, 0, 1]))
    np.testing.assert_allclose(distances, [np.inf, 3 / 4 + 6 / 8, 3 / 4 + 4 / 8, np.inf, np.inf])


def test_of_equally_good_solutions_the_unlike_one_survives():
    pool = solutions(("110000", 0.1), ("101000", 0.2), ("000011", 0.2), ("100100", 0.2), ("111000", 0.3))
    kept, places = survivors(pool, 3)
    assert names(kept) == {"110000", "000011", "111000"}
    assert places.tolist() == [0, 1, 2]


def test_all_distinct_solutions_survive_when_there_are_too_few():
    pool = solutions(("100", 0.1), ("010", 0.2), ("001", 0.2), ("100", 0.1))
    assert len(survivors(pool, 10)[0]) == 3


def test_an_overfull_front_keeps_its_ends():
    pool = solutions(("1000", 0.9), ("1100", 0.5), ("1110", 0.4), ("1111", 0.1))
    assert names(survivors(pool, 2)[0]) == {"1000", "1111"}


def test_a_swap_trades_one_feature_for_another():
    rng = np.random.default_rng(0)
    mask = np.arange(10) < 4
    assert ((other := swapped(mask, rng)).sum(), (other != mask).sum()) == (4, 2)
    assert swapped(np.ones(5, dtype=bool), rng).sum() == 4


def test_children_are_distinct_and_take_after_the_fitter_parents():
    rng = np.random.default_rng(0)
    masks = rng.random((400, 50)) < np.repeat([0.2, 0.8], 200)[:, None]
    children = breed(masks, masks.mean(axis=1), set(keys(masks)), rng)
    assert len(set(keys(children))) == len(children) > 380
    assert not set(keys(children)) & set(keys(masks))
    assert children.mean() == pytest.approx(0.75 * 0.2 + 0.25 * 0.8, abs=0.05)


def test_tasks_aim_at_the_widest_gaps_that_they_did_not_just_have():
    front = np.array([[0, 8], [1, 6], [4, 4], [8, 0]], dtype=float)  # gaps of 9, 36 and 45 degrees
    assert partition_points(front, []) == [(6, 2), (2.5, 5)]
    assert partition_points(front, [(6, 2)]) == [(0.5, 7), (2.5, 5)]
    assert partition_points(front, [(6, 2), (2.5, 5)]) == [(0.5, 7), (0.5, 7)]
    assert partition_points(front[:2], []) == [(0.5, 7), (0.5, 7)]
    assert partition_points(front[:1], []) == []


def test_weights_follow_the_aims_and_are_random_without_one():
    rng, ideal = np.random.default_rng(0), np.array([0.1, 0.1])
    assert task_weights([(0.4, 0.2), (0.2, 0.3)], ideal, rng) == (0.75, 0.33)
    same = np.array([task_weights([(0.4, 0.2)] * 2, ideal, rng) for _ in range(9)])
    none = np.array([task_weights([], ideal, rng) for _ in range(9)])
    assert (len(set(same[:, 0])), set(same[:, 1]), len(set(none.ravel()))) == (9, {0.75}, 18)


def test_a_search_without_progress_restarts_every_six_generations(monkeypatch):
    stalls = []
    monkeypatch.setattr(mffs_search, "partition_points", lambda *_: stalls.append(1) or [])
    for generations, expected in (5, 0), (6, 1), (11, 1), (12, 2):
        stalls.clear()
        search(lambda _: 0.5, 1, population=8, generations=generations)
        assert len(stalls) == expected


@pytest.mark.parametrize("scalarising", ["sum", "chebyshev"])
def test_the_true_front_of_a_known_function_is_found(scalarising):
    worth = np.zeros(40)
    worth[[7, 19, 33, 2]] = 0.4, 0.3, 0.2, 0.1
    front = search(lambda mask: round(1 - worth[mask].sum(), 9), 40, population=40, scalarising=scalarising)
    assert [np.flatnonzero(mask).tolist() for mask in front.masks] == [
        [7],
        [7, 19],
        [7, 19, 33],
        [2, 7, 19, 33],
    ]
    np.testing.assert_allclose(front.errors, [0.6, 0.3, 0.1, 0])
    np.testing.assert_array_equal(front.best, worth > 0)


@pytest.mark.parametrize("features", [1, 2, 3, 5])
def test_few_features_are_searched_in_full_and_each_subset_once(features):
    rng = np.random.default_rng(features)
    errors = {bits: rng.random() for bits in itertools.product([False, True], repeat=features) if any(bits)}
    asked = []
    front = search(lambda mask: asked.append(tuple(mask)) or errors[asked[-1]], features, generations=20)
    assert sorted(asked) == sorted(errors)
    assert tuple(front.best) == min(errors, key=errors.get)


@pytest.mark.parametrize("options", [{"population": 3}, {"generations": -1}, {"scalarising": "mean"}])
def test_bad_settings_are_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}="):
        search(np.mean, 5, **options)
