"""The lasso estimate from which the paper's chains start."""

import numpy as np

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.mode import ROUNDING, base_graph, posterior_mode
from pymc_dgm.regression.surrogate import expand

_MAX_ROUNDS = 25


def lasso(regression: Regression, prior: Prior, strength: float = 1.0) -> np.ndarray:
    """A group lasso over the blocks, by accelerated proximal gradient, at ``strength`` times the universal penalty."""
    block, lead = regression.data.block, regression.data.start[:-1]
    unpenalised = base_graph(regression, prior)
    theta = posterior_mode(regression, prior, unpenalised.astype(np.int8), np.zeros(regression.size))
    null = expand(regression, prior, theta, unpenalised)
    explained = (null.loadings * null.rows).sum(axis=0) if null.loadings.size else 0.0
    score_variance = np.add.reduceat(np.maximum(null.band[0] - explained, 1e-9), lead) / regression.sizes
    quantile = np.sqrt(2 * np.log(len(lead) + 1)) + np.sqrt(regression.sizes) - 1
    penalty = np.where(unpenalised, 0.0, strength * quantile * np.sqrt(score_variance))
    curvature = np.maximum.reduceat(null.band[0] + prior.precision, lead)

    def smooth(point: np.ndarray, active: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = regression.log_likelihood(point, active)
        return value - 0.5 * prior.precision @ point**2, gradient - prior.precision * point

    working, step = unpenalised.copy(), 1.0
    for _ in range(_MAX_ROUNDS):
        pull = np.sqrt(regression.squares(smooth(theta, np.arange(regression.size))[1]))
        entering = ~working & (pull > penalty) & (prior.log_odds > -np.inf)
        if not entering.any():
            break
        working |= entering
        active, ahead, age = regression.coefficients(working), theta, 0
        for _ in range(500):
            value, gradient = smooth(ahead, active)
            while True:
                moved = ahead + step * gradient / curvature[block]
                norm = np.maximum(np.sqrt(regression.squares(moved)), 1e-300)
                new = moved * np.maximum(0, 1 - step * penalty / curvature / norm)[block]
                change = new - ahead
                distance = curvature[block] @ change**2 / step
                if smooth(new, active)[0] >= value + gradient @ change - distance / 2 - ROUNDING:
                    break
                step /= 2
            age = 0 if (curvature[block] * change) @ (new - theta) < 0 else age + 1
            ahead, theta = new + age / (age + 3) * (new - theta), new
            if distance < 1e-2 * step:
                break
    return theta
