"""Learn from the table how common it is for an edge to differ between groups."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from pymc_dgm.model.design import Design
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.sampling.estimates import forward_selection, switch_probabilities
from pymc_dgm.sampling.slab import node_prior
from pymc_dgm.sampling.surrogate import expand

_STEPS = 300
_MOST = 0.5  # so that an edge never counts as differing against its own evidence


def difference_evidence(design: Design, prior: NetworkPrior, node: int) -> np.ndarray:
    """Rough log Bayes factors for a node's differences, each given the graph that forward selection finds."""
    parameters, regression = design.parameters, design.regression(node)
    own, estimate = node_prior(prior, parameters, node, regression)
    estimate = forward_selection(regression, own) if estimate is None else estimate
    delta = (regression.squares(estimate) > 0) | (own.log_odds == np.inf)
    switching = logit(switch_probabilities(regression, own, expand(regression, own, estimate, delta), delta))
    is_free = np.isfinite(own.log_odds) & (np.arange(len(delta)) >= len(parameters.widths))
    return np.where(delta, -switching, switching)[is_free] - own.log_odds[is_free]


def learn_difference_share(prior: NetworkPrior, p: int, evidence: list[np.ndarray]) -> NetworkPrior:
    """EM over some nodes' `difference_evidence`. It imagines one more pair that differs, and p/2 that do not."""
    factors, share = np.concatenate(evidence), 1 / p
    weight = 1 - (len(evidence) - 1) / (2 * (p - 1))  # a pair between two of those nodes is there twice
    for _ in range(_STEPS):
        share = (weight * expit(factors + logit(share)).sum() + 1) / (weight * len(factors) + 1 + p / 2)
    return replace(prior, difference_inclusion=min(float(share), _MOST))
