"""What the draws of the indicators say for and against each edge, and how precisely.

Errors come from batches of draws that are nearly independent of one another: stretches of a
chain, or runs of imputations over all chains.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaincinv

from pymc_dgm.priors import BetaBernoulli
from pymc_dgm.results.draws import MATTERS, SUMMARY
from pymc_dgm.results.posterior import Posterior

ENOUGH_DRAWS = 10  # effective ones with an edge, or without it, to estimate their share
_BOUND_PROB = 0.9  # in each direction; for the two together that is about 0.96
_BATCHES, _IMPUTATION_BATCHES = 32, 16  # the latter span several rounds, since one round follows on from another


class Evidence(NamedTuple):
    """Of the groups that were ever active in one node's regression.

    ``low`` and ``high`` enclose the log Bayes factor, less any prior log odds that are fixed. They
    are equal where there are enough draws to estimate it.
    """

    counts: csr_array  # groups × batches, of the draws that have the group
    low: np.ndarray
    high: np.ndarray
    unseen_high: float  # `high` of a group that no draw had


def batches(posterior: Posterior) -> np.ndarray:
    """Each draw's batch."""
    places, strata = np.arange(posterior.size), posterior.strata
    if strata > 1:
        return places % posterior.settings.draws % strata * min(_IMPUTATION_BATCHES, strata) // strata
    return places * min(_BATCHES, posterior.size) // posterior.size


def variance_of_total(sums: np.ndarray | csr_array, sizes: np.ndarray) -> np.ndarray:
    """The variance of each row's total, given its sums over batches of these sizes."""
    scatter = sums**2 @ (sizes.sum() / sizes) - sums.sum(axis=1) ** 2
    return np.maximum(scatter, 0) / (len(sizes) - 1)


def _others_probability(posterior: Posterior, prior: BetaBernoulli, node: int, n_on: np.ndarray) -> np.ndarray:
    """The Beta-Bernoulli's probability of an edge when ``n_on`` of the node's other indicators are on."""
    others = len(posterior.table.columns) - 2 + posterior.prior.select_fields
    others = max(0, others - len(posterior.table.unidentified_with(node)))
    return (prior.a + np.clip(n_on, 0, others)) / (prior.a + prior.b + others)


def _log_range(sums: np.ndarray, count: np.ndarray, sizes: np.ndarray, stay: float, unit: float) -> np.ndarray:
    """The log of each row's total, twice; or where it rests on few draws, −∞ and an upper bound.

    An event lasts about ``stay`` draws, each of which would add about ``unit``.
    """
    total = np.where(count > 0, sums.sum(axis=1), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        events = np.fmin(total**2 / variance_of_total(sums, sizes), count / np.clip(count, 1, stay))
        most = gammaincinv(events + 1, _BOUND_PROB) * np.where(count > 0, total / events, stay * unit)
        return np.log(np.where(events >= ENOUGH_DRAWS, total, [np.zeros_like(total), most]))


def weigh(posterior: Posterior, node: int, batch: np.ndarray) -> Evidence:
    """BF = E[δ/π] / E[(1 − δ)/(1 − π)], π being the edge's prior probability given a draw's other indicators.

    A Beta-Bernoulli prior learns the density from the other edges. Dividing by its marginal odds
    would credit each edge with their evidence.
    """
    draws, p, sizes = posterior.nodes[node], len(posterior.table.columns), np.bincount(batch)
    is_lead = np.isin(draws.coefficient, posterior.parameters.starts(node)[draws.group])
    count, draw = draws.count[is_lead], draws.draw[np.repeat(is_lead, draws.count)].astype(np.intp)
    cell = np.repeat(np.arange(len(count)) * len(sizes), count) + batch[draw]

    def by_batch(weights: np.ndarray | None) -> np.ndarray:
        # One more row stands for the groups that no draw had.
        return np.bincount(cell, weights, (len(count) + 1) * len(sizes)).reshape(-1, len(sizes)).astype(float)

    on = counts = by_batch(None)
    off, units = sizes - counts, (1.0, 1.0)
    if isinstance(posterior.prior.inclusion, BetaBernoulli):
        is_free = (draws.group < p) & ((draws.group != node) | posterior.prior.select_fields)
        n_on = np.bincount(draw[np.repeat(is_free, count)], minlength=posterior.size)
        if_on, if_off = (_others_probability(posterior, posterior.prior.inclusion, node, n_on - own) for own in (1, 0))
        on = by_batch((1 / if_on)[draw])
        off = np.bincount(batch, 1 / (1 - if_off)) - by_batch((1 / (1 - if_off))[draw])
        units = 1 / if_off.mean(), 1 / (1 - if_on.mean())

    inclusion, ess = (draws.summary[:, SUMMARY.index(name)] for name in ("inclusion", "ess"))
    typical = np.median(ess[inclusion >= MATTERS]) if (inclusion >= MATTERS).any() else draws.ess
    stay, count = max(1.0, posterior.size / typical), np.r_[count, 0]
    with_edge = _log_range(on, count, sizes, stay, units[0])
    low, high = with_edge - _log_range(off, posterior.size - count, sizes, stay, units[1])[::-1]
    return Evidence(csr_array(counts[:-1]), low[:-1], high[:-1], high[-1])


def bayes_factors(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The value nearest to 1 that the draws allow, so that a bound never overstates the evidence."""
    return np.exp(np.clip(0.0, low, high))
