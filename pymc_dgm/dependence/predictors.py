"""The predictors of a network within people, or over time. All arrays here are columns × rows."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pymc_dgm.dependence.gaps import Gaps
from pymc_dgm.dependence.lag_matrix import lag_matrix, own_slopes, person_means
from pymc_dgm.dependence.units import PersonEffects


class Rows(NamedTuple):
    """What a table gives to have its predictors made. The columns are the nodes, any lags, and the covariates."""

    cells: np.ndarray
    is_known: np.ndarray
    is_counted: np.ndarray  # (nodes, rows) whether a cell counts as a response
    weights: np.ndarray
    segments: np.ndarray  # as in `Units`


class Adjustments(NamedTuple):
    """What a node's correction must allow for, beyond its predictors."""

    controls: np.ndarray  # (terms, rows) to adjust for
    inflation: np.ndarray  # (blocks,) factors on the variances, for what was estimated in making the predictors
    absorbed: np.ndarray  # (blocks,) how much of a slope the controls take up, as `_absorbed_share` explains


class Predictors:
    """Those of independent rows are the table's cells as they are."""

    def __init__(self, cells: np.ndarray) -> None:
        self.shared = cells

    def own(self, node: int) -> np.ndarray | None:
        """A node's own predictors, or None if they are the shared ones."""
        return None

    def dilution(self, node: int) -> float:
        """By what factor the node's variance given them exceeds its variance given complete ones."""
        return 1.0

    def adjustments(self, node: int, n_blocks: int) -> Adjustments:
        return Adjustments(self.shared[:0], np.ones(n_blocks), np.zeros(n_blocks))


class WithinPredictors(Predictors):
    """``effects`` is None if people have no levels."""

    def __init__(self, rows: Rows, effects: PersonEffects | None) -> None:
        self._rows, self._effects, self._n_nodes = rows, effects, len(rows.is_counted)
        self._gaps: list[tuple[slice, Gaps]] = []
        cells = rows.cells.astype(float)
        if not rows.is_known.all():
            whose = np.zeros(cells.shape[1], int) if effects is None else effects.units.labels
            # Each group has its own covariance, unless the groups share their people's levels.
            is_nested = effects is None or effects.units.are_nested(rows.segments)
            for part in (slice(*ends) for ends in pairwise(rows.segments if is_nested else rows.segments[[0, -1]])):
                self._gaps.append((part, Gaps(cells[:, part], rows.is_known[:, part], whose[part])))
            cells = np.hstack([gaps.filled(None) for _, gaps in self._gaps])
        super().__init__(cells)

    def _dilutions(self, node: int) -> list[float]:
        return [gaps.dilution(node, self._rows.is_counted[node, part]) for part, gaps in self._gaps]

    def dilution(self, node: int) -> float:
        sizes = [part.stop - part.start for part, _ in self._gaps]
        return float(np.average(self._dilutions(node), weights=sizes)) if sizes else 1.0

    def _filled(self, node: int) -> np.ndarray:
        """Each column shrinks as the weights would, so that they keep their size."""
        parts = []
        for (_, gaps), dilution in zip(self._gaps, self._dilutions(node), strict=True):
            cells = gaps.filled(node)
            means = cells.mean(axis=1, keepdims=True)
            parts.append(means + (cells - means) / dilution)
        return np.hstack(parts)

    def own(self, node: int) -> np.ndarray | None:
        return self._filled(node) if self._gaps else None

    def _peoples_terms(self, nodes: np.ndarray, node: int) -> np.ndarray:
        """People who are high on one column may be high on another, for reasons that are no edge.

        The same goes for their trends. How closely may differ between groups, so each has terms of its own.
        """
        if self._effects is None:
            return nodes[:0]
        others, whose = np.delete(nodes, node, axis=0), self._effects.units.labels
        terms = np.vstack([own_slopes(others, whose, shape)[0][:, whose] * shape for shape in self._effects.shapes])
        by_group = np.zeros((len(self._rows.segments) - 1, *terms.shape))
        for own, (low, high) in zip(by_group, pairwise(self._rows.segments), strict=True):
            own[:, low:high] = terms[:, low:high] - terms[:, low:high].mean(axis=1, keepdims=True)
        return by_group.reshape(-1, terms.shape[1])

    def adjustments(self, node: int, n_blocks: int) -> Adjustments:
        cells = self._filled(node) if self._gaps else self.shared
        return Adjustments(self._peoples_terms(cells[: self._n_nodes], node), np.ones(n_blocks), np.zeros(n_blocks))


def _absorbed_share(rows: Rows, effects: PersonEffects | None, trends: np.ndarray) -> float:
    """By how much the fitted trends lower an autocorrelation of 0.

    A smooth curve follows the chance ups and downs of a short series, and so leaves successive answers too unlike.
    With k terms in n rows that is about k/n. Among many people, no row bends the curve, and it is next to nothing.
    """
    p, n = rows.is_counted.shape
    now, lags = (np.where(rows.is_known[own], rows.cells[own], 0) for own in (slice(p), slice(p, 2 * p)))
    follows = np.flatnonzero((now[:, :-1] == lags[:, 1:]).all(axis=0))
    if effects is None:
        terms = np.vstack([trends, np.ones(n)])
    else:
        terms = trends - person_means(trends, effects.units.labels)[:, effects.units.labels]
    inverse = np.linalg.pinv(terms @ terms.T + 1e-6 * n * np.eye(len(terms)), hermitian=True)
    return float((inverse @ terms[:, follows] * terms[:, follows + 1]).sum() / n)


class LaggedPredictors(WithinPredictors):
    """Unless the lags are conditional, a node's column holds only what they do not predict."""

    def __init__(self, rows: Rows, effects: PersonEffects | None, trends: np.ndarray, is_conditional: bool) -> None:
        super().__init__(rows, effects)
        now, lags, covariates = np.split(self.shared, [self._n_nodes, 2 * self._n_nodes])
        slopes, covariance = lag_matrix(now, lags, np.vstack([covariates, trends]), effects, rows.weights)
        self._trends, self._innovations = trends, now - slopes @ lags
        self._absorbed = _absorbed_share(rows, effects, trends)
        if is_conditional:
            self._slopes, self._inflation = np.zeros_like(slopes), np.ones(self._n_nodes)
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
        inflation, absorbed = np.ones(n_blocks), np.zeros(n_blocks)
        absorbed[self._n_nodes + node] = self._absorbed
        inflation[self._n_nodes : 2 * self._n_nodes] = self._inflation[node]
        return Adjustments(np.vstack([self._trends, self._peoples_terms(self._innovations, node)]), inflation, absorbed)
