"""How much more a weight varies between samples than the model says."""

import numpy as np
from scipy.special import ndtri, stdtrit

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.sampling.intercepts import Mode, summing
from pymc_dgm.tables.table import Table

_TAIL = 0.975


def _by_block(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    return np.bincount(blocks, values)[blocks] / np.bincount(blocks)[blocks]


def _ratios(influence: np.ndarray, variances: np.ndarray, blocks: np.ndarray, n_units: int) -> np.ndarray:
    """A variance that rests on few units is widened, so that a normal interval is Student's."""
    squares = influence.astype(float) ** 2 / np.maximum(variances[:, None], 1e-60)
    totals = squares.sum(axis=1)
    degrees = np.clip(3 * totals**2 / ((squares**2).sum(axis=1) + 1e-300), 1, n_units - 1)
    return _by_block(totals * n_units / (n_units - 1) * (stdtrit(degrees, _TAIL) / ndtri(_TAIL)) ** 2, blocks)


def sandwich_ratios(mode: Mode, blocks: np.ndarray) -> np.ndarray:
    """Over the mode's own units, for the first active coefficients. Those of one block share a ratio."""
    covariance = mode.covariance[: len(blocks)]
    return _ratios(covariance.astype(np.float32) @ mode.scores, covariance.diagonal(), blocks, mode.scores.shape[1])


def expected_ratios(regression: Regression, mode: Mode, active: np.ndarray) -> np.ndarray:
    """From the rows' weights alone. Rows that are fitted perfectly have no scores, but may still be few and heavy."""
    once, twice = (
        np.diag(
            mode.covariance
            @ regression.derivatives(mode.theta, active, active, shares=own).information
            @ mode.covariance
        )
        for own in (None, regression.data.weights)
    )
    return _by_block(twice / np.maximum(once, 1e-300), regression.data.block[active])


def design_effects(
    table: Table, regression: Regression, prior: Prior, graph: np.ndarray, theta: np.ndarray, active: np.ndarray
) -> np.ndarray:
    """Each coefficient's variance over clusters against that over rows, were it the only one beside a graph."""
    assert table.clusters is not None
    data, blocks = regression.data, regression.data.block[active]
    information, inside = regression.derivatives(theta, active, active).information, graph[blocks]
    inverse = np.linalg.inv((information + np.diag(prior.precision[active]))[np.ix_(inside, inside)])
    rows = np.eye(len(active))  # each turns the scores into what moves one coefficient
    rows[:, inside] = -information[:, inside] @ inverse
    rows[np.ix_(inside, inside)] = inverse
    influence = rows.astype(np.float32) @ regression.row_scores(theta, active)
    influence -= np.outer(influence.sum(axis=1) / data.total_weight, data.weights)
    by_row = np.einsum("ai,ai->a", influence, influence, dtype=float)
    return _ratios((summing(table.clusters) @ influence.T).T, by_row, blocks, table.fewest_clusters)
