"""Point estimates, from which chains start and the slab is learned. None of them is random."""

import numpy as np
from scipy.special import expit

from pymc_dgm.kernels.layout import Prior, Surrogate
from pymc_dgm.kernels.search import climb
from pymc_dgm.kernels.tableau import MAX_ACTIVE, allocate_tableau
from pymc_dgm.model.regression import Regression
from pymc_dgm.sampling.focus import whole_focus
from pymc_dgm.sampling.surrogate import expand

_MAX_ROUNDS = 25
_CANDIDATES, _CANDIDATE_COEFFICIENTS = 12, 120  # that get exact rows in one round of selection
_ROUNDING = 1e-3  # a loss of log likelihood that may be the kernels' single precision
UNUSED_RNG = np.random.default_rng(0)  # the tableau's kernels take one, but searching draws nothing


def posterior_mode(regression: Regression, prior: Prior, delta: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The mode of θ given δ, by damped Newton steps."""
    active = regression.coefficients(delta)
    theta, precision = start * delta[regression.data.block], prior.precision[active]

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = regression.log_likelihood(point, active)
        return value - 0.5 * precision @ point[active] ** 2, gradient[active] - precision * point[active]

    value, gradient = objective(theta)
    for _ in range(50 if len(active) else 0):
        information = regression.derivatives(theta, active, active).information
        step = np.linalg.solve(information + np.diag(precision), gradient)
        expected = step @ gradient
        for halving in range(30):
            trial = theta.copy()
            trial[active] += step / 2**halving
            trial_value, trial_gradient = objective(trial)
            if trial_value >= value - _ROUNDING:
                theta, value, gradient = trial, trial_value, trial_gradient
                break
        if expected < 0.1:
            break
    return theta


def forward_selection(regression: Regression, prior: Prior) -> np.ndarray:
    """Add the blocks that raise the approximate posterior, refitting between rounds. Returns θ·δ."""
    delta = ((prior.log_odds == np.inf) | (regression.is_field & (prior.log_odds > -np.inf))).astype(np.int8)
    theta = posterior_mode(regression, prior, delta, np.zeros(regression.size))
    limit = int(min(MAX_ACTIVE // 2, regression.data.weights.sum() / 2))
    core, dropped = delta > 0, np.zeros(len(delta), bool)
    lead = regression.data.start[:-1]
    for _ in range(_MAX_ROUNDS):
        focus = whole_focus(regression, prior, expand(regression, prior, theta, core))
        tableau = allocate_tableau(focus)
        # A block that was dropped stays out, so the search cannot cycle.
        climb(focus, tableau, delta, core & ~dropped, limit, UNUSED_RNG)
        has_moved = (tableau.delta != delta).any()
        dropped |= tableau.delta < delta
        delta = tableau.delta
        with np.errstate(divide="ignore"):
            promise = np.where(dropped | (delta > 0), -np.inf, tableau.gain[lead] + np.log(tableau.factor[lead]))
        if has_moved:
            theta = posterior_mode(regression, prior, delta, theta)
        elif not (promise[~core] > 0).any():
            break
        ranked = np.argsort(-promise, kind="stable")[: min(_CANDIDATES, (promise > 0).sum())]
        core = delta > 0
        core[ranked[: 1 + np.searchsorted(np.cumsum(regression.sizes[ranked]), _CANDIDATE_COEFFICIENTS)]] = True
    return theta


def switch_probabilities(regression: Regression, prior: Prior, surrogate: Surrogate, delta: np.ndarray) -> np.ndarray:
    """The surrogate's probability that each block is not as in ``delta``, given the others."""
    focus, lead = whole_focus(regression, prior, surrogate), regression.data.start[:-1]
    tableau, unmoved = allocate_tableau(focus), np.zeros(len(delta), bool)
    climb(focus, tableau, delta.astype(np.int8), unmoved, 0, UNUSED_RNG)
    with np.errstate(divide="ignore"):
        return expit(tableau.gain[lead] + np.log(tableau.factor[lead]))


def lasso(regression: Regression, prior: Prior, strength: float = 1.0) -> np.ndarray:
    """A group lasso over the blocks, by accelerated proximal gradient, at ``strength`` times the universal penalty."""
    block, lead = regression.data.block, regression.data.start[:-1]
    unpenalised = (prior.log_odds == np.inf) | (regression.is_field & (prior.log_odds > -np.inf))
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
                if smooth(new, active)[0] >= value + gradient @ change - distance / 2 - _ROUNDING:
                    break
                step /= 2
            age = 0 if (curvature[block] * change) @ (new - theta) < 0 else age + 1
            ahead, theta = new + age / (age + 3) * (new - theta), new
            if distance < 1e-2 * step:
                break
    return theta
