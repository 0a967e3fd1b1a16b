"""The prior of the indicators, and the coefficients that they switch on."""

import numpy as np

from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.layout import FIELD, Data, Prior


@inner
def size_odds(prior: Prior, n_on: int, n_free: int) -> float:
    """The Beta-Bernoulli's odds for one more indicator when ``n_on`` of the others are on."""
    if prior.alpha == 0.0 or not 0 <= n_on < n_free:
        return 1.0
    return (prior.alpha + n_on) / (prior.beta + n_free - 1 - n_on)


@inner
def count_free(prior: Prior, delta: np.ndarray) -> tuple[int, int]:
    """Of the free indicators in the pool, how many are on, and how many there are."""
    n_on = n_free = 0
    for block in range(min(len(delta), prior.n_pooled)):
        if np.isfinite(prior.log_odds[block]):
            n_free += 1
            n_on += delta[block]
    return n_on, n_free


@inner
def list_active(data: Data, delta: np.ndarray, out: np.ndarray) -> int:
    count = 0
    for block in range(len(delta)):
        if delta[block]:
            for a in range(data.start[block], data.start[block + 1]):
                out[count] = a
                count += 1
    return count


@inner
def count_edges(data: Data, active: np.ndarray) -> int:
    count = 0
    for a in active:
        count += a == data.start[data.block[a]] and data.bit_count[data.block[a]] != FIELD
    return count
