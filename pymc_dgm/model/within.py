"""The predictors of a network within people, or over time.

The network's own expectation of a missing cell would ignore whose it is. So it gets its person's mean, plus what the
row's other departures from their means predict. As in `integration`, a node's answer has no part in its own predictors.
"""

import numpy as np

from pymc_dgm.kernels.layout import Data
from pymc_dgm.model.design import Design
from pymc_dgm.model.lag_matrix import lag_matrix, person_means
from pymc_dgm.model.parameters import Parameters

_SWEEPS = 8
_LEAST_EIGENVALUE = 0.05  # correlations from different rows need not fit together


def _precision(departures: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    known = is_known.astype(float)
    covariance = departures @ departures.T / (known @ known.T + len(known) * ~np.eye(len(known), dtype=bool) + 1e-9)
    spread = np.sqrt(covariance.diagonal() + 1e-12)
    values, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    return (axes / np.maximum(values, _LEAST_EIGENVALUE)) @ axes.T / np.outer(spread, spread)


class WithinDesign(Design):
    """Each node has one column. Unless lags are conditional, a current column holds only what they do not predict."""

    def __init__(self, parameters: Parameters) -> None:
        table = parameters.table
        p, observed = table.n_responses, ~table.is_missing
        if table.n_lags:  # to fill in a node's own lag from its person's mean would use its answer
            observed[:, :p] &= observed[:, p:]
        super().__init__(parameters, table.codes, observed)
        self._people = table.clusters if table.nesting and table.nesting.has_levels else None
        self._columns = np.arange(1, self.first_column[-1])
        self._is_known = ~np.hstack([table.is_missing, np.isnan(table.covariate_cells)]).T
        cells = self.values[self._columns].astype(float)
        if not self._is_known.all():
            people = np.zeros(len(table.codes), int) if self._people is None else self._people
            self._means = person_means(cells, people, self._is_known)[:, people]
            self._departures = (cells - self._means) * self._is_known
            self._precision = _precision(self._departures, self._is_known)
            cells = self._filled(None)
        self._controls = np.empty((0, len(table.codes))) if table.controls is None else table.controls.T.astype(float)
        self._lags, self._inflation, fresh = np.zeros((p, table.n_lags)), np.ones(p), cells[:p]
        if table.timing:
            lags = cells[p : 2 * p]
            weights, covariance = lag_matrix(cells[:p], lags, np.vstack([cells[2 * p :], self._controls]), self._people)
            fresh = cells[:p] - weights @ lags
            if not table.timing.is_conditional:
                self._lags, self._inflation = weights, covariance.diagonal() * np.linalg.inv(covariance).diagonal()
        # People who are high on one column may be high on another, for reasons that are no edge.
        self._levels = fresh[:0] if self._people is None else person_means(fresh, self._people)
        self.values[self._columns] = self._without_lags(cells)
        self.multiply_by_contrasts(self.values)

    def _filled(self, node: int | None) -> np.ndarray:
        departures = self._departures.copy()
        if node is not None:
            departures[node] = 0
        gappy = [(j, np.flatnonzero(~known)) for j, known in enumerate(self._is_known) if j != node and not known.all()]
        for j, rows in gappy * _SWEEPS:
            departures[j, rows] -= self._precision[j] @ departures[:, rows] / self._precision[j, j]
        return self._means + departures

    def _without_lags(self, cells: np.ndarray) -> np.ndarray:
        p, n_lags = self._lags.shape
        return np.vstack([cells[:p] - self._lags @ cells[p : p + n_lags], cells[p:]])

    def controls(self, node: int) -> np.ndarray:
        if self._people is None:
            return self._controls
        return np.vstack([self._controls, np.delete(self._levels, node, axis=0)[:, self._people]])

    def inflation(self, node: int) -> np.ndarray:
        """The lags were taken out of the current columns by weights that are themselves in doubt."""
        factors, (p, n_lags) = super().inflation(node), self._lags.shape
        factors[p : p + n_lags] = self._inflation[node]
        return factors

    def data(self, node: int) -> Data:
        data = super().data(node)
        data = data._replace(row_bits=data.row_bits[:0])  # the columns are no longer levels
        return (
            data if self._is_known.all() else self.with_own(data, self._columns, self._without_lags(self._filled(node)))
        )
