"""A node's log likelihood as a quadratic in its edges alone."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Regression

_LEAST_DEVIATION = 0.3  # of a discrete node's own; one that is predicted without error would have none left


class Expansion(NamedTuple):
    """linear·θ − θ·(curvature)θ/2, with the thresholds and all else that is no edge integrated out."""

    curvature: np.ndarray
    linear: np.ndarray
    neighbor: np.ndarray  # of each coefficient
    deviation: float  # the node's standard deviation given all else, by which its weights are standardized


def _deviation(regression: Regression, theta: np.ndarray) -> float:
    data, family = regression.data, regression.family
    covariance = family.moments(data, theta[None])[1]
    variance = np.mean([covariance[channel, channel].sum() for channel in range(family.width)]) / data.total_weight
    if family.is_discrete:
        scores = regression.channels(data.basis[:, : family.width])
        centred = scores - np.average(scores, axis=0, weights=data.weights)
        variance = max(variance, _LEAST_DEVIATION**2 * np.average(centred**2, axis=0, weights=data.weights).mean())
    return float(np.sqrt(max(variance, 1e-6)))


def _turned(curvature: np.ndarray, linear: np.ndarray, neighbor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn each block onto its own principal axes, so that its coefficients can be weighed one by one.

    The slab is the same along any axes, and these do not depend on how a column's levels were labelled.
    """
    for j in np.flatnonzero(np.bincount(neighbor) > 1):
        own = np.flatnonzero(neighbor == j)
        axes = np.linalg.eigh(curvature[np.ix_(own, own)])[1]
        curvature[own], linear[own] = axes.T @ curvature[own], linear[own] @ axes
        curvature[:, own] = curvature[:, own] @ axes
    return curvature, linear


def expand_edges(
    parameters: Parameters, node: int, regression: Regression, prior: Prior, theta: np.ndarray
) -> Expansion:
    """About ``theta``, which is the mode of a selected graph. A comparison keeps the differences that it selected."""
    block = regression.data.block
    is_edge = np.zeros(len(regression.sizes), bool)
    is_edge[: parameters.n_nodes] = parameters.learnable_neighbors(node)
    used = regression.coefficients(is_edge | (regression.squares(theta) > 0) | (prior.log_odds == np.inf))
    gradient, information, *_ = regression.derivatives(theta, used, used)
    linear = gradient + information @ theta[used]
    edges, others = np.flatnonzero(is_edge[block[used]]), np.flatnonzero(~is_edge[block[used]])
    across = information[np.ix_(others, edges)]
    slopes = np.linalg.solve(information[np.ix_(others, others)] + np.diag(prior.precision[used[others]]), across)
    curvature = information[np.ix_(edges, edges)] - across.T @ slopes
    # The information was summed in single precision, which can leave nearly equal columns slightly indefinite.
    curvature += 1e-6 * np.diag(information.diagonal()[edges])
    neighbor = block[used[edges]]
    curvature, linear = _turned(curvature, linear[edges] - linear[others] @ slopes, neighbor)
    return Expansion(curvature, linear, neighbor, _deviation(regression, theta))
