"""The Bayes factors of edges that too few draws have.

Whether such an edge turns up twice or never is chance. But its odds are the mean, over the draws' graphs, of its odds
given the rest of the graph, and those the surrogate knows.
"""

from collections import Counter

import numpy as np

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.regression.selection import switch_odds
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.traces import Trace

MOST_NODES = 1000  # Each node keeps a figure for every other.
_GRAPHS = 24
_LEAST_PRECISION = 9.0  # of a weight; over a wider range the likelihood may be far from quadratic
_FOLD, _CHANCE_DRAWS = 3, 12  # by which the draws that have an edge may differ from the number foretold


def _size_odds(prior: Prior, graphs: np.ndarray) -> np.ndarray:
    """Graphs × blocks: a Beta-Bernoulli prior's odds for each block, given the graph's others."""
    if not prior.alpha:
        return np.ones(graphs.shape)
    is_pooled = np.isfinite(prior.log_odds) & (np.arange(graphs.shape[1]) < prior.n_pooled)
    others = (graphs & is_pooled).sum(axis=1, keepdims=True) - (graphs & is_pooled)
    lacking = np.maximum(is_pooled.sum() - 1 - others, 0)
    return np.where(is_pooled, (prior.alpha + others) / (prior.beta + lacking), 1.0)


def rare_factors(sampler: Sampler, trace: Trace, n_nodes: int) -> list[float]:
    """For each neighbour a log Bayes factor under 0, or 0 where only the draws can be trusted."""
    regression, prior, plan = sampler.regression, sampler.prior, sampler.plan
    if plan is None or sampler.is_rough or n_nodes > MOST_NODES:
        return []
    n_draws, block = len(trace.counts), regression.data.block
    chosen = trace.take(np.linspace(0, n_draws - 1, _GRAPHS).astype(int))
    graphs = np.zeros((_GRAPHS, len(regression.sizes)), bool)
    graphs[np.repeat(np.arange(_GRAPHS), chosen.counts), block[chosen.coefficients]] = True
    distinct = Counter(graph.tobytes() for graph in graphs)  # NumPy takes ten times as long to find them.
    graphs, times = np.array([np.frombuffer(graph, bool) for graph in distinct]), np.array(list(distinct.values()))
    # An edge may also come in by taking the place of one that all those graphs have.
    usual, steady = times @ graphs > _GRAPHS / 2, np.flatnonzero(graphs.all(axis=0) & np.isfinite(prior.log_odds))
    without = usual & (np.arange(len(usual)) != steady[:, None])
    switching, precisions = switch_odds(regression, prior, plan.surrogate, np.vstack([usual, graphs, without]))
    given, instead = np.split(switching[1:].clip(-500, 500), [len(graphs)])
    births = np.exp(np.where(graphs, -given, given)) * times[:, None] / _GRAPHS
    swaps = np.exp((instead - instead[np.arange(len(steady)), steady, None]).clip(-500, 500))
    parts = np.vstack([births, swaps])
    odds, factors = parts.sum(axis=0), (parts / _size_odds(prior, np.vstack([graphs, without]))).sum(axis=0)

    seen, foretold = np.bincount(block[trace.coefficients], minlength=len(odds)), n_draws * (odds / (1 + odds))
    is_sound = (regression.sizes == 1) & np.isfinite(prior.log_odds) & (precisions[0] >= _LEAST_PRECISION)
    is_sound &= np.maximum(seen, foretold) <= _FOLD * np.minimum(seen, foretold) + _CHANCE_DRAWS
    factors = np.where(is_sound, np.log(factors) - sampler.stated_prior.log_odds, 0)
    return list(np.minimum(factors[:n_nodes], 0).round(2).tolist())
