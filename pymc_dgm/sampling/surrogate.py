"""Expand the log likelihood to second order."""

from collections.abc import Callable

import numpy as np

from pymc_dgm.kernels.layout import Prior, Surrogate
from pymc_dgm.model.regression import Regression

_WHOLE_GROUPS, _WHOLE_COEFFICIENTS = 200, 1000  # up to here every row of the Hessian is computed
_CORE_INCLUSION = 0.01


def choose_core(regression: Regression, inclusion: np.ndarray) -> np.ndarray:
    """The groups that get exact rows: all of a small regression, else those with some support."""
    is_small = len(inclusion) <= _WHOLE_GROUPS and regression.size <= _WHOLE_COEFFICIENTS
    return (inclusion >= _CORE_INCLUSION) | is_small


def _gradient(regression: Regression, theta: np.ndarray) -> np.ndarray:
    return regression.log_likelihood(theta, np.arange(regression.size))[1]


def expand(
    regression: Regression, prior: Prior, points: np.ndarray, core_groups: np.ndarray, flattening: float = 1.0
) -> Surrogate:
    """The surrogate at a point, or averaged over several (one a row), with its curvature times ``flattening``.

    The points' coefficients outside the core are taken as zero.
    """
    core_groups = core_groups | (prior.log_odds == np.inf)
    core, everything = regression.coefficients(core_groups), np.arange(regression.size)
    points = np.atleast_2d(points) * core_groups[regression.data.group]
    width = regression.sizes[np.isfinite(prior.log_odds)].max(initial=1)
    gradient, rows, band = regression.derivatives(points, core, everything, width)
    rows *= flattening
    band *= flattening
    loadings = np.zeros((len(core), 0))
    if len(core) < regression.size:
        square = rows[:, core]
        # The ridge only keeps duplicated columns solvable.
        square.flat[:: len(core) + 1] = square.diagonal() * (1 + 1e-8) + 1e-10
        loadings = np.linalg.solve(square, rows)
    slot = np.full(regression.size, -1)
    slot[core] = np.arange(len(core))
    linear = gradient + points[:, core].mean(axis=0) @ rows
    return Surrogate(linear, slot, core, rows, np.ascontiguousarray(loadings), band)


def follower(surrogate: Surrogate, regression: Regression, reference: np.ndarray) -> Callable[[Regression], Surrogate]:
    """A function that adapts the surrogate to a likelihood that differs in a few cells. The curvature is kept."""
    rest = surrogate.linear - _gradient(regression, reference)
    return lambda other: surrogate._replace(linear=rest + _gradient(other, reference))
