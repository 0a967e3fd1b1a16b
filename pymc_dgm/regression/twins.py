"""Pairs of predictors that are so alike that their difference can matter when neither does alone.

A search or a chain that adds one edge at a time may never find such a pair, and the chains would agree on its absence.
"""

from functools import cached_property

import numpy as np

_ALIKE = 0.65  # a correlation; under it, a pair that matters gives each of its members a fair chance alone
_MOST_TWINS = 10  # for each predictor, on average
_FEWEST_ROWS, _MOST_ROWS, _BUDGET = 256, 2000, 4e11  # that are looked at; and predictors² × rows
_AT_ONCE = 256


def _standardised(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-20))


class Twins:
    """Among some ``blocks``, which each have one of the design's ``columns``. A table's regressions share it."""

    def __init__(self, values: np.ndarray, blocks: np.ndarray, columns: np.ndarray) -> None:
        self._values, self._blocks, self._columns = values, blocks, columns

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs × their two blocks, and their correlations."""
        p, n = len(self._columns), self._values.shape[1]
        n_rows = int(min(n, np.clip(_BUDGET / max(p, 1) ** 2, _FEWEST_ROWS, _MOST_ROWS)))
        sample = _standardised(self._values[np.ix_(self._columns, np.arange(n_rows) * n // n_rows)])
        ends, correlations = [np.empty((0, 2), int)], [np.empty(0)]
        for low in range(0, p, _AT_ONCE):
            sizes = np.abs(sample[low : low + _AT_ONCE] @ sample[low:].T)
            found = np.column_stack(np.divmod(np.flatnonzero(sizes >= _ALIKE), sizes.shape[1]))
            found = found[found[:, 0] < found[:, 1]]
            found = low + found[np.argsort(-sizes[tuple(found.T)], kind="stable")[: _MOST_TWINS * _AT_ONCE]]
            ends.append(self._blocks[found])
            correlations.append(self._correlations(self._columns[found]))
        return np.concatenate(ends), np.concatenate(correlations)

    def _correlations(self, pairs: np.ndarray) -> np.ndarray:
        """Over all rows, as a pair's promise turns on how far it is from 1."""
        both = (_standardised(self._values[pair]) for pair in pairs)
        return np.array([first @ second for first, second in both], float).clip(-1, 1)
