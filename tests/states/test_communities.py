import numpy as np
import pytest

from eegaware.errors import InputError
from eegaware.states import louvain
from tests.states.plain import plain_louvain, plain_modularity_matrix


def signed_graph(seed, nodes):
    return np.corrcoef(np.random.default_rng(seed).standard_normal((nodes, 6)))


def modularity(weights, labels):
    return plain_modularity_matrix(weights)[labels[:, None] == labels].sum()


def partitions(nodes):
    found = [[0]]
    for _ in range(nodes - 1):
        found = [[*labels, label] for labels in found for label in range(max(labels) + 2)]
    return np.array(found)


@pytest.mark.parametrize("seed", range(8))
def test_reaches_the_best_of_all_partitions(seed):
    weights, every = signed_graph(seed, 8), partitions(8)
    together = every[:, :, None] == every[:, None, :]
    best = (together * plain_modularity_matrix(weights)).sum(axis=(1, 2)).max()
    assert louvain(weights).modularity == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_equals_the_plain_louvain(seed):
    weights = signed_graph(seed, 25)
    found = louvain(weights)
    assert found.modularity == pytest.approx(plain_louvain(weights)[1], abs=1e-12)
    assert found.modularity == pytest.approx(modularity(weights, found.labels), abs=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_no_merge_improves_a_single_run(seed):
    weights = signed_graph(seed, 60)
    labels, value = louvain(weights, runs=1, seed=seed)
    assert value == pytest.approx(modularity(weights, labels))
    assert (np.diff(np.bincount(labels)) <= 0).all()
    for a, b in zip(*np.triu_indices(labels.max() + 1, 1), strict=True):
        assert modularity(weights, np.where(labels == a, b, labels)) <= value + 1e-9


def test_without_negative_weights_it_is_newmans_modularity():
    weights = np.kron(np.eye(2), np.ones((3, 3))) - np.eye(6)
    weights[2, 3] = weights[3, 2] = 1
    labels, value = louvain(weights)
    assert labels.tolist() == [0, 0, 0, 1, 1, 1]
    assert value == pytest.approx(5 / 14)


def test_one_seed_gives_one_partition():
    weights = signed_graph(0, 80)
    assert np.array_equal(louvain(weights, runs=2, seed=3).labels, louvain(weights, runs=2, seed=3).labels)


@pytest.mark.parametrize("weights", [np.ones((1, 1)), np.zeros((3, 3))])
def test_a_graph_without_structure_has_no_modularity(weights):
    assert louvain(weights).modularity == 0


@pytest.mark.parametrize(
    "weights", [np.ones((2, 3)), np.triu(np.ones((3, 3))), np.full((2, 2), np.nan), np.ones(3)]
)
def test_refuses_what_is_no_graph(weights):
    with pytest.raises(InputError, match="symmetric"):
        louvain(weights)
