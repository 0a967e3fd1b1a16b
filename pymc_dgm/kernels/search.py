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
    """From ``delta``, make the best improving switch until there is none. Each group moves once at most."""
    start, prior = focus.start, focus.prior
    reset(focus, tableau, count_free(prior, delta)[1])
    move_to(focus, tableau, delta, rng)
    while True:
        update_gains(start, prior, tableau)
        best, best_gain = -1, 0.0
        for group in range(len(delta)):
            a = start[group]
            fits = delta[group] or tableau.counts[SIZE] + start[group + 1] - a <= limit
            if movable[group] and fits and tableau.delta[group] == delta[group] and tableau.factor[a] > 0:
                gain = tableau.gain[a] + np.log(tableau.factor[a])
                if gain > best_gain:
                    best, best_gain = group, gain
        if best < 0:
            return
        switch(focus, tableau, best, tableau.odds[:0], rng)


@kernel
def survey(
    focus: Focus, tableau: Tableau, graphs: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each group's greatest probability of being on one flip or swap from any graph, times that graph's weight."""
    start, prior, out = focus.start, focus.prior, np.zeros(len(tableau.delta))
    reset(focus, tableau, count_free(prior, tableau.delta)[1])
    for delta, weight in zip(graphs, weights):  # noqa: B905 (numba has no strict=)
        move_to(focus, tableau, delta, rng)
        update_gains(start, prior, tableau)
        for group in range(len(delta)):
            odds = tableau.factor[start[group]] * bounded_exp(tableau.gain[start[group]])
            out[group] = max(out[group], weight * (1.0 if delta[group] else odds) / (1.0 + odds))
        for dropped in range(len(delta)):
            if delta[dropped] and np.isfinite(prior.log_odds[dropped]) and start[dropped + 1] == start[dropped] + 1:
                share = weight / fill_successors(focus, tableau, dropped, out[:0], rng)
                for group in range(len(delta)):
                    out[group] = max(out[group], share * tableau.odds[start[group]])
                move_to(focus, tableau, delta, rng)
    return out
