"""Learn the slab's variance, and if asked the share of pairs that are edges, from the table."""

from dataclasses import replace

import numpy as np

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.corrected import CorrectedDesign
from pymc_dgm.model.joint import SparseTheta, as_dense, as_sparse
from pymc_dgm.model.network_prior import SLAB_UNITS, SLABS, NetworkPrior, edge_kinds, wide_slab
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.mode import posterior_mode
from pymc_dgm.regression.selection import forward_selection

_COLLINEAR = 100.0  # the weight between two continuous nodes grows without bound as they near a straight line
_OUTLYING = 2.0  # slab standard deviations


def _wide_variance(parameters: Parameters) -> float:
    return wide_slab(parameters.table.n_effective, parameters.n_nodes)


def _wide(prior: NetworkPrior, parameters: Parameters, reach: float = 1.0) -> NetworkPrior:
    return prior.with_slabs(_wide_variance(parameters) * np.array([1, 1, 1, reach]))


def edge_totals(parameters: Parameters, node: int, inclusion: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """A node's expected number of edges and sum of squares, with a row for each of `SLABS`."""
    kinds = edge_kinds(parameters, node, np.arange(p := parameters.n_nodes))
    return (kinds == np.arange(len(SLABS))[:, None]) @ np.column_stack([inclusion[:p], squares[:p]])


def pilot_prior(prior: NetworkPrior, parameters: Parameters, node: int) -> Prior:
    """A node's prior before any slab has been learned."""
    return (_wide(prior, parameters) if prior.is_learned else prior).for_node(parameters, node)


def pilot_estimate(design: CorrectedDesign, prior: NetworkPrior, node: int) -> tuple[SparseTheta, np.ndarray]:
    """What forward selection finds under a wide slab, and its `edge_totals`."""
    parameters, regression = design.parameters, design.regression(node)
    squares = regression.squares(theta := forward_selection(regression, pilot_prior(prior, parameters, node)))
    return as_sparse(theta), edge_totals(parameters, node, squares > 0, squares)


def learn_slab(prior: NetworkPrior, parameters: Parameters, pilots: list[np.ndarray]) -> NetworkPrior:
    """Average the pilots' squared weights of each kind, with the wide slab as one more of them."""
    counts, squares = np.sum(pilots, axis=0).T
    return prior.with_slabs((squares + _wide_variance(parameters) * SLAB_UNITS) / (counts + 1))


def learn_density_and_slab(prior: NetworkPrior, p: int, totals: np.ndarray) -> NetworkPrior:
    """The M step, from the sum of all nodes' `edge_totals`, in which each edge appears twice.

    One imagined edge of weight 1, and p/2 imagined pairs without, keep a table of noise well posed.
    """
    counts, squares = totals.T / 2
    prior = replace(prior, inclusion=float((counts.sum() + 1) / (p * (p - 1) / 2 + 1 + p / 2)))
    return prior.with_slabs((squares + SLAB_UNITS) / (counts + 1)) if prior.is_learned else prior


def node_prior(
    prior: NetworkPrior,
    parameters: Parameters,
    node: int,
    regression: Regression,
    start: np.ndarray | None = None,
    pilot: SparseTheta | None = None,
) -> tuple[Prior, np.ndarray | None]:
    """A node's prior, and an estimate of θ·δ if one was needed or the graph of ``start`` is to be kept.

    A learned slab suits the typical edge and would shrink a far stronger one out of its own
    interval, so such an edge gets its squared estimate under the wide slab as its variance. ``pilot`` is the node's
    `pilot_estimate`, which spares selecting again.
    """
    own = prior.for_node(parameters, node)
    if start is None and not prior.is_learned:
        return own, None
    if pilot is not None and not parameters.table.is_continuous[node]:
        estimate = as_dense(pilot, regression.size)
    else:
        wide = _wide(prior, parameters, _COLLINEAR).for_node(parameters, node) if prior.is_learned else own
        if start is None:
            estimate = forward_selection(regression, wide)
        else:
            estimate = posterior_mode(regression, wide, regression.squares(start) > 0, start)
    ratio = regression.squares(estimate * np.sqrt(own.precision)) / regression.sizes
    is_edge = ~regression.is_field & (np.arange(len(ratio)) % len(parameters.widths) < parameters.n_nodes)
    is_outlying = prior.is_learned & is_edge & (ratio > _OUTLYING**2)
    return own._replace(precision=own.precision / np.where(is_outlying, ratio, 1.0)[regression.data.block]), estimate
