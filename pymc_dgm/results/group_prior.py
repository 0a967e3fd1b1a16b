"""The prior of one group's network, and that of the comparison which it came from."""

from dataclasses import replace

import numpy as np

from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.priors import BetaBernoulli
from pymc_dgm.results.posterior import Posterior


def _towards_half(prior: NetworkPrior, keep: float) -> NetworkPrior:
    inclusion = prior.inclusion

    def mixed(shared: float | np.ndarray) -> float | np.ndarray:
        """An edge that is forbidden stays so."""
        moved = keep * shared + (1 - keep) / 2
        if isinstance(shared, np.ndarray):
            return np.where(shared > 0, moved, 0.0)
        return moved if shared > 0 else 0.0

    if prior.pairs is not None:
        prior = replace(prior, pairs=prior.pairs._replace(inclusion=np.asarray(mixed(prior.pairs.inclusion))))
    if isinstance(inclusion, BetaBernoulli):
        total = inclusion.a + inclusion.b
        share = float(mixed(inclusion.a / total))
        return replace(prior, inclusion=BetaBernoulli(share * total, (1 - share) * total))
    return replace(prior, inclusion=mixed(inclusion))


def group_prior(prior: NetworkPrior) -> NetworkPrior:
    """A group also has half of the edges that differ without a shared weight, and lacks half of the others."""
    assert prior.difference_inclusion is not None
    return _towards_half(prior, 1 - prior.difference_inclusion)


def sampled_prior(posterior: Posterior) -> NetworkPrior:
    """The prior that the sampler had: for one group's network, that of its comparison."""
    prior = posterior.prior
    return _towards_half(prior, 1 / (1 - (prior.difference_inclusion or 0))) if posterior.compared else prior
