"""Where chains start."""

import numpy as np

from pymc_dgm.kernels.layout import Chain, Prior
from pymc_dgm.regression.lasso import lasso
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.mode import posterior_mode

_EXTRA_EDGES = 3
_UNTUNED = 0.0, 0.0, 0.0, 0.0, 1.0, 1.0


def meaning_of_init(init: str, jumps: bool) -> str:
    if init != "auto":
        return init
    return "forward" if jumps else "lasso"


def chain_at(prior: Prior, theta: np.ndarray, delta: np.ndarray) -> Chain:
    """An untuned chain at a point, with forced and forbidden edges put right."""
    delta = (np.isfinite(prior.log_odds) & (delta > 0) | (prior.log_odds == np.inf)).astype(np.int8)
    return Chain(np.array(theta, float), delta, np.array(_UNTUNED), np.full(len(theta), np.log(0.5)))


def start_chain(
    regression: Regression, prior: Prior, init: str, estimate: np.ndarray, has_spike: bool, rng: np.random.Generator
) -> Chain:
    """Start a chain. Its generator sets it apart from the others, so that R-hat can expose poor mixing.

    Only the paper's flips read the θ of absent edges, for which ``has_spike`` draws them.
    """
    n_blocks, block = len(regression.sizes), regression.data.block
    if init == "lasso":
        theta = lasso(regression, prior, rng.uniform(0.8, 1.25))
        chain = chain_at(prior, theta, regression.squares(theta) > 0)
    else:
        delta = np.full(n_blocks, init == "full")
        if init == "forward":
            selected = np.unique(block[estimate != 0])
            delta[selected] = rng.random(len(selected)) < 0.5
            delta[rng.integers(n_blocks, size=_EXTRA_EDGES)] = True
        chain = chain_at(prior, estimate, delta | regression.is_field)
        if init != "forward":
            chain.theta[:] = posterior_mode(regression, prior, chain.delta, np.zeros(regression.size))
    active = regression.coefficients(chain.delta)
    moved = chain.theta[active] * (1 + 0.1 * rng.standard_normal(len(active)))
    chain.theta[:] = rng.normal(0, np.sqrt(prior.spike), regression.size) if has_spike else 0.0
    chain.theta[active] = moved
    return chain
