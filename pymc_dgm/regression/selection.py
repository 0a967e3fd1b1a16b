"""Choose a node's neighbours by a search on the surrogate. Nothing here is random."""

import numpy as np
from scipy.special import expit

from pymc_dgm.kernels.layout import Prior, Surrogate
from pymc_dgm.kernels.search import climb
from pymc_dgm.kernels.tableau import MAX_ACTIVE, allocate_tableau
from pymc_dgm.regression.focus import whole_focus
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.mode import base_graph, posterior_mode
from pymc_dgm.regression.surrogate import expand

_MAX_ROUNDS = 25
_CANDIDATES, _CANDIDATE_COEFFICIENTS = 12, 120  # that get exact rows in one round of selection
UNUSED_RNG = np.random.default_rng(0)  # the tableau's kernels take one, but searching draws nothing


def forward_selection(regression: Regression, prior: Prior) -> np.ndarray:
    """Add the blocks that raise the approximate posterior, refitting between rounds. Returns θ·δ."""
    delta = base_graph(regression, prior).astype(np.int8)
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
        ranked = np.flatnonzero(promise > 0)
        ranked = ranked[np.argsort(-promise[ranked], kind="stable")[:_CANDIDATES]]
        core = delta > 0
        core[ranked[: 1 + np.searchsorted(np.cumsum(regression.sizes[ranked]), _CANDIDATE_COEFFICIENTS)]] = True
    return theta


def switch_odds(
    regression: Regression, prior: Prior, surrogate: Surrogate, graphs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Graphs × blocks: the surrogate's log odds that each block is not as in each graph, given the others.

    Also the precision that each block's first coefficient would have if it were added.
    """
    focus, lead = whole_focus(regression, prior, surrogate), regression.data.start[:-1]
    tableau, unmoved = allocate_tableau(focus), np.zeros(len(lead), bool)
    gains, factors, precisions = np.empty((3, len(graphs), regression.size))
    for place, delta in enumerate(graphs.astype(np.int8)):
        climb(focus, tableau, delta, unmoved, 0, UNUSED_RNG)
        gains[place], factors[place], precisions[place] = tableau.gain, tableau.factor, tableau.band[0]
    with np.errstate(divide="ignore"):
        return gains[:, lead] + np.log(factors[:, lead]), precisions[:, lead]


def switch_probabilities(regression: Regression, prior: Prior, surrogate: Surrogate, delta: np.ndarray) -> np.ndarray:
    """The same as probabilities, for one graph."""
    return expit(switch_odds(regression, prior, surrogate, delta[None])[0][0])
