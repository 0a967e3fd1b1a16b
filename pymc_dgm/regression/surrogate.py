"""Expand the log likelihood to second order."""

import numpy as np

from pymc_dgm.kernels.layout import Prior, Surrogate
from pymc_dgm.regression.likelihood import Regression


def expand(
    regression: Regression, prior: Prior, points: np.ndarray, core_blocks: np.ndarray, flattening: float = 1.0
) -> Surrogate:
    """The surrogate at a point, or averaged over several (one a row), with its curvature times ``flattening``.

    The points' coefficients outside the core are taken as zero.
    """
    core_blocks = core_blocks | (prior.log_odds == np.inf)
    core, everything = regression.coefficients(core_blocks), np.arange(regression.size)
    points = np.atleast_2d(points) * core_blocks[regression.data.block]
    width = regression.sizes[np.isfinite(prior.log_odds)].max(initial=1)
    gradient, rows, band, spread = regression.derivatives(points, core, everything, width)
    rows *= flattening
    band *= flattening
    loadings = np.zeros((len(core), 0))
    if len(core) < regression.size:
        square = rows[:, core]
        # The ridge only keeps duplicated columns solvable.
        square.flat[:: len(core) + 1] = square.diagonal() * (1 + 1e-8) + 1e-10
        loadings = np.linalg.inv(square) @ rows  # For thousands of columns, to solve takes ten times as long.
    slot = np.full(regression.size, -1)
    slot[core] = np.arange(len(core))
    linear = gradient + points[:, core].mean(axis=0) @ rows
    return Surrogate(linear, slot, core, rows, np.ascontiguousarray(loadings), band, max(spread * flattening, 1e-9))
