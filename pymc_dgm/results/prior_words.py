"""A fit's prior in plain words."""

import numpy as np

from pymc_dgm.dependence.lagged import Lagged
from pymc_dgm.model.network_prior import PairPriors
from pymc_dgm.results.group_prior import sampled_prior
from pymc_dgm.results.posterior import Posterior

TOO_WIDE = (
    "The table is too wide for its prior to be learned, which takes at most 200 columns, or fewer if some are "
    "unordered. The sparse prior was used instead, and it finds fewer weak edges."
)


def prior_name(posterior: Posterior) -> str:
    prior = sampled_prior(posterior)
    if prior.has_learned_inclusion:
        return "learned"
    p = posterior.table.n_responses
    if pooled := prior.pooled:
        is_sparse = np.allclose([pooled.a, pooled.b], [2, p])
    else:  # A temporal fit has that prior's mean.
        probability = prior.probabilities(0, np.array([1]))[0]
        is_sparse = isinstance(posterior.table.dependence, Lagged) and bool(np.isclose(probability, 2 / (p + 2)))
    return "sparse" if is_sparse and prior.is_learned and not prior.select_fields else "given"


def learned_probabilities(pairs: PairPriors) -> np.ndarray:
    """Those of the pairs whose prior was learned."""
    return pairs.inclusion[np.triu(~np.isnan(pairs.variance))]


def typical_square(posterior: Posterior) -> float:
    """The prior's mean square of a weight that is present. Where there are single weights, blocks are left out."""
    if (pairs := posterior.prior.pairs) is None or np.isnan(pairs.variance).all():
        return posterior.prior.slab_variance
    is_learned, is_single = ~np.isnan(pairs.variance), posterior.parameters.widths[: len(pairs.mean)] == 1
    chosen = is_learned & np.outer(is_single, is_single)
    chosen = chosen if chosen.any() else is_learned
    return float(np.average((pairs.mean**2 + pairs.variance)[chosen], weights=pairs.inclusion[chosen]))


def prior_sentence(posterior: Posterior) -> str:
    prior, name = sampled_prior(posterior), prior_name(posterior)
    if prior.is_too_wide:
        return TOO_WIDE
    if prior.pairs is not None:
        why = ", as the table has many weak edges" if prior.learns_pairs == "if warranted" else ""
        probabilities = learned_probabilities(prior.pairs)
        if not len(probabilities):
            return f"The prior was learned{why}."
        low, high = f"{probabilities.min():.2g}", f"{probabilities.max():.2g}"
        if low == high:
            return f"The prior was learned{why}. It gave each pair a prior probability of {low}."
        return (
            f"The prior was learned{why}. Going by the rest of the network, it gave each pair a prior probability of "
            f"{low} to {high}."
        )
    if name == "learned":
        share = f"a prior probability of {prior.inclusion:.2g} for each edge"
        return f"The table gave {share}; the slab's variance is {prior.slab_variance:.3g}."
    if name == "sparse":
        return "The sparse prior was used, which expects about two edges a node."
    return "The prior was the one that you gave."
