"""Groups of nodes that are linked more among themselves than to the rest."""

from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pymc_dgm.analysis.whole_networks import network_draws, require_whole
from pymc_dgm.priors import require_positive
from pymc_dgm.results.estimates import Estimates, factors_of, require_network
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.settings import require_count

_TRIES = 10  # of the search, for the one partition that is reported


class Communities(NamedTuple):
    """Made by `communities`.

    ``membership`` numbers each node's community from 1, the largest first, and can be given as ``groups``.
    ``together`` has the share of draws in which each two nodes fall in one community. ``stability`` is a
    node's mean share with the other members of its community; for a node alone, the share in which it is so.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.communities(net).together.shape
    (3, 3)
    """

    membership: pd.Series
    together: pd.DataFrame
    stability: pd.Series


def partition(weights: csr_array, resolution: float, seed: int, tries: int = 1) -> np.ndarray:
    """Each node's community from 0, the largest first: the best of some Louvain searches."""
    graph = nx.from_scipy_sparse_array(weights)
    codes = np.arange(weights.shape[0])
    if graph.number_of_edges():
        found = [nx.community.louvain_communities(graph, resolution=resolution, seed=seed + k) for k in range(tries)]
        if tries > 1:
            found.sort(key=lambda parts: -nx.community.modularity(graph, parts, resolution=resolution))
        for code, members in enumerate(sorted(found[0], key=lambda members: (-len(members), min(members)))):
            codes[list(members)] = code
    return codes


def communities(net: Estimates, *, resolution: float = 1.0, draws: int = 200, scale: str | None = None) -> Communities:
    """Find communities by the Louvain method, in the network of `Network.edges` and in posterior draws.

    Weights count by their size, so a reverse-keyed item stays with its scale.

    Parameters
    ----------
    net : Network
    resolution : float
        A higher one gives smaller communities.
    draws : int
        About how many posterior draws are searched.
    scale : str, optional
        The unit of the weights, as in `centrality`.

    Returns
    -------
    Communities

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.communities(net).membership.to_dict()
    {'x0': 1, 'x1': 1, 'x2': 1}
    """
    require_network(net, "communities")
    posterior, names = draws_of(net), labels_of(net).rename("node")
    require_positive(resolution=resolution)
    require_whole(posterior, "Communities")
    scale = usual_scale(posterior, scale)
    p = len(names)
    graphs = network_draws(posterior, factors_of(net, scale), require_count("draws", draws, 1))
    together, alone = np.zeros((p, p), np.float32), np.zeros(p)
    for seed, graph in enumerate(graphs.graphs()):
        codes = partition(graph, resolution, seed)
        together += codes[:, None] == codes
        alone += np.bincount(codes)[codes] == 1
    together, alone = together / graphs.weights.shape[0], alone / graphs.weights.shape[0]
    edges = net.edges(scale=scale)
    ends = names.get_indexer(edges.source), names.get_indexer(edges.target)
    codes = partition(csr_array((edges.weight.abs(), ends), shape=(p, p)), resolution, 0, _TRIES)
    others = np.bincount(codes)[codes] - 1
    with_others = (np.sum(together, axis=1, where=codes[:, None] == codes) - 1) / np.maximum(others, 1)
    return Communities(
        pd.Series(codes + 1, names, name="community"),
        pd.DataFrame(together, names, names),
        pd.Series(np.where(others > 0, with_others, alone), names, name="stability"),
    )
