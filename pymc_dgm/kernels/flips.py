"""The paper's sweep of indicator flips, with bounds that refuse most births without visiting the rows."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.curvature import dot
from pymc_dgm.kernels.indicators import count_free, list_active, size_odds
from pymc_dgm.kernels.layout import Chain, Data, Prior
from pymc_dgm.kernels.likelihood import Scratch, log_likelihood
from pymc_dgm.kernels.polya_gamma import FIRST, OMEGA, RESIDUAL, fill_contrast


class Screen(NamedTuple):
    """What the bounds need.

    The log likelihood is concave, so a birth gains at most θ·gradient. A variance is at most a
    quarter of the squared range, so the gradient is within span × Σ|θ − anchor| span / 4 of its
    value at the anchor.
    """

    span: np.ndarray  # (coefficients,) norm over rows of the range of a coefficient's effect on logits
    anchor: np.ndarray
    gradient: np.ndarray
    log_scale: np.ndarray  # (blocks,) log prior odds plus the log ratio of slab and spike normalisers


@inner
def _slack(data: Data, chain: Chain, screen: Screen, latent: np.ndarray) -> float:
    """The bound on a coefficient's gradient, beyond its known part, per unit of span."""
    if len(latent):
        return np.sqrt(dot(latent[RESIDUAL], latent[RESIDUAL]))
    total = 0.0
    for a in range(len(chain.theta)):
        total += abs(chain.theta[a] * chain.delta[data.block[a]] - screen.anchor[a]) * screen.span[a]
    return 0.25 * total


@inner
def sweep_flips(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    chain: Chain,
    screen: Screen,
    latent: np.ndarray,
    active: np.ndarray,
    current: float,
    rng: np.random.Generator,
) -> int:
    """Offer each free indicator a flip, given ω if ``latent`` is not empty. Returns how many flipped."""
    theta, delta = chain.theta, chain.delta
    n_on, n_free = count_free(prior, delta)
    birth, death = np.log(size_odds(prior, n_on, n_free)), np.log(size_odds(prior, n_on - 1, n_free))
    slack, flipped = _slack(data, chain, screen, latent), 0
    for block in range(len(delta)):
        if not np.isfinite(screen.log_scale[block]):
            continue
        first, last = data.start[block], data.start[block + 1]
        sign = -1.0 if delta[block] else 1.0
        is_pooled = block < prior.n_pooled
        prior_change, bound = screen.log_scale[block] + is_pooled * (death if delta[block] else birth), 0.0
        for a in range(first, last):
            prior_change += 0.5 * theta[a] ** 2 * (1.0 / prior.spike - prior.precision[a])
            bound += theta[a] * screen.gradient[a] + abs(theta[a]) * screen.span[a] * slack
        needed = -rng.standard_exponential() - sign * prior_change
        if not delta[block] and bound < needed:
            continue

        delta[block] = 1 - delta[block]
        if len(latent):
            change, residual, omega = latent[FIRST], latent[RESIDUAL], latent[OMEGA]
            gain = 0.0
            for a in range(first, last):
                active[a - first] = a
                gain += sign * theta[a] * screen.gradient[a]
            fill_contrast(data, active[: last - first], theta, False, change)
            for i in range(len(change)):
                gain += change[i] * (sign * residual[i] - 0.5 * omega[i] * change[i])
            for i in range(len(change) if gain > needed else 0):
                residual[i] -= sign * omega[i] * change[i]
        else:
            size = list_active(data, delta, active)
            gain = log_likelihood(data, scratch, active[:size], theta, theta[:0]) - current
        if gain > needed:
            current += gain
            flipped += 1
            n_on += int(sign) * is_pooled
            birth, death = np.log(size_odds(prior, n_on, n_free)), np.log(size_odds(prior, n_on - 1, n_free))
            slack = _slack(data, chain, screen, latent)
        else:
            delta[block] = 1 - delta[block]
    return flipped
