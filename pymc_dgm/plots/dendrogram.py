"""The clustering of domains as a tree."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from scipy.cluster.hierarchy import leaves_list

from pymc_dgm.analysis.domain_links import cluster_groups
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.drawing import looks
from pymc_dgm.plots import style
from pymc_dgm.results.estimates import Estimates, require_network

_MAX_SUPPORTS = 40


def plot_dendrogram(net: Estimates, groups: Domains, *, ax: Axes | None = None, width: float | None = None) -> Axes:
    """Draw `cluster_groups`. Each merge shows the share of posterior draws that have its cluster.

    Parameters
    ----------
    net : Network
    groups : dict, Series, list or function
        Groups of nodes, as in `group_matrix`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    width : float, optional
        Of a new figure, in inches. By default it fits a page.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> ax = dgm.plot_dendrogram(net, ["a", "b", "c"])
    """
    require_network(net, "plot_dendrogram")
    clusters = cluster_groups(net, groups)
    order = leaves_list(clusters.linkage)
    ax = style.axes(ax, style.width_of(width, 7), float(np.clip(1.5 + 0.25 * len(order), 3, style.PAGE_HEIGHT)))
    # Barely linked domains are so far apart on 1/φ that a linear axis would hide all the rest.
    lowest, highest = clusters.linkage[[0, -1], 2]
    is_log = highest > 20 * lowest
    base = lowest / 2 if is_log else 0.0
    places = list(np.argsort(order).astype(float))
    heights = [base] * len(order)
    for (left, right, height, size), support in zip(clusters.linkage, clusters.support, strict=True):
        a, b = int(left), int(right)
        ax.plot(
            [heights[a], height, height, heights[b]], [places[a], places[a], places[b], places[b]], color=looks.POSITIVE
        )
        places.append((places[a] + places[b]) / 2)
        heights.append(height)
        if size < len(order) <= _MAX_SUPPORTS:
            ax.annotate(
                f"{support:.0%}",
                (height, places[-1]),
                (-2, 0),
                textcoords="offset points",
                fontsize=7,
                ha="right",
                va="center",
            )
    style.label_ticks(ax.yaxis, [clusters.labels[leaf] for leaf in order])
    ax.set(
        xlabel="Ward distance on 1/φ\n(percentages: posterior support)",
        xscale="log" if is_log else "linear",
        xlim=(base, 1.05 * highest),
    )
    return ax
