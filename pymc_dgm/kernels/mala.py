"""Langevin updates of the active coefficients."""

import numpy as np

from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.layout import Chain, Data, Prior
from pymc_dgm.kernels.likelihood import Scratch, log_likelihood

TRUNCATION = 10.0  # longest gradient; the authors' value
TARGET_ACCEPTANCE = 0.57


@inner
def acceptance(log_ratio: float) -> float:
    """The Metropolis probability; a ratio that is not a number is refused."""
    return 0.0 if np.isnan(log_ratio) else np.exp(min(log_ratio, 0.0))


@inner
def _whiten(
    factor: np.ndarray,
    precision: np.ndarray,
    active: np.ndarray,
    theta: np.ndarray,
    gradient: np.ndarray,
    out: np.ndarray,
) -> None:
    """The log posterior's gradient, truncated, in coordinates where the surrogate is standard normal."""
    for i, a in enumerate(active):
        slope = gradient[a] - precision[a] * theta[a]
        out[i] = 0.0
        for j in range(i + 1):
            out[j] += factor[i, j] * slope
    square = 0.0
    for i in range(len(active)):
        square += out[i] * out[i]
    limit = TRUNCATION + np.sqrt(len(active))
    for i in range(len(active) if square > limit * limit else 0):
        out[i] *= limit / np.sqrt(square)


@inner
def update_jointly(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    active: np.ndarray,
    factor: np.ndarray,
    vectors: np.ndarray,
    theta: np.ndarray,
    work: np.ndarray,
    current: float,
    step: float,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """One preconditioned step. Returns the log likelihood and the acceptance probability.

    ``work`` holds the gradient at ``theta``, then room for a proposal and its gradient.
    """
    gradient, proposal, new_gradient = work[0], work[1], work[2]
    slope, move = vectors[0], vectors[1]
    # Near step²/2 for small steps, and exact for a Gaussian target at any step.
    drift = 1.0 - np.sqrt(1.0 - step * step)
    _whiten(factor, prior.precision, active, theta, gradient, slope)
    log_ratio = -current
    for i, a in enumerate(active):
        noise = rng.standard_normal()
        move[i] = drift * slope[i] + step * noise
        value = theta[a]
        for j in range(i + 1):
            value += factor[i, j] * move[j]
        proposal[a] = value
        log_ratio += 0.5 * (noise * noise + prior.precision[a] * (theta[a] ** 2 - value**2))
    proposed = log_likelihood(data, scratch, active, proposal, new_gradient)
    _whiten(factor, prior.precision, active, proposal, new_gradient, slope)
    for i in range(len(active)):
        log_ratio -= 0.5 * ((move[i] + drift * slope[i]) / step) ** 2
    probability = acceptance(log_ratio + proposed)
    if rng.random() >= probability:
        return current, probability
    for a in active:
        theta[a], gradient[a] = proposal[a], new_gradient[a]
    return proposed, probability


@inner
def update_scale(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    active: np.ndarray,
    theta: np.ndarray,
    work: np.ndarray,
    current: float,
    rng: np.random.Generator,
) -> float:
    """Multiply all active θ by one factor, which near separation the likelihood hardly minds.

    Returns the log likelihood, and keeps ``work`` as `update_jointly` does.
    """
    gradient, proposal, new_gradient = work[0], work[1], work[2]
    log_factor = rng.standard_normal() / np.sqrt(len(active) + 1)  # as far as the slab alone would let it vary
    log_ratio, factor = len(active) * log_factor - current, np.exp(log_factor)
    for a in active:
        proposal[a] = factor * theta[a]
        log_ratio += 0.5 * prior.precision[a] * (theta[a] ** 2 - proposal[a] ** 2)
    proposed = log_likelihood(data, scratch, active, proposal, new_gradient)
    if rng.random() >= acceptance(log_ratio + proposed):
        return current
    for a in active:
        theta[a], gradient[a] = proposal[a], new_gradient[a]
    return proposed


@inner
def _truncated_slope(
    prior: Prior, active: np.ndarray, theta: np.ndarray, gradient: np.ndarray, inactive: float, j: int
) -> float:
    square = inactive
    for a in active:
        square += (gradient[a] - prior.precision[a] * theta[a]) ** 2
    return (gradient[j] - prior.precision[j] * theta[j]) * TRUNCATION / max(TRUNCATION, np.sqrt(square))


@inner
def update_each(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    active: np.ndarray,
    chain: Chain,
    work: np.ndarray,
    learning_rate: float,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The paper's update, a coordinate at a time. Returns the log likelihood and the mean acceptance."""
    theta, gradient, new_gradient = chain.theta, work[0], work[1]
    inactive = 0.0
    for a in range(len(theta)):
        inactive += 0.0 if chain.delta[data.block[a]] else (theta[a] / prior.spike) ** 2
    current, accepted = log_likelihood(data, scratch, active, theta, gradient), 0.0
    for j in active:
        old, step, noise = theta[j], np.exp(chain.log_steps[j]), rng.standard_normal()
        drift = 0.5 * step * step
        theta[j] += drift * _truncated_slope(prior, active, theta, gradient, inactive, j) + step * noise
        proposed = log_likelihood(data, scratch, active, theta, new_gradient)
        back = old - theta[j] - drift * _truncated_slope(prior, active, theta, new_gradient, inactive, j)
        prior_change = prior.precision[j] * (old**2 - theta[j] ** 2)
        probability = acceptance(proposed - current + 0.5 * (prior_change + noise**2 - (back / step) ** 2))
        if rng.random() < probability:
            current, gradient, new_gradient = proposed, new_gradient, gradient
        else:
            theta[j] = old
        chain.log_steps[j] += learning_rate * (probability - TARGET_ACCEPTANCE)
        accepted += probability
    return current, accepted / len(active) if len(active) else 1.0
