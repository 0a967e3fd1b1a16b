"""How common it is for an edge to differ between groups, and whether any does.

The sampler gives each pair some chance to differ, so among many pairs a few always do in its draws, whatever the rows
say. Here "none" has half of the prior. The other half is spread on a log scale, from one pair in all to half of them.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, softmax

from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.results.edges import Directed, symmetric_edges
from pymc_dgm.results.posterior import Posterior

_STEPS = 60
_CLEAR = 0.1  # the probability of none, under which some pairs clearly differ
_QUANTILE = 0.75  # of the share's posterior; the median misses more true differences than it spares false ones
_MOST = 0.5  # so that an edge never counts as differing against its own evidence


def _posterior(log_factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shares from 0 up, and their probabilities, were the pairs' Bayes factors independent."""
    shares = np.geomspace(1 / max(len(log_factors), 1 / _MOST), _MOST, _STEPS)
    gains = np.array([np.logaddexp(0, log_factors + logit(share)).sum() for share in shares])  # over the empty set
    empty = max(len(log_factors), 1) * np.log1p(-shares)
    with np.errstate(divide="ignore"):
        given_any = empty + gains + np.log(-np.expm1(-gains)) - np.log(-np.expm1(empty))
    return np.r_[0, shares], softmax(np.r_[np.log(_STEPS), given_any])


def learn_difference_share(prior: NetworkPrior, p: int, evidence: list[pd.Series]) -> NetworkPrior:
    """From some nodes' log Bayes factors by pair. It is half a pair in all, unless several clearly differ.

    That is judged without the strongest pair, or one that stands out by chance would vouch for itself.
    """
    factors, share = pd.concat(evidence).groupby(level=0).mean().sort_values().to_numpy(), 1 / (p * (p - 1))
    if _posterior(factors[:-1])[1][0] < _CLEAR:
        shares, probabilities = _posterior(factors)
        share = shares[np.searchsorted(np.cumsum(probabilities), _QUANTILE)]
    return replace(prior, difference_inclusion=float(share))


def pair_factors(differing: Posterior, directed: Directed) -> np.ndarray:
    """The log Bayes factor of each pair that may differ."""
    edges = symmetric_edges(differing, directed, 0).dropna(subset="bayes_factor")
    # A bound on a small factor would overstate it.
    plain = logit(edges.inclusion.clip(upper=0.5)) - logit(differing.prior.difference_inclusion)
    return plain.where(edges.is_bound & (edges.inclusion < 0.5), np.log(edges.bayes_factor)).to_numpy()


def probability_of_none(log_factors: np.ndarray) -> float:
    return float(_posterior(log_factors)[1][0]) if len(log_factors) else 0.5


def most_differing(log_factors: np.ndarray, level: float) -> int:
    """A quantile of how many pairs differ, over all shares. Given one, the number is taken to be normal."""
    (shares, probabilities), counts = _posterior(log_factors), np.arange(len(log_factors) + 1)
    below = np.full(len(counts), probabilities[0])
    for share, probability in zip(shares[1:], probabilities[1:], strict=True):
        each = expit(log_factors + logit(share))
        below[1:] += probability * ndtr((counts[1:] + 0.5 - each.sum()) / np.sqrt(each @ (1 - each) + 1e-9))
    return int(np.searchsorted(below[:-1], level))
