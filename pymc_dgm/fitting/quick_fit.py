"""A brief fit of a whole network within one task, for studies that need hundreds of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymc_dgm.fitting.completions import Completions
from pymc_dgm.model.joint import SparseTheta
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.sampling.short_fit import short_fit
from pymc_dgm.sampling.slab import learn_slab, node_prior, pilot_estimate
from pymc_dgm.tables.table import Table

_DRAWS = 100  # for a mean that is far more precise than the rows allow


class QuickFit(NamedTuple):
    """Nodes × their neighbours, each row from that node's own regression."""

    inclusion: np.ndarray
    weights: np.ndarray


def join_directions(directed: np.ndarray) -> np.ndarray:
    """The mean of each pair's two, with a zero diagonal. Any lags follow as they are."""
    p, joined = len(directed), directed.copy()
    joined[:, :p] = (directed[:, :p] + directed[:, :p].T) / 2 * (1 - np.eye(p))
    return joined


def quick_fit(
    table: Table, prior: NetworkPrior, pilot: list[SparseTheta], rng: np.random.Generator, poll: Callable[[], None]
) -> QuickFit:
    """The slab is learned afresh if it was before. Scores stay, and missing cells are summed out under ``pilot``."""
    parameters, nodes = Parameters(replace(table, covariate_cells=table.covariate_values)), range(table.n_responses)
    design = Completions(pilot=pilot * bool(table.is_missing.any())).design(parameters)
    estimates, totals = zip(*(pilot_estimate(design, prior, node) for node in nodes), strict=True)
    if prior.is_learned and not prior.learns_inclusion:
        prior = learn_slab(prior, parameters, list(totals))
    fits = []
    for node in nodes:
        own, start = node_prior(prior, parameters, node, regression := design.regression(node), pilot=estimates[node])
        fits.append(short_fit(regression, own, start, _DRAWS, rng, poll))
    p = parameters.n_nodes
    return QuickFit(np.array([fit.inclusion[:p] for fit in fits]), np.array([fit.means[:p] for fit in fits]))
