"""The clusters or people that rows belong to."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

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

    def are_paired(self, segments: np.ndarray) -> bool:
        """Whether the groups mostly share them."""
        return sum(self._counts_by_group(segments)) >= _PAIRED * self.count


def sum_by(labels: np.ndarray) -> csr_array:
    """The matrix (labels × rows) that adds up the rows with each label."""
    return csr_array((np.ones(len(labels), np.float32), (labels, np.arange(len(labels)))))
