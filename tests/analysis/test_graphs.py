import networkx as nx
import pytest

import pymc_dgm as dgm
from tests.networks import fit


def test_graphml_holds_every_node_and_edge(any_net, tmp_path):
    graph = nx.read_graphml(dgm.write_graphml(any_net, tmp_path / "n.graphml"))
    assert list(graph) == list(any_net.weights) == list(dgm.to_networkx(any_net))
    assert graph.number_of_edges() == len(any_net.edges())
    for edge in any_net.edges().itertuples():
        assert graph.edges[edge.source, edge.target]["weight"] == pytest.approx(edge.weight)
        assert graph.edges[edge.source, edge.target]["signed"] == edge.signed


def test_graphml_spells_a_missing_number_as_java_does(binary_data, tmp_path):
    forced = fit(binary_data.iloc[:, :2].set_axis(["nan", "b"], axis="columns"), prior=dgm.SpikeSlab(1.0))
    text = dgm.write_graphml(forced, tmp_path / "n.graphml").read_text()
    assert ">NaN<" in text and ">nan<" not in text and 'id="nan"' in text
