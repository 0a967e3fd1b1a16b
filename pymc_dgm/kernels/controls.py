"""A control variate for each indicator: a function of the draws whose mean under the posterior is exactly 0.

Under the surrogate, an indicator less its probability given the rest of the graph has mean 0. The surrogate's
likelihood over the true one carries that over to the true posterior.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.compilation import kernel
from pymc_dgm.kernels.jump import bounded_exp
from pymc_dgm.kernels.layout import Focus
from pymc_dgm.kernels.tableau import Tableau, reset, surrogate_value, switch, update_gains


class FocusedDraws(NamedTuple):
    """The draws that have nothing outside the focus, with its numbers for their coefficients."""

    ends: np.ndarray  # (draws + 1,)
    coefficients: np.ndarray
    values: np.ndarray
    log_likelihoods: np.ndarray  # (draws,)
    batch: np.ndarray


@kernel
def sum_controls(
    focus: Focus, tableau: Tableau, n_free: int, draws: FocusedDraws, out: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Add each draw's controls to ``out[batch, block]``. Returns the draws' weights, as multiples of the first's."""
    start, block, n_blocks = focus.start, focus.block, len(focus.blocks)
    theta, controls, weights = np.empty(len(block)), np.empty(n_blocks), np.empty(len(draws.batch))
    last_seen, first = np.empty(n_blocks, np.int64), 0.0
    reset(focus, tableau, n_free)
    for b in range(n_blocks):
        last_seen[b] = -1
    for draw in range(len(weights)):
        for entry in range(draws.ends[draw], draws.ends[draw + 1]):
            theta[draws.coefficients[entry]], last_seen[block[draws.coefficients[entry]]] = draws.values[entry], draw
        has_changed = draw == 0
        for b in range(n_blocks):
            if (last_seen[b] == draw) != tableau.delta[b]:
                switch(focus, tableau, b, theta[:0], rng)
                has_changed = True
        if has_changed:
            update_gains(start, focus.prior, tableau)
            for b in range(n_blocks):
                odds = tableau.factor[start[b]] * bounded_exp(tableau.gain[start[b]])
                controls[b] = (2 * tableau.delta[b] - 1) * odds / (1.0 + odds)
        active = draws.coefficients[draws.ends[draw] : draws.ends[draw + 1]]
        excess = surrogate_value(focus.surrogate, block, active, theta) - draws.log_likelihoods[draw]
        first = excess if draw == 0 else first
        weights[draw] = bounded_exp(excess - first)
        sums = out[draws.batch[draw]]
        for b in range(n_blocks):
            sums[b] += weights[draw] * controls[b]
    return weights
