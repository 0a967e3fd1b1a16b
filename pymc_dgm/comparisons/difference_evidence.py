"""The evidence for a node's differences, before any sampling, and as far as the rows bear it out.

Real answers scatter more than the model says, and a few odd rows of a small group can make many edges seem to differ.
So each promising difference is tested again with its sandwich variance, and loses the evidence that this takes away.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import logit

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.corrected import CorrectedDesign
from pymc_dgm.model.joint import SparseTheta
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.mode import posterior_mode
from pymc_dgm.regression.selection import forward_selection, switch_probabilities
from pymc_dgm.regression.slab_mean import centred
from pymc_dgm.regression.surrogate import expand
from pymc_dgm.sampling.slab import node_prior
from pymc_dgm.tables.table import Table

_PROMISING, _CERTAIN = 1.0, 40.0  # log Bayes factors


def independent_scores(table: Table, regression: Regression, theta: np.ndarray, active: np.ndarray) -> np.ndarray:
    """`Regression.row_scores`, scaled so that their products add up to the gradient's variance."""
    scores = regression.row_scores(theta, active)
    return scores / np.sqrt(table.weights) if table.weighting == "frequency" and table.weights is not None else scores


def _excess(
    table: Table, regression: Regression, prior: Prior, delta: np.ndarray, theta: np.ndarray, block: int
) -> float:
    """How far the model overstates a block's log Bayes factor, going by two score tests.

    The scores are those of a fit without the block, as one with it would bend to an odd row and hide it.
    """
    active, modes = regression.coefficients(delta), []
    for graph in (delta, delta & (np.arange(len(delta)) != block)):
        modes.append(posterior_mode(regression, prior, graph, theta))
    (full, _), (reduced, gradient) = (regression.log_likelihood(mode, active) for mode in modes)
    own, precision = np.flatnonzero(regression.data.block[active] == block), prior.precision[active]
    rows = np.linalg.inv(regression.derivatives(modes[1], active, active).information + np.diag(precision))[own]
    influence = rows @ independent_scores(table, regression, modes[1], active)
    step = rows @ (gradient[active] - precision * modes[1][active])
    sandwich = influence @ influence.T + rows * precision @ rows.T
    stated, shown = (step @ np.linalg.solve(covariance, step) for covariance in (rows[:, own], sandwich))
    return max(0.0, full - reduced) * max(0.0, 1 - shown / max(stated, 1e-12))


def _weigh(parameters: Parameters, regression: Regression, prior: Prior, estimate: np.ndarray | None) -> pd.DataFrame:
    """For each free difference, a rough ``log_factor`` given the graph of the estimate, and its ``excess``."""
    regression, prior = centred(regression, prior)
    first = len(parameters.widths)  # The differences' blocks follow the shared ones.
    if estimate is None:
        estimate = forward_selection(regression, prior)
    delta = (regression.squares(estimate) > 0) | (prior.log_odds == np.inf)
    switching = logit(switch_probabilities(regression, prior, expand(regression, prior, estimate, delta), delta))
    free = first + np.flatnonzero(np.isfinite(prior.log_odds[first:]))
    factors = np.clip(np.where(delta, -switching, switching)[free] - prior.log_odds[free], -_CERTAIN, _CERTAIN)
    excess = np.zeros(len(free))
    # A corrected likelihood has its sandwich variance already, and so has no excess.
    promising = [] if parameters.table.dependence.is_corrected else np.flatnonzero(factors > _PROMISING).tolist()
    for place in promising:
        graph = delta | np.isin(np.arange(len(delta)), [free[place], free[place] - first])
        excess[place] = _excess(parameters.table, regression, prior, graph, estimate, free[place])
    return pd.DataFrame({"log_factor": factors, "excess": excess}, free)


def difference_evidence(design: CorrectedDesign, prior: NetworkPrior, node: int, poll: Callable[[], None]) -> pd.Series:
    """A node's log Bayes factors, by the number of each pair."""
    parameters, regression = design.parameters, design.regression(node)
    found = _weigh(parameters, regression, *node_prior(prior, parameters, node, regression))
    other = found.index.to_numpy() - len(parameters.widths)
    factors = found.log_factor - found.excess.where(found.log_factor < _CERTAIN, 0)
    return factors.set_axis(np.minimum(node, other) * parameters.n_nodes + np.maximum(node, other))


def sampling_prior(
    prior: NetworkPrior, parameters: Parameters, node: int, regression: Regression, selected: SparseTheta | None = None
) -> tuple[Prior, np.ndarray | None, list[float]]:
    """As `node_prior`, and the node's `NodeDraws.rough_factors`.

    Where the share of differences is learned, their odds are lowered by their excess.
    """
    own, estimate = node_prior(prior, parameters, node, regression, selected=selected)
    if not prior.learns_differences:
        return own, estimate, []
    found = _weigh(parameters, regression, own, estimate)
    own.log_odds[found.index] -= found.excess.to_numpy()
    rough = found.log_factor.reindex(len(parameters.widths) + np.arange(parameters.n_nodes), fill_value=0.0)
    return own, estimate, rough.round(2).tolist()
