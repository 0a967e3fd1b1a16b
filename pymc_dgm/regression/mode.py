"""The likeliest coefficients of a node whose neighbours are given."""

import numpy as np

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.regression.likelihood import Regression

ROUNDING = 1e-3  # a loss of log likelihood that may be the kernels' single precision


def base_graph(regression: Regression, prior: Prior) -> np.ndarray:
    """The blocks that every search starts with: the forced ones, and the field unless it is forbidden."""
    return (prior.log_odds == np.inf) | (regression.is_field & (prior.log_odds > -np.inf))


def posterior_mode(regression: Regression, prior: Prior, delta: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The mode of θ given δ, by damped Newton steps."""
    active = regression.coefficients(delta)
    theta, precision = start * delta[regression.data.block], prior.precision[active]

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = regression.log_likelihood(point, active)
        return value - 0.5 * precision @ point[active] ** 2, gradient[active] - precision * point[active]

    value, gradient = objective(theta)
    if not len(active):
        return theta
    for _ in range(50):
        information = regression.derivatives(theta, active, active).information
        step = np.linalg.solve(information + np.diag(precision), gradient)
        expected = step @ gradient
        for halving in range(30):
            trial = theta.copy()
            trial[active] += step / 2**halving
            trial_value, trial_gradient = objective(trial)
            if trial_value >= value - ROUNDING:
                theta, value, gradient = trial, trial_value, trial_gradient
                break
        if expected < 0.1:
            break
    return theta
