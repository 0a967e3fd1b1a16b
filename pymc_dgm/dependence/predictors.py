"""The predictors of a network within people, or over time. All arrays here are columns × rows.

The network's own expectation of a missing cell would ignore whose it is. So the cell gets its person's mean, plus what
the row's other departures from their means predict. A node's answer has no part in its own predictors.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.dependence.lag_matrix import lag_matrix, person_means

_SWEEPS = 8
_LEAST_EIGENVALUE = 0.05  # Correlations that come from different rows need not fit together.


class Adjustments(NamedTuple):
    """What a node's correction must allow for, beyond its predictors."""

    controls: np.ndarray  # (terms, rows) to adjust for
    inflation: np.ndarray  # (blocks,) factors on the variances, for what was estimated in making the predictors


class Predictors:
    """Those of independent rows are the table's cells as they are."""

    def __init__(self, cells: np.ndarray) -> None:
        self.shared = cells

    def own(self, node: int) -> np.ndarray | None:
        """A node's own predictors, or None if they are the shared ones."""
        return None

    def _controls(self, node: int) -> np.ndarray:
        return self.shared[:0]

    def adjustments(self, node: int, n_blocks: int) -> Adjustments:
        return Adjustments(np.ascontiguousarray(self._controls(node)), np.ones(n_blocks))


def _precision(departures: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    known = is_known.astype(float)
    # Imagined rows without any covariance steady the pairs that are seldom known together.
    imagined = len(known) * (1 - np.eye(len(known)))
    covariance = departures @ departures.T / (known @ known.T + imagined + 1e-9)
    spread = np.sqrt(covariance.diagonal() + 1e-12)
    values, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    return (axes / np.maximum(values, _LEAST_EIGENVALUE)) @ axes.T / np.outer(spread, spread)


class WithinPredictors(Predictors):
    """The columns are the nodes, one each, and then the covariates. ``people`` is None if they have no levels."""

    def __init__(self, cells: np.ndarray, is_known: np.ndarray, people: np.ndarray | None, n_nodes: int) -> None:
        self._is_known, self._people, self._n_nodes = is_known, people, n_nodes
        cells = cells.astype(float)
        if not is_known.all():
            whose = np.zeros(cells.shape[1], int) if people is None else people
            self._means = person_means(cells, whose, is_known)[:, whose]
            self._departures = np.where(is_known, cells - self._means, 0)
            self._precision = _precision(self._departures, is_known)
            cells = self._filled(None)
        super().__init__(cells)
        self._levels = self._levels_of(cells[:n_nodes])

    def _levels_of(self, nodes: np.ndarray) -> np.ndarray | None:
        """Nodes × people."""
        return None if self._people is None else person_means(nodes, self._people)

    def _filled(self, node: int | None) -> np.ndarray:
        """The cells with each gap predicted from the rest of its row, but not from ``node``."""
        departures = self._departures.copy()
        if node is not None:
            departures[node] = 0
        gappy = [(j, np.flatnonzero(~known)) for j, known in enumerate(self._is_known) if j != node and not known.all()]
        for _ in range(_SWEEPS):
            for j, rows in gappy:
                departures[j, rows] -= self._precision[j] @ departures[:, rows] / self._precision[j, j]
        return self._means + departures

    def own(self, node: int) -> np.ndarray | None:
        return None if self._is_known.all() else self._filled(node)

    def _controls(self, node: int) -> np.ndarray:
        """People who are high on one column may be high on another, for reasons that are no edge."""
        if self._levels is None or self._people is None:
            return super()._controls(node)
        return np.delete(self._levels, node, axis=0)[:, self._people]


class LaggedPredictors(WithinPredictors):
    """The lags follow the nodes. Unless they are conditional, a node's column holds only what they do not predict."""

    def __init__(
        self,
        cells: np.ndarray,
        is_known: np.ndarray,
        people: np.ndarray | None,
        weights: np.ndarray,
        trends: np.ndarray,
        n_nodes: int,
        is_conditional: bool,
    ) -> None:
        super().__init__(cells, is_known, people, n_nodes)
        now, lags, covariates = np.split(self.shared, [n_nodes, 2 * n_nodes])
        slopes, covariance = lag_matrix(now, lags, np.vstack([covariates, trends]), people, weights)
        self._trends, self._levels = trends, self._levels_of(now - slopes @ lags)
        if is_conditional:
            self._slopes, self._inflation = np.zeros_like(slopes), np.ones(n_nodes)
        else:
            self._slopes, self._inflation = slopes, covariance.diagonal() * np.linalg.inv(covariance).diagonal()
        self.shared = self._as_innovations(self.shared)

    def _as_innovations(self, cells: np.ndarray) -> np.ndarray:
        p = self._n_nodes
        return np.vstack([cells[:p] - self._slopes @ cells[p : 2 * p], cells[p:]])

    def own(self, node: int) -> np.ndarray | None:
        filled = super().own(node)
        return None if filled is None else self._as_innovations(filled)

    def adjustments(self, node: int, n_blocks: int) -> Adjustments:
        """The lags were taken out of the nodes' columns by slopes that are themselves in doubt."""
        controls, inflation = self._controls(node), np.ones(n_blocks)
        inflation[self._n_nodes : 2 * self._n_nodes] = self._inflation[node]
        return Adjustments(np.vstack([self._trends, controls]) if len(controls) else self._trends, inflation)
