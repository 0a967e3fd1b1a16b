"""Whether a network's sums leave out many weak edges."""

import numpy as np
from scipy.special import expit, logit

from pymc_dgm.messages import worded
from pymc_dgm.results.estimates import Estimates, least_at_hand
from pymc_dgm.results.result import draws_of

# Both were set on simulated networks, to catch those whose intervals of strength cover under 90%.
_DOUBTFUL_SHARE, _GROWTH = 0.065, 1.005
_STEPS = 100


def weak_edges_caution(net: Estimates) -> str:
    """Empty, unless much of the weight is on doubtful edges, and the Bayes factors want more edges than the prior."""
    posterior = draws_of(net)
    prior = posterior.prior
    # A default that could learn its prior has looked for weak edges already, and more carefully.
    if prior.may_learn_inclusion and not (prior.is_too_wide or prior.is_close_call):
        return ""
    edges = net.edges(least_at_hand(net) or np.finfo(float).tiny).dropna(subset="bayes_factor")
    edges = edges[~edges.is_bound | (edges.inclusion >= 0.5)]
    sizes, inclusion, factors = edges.weight.abs().to_numpy(), edges.inclusion.to_numpy(), np.log(edges.bayes_factor)
    if sizes @ (1 - inclusion) <= _DOUBTFUL_SHARE * sizes.sum():
        return ""
    p, fitted = len(posterior.is_fitted), len(posterior.nodes)
    # The share of edges that the Bayes factors themselves favour is found by iterating to a fixed point.
    share = 0.2
    for _ in range(_STEPS):
        wanted = expit(factors.to_numpy() + logit(share))
        share = (wanted.sum() + 1) / (fitted * (2 * p - fitted - 1) / 2 + 8)
    if sizes @ (wanted / inclusion) <= _GROWTH * sizes.sum():
        return ""
    if prior.is_too_wide:
        way = worded("The learned prior would find them, if you chose at most 200 columns with {columns=}.")
    else:
        way = worded("Fit again with {prior=learned}.")
    return worded(
        "This network seems to have many weak edges, which the prior leaves out. Centrality is then too low, by up to "
        "a third, and its intervals miss too often. {}",
        way,
    )
