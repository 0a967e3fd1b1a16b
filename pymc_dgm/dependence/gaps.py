"""Fill the missing predictors of rows that repeat people. All arrays here are columns × rows.

The network's own expectation of a missing cell would ignore whose it is. So the cell gets its person's mean, plus what
the row's other departures from their means predict. A node's answer has no part in its own predictors.
"""

import numpy as np

from pymc_dgm.dependence.lag_matrix import person_means
from pymc_dgm.dependence.units import sum_by

_SWEEPS = 12
_LEAST_EIGENVALUE = 0.02  # Correlations that come from different rows need not fit together.
_SAMPLED_ROWS = 4000  # which tell well enough how much the gaps hide on average


def _degrees_of_freedom(is_known: np.ndarray, people: np.ndarray) -> np.ndarray:
    """For each two columns, the expected sum of the products of their departures if their covariance is 1."""
    known = is_known.astype(float)
    shares = known / np.maximum(sum_by(people) @ known.T, 1).T[:, people]
    degrees = known @ known.T - shares @ known.T - known @ shares.T
    by_person = np.split(np.argsort(people, kind="stable"), np.cumsum(np.bincount(people))[:-1])
    for rows in by_person:
        together = shares[:, rows] @ known[:, rows].T
        degrees += together * together.T
    return np.asarray(degrees)


def _precision(departures: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    # Imagined rows without any covariance steady the pairs that are seldom known together.
    imagined = len(degrees) * (1 - np.eye(len(degrees))) * (1 - degrees / max(degrees.max(), 1))
    covariance = departures @ departures.T / (degrees + imagined + 1e-9)
    spread = np.sqrt(covariance.diagonal() + 1e-12)
    values, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    # With few rows for so many columns, the smallest eigenvalues are mostly chance.
    least = np.clip(len(degrees) / max(np.median(degrees), 1), _LEAST_EIGENVALUE, 1)
    return np.asarray((axes / np.maximum(values, least)) @ axes.T / np.outer(spread, spread))


class Gaps:
    """Those of rows that share one covariance around their people's levels."""

    def __init__(self, cells: np.ndarray, is_known: np.ndarray, people: np.ndarray) -> None:
        self._is_known, self._people = is_known, np.unique(people, return_inverse=True)[1]
        self._sum, self._sizes = sum_by(self._people), np.bincount(self._people)
        self._means = person_means(cells, self._people, is_known)[:, self._people]
        self._departures = np.where(is_known, cells - self._means, 0)
        self._precision = _precision(self._departures, _degrees_of_freedom(is_known, self._people))

    def _without(self, node: int | None) -> np.ndarray:
        """The other columns' precision matrix, with zeros in the node's place."""
        if node is None:
            return self._precision
        own = self._precision[node]
        return np.asarray(self._precision - np.outer(own, own) / own[node])

    def filled(self, node: int | None) -> np.ndarray:
        """The cells with each gap predicted from the rest of its row, but not from ``node``."""
        precision, departures, means = self._without(node), self._departures.copy(), self._means.copy()
        gappy = [(j, np.flatnonzero(~known)) for j, known in enumerate(self._is_known) if j != node and not known.all()]
        for _ in range(_SWEEPS):
            for j, rows in gappy:
                departures[j, rows] -= precision[j] @ departures[:, rows] / precision[j, j]
                # The filled cells move their person's mean, which matters in a short series.
                shift = (self._sum @ departures[j] / self._sizes)[self._people]
                departures[j] -= shift
                means[j] += shift
        return np.asarray(means + departures)

    def dilution(self, node: int, is_counted: np.ndarray) -> float:
        """The node's variance given its filled predictors, over its variance given the true ones.

        What a gap hides of a neighbour adds to the node's noise, and its weights would shrink by this factor.
        """
        rows = np.flatnonzero(is_counted)
        n_rows = np.bincount(self._people[rows], minlength=len(self._sizes))
        has_value = (self._sum @ (self._is_known & is_counted).T.astype(np.float32)) > 0
        if len(rows) > _SAMPLED_ROWS:
            rows = np.random.default_rng(0).choice(rows, _SAMPLED_ROWS, replace=False)
        free = 1 - 1 / n_rows[self._people[rows]]  # The person's level takes the rest of a row.
        # Where a person never has a column, their level takes its share of what is hidden too.
        slopes = self._precision[node] * np.sqrt(np.where(has_value[self._people[rows]], 1, free[:, None]))
        is_open, precision, hidden = ~self._is_known[:, rows].T, self._without(node), 0.0
        n_open = is_open.sum(axis=1)
        for size in np.unique(n_open[n_open > 0]):
            chosen = n_open == size
            columns = np.nonzero(is_open[chosen])[1].reshape(-1, size)
            own = np.take_along_axis(slopes[chosen], columns, axis=1)[..., None]
            hidden += (own * np.linalg.solve(precision[columns[..., None], columns[:, None]], own)).sum()
        return float(1 + hidden / self._precision[node, node] / max(free.sum(), 1))
