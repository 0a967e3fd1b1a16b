import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

from pymc_dgm.analysis import paths


@pytest.mark.parametrize("density", [0, 0.08, 0.3, 1])
@pytest.mark.parametrize("cells", [50, 10**6])
def test_both_measures_equal_those_of_networkx(density, cells, monkeypatch):
    monkeypatch.setattr(paths, "_CELLS", cells)
    rng = np.random.default_rng(0)
    weights = np.triu(rng.random((15, 15)) * (rng.random((15, 15)) < density), 1)
    graph = nx.from_numpy_array(np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0))
    closeness, betweenness = paths.closeness_and_betweenness(csr_array(weights))
    np.testing.assert_allclose(closeness * 14, [nx.harmonic_centrality(graph, distance="weight")[k] for k in graph])
    expected = nx.betweenness_centrality(graph, weight="weight", normalized=False)
    np.testing.assert_allclose(betweenness, list(expected.values()))
