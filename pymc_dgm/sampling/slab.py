"""Learn the slab's variance from the table."""

from dataclasses import replace

import numpy as np

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.joint import SparseTheta, as_dense
from pymc_dgm.model.network_prior import SLAB_UNITS, SLABS, NetworkPrior, edge_kinds, wide_slab
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.mode import posterior_mode
from pymc_dgm.regression.selection import forward_selection

_COLLINEAR = 100.0  # The weight between two continuous nodes grows without bound as they near a straight line.
_OUTLYING = 2.0  # slab standard deviations


def _wide_variance(parameters: Parameters) -> float:
    return wide_slab(parameters.table.n_effective, parameters.n_nodes)


def wide_estimate(
    prior: NetworkPrior,
    parameters: Parameters,
    node: int,
    regression: Regression,
    start: np.ndarray | None = None,
    allows_collinear: bool = False,
) -> np.ndarray:
    """A node's θ·δ under a wide slab, unless one is given. It keeps the graph of ``start``, or else selects one."""
    prior = replace(prior, pairs=None)
    if prior.is_learned:
        prior = prior.with_slabs(
            _wide_variance(parameters) * np.array([1, 1, 1, _COLLINEAR if allows_collinear else 1])
        )
    own = prior.for_node(parameters, node)
    if start is None:
        return forward_selection(regression, own)
    return posterior_mode(regression, own, regression.squares(start) > 0, start)


def edge_totals(parameters: Parameters, node: int, squares: np.ndarray) -> np.ndarray:
    """A node's number of edges and their sum of squares, with a row for each of `SLABS`."""
    p = parameters.n_nodes
    kinds = edge_kinds(parameters, node, np.arange(p))
    return (kinds == np.arange(len(SLABS))[:, None]) @ np.column_stack([squares[:p] > 0, squares[:p]])


def learn_slab(prior: NetworkPrior, parameters: Parameters, totals: list[np.ndarray]) -> NetworkPrior:
    """Average the squared weights in some nodes' `edge_totals`, with the wide slab as one more of each kind."""
    counts, squares = np.sum(totals, axis=0).T
    return prior.with_slabs((squares + _wide_variance(parameters) * SLAB_UNITS) / (counts + 1))


def node_prior(
    prior: NetworkPrior,
    parameters: Parameters,
    node: int,
    regression: Regression,
    start: np.ndarray | None = None,
    selected: SparseTheta | None = None,
) -> tuple[Prior, np.ndarray | None]:
    """A node's prior, and its `wide_estimate` if one was needed or the graph of ``start`` is to be kept.

    A learned slab suits the typical edge and would shrink a far stronger one out of its own interval, so such an edge
    gets its squared estimate as its variance. ``selected`` is an earlier `wide_estimate`, which spares selecting again.
    """
    own = prior.for_node(parameters, node)
    if start is None and not prior.is_learned:
        return own, None
    if selected is not None and not parameters.table.is_continuous[node]:
        estimate = as_dense(selected, regression.size)
    else:
        estimate = wide_estimate(prior, parameters, node, regression, start, allows_collinear=True)
    if not prior.is_learned:
        return own, estimate
    ratio = regression.squares(estimate * np.sqrt(own.precision)) / regression.sizes
    is_edge = ~regression.is_field & (np.arange(len(ratio)) % len(parameters.widths) < parameters.n_nodes)
    if prior.pairs is not None:  # Their variances allow for outlying edges already.
        is_edge[: parameters.n_nodes] &= np.isnan(prior.pairs.variance[node])
    widening = np.where(is_edge & (ratio > _OUTLYING**2), ratio, 1.0)
    return own._replace(precision=own.precision / widening[regression.data.block]), estimate
