"""Learn the slab's variance from the table."""

from dataclasses import replace

import numpy as np

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.design import Design
from pymc_dgm.model.network_prior import NetworkPrior, wide_slab
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.regression import Regression
from pymc_dgm.sampling.estimates import forward_selection

_PILOT_NODES = 32
_OUTLYING = 2.0  # slab standard deviations


def pilot_nodes(p: int) -> list[int]:
    return np.unique(np.linspace(0, p - 1, min(p, _PILOT_NODES)).round().astype(int)).tolist()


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


def node_prior(
    prior: NetworkPrior,
    parameters: Parameters,
    node: int,
    regression: Regression,
    estimate: np.ndarray | None = None,
) -> tuple[Prior, np.ndarray | None]:
    """A node's prior, and the estimate of θ·δ if one was given or needed.

    A learned slab suits the typical edge and would shrink a far stronger one out of its own
    interval, so such an edge gets its squared estimate as its variance.
    """
    own = prior.for_node(parameters, node)
    if not prior.is_learned:
        return own, estimate
    if estimate is None:
        estimate = forward_selection(regression, _wide(prior, parameters).for_node(parameters, node))
    ratio = regression.squares(estimate * np.sqrt(own.precision)) / regression.sizes
    widening = np.where(_is_edge(parameters, regression) & (ratio > _OUTLYING**2), ratio, 1.0)
    return own._replace(precision=own.precision / widening[regression.data.group]), estimate
