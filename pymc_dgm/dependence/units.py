"""The clusters or people that rows belong to."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

FEW_UNITS = 20  # With fewer, a sandwich estimate is too rough to rely on.
_PAIRED = 1.25  # Groups are paired if the average unit has rows in this many of them.


@dataclass(frozen=True, eq=False)
class Units:
    """In its methods, ``segments`` has the first row of each group of a comparison, and one past the last row."""

    name: str  # of the column that gave them
    labels: np.ndarray  # (rows,) int32, from 0

    @cached_property
    def count(self) -> int:
        return len(np.unique(self.labels))

    def take(self, rows: np.ndarray | slice) -> "Units":
        """Those of some rows, numbered from 0 again."""
        return Units(self.name, np.unique(self.labels[rows], return_inverse=True)[1].astype(np.int32))

    def _counts_by_group(self, segments: np.ndarray) -> list[int]:
        return [len(np.unique(self.labels[low:high])) for low, high in pairwise(segments)]

    def fewest(self, segments: np.ndarray) -> int:
        """How many the smallest group has."""
        return min(self._counts_by_group(segments))

    def fewest_effective(self, segments: np.ndarray, weights: np.ndarray) -> float:
        """The same, counted as the number of equally heavy ones that would give as precise a mean (Kish)."""
        totals = [np.bincount(self.labels[low:high], weights[low:high]) for low, high in pairwise(segments)]
        return min(float(own.sum() ** 2 / (own @ own + 1e-300)) for own in totals)

    def are_nested(self, segments: np.ndarray) -> bool:
        """Whether each lies in one group."""
        return sum(self._counts_by_group(segments)) == self.count

    def are_paired(self, segments: np.ndarray) -> bool:
        """Whether the groups mostly share them."""
        return sum(self._counts_by_group(segments)) >= _PAIRED * self.count


class PersonEffects(NamedTuple):
    """What each person has of their own, or each person in each period: a level, and perhaps a trend."""

    units: Units
    trend: np.ndarray | None = None  # (rows,) the time, about each unit's mean

    @property
    def shapes(self) -> np.ndarray:
        """Effects × rows: what one unit of each effect adds."""
        level = np.ones(len(self.units.labels))
        return np.array([level] if self.trend is None else [level, self.trend])


def sum_by(labels: np.ndarray) -> csr_array:
    """The matrix (labels × rows) that adds up the rows with each label."""
    return csr_array((np.ones(len(labels), np.float32), (labels, np.arange(len(labels)))))
