"""Sparse draws on their way from the kernels to the results."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array


class Trace(NamedTuple):
    """Draws of θ·δ. Plain arrays, because making a SciPy matrix costs as much as a hundred sweeps."""

    counts: np.ndarray  # of each draw's active coefficients
    coefficients: np.ndarray  # those, one draw after another
    values: np.ndarray
    statistics: np.ndarray  # (draws, STATISTICS)

    def take(self, draws: np.ndarray) -> "Trace":
        counts, ends = self.counts[draws], np.cumsum(self.counts)[draws]
        entries = np.repeat(ends - np.cumsum(counts), counts) + np.arange(counts.sum())
        return Trace(counts, self.coefficients[entries], self.values[entries], self.statistics[draws])

    def matrix(self, size: int) -> csr_array:
        """Draws × all ``size`` coefficients."""
        ends = np.concatenate([[0], np.cumsum(self.counts)], dtype=np.int32)
        return csr_array((self.values, self.coefficients, ends), shape=(len(self.counts), size))


def join(traces: Sequence[Trace]) -> Trace:
    return traces[0] if len(traces) == 1 else Trace(*map(np.concatenate, zip(*traces, strict=True)))
