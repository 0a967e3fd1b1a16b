import networkx as nx
import pytest

import pymc_dgm as dgm


def test_graphml_holds_every_node_and_edge(any_net, tmp_path):
    graph = nx.read_graphml(dgm.write_graphml(any_net, tmp_path / "n.graphml"))
    assert list(graph) == list(any_net.weights) == list(dgm.to_networkx(any_net))
    assert graph.number_of_edges() == len(any_net.edges())
    for edge in any_net.edges().itertuples():
        assert graph.edges[edge.source, edge.target]["weight"] == pytest.approx(edge.weight)
        assert graph.edges[edge.source, edge.target]["signed"] == edge.signed
