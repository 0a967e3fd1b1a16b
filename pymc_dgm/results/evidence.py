"""What the draws of the indicators say for and against each edge, and how precisely.

Errors come from batches of draws that are nearly independent of one another: stretches of a
chain, or runs of imputations over all chains.
"""

from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaincinv, logit

from pymc_dgm.kernels.diagnostics import sum_by_batch
from pymc_dgm.priors import BetaBernoulli
from pymc_dgm.results.draws import MATTERS, SUMMARY
from pymc_dgm.results.posterior import Posterior

ENOUGH_DRAWS = 10  # effective ones with an edge, or without it, to estimate their share
_BOUND_PROB = 0.9  # in each direction; for the two together that is about 0.96
_EVENTS = np.linspace(0, ENOUGH_DRAWS, 1001)
_MOST_EVENTS = gammaincinv(_EVENTS + 1, _BOUND_PROB)  # tabulated, as the function is slow
_BATCHES, _IMPUTATION_BATCHES = 32, 16  # the latter span several rounds, since one round follows on from another


class Evidence(NamedTuple):
    """Of the blocks that were ever active in one node's regression.

    ``low`` and ``high`` enclose the log Bayes factor, less any prior log odds that are fixed. They
    are equal where there are enough draws to estimate it.
    """

    low: np.ndarray
    high: np.ndarray
    unseen_high: float  # `high` of a block that no draw had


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
    others = len(posterior.table.columns) - 2
    if posterior.prior.select_fields:  # The field then has an indicator too.
        others += 1
    others = max(0, others - len(posterior.table.unidentified_with(node)))
    return (prior.a + np.clip(n_on, 0, others)) / (prior.a + prior.b + others)


def _log_range(sums: np.ndarray, count: np.ndarray, sizes: np.ndarray, stay: float, unit: float) -> np.ndarray:
    """The log of each row's total, twice; or where it rests on few draws, −∞ and an upper bound.

    An event lasts about ``stay`` draws, each of which would add about ``unit``.
    """
    total = np.where(count > 0, sums.sum(axis=1), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        events = np.fmin(total**2 / variance_of_total(sums, sizes), count / np.clip(count, 1, stay))
        most = np.interp(events, _EVENTS, _MOST_EVENTS) * np.where(count > 0, total / events, stay * unit)
        return np.log(np.where(events >= ENOUGH_DRAWS, total, [np.zeros_like(total), most]))


def weigh(posterior: Posterior, node: int, batch: np.ndarray) -> tuple[Evidence, np.ndarray]:
    """BF = E[δ/π] / E[(1 − δ)/(1 − π)], π being the edge's prior probability given a draw's other indicators.

    A Beta-Bernoulli prior learns the density from the other edges. Dividing by its marginal odds
    would credit each edge with their evidence. Also returns how many draws of each batch have each block.
    """
    draws, p, sizes = posterior.nodes[node], len(posterior.table.columns), np.bincount(batch)
    is_lead = np.zeros(len(draws.count), bool)
    is_lead[np.searchsorted(draws.coefficient, posterior.parameters.starts(node)[draws.block])] = True
    count, draw = draws.count[is_lead], draws.draw if is_lead.all() else draws.draw[np.repeat(is_lead, draws.count)]
    weights, units = np.ones((3, posterior.size)), (1.0, 1.0)
    if pooled := posterior.prior.pooled:
        is_free = (draws.block < p) & ((draws.block != node) | posterior.prior.select_fields)
        n_on = np.bincount(draw[np.repeat(is_free, count)], minlength=posterior.size)
        others = np.arange(-1, n_on.max() + 1)
        probability = _others_probability(posterior, pooled, node, others)
        if_on, if_off = probability[n_on], probability[n_on + 1]
        weights[1], weights[2] = 1 / if_on, 1 / (1 - if_off)
        units = 1 / if_off.mean(), 1 / (1 - if_on.mean())
    # One more row stands for the blocks that no draw had.
    counts, on, missed = sums = np.zeros((3, len(count) + 1, len(sizes)))
    sum_by_batch(count, draw, batch, weights, sums)
    off = np.bincount(batch, weights[2]) - missed

    inclusion, ess = (draws.summary[:, SUMMARY.index(name)] for name in ("inclusion", "ess"))
    typical = median(ess[inclusion >= MATTERS].tolist() or [draws.ess])
    stay, count = max(1.0, posterior.size / typical), np.append(count, 0)
    with_edge = _log_range(on, count, sizes, stay, units[0])
    low, high = with_edge - _log_range(off, posterior.size - count, sizes, stay, units[1])[::-1]
    if draws.controlled:  # The factors move with the odds.
        sharpened = np.flatnonzero(draws.variance_left() < 1)
        shift = logit(inclusion[sharpened]) - logit(count[sharpened] / posterior.size)
        low[sharpened] += shift
        high[sharpened] += shift
    return Evidence(low[:-1], high[:-1], high[-1]), counts[:-1]
