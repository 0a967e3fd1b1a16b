"""Hand a network to graph tools."""

import io
import os
from pathlib import Path

import networkx as nx

from pymc_dgm.analysis.selection import select_edges
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.files import write_atomically
from pymc_dgm.results.result import draws_of

_JAVA_NUMBERS = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}  # GraphML spells its numbers as Java does.


def as_graphml(graph: nx.Graph) -> bytes:
    writer = nx.GraphMLWriter()
    writer.add_graph_element(graph)
    real_keys = {key.get("id") for key in writer.xml.iter("key") if key.get("attr.type") in ("float", "double")}
    for data in writer.xml.iter("data"):
        if data.get("key") in real_keys:
            data.text = _JAVA_NUMBERS.get(data.text, data.text)
    buffer = io.BytesIO()
    writer.dump(buffer)
    return buffer.getvalue()


def to_networkx(
    net: Estimates, *, min_inclusion: float | None = None, fdr: float | None = None, scale: str = "extremes"
) -> nx.Graph:
    """A graph of all nodes and the edges of `select_edges`, whose columns become edge attributes.

    Parameters
    ----------
    net : Network
    min_inclusion, fdr : float, optional
        Which edges to take, as in `select_edges`.
    scale : {"extremes", "step", "standardized"}
        The unit of the weights, as in `Network.edges`.

    Returns
    -------
    networkx.Graph

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> sorted(dgm.to_networkx(net).neighbors("x1"))
    ['x0', 'x2']
    """
    require_network(net, "to_networkx")
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from((column.name, {"kind": column.kind}) for column in draws_of(net).table.columns)
    for edge in select_edges(net, min_inclusion=min_inclusion, fdr=fdr, scale=scale).to_dict("records"):
        graph.add_edge(edge.pop("source"), edge.pop("target"), **edge)
    return graph


def write_graphml(
    net: Estimates,
    path: str | os.PathLike[str],
    *,
    min_inclusion: float | None = None,
    fdr: float | None = None,
    scale: str = "extremes",
) -> Path:
    """Write `to_networkx`'s graph as GraphML, for Gephi, Cytoscape or igraph.

    Parameters
    ----------
    net : Network
    path : path
        The file to write.
    min_inclusion, fdr : float, optional
        Which edges to take, as in `select_edges`.
    scale : {"extremes", "step", "standardized"}
        The unit of the weights, as in `Network.edges`.

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.write_graphml(net, "network.graphml").name
    'network.graphml'
    """
    require_network(net, "write_graphml")
    return write_atomically(path, as_graphml(to_networkx(net, min_inclusion=min_inclusion, fdr=fdr, scale=scale)))
