"""Choose a node's neighbours by a search on the surrogate. Nothing here is random."""

import numpy as np
from scipy.special import expit

from pymc_dgm.kernels.layout import Prior, Surrogate
from pymc_dgm.kernels.search import climb
from pymc_dgm.kernels.tableau import MAX_ACTIVE, Tableau, allocate_tableau
from pymc_dgm.regression.focus import whole_focus
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.mode import base_graph, posterior_mode
from pymc_dgm.regression.surrogate import expand

_MAX_ROUNDS = 25
_CANDIDATES, _CANDIDATE_COEFFICIENTS = 12, 120  # that get exact rows in one round of selection
_PLAUSIBLE_TWINS, _SYNERGY, _TWINS_TRIED = -3.0, 2.0, 3  # log odds of a pair; beyond those of one alone; in a round
_UNDERSTATED = 1.4
UNUSED_RNG = np.random.default_rng(0)  # the tableau's kernels take one, but searching draws nothing


def _free_twins(regression: Regression, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """Those of `Twins.pairs` whose blocks are both optional edges of one coefficient."""
    pairs, correlations = regression.twins.pairs
    is_free = ((regression.sizes[pairs] == 1) & np.isfinite(prior.log_odds[pairs]) & ~regression.is_field[pairs]).all(1)
    return pairs[is_free], correlations[is_free]


def selected_twins(regression: Regression, prior: Prior, estimate: np.ndarray) -> np.ndarray:
    """The pairs that are both in an estimate."""
    pairs = _free_twins(regression, prior)[0]
    return pairs[(estimate[regression.data.start[pairs]] != 0).all(axis=1)]


def _add_twins(
    regression: Regression, prior: Prior, tableau: Tableau, promise: np.ndarray, theta: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The graph and θ with the likeliest pair of twins that is plausible together, and much less so apart."""
    pairs, correlations = _free_twins(regression, prior)
    is_open = np.isfinite(promise[pairs]).all(axis=1)
    if not is_open.any():
        return None
    pairs, coefficients = pairs[is_open], regression.data.start[pairs[is_open]]
    pivots = tableau.band[0, coefficients]
    scores = tableau.linear[coefficients] / np.sqrt(pivots)
    shared = correlations[is_open] * np.sqrt((1 - prior.precision[coefficients] / pivots).clip(0).prod(axis=1))
    squares, left = (scores**2).sum(axis=1), np.maximum(1 - shared**2, 1e-9)
    gains = (squares - 2 * shared * scores.prod(axis=1)) / left / 2
    costs = promise[pairs].sum(axis=1) - (squares + np.log(left)) / 2
    needed = np.maximum(_PLAUSIBLE_TWINS, promise[pairs].max(axis=1) + _SYNERGY)

    def height(point: np.ndarray) -> float:
        return regression.log_likelihood(point, np.flatnonzero(point))[0] - float(prior.precision @ point**2) / 2

    # The scores understate a strong pair, so the likeliest few are fitted.
    hopeful = np.flatnonzero(_UNDERSTATED * gains + costs > needed)
    for place in hopeful[np.argsort(-(gains + costs)[hopeful], kind="stable")[:_TWINS_TRIED]]:
        delta = tableau.delta.copy()
        delta[pairs[place]] = 1
        trial = posterior_mode(regression, prior, delta, theta)
        if height(trial) - height(theta) + costs[place] > needed[place]:
            return delta, trial
    return None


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
            if not (found := _add_twins(regression, prior, tableau, promise, theta)):
                break
            delta, theta = found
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
