"""Only numbers are respelled for GraphML."""

import networkx as nx
import numpy as np

from pymc_dgm.analysis.graphs import as_graphml


def test_texts_that_look_like_special_numbers_stay_as_they_are():
    graph = nx.Graph()
    graph.add_nodes_from([("nan", {"kind": "inf"}), (">inf</data>", {"kind": "nan"})])
    graph.add_edge("nan", ">inf</data>", lower=-np.inf, upper=np.inf, r_hat=np.nan)
    content = as_graphml(graph)
    assert dict(nx.parse_graphml(content).nodes(data=True)) == dict(graph.nodes(data=True))
    assert all(content.count(number) == 1 for number in (b">NaN<", b">Infinity<", b">-Infinity<"))
