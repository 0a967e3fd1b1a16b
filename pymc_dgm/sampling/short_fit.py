"""A brief run of one node, for the rounds that impute cells and for studies of many tables."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.chains import TUNED_SWEEPS
from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.joint import SparseTheta, as_sparse
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.selection import switch_probabilities
from pymc_dgm.regression.slab_mean import centred
from pymc_dgm.regression.surrogate import expand
from pymc_dgm.sampling.sampler import Sampler

_SWEEPS = 48  # Fewer leave successive rounds alike, and at 50 the sampler would rebuild its surrogate.
_PAST_UNTESTED = 10
_COSTLY_HESSIAN = 3e7  # operations; beyond this it would take longer than the sweeps


class ShortFit(NamedTuple):
    theta: SparseTheta  # the last draw of θ·δ
    inclusion: np.ndarray  # of each block, over the draws
    means: np.ndarray  # each block's mean weight, which for several coefficients is their norm


def short_fit(
    regression: Regression,
    prior: Prior,
    start: np.ndarray | None,
    draws: int,
    rng: np.random.Generator,
    poll: Callable[[], None],
) -> ShortFit:
    is_frugal = len(regression.data.weights) * regression.size**2 > _COSTLY_HESSIAN
    sampler = Sampler(regression, prior, jumps=True, polya_gamma=False, estimate=start, is_frugal=is_frugal)
    sampler.start_at(sampler.seen.reference, sampler.seen.inclusion > 0)
    # An untested jump can land far out where a node is nearly separated, and later rounds would build on it.
    sampler.chains[0].tuned[TUNED_SWEEPS] = _PAST_UNTESTED
    sampler.tune([rng], _SWEEPS, poll)
    inclusion = means = np.empty(0)
    if draws:
        trace = sampler.draw([rng], draws, poll=poll)[0]
        blocks, n_blocks = regression.data.block[trace.coefficients], len(regression.sizes)
        inclusion = np.bincount(blocks, minlength=n_blocks) / regression.sizes / draws
        squares = np.bincount(blocks, trace.values**2, n_blocks) / draws
        signed = np.bincount(blocks, trace.values, n_blocks) / draws
        means = np.where(regression.sizes == 1, signed, np.sqrt(squares * inclusion))
    return ShortFit(as_sparse(sampler.chains[0].theta), inclusion, means)


def imputation_variance(first: Regression, others: Iterable[Regression], prior: Prior, theta: np.ndarray) -> np.ndarray:
    """How much each block's probability varies between imputations, given the rest of the graph of ``theta``."""
    delta = (first.squares(theta) > 0) | (prior.log_odds == np.inf)
    probabilities = []
    for stated in chain([first], others):
        regression, own = centred(stated, prior)
        probabilities.append(switch_probabilities(regression, own, expand(regression, own, theta, delta), delta))
    return np.var(probabilities, axis=0, ddof=1)
