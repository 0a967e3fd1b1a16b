"""The Bayes factors of edges that too few draws have.

Whether such an edge turns up twice or never is chance. But its odds are the mean, over the draws' graphs, of its odds
given the rest of the graph, and those the surrogate knows.
"""

import numpy as np

from pymc_dgm.regression.selection import switch_odds
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.traces import Trace

MOST_NODES = 1000  # Each node keeps a figure for every other.
_GRAPHS = 24
_LEAST_PRECISION = 9.0  # of a weight; over a wider range the likelihood may be far from quadratic
_FOLD, _CHANCE_DRAWS = 3, 12  # by which the draws that have an edge may differ from the number foretold


def rare_factors(sampler: Sampler, trace: Trace, n_nodes: int) -> list[float]:
    """For each neighbour a log Bayes factor under 0, or 0 where only the draws can be trusted."""
    regression, prior, plan = sampler.regression, sampler.prior, sampler.plan
    if plan is None or sampler.is_rough or prior.alpha or n_nodes > MOST_NODES:
        return []
    n_draws, block = len(trace.counts), regression.data.block
    chosen = trace.take(np.linspace(0, n_draws - 1, _GRAPHS).astype(int))
    graphs = np.zeros((_GRAPHS, len(regression.sizes)), bool)
    graphs[np.repeat(np.arange(_GRAPHS), chosen.counts), block[chosen.coefficients]] = True
    graphs, times = np.unique(graphs, axis=0, return_counts=True)
    # An edge may also come in by taking the place of one that all those graphs have.
    usual, steady = times @ graphs > _GRAPHS / 2, np.flatnonzero(graphs.all(axis=0) & np.isfinite(prior.log_odds))
    without = usual & (np.arange(len(usual)) != steady[:, None])
    switching, precisions = switch_odds(regression, prior, plan.surrogate, np.vstack([usual, graphs, without]))
    given, instead = np.split(switching[1:].clip(-500, 500), [len(graphs)])
    odds = times @ np.exp(np.where(graphs, -given, given)) / _GRAPHS
    swaps = instead - instead[np.arange(len(steady)), steady, None]
    odds += np.exp(swaps.clip(-500, 500)).sum(axis=0)

    seen, foretold = np.bincount(block[trace.coefficients], minlength=len(odds)), n_draws * (odds / (1 + odds))
    is_sound = (regression.sizes == 1) & np.isfinite(prior.log_odds) & (precisions[0] >= _LEAST_PRECISION)
    is_sound &= np.maximum(seen, foretold) <= _FOLD * np.minimum(seen, foretold) + _CHANCE_DRAWS
    factors = np.where(is_sound, np.log(odds) - sampler.stated_prior.log_odds, 0)
    return list(np.minimum(factors[:n_nodes], 0).round(2).tolist())
