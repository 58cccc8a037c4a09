import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegaware.errors import InputError
from eegaware.states import graph_measures, louvain


@pytest.mark.parametrize("binary", [False, True])
def test_equals_networkx(binary):
    nx = pytest.importorskip("networkx")
    rng = np.random.default_rng(0)
    upper = np.triu(rng.random((15, 15)) * (rng.random((15, 15)) < 0.5), 1)
    weights = np.ceil(upper + upper.T) if binary else upper + upper.T
    graph, found, labels = (
        nx.from_numpy_array(weights),
        graph_measures(weights),
        louvain(weights, runs=50).labels,
    )
    modules = [set(np.flatnonzero(labels == k)) for k in set(labels)]
    assert found.clustering == pytest.approx(nx.average_clustering(graph, weight="weight"))
    assert found.path_length == pytest.approx(
        nx.average_shortest_path_length(graph, weight=lambda a, b, edge: 1 / edge["weight"])
    )
    assert found.modularity == pytest.approx(nx.community.modularity(graph, modules))
    assert (
        found.modularity
        >= nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=0)) - 1e-9
    )


def test_two_cliques_with_and_without_a_bridge_and_no_edges():
    apart = np.kron(np.eye(2), np.ones((4, 4)))
    bridged = apart.copy()
    bridged[0, 4] = bridged[4, 0] = 1
    found = np.array(graph_measures([apart, bridged, -apart])).T
    shares = [1 - 0.75**2 - 0.25**2] * 2 + [0] * 6
    assert_allclose(found[0], [1, 1, 0.5, 0, 0], atol=1e-12)
    assert_allclose(found[1], [7 / 8, 52 / 28, 12 / 13 - 0.5, np.mean(shares), np.std(shares)])
    assert np.isnan(found[2]).all()


def test_a_directed_network_is_refused():
    with pytest.raises(InputError, match="undirected"):
        graph_measures(np.triu(np.ones((4, 4))))
