"""How strongly domains are linked, and their clustering."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from pymc_dgm.analysis.domains import Domains, domain_codes
from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.errors import InputError
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.result import draws_of

_CLUSTERED_DRAWS = 500


class GroupClusters(NamedTuple):
    """A SciPy ``linkage`` of the groups in ``labels``, and each merge's ``members`` and ``support``.

    Support is the share of posterior draws whose own tree has the same cluster.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> clusters = dgm.cluster_groups(net, ["a", "b", "c"])
    >>> clusters.labels, clusters.linkage.shape
    (['a', 'b', 'c'], (2, 4))
    """

    linkage: np.ndarray
    labels: list[Any]
    members: list[tuple[Any, ...]]
    support: np.ndarray


def _phi_draws(net: Estimates, groups: Domains) -> tuple[np.ndarray, list[Any]]:
    """Draws × domains × domains: the share of a domain's possible edges to another that its regressions have."""
    posterior = draws_of(net)
    codes, labels = domain_codes(groups, posterior.table)
    for name in posterior.table.names:
        posterior.fitted(name)  # This raises for a node that was not fitted.
    counts = np.zeros((posterior.size, len(labels), len(labels)), np.float32)
    for node in posterior.nodes:
        edges = posterior.weights(node).tocoo()
        np.add.at(counts[:, codes[node]], (edges.row, codes[edges.col]), 1)
    sizes = np.bincount(codes)
    possible = np.outer(sizes, sizes) - np.diag(sizes)
    return counts / np.where(possible > 0, possible, np.nan), labels


def group_matrix(net: Estimates, groups: Domains, ci_prob: float = 0.95) -> xr.Dataset:
    """The paper's φ: the mean inclusion probability of the pairs that link two groups of nodes.

    Parameters
    ----------
    net : Network
    groups : dict, Series, list or function
        ``{group: [nodes]}``, ``{node: group}``, a list with each node's group, or a function of a node's name.
    ci_prob : float
        The probability of each interval.

    Returns
    -------
    xarray.Dataset
        ``phi``, ``lower`` and ``upper`` over (``group``, ``other``). A group of one has NaN on the diagonal.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> phi = dgm.group_matrix(net, {"ends": ["x0", "x2"], "middle": ["x1"]}).phi
    >>> float(phi.sel(group="ends", other="middle").round(2))
    1.0
    """
    require_network(net, "group_matrix")
    draws, labels = _phi_draws(net, groups)
    summary = mean_and_interval(np.concatenate([draws, draws.transpose(0, 2, 1)]), ci_prob)
    variables = {
        name: (("group", "other"), part) for name, part in zip(("phi", "lower", "upper"), summary, strict=True)
    }
    return xr.Dataset(variables, {"group": labels, "other": labels})


def _ward(phi: np.ndarray) -> tuple[np.ndarray, list[frozenset[int]]]:
    closeness = squareform((phi + phi.T) / 2, checks=False).astype(float)
    linked = closeness[closeness > 0]
    tree = linkage(1 / np.where(closeness > 0, closeness, linked.min() / 2 if len(linked) else 1), "ward")
    clusters = [frozenset([leaf]) for leaf in range(len(phi))]
    for left, right in tree[:, :2].astype(int):
        clusters.append(clusters[left] | clusters[right])
    return tree, clusters[len(phi) :]


def cluster_groups(net: Estimates, groups: Domains) -> GroupClusters:
    """Ward's clustering of groups on the distance 1/φ, as R's ``hclust(method="ward.D2")``.

    Groups with φ = 0 are put twice as far apart as the farthest pair that has any link.

    Parameters
    ----------
    net : Network
    groups : dict, Series, list or function
        Groups of nodes, as in `group_matrix`.

    Returns
    -------
    GroupClusters

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.cluster_groups(net, ["a", "b", "c"]).members[-1]
    ('a', 'b', 'c')
    """
    require_network(net, "cluster_groups")
    draws, labels = _phi_draws(net, groups)
    if len(labels) < 2:
        raise InputError("Clustering needs at least two groups.")
    tree, clusters = _ward(draws.mean(axis=0))
    sample = draws[np.linspace(0, len(draws) - 1, min(len(draws), _CLUSTERED_DRAWS)).astype(int)]
    # Shuffling the domains keeps ties among unlinked ones from always breaking the same way.
    seen = Counter[frozenset[int]]()
    rng = np.random.default_rng(0)
    for phi in sample:
        order = rng.permutation(len(labels))
        seen.update(frozenset(order[list(cluster)].tolist()) for cluster in _ward(phi[np.ix_(order, order)])[1])
    members = [tuple(labels[leaf] for leaf in sorted(cluster)) for cluster in clusters]
    return GroupClusters(tree, labels, members, np.array([seen[cluster] / len(sample) for cluster in clusters]))
