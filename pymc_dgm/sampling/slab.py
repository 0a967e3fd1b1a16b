"""Learn the slab's variance, and if asked the share of pairs that are edges, from the table."""

from dataclasses import replace

import numpy as np

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.design import Design
from pymc_dgm.model.network_prior import NetworkPrior, wide_slab
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.regression import Regression
from pymc_dgm.sampling.estimates import forward_selection, posterior_mode

_OUTLYING = 2.0  # slab standard deviations


def _wide(prior: NetworkPrior, parameters: Parameters) -> NetworkPrior:
    variance = wide_slab(*parameters.table.codes.shape)
    return replace(prior, slab_variance=variance, block_variance=variance)


def _is_edge(parameters: Parameters, regression: Regression) -> np.ndarray:
    return ~regression.is_field & (np.arange(len(regression.sizes)) < parameters.n_nodes)


def pilot_weights(design: Design, prior: NetworkPrior, node: int) -> tuple[np.ndarray, np.ndarray]:
    """The squared weights that forward selection finds under a wide slab: single ones, then blocks."""
    parameters, regression = design.parameters, design.regression(node)
    squares = regression.squares(forward_selection(regression, _wide(prior, parameters).for_node(parameters, node)))
    found = _is_edge(parameters, regression) & (squares > 0)
    return squares[found & (regression.sizes == 1)], squares[found & (regression.sizes > 1)]


def learn_slab(
    prior: NetworkPrior, parameters: Parameters, pilots: list[tuple[np.ndarray, np.ndarray]]
) -> NetworkPrior:
    """Average the pilots' squared weights, with the wide slab as one more of them."""
    wide = _wide(prior, parameters).slab_variance
    single, block = (float(np.mean(np.r_[wide, np.concatenate(kind)])) for kind in zip(*pilots, strict=True))
    return replace(prior, slab_variance=single, block_variance=block)


def edge_totals(
    parameters: Parameters, regression: Regression, inclusion: np.ndarray, squares: np.ndarray
) -> np.ndarray:
    """A node's expected number of edges and sum of squares: a row for single weights and one for blocks."""
    is_edge = _is_edge(parameters, regression)
    kinds = np.array([is_edge & (regression.sizes == 1), is_edge & (regression.sizes > 1)])
    return kinds @ np.column_stack([inclusion, squares])


def learn_density_and_slab(prior: NetworkPrior, p: int, totals: np.ndarray) -> NetworkPrior:
    """The M step, from the sum of all nodes' `edge_totals`, in which each edge appears twice.

    One imagined edge of weight 1, and p/2 imagined pairs without, keep a table of noise well posed.
    """
    counts, squares = totals.T / 2
    prior = replace(prior, inclusion=float((counts.sum() + 1) / (p * (p - 1) / 2 + 1 + p / 2)))
    single, block = ((squares + 1) / (counts + 1)).tolist()
    return replace(prior, slab_variance=single, block_variance=block) if prior.is_learned else prior


def node_prior(
    prior: NetworkPrior,
    parameters: Parameters,
    node: int,
    regression: Regression,
    start: np.ndarray | None = None,
) -> tuple[Prior, np.ndarray | None]:
    """A node's prior, and an estimate of θ·δ if one was needed or the graph of ``start`` is to be kept.

    A learned slab suits the typical edge and would shrink a far stronger one out of its own
    interval, so such an edge gets its squared estimate under the wide slab as its variance.
    """
    own = prior.for_node(parameters, node)
    wide = _wide(prior, parameters).for_node(parameters, node) if prior.is_learned else own
    if start is not None:
        estimate = posterior_mode(regression, wide, regression.squares(start) > 0, start)
    elif prior.is_learned:
        estimate = forward_selection(regression, wide)
    else:
        return own, None
    ratio = regression.squares(estimate * np.sqrt(own.precision)) / regression.sizes
    is_outlying = prior.is_learned & _is_edge(parameters, regression) & (ratio > _OUTLYING**2)
    return own._replace(precision=own.precision / np.where(is_outlying, ratio, 1.0)[regression.data.group]), estimate
