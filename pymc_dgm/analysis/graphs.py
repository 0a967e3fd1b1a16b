"""Hand a network to graph tools."""

import io
import os
from pathlib import Path

import networkx as nx

from pymc_dgm.analysis.selection import select_edges
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.files import write_atomically
from pymc_dgm.results.result import draws_of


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
    buffer = io.BytesIO()
    nx.write_graphml_xml(to_networkx(net, min_inclusion=min_inclusion, fdr=fdr, scale=scale), buffer)
    content = buffer.getvalue()
    for ours, javas in ((b"nan", b"NaN"), (b"inf", b"Infinity")):  # GraphML's numbers are Java's
        content = content.replace(b">%b</data>" % ours, b">%b</data>" % javas)
    return write_atomically(path, content)
