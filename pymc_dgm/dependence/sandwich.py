"""How much more a weight varies between samples than the model says."""

import numpy as np
from scipy.special import ndtri, stdtrit

from pymc_dgm.dependence.correction import Correction, Mode, plain_mode
from pymc_dgm.dependence.units import FEW_UNITS, Units, sum_by
from pymc_dgm.kernels.layout import Prior
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.mode import posterior_mode
from pymc_dgm.regression.selection import forward_selection, switch_probabilities
from pymc_dgm.regression.surrogate import expand

_TAIL = 0.975
_ROWS_A_COEFFICIENT, _FEWEST, _MOST = 5, 30, 250  # These bound the number of coefficients in the reference fit.
_PLAUSIBLE = 2e-3  # the probability under the loose prior that a block needs to be among them, in a very wide table
_NARROWEST = 0.2  # the share of its variance that pairing may leave a difference


def _by_block(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    return np.bincount(blocks, values)[blocks] / np.bincount(blocks)[blocks]


def _ratios(influence: np.ndarray, variances: np.ndarray, blocks: np.ndarray, n_units: float) -> np.ndarray:
    """A variance that rests on few units is widened, so that a normal interval is Student's."""
    n_units = max(n_units, 2)
    squares = influence.astype(float) ** 2 / np.maximum(variances[:, None], 1e-60)
    totals = squares.sum(axis=1)
    degrees = np.clip(3 * totals**2 / ((squares**2).sum(axis=1) + 1e-300), 1, n_units - 1)
    return _by_block(totals * n_units / (n_units - 1) * (stdtrit(degrees, _TAIL) / ndtri(_TAIL)) ** 2, blocks)


def sandwich_ratios(mode: Mode, blocks: np.ndarray, n_units: float | None = None) -> np.ndarray:
    """Over the mode's own units, for the first active coefficients. Those of one block share a ratio.

    ``n_units`` is the units' effective number, if that is not simply their number.
    """
    covariance = mode.covariance[: len(blocks)]
    return _ratios(
        covariance.astype(np.float32) @ mode.scores, covariance.diagonal(), blocks, n_units or mode.scores.shape[1]
    )


def _expected_ratios(regression: Regression, mode: Mode, active: np.ndarray) -> np.ndarray:
    """From the rows' weights alone. Rows that are fitted perfectly have no scores, but may still be few and heavy."""

    def variances(shares: np.ndarray | None) -> np.ndarray:
        information = regression.derivatives(mode.theta, active, active, shares=shares).information
        return np.diag(mode.covariance @ information @ mode.covariance)

    # The model counts each row's weight once, and the sandwich counts its square.
    once, twice = variances(None), variances(regression.data.weights)
    return _by_block(twice / np.maximum(once, 1e-300), regression.data.block[active])


def _design_effects(
    clusters: Units, regression: Regression, prior: Prior, graph: np.ndarray, theta: np.ndarray, active: np.ndarray
) -> np.ndarray:
    """Each coefficient's variance over clusters against that over rows, were it the only one beside a graph."""
    data, blocks = regression.data, regression.data.block[active]
    information, inside = regression.derivatives(theta, active, active).information, graph[blocks]
    inverse = np.linalg.inv((information + np.diag(prior.precision[active]))[np.ix_(inside, inside)])
    rows = np.eye(len(active))  # Each row turns the scores into what moves one coefficient.
    rows[:, inside] = -information[:, inside] @ inverse
    rows[np.ix_(inside, inside)] = inverse
    influence = rows.astype(np.float32) @ regression.row_scores(theta, active)
    influence -= np.outer(influence.sum(axis=1) / data.total_weight, data.weights)
    by_row = np.einsum("ai,ai->a", influence, influence, dtype=float)
    n_clusters = clusters.fewest_effective(data.segments, data.weights)
    return _ratios((sum_by(clusters.labels) @ influence.T).T, by_row, blocks, n_clusters)


def _candidates(
    regression: Regression, prior: Prior, graph: np.ndarray, theta: np.ndarray, is_wary: bool = False
) -> np.ndarray:
    """All blocks; or of very many, those that could join the graph if the rows were independent."""
    room = np.clip(regression.data.total_weight / _ROWS_A_COEFFICIENT, _FEWEST, _MOST)
    if regression.size <= room:
        return prior.log_odds > -np.inf
    chances = switch_probabilities(regression, prior, expand(regression, prior, theta, graph), graph)
    ranked, delta = np.argsort(-np.where(graph, 2, chances), kind="stable"), graph.copy()
    delta[ranked[np.cumsum(regression.sizes[ranked]) <= room]] = True
    if is_wary and regression.size > 2 * room:
        # The best hundred of a thousand unrelated columns would fit the rows almost perfectly, and hide the true edges.
        delta &= graph | (chances >= _PLAUSIBLE)
    return delta & (prior.log_odds > -np.inf)


def _sparse_graph(regression: Regression, prior: Prior, clusters: Units | None) -> tuple[np.ndarray, np.ndarray]:
    """A graph and its θ. Many false edges together would explain the clusters away, so it is chosen warily."""
    data, graph = regression.data, (prior.log_odds == np.inf) | regression.is_field
    if clusters:
        theta = posterior_mode(regression, prior, graph, np.zeros(regression.size))
        active = regression.coefficients(_candidates(regression, prior, graph, theta))
        typical = max(np.quantile(_design_effects(clusters, regression, prior, graph, theta, active), 0.75), 1)
        regression = regression.rebuilt(weights=data.weights / np.float32(typical), row_bits=data.row_bits[:0])
    theta = forward_selection(regression, prior)
    return graph | (regression.squares(theta) > 0), theta


def sandwich_correction(regression: Regression, prior: Prior, is_weighted: bool, clusters: Units | None) -> Correction:
    """The mode is the plain one, and each block's columns shrink by a factor of their own."""
    data = regression.data
    graph, start = _sparse_graph(regression, prior, clusters)
    delta = _candidates(regression, prior, graph, start, is_wary=True)
    mode, active = plain_mode(regression, prior, delta, start), regression.coefficients(delta)
    factors, floors = sandwich_ratios(mode, data.block[active]), np.ones(len(active))
    if is_weighted:
        factors = np.maximum(factors, _expected_ratios(regression, mode, active))
    if clusters:
        if clusters.are_paired(data.segments) and clusters.fewest(data.segments) >= FEW_UNITS:
            is_difference = data.block[active] >= prior.n_pooled
            floors[is_difference] = _NARROWEST
        # The rows' scores may vary too little for another reason than pairing, as near separation.
        factors = np.maximum(factors, 1) * _design_effects(clusters, regression, prior, graph, start, active)
    shrinkage: dict[int, float] = {}
    for a, factor in zip(active.tolist(), np.maximum(factors, floors).tolist(), strict=True):
        if factor != 1 and not regression.is_field[data.block[a]]:
            for column in range(data.column[a], data.column[a] + data.terms[a]):
                shrinkage[column] = factor**-0.5
    return Correction(np.array(list(shrinkage), int), np.diag(list(shrinkage.values())), mode.theta, mode.theta, 0.0)
