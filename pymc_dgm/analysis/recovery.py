"""How well a fit recovers a known network."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pymc_dgm.errors import InputError
from pymc_dgm.option_types import Matrix
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.result import draws_of, labels_of


def _truth(net: Estimates, theta: Any) -> np.ndarray:
    names = draws_of(net).table.names
    if isinstance(theta, pd.DataFrame) and set(names) <= set(theta.columns) & set(theta.index):
        theta = theta.loc[names, names]
    if np.shape(theta) != (len(names), len(names)):
        raise InputError(f"theta has shape {np.shape(theta)}, but the network has {len(names)} nodes.")
    return np.asarray(theta, dtype=float)


def edge_f1(net: Estimates, theta: Matrix, min_inclusion: float = 0.5) -> float:
    """The F1 score of the edges with at least ``min_inclusion`` against those of the true ``theta``.

    Parameters
    ----------
    net : Network
    theta : array or DataFrame
        The true weights, p × p, with the fields on the diagonal.
    min_inclusion : float
        The least posterior probability of an edge.

    Returns
    -------
    float
        From 0 to 1, which means that no edge was missed and none invented.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> theta = [[-1, 2, 0], [2, -2, 2], [0, 2, -1]]
    >>> net = dgm.fit(dgm.simulate(theta, 2000, random_seed=0), random_seed=0)
    >>> dgm.edge_f1(net, theta)
    1.0
    """
    require_network(net, "edge_f1")
    truth = _truth(net, theta)
    fitted = draws_of(net).is_fitted
    edges = net.edges(min_inclusion)
    first, second = np.nonzero(truth)
    n_true = np.sum((first < second) & (fitted[first] | fitted[second]))
    hits = np.count_nonzero(truth[labels_of(net).get_indexer(edges.source), labels_of(net).get_indexer(edges.target)])
    return float(2 * hits / (n_true + len(edges))) if n_true + len(edges) else 1.0


def _rows(net: Estimates, theta: Any) -> Iterator[tuple[csr_array, np.ndarray]]:
    """Each node's draws of its row of the matrix, first field parameter included, and the true row."""
    posterior = draws_of(net)
    truth = _truth(net, theta)
    for node in posterior.nodes:
        field = posterior.coefficients(node, node)[:, 0]
        present = np.flatnonzero(field)
        diagonal = csr_array((field[present], (present, np.full(len(present), node))), shape=(len(field), len(truth)))
        yield (posterior.weights(node) + diagonal).astype(float), truth[node]


def relative_error(net: Estimates, theta: Matrix, *, squared: bool = False, sparsified: bool = True) -> float:
    """The relative error ‖θ − θ*‖ / ‖θ*‖ of each draw and node, fields included, then averaged.

    Nodes whose true row is zero are left out.

    Parameters
    ----------
    net : Network
    theta : array or DataFrame
        The true weights, p × p, with the fields on the diagonal.
    squared : bool
        Whether to average the error's square.
    sparsified : bool
        If False it is the error of raw θ, as in the paper: each inactive θ adds the spike's variance.

    Returns
    -------
    float

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> theta = [[-1, 2, 0], [2, -2, 2], [0, 2, -1]]
    >>> net = dgm.fit(dgm.simulate(theta, 2000, random_seed=0), random_seed=0)
    >>> dgm.relative_error(net, theta) < 0.2
    True
    """
    require_network(net, "relative_error")
    errors = []
    for draws, truth in _rows(net, theta):
        if truth.any():
            squares = np.maximum(draws.power(2).sum(axis=1) - 2 * (draws @ truth) + truth @ truth, 0)
            if not sparsified:  # Each inactive coefficient then adds the spike's variance.
                squares += (len(truth) - np.diff(draws.indptr)) * draws_of(net).prior.spike_variance
            errors.append(np.mean((squares / (truth @ truth)) ** (1 if squared else 0.5)))
    if not errors:
        raise InputError("theta is zero at every fitted node, so no error can be relative to it.")
    return float(np.mean(errors))


def draw_f1(net: Estimates, theta: Matrix) -> float:
    """The paper's F1 score of δ in each draw and node, fields included, then averaged.

    Parameters
    ----------
    net : Network
    theta : array or DataFrame
        The true weights, p × p, with the fields on the diagonal.

    Returns
    -------
    float

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> theta = [[-1, 2, 0], [2, -2, 2], [0, 2, -1]]
    >>> net = dgm.fit(dgm.simulate(theta, 2000, random_seed=0), random_seed=0)
    >>> dgm.draw_f1(net, theta) > 0.9
    True
    """
    require_network(net, "draw_f1")
    scores = []
    for draws, truth in _rows(net, theta):
        hits = (draws != 0) @ (truth != 0).astype(float)
        sizes = np.diff(draws.indptr) + np.count_nonzero(truth)
        scores.append(np.mean(np.where(sizes > 0, 2 * hits / np.maximum(sizes, 1), 1.0)))
    return float(np.mean(scores))
