"""Explore the surrogate posterior without drawing from it. The focus is the whole regression."""

import numpy as np

from pymc_dgm.kernels.compilation import kernel
from pymc_dgm.kernels.indicators import count_free
from pymc_dgm.kernels.jump import bounded_exp, fill_successors
from pymc_dgm.kernels.layout import Focus
from pymc_dgm.kernels.tableau import SIZE, Tableau, move_to, reset, switch, update_gains


@kernel
def climb(
    focus: Focus, tableau: Tableau, delta: np.ndarray, movable: np.ndarray, limit: int, rng: np.random.Generator
) -> None:
    """From ``delta``, make the best improving switch until there is none. Each block moves once at most."""
    start, prior = focus.start, focus.prior
    reset(focus, tableau, count_free(prior, delta)[1])
    move_to(focus, tableau, delta, rng)
    while True:
        update_gains(start, prior, tableau)
        best, best_gain = -1, 0.0
        for block in range(len(delta)):
            a = start[block]
            fits = delta[block] or tableau.counts[SIZE] + start[block + 1] - a <= limit
            if movable[block] and fits and tableau.delta[block] == delta[block] and tableau.factor[a] > 0:
                gain = tableau.gain[a] + np.log(tableau.factor[a])
                if gain > best_gain:
                    best, best_gain = block, gain
        if best < 0:
            return
        switch(focus, tableau, best, tableau.odds[:0], rng)


@kernel
def survey(
    focus: Focus, tableau: Tableau, graphs: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each block's greatest probability of being on one flip or swap from any graph, times that graph's weight."""
    start, prior, out = focus.start, focus.prior, np.zeros(len(tableau.delta))
    reset(focus, tableau, count_free(prior, tableau.delta)[1])
    for delta, weight in zip(graphs, weights):  # noqa: B905 (numba has no strict=)
        move_to(focus, tableau, delta, rng)
        update_gains(start, prior, tableau)
        for block in range(len(delta)):
            odds = tableau.factor[start[block]] * bounded_exp(tableau.gain[start[block]])
            out[block] = max(out[block], weight * (1.0 if delta[block] else odds) / (1.0 + odds))
        for dropped in range(len(delta)):
            if delta[dropped] and np.isfinite(prior.log_odds[dropped]) and start[dropped + 1] == start[dropped] + 1:
                share = weight / fill_successors(focus, tableau, dropped, out[:0], rng)
                for block in range(len(delta)):
                    out[block] = max(out[block], share * tableau.odds[start[block]])
                move_to(focus, tableau, delta, rng)
    return out
