"""Sums over the rows of a wide table, by counting bits.

A node with few neighbours gives its rows only a few different weights. A column's weighted sum then needs only how many
rows of each weight are at each of its levels, and 64 rows are counted in one instruction.
"""

import numpy as np

from pymc_dgm.kernels.compilation import kernel
from pymc_dgm.kernels.intrinsics import count_ones


@kernel
def tally_columns(
    bits: np.ndarray, start: np.ndarray, values: np.ndarray, kinds: np.ndarray, sums: np.ndarray, squares: np.ndarray
) -> None:
    """Add each column's sum, and its sum of squares, over each of the ``kinds`` of rows, which are bit sets.

    A column has the sets from its ``start`` to the next one's. Each set has the rows with one of its ``values``.
    """
    for column in range(len(start) - 1):
        for own in range(start[column], start[column + 1]):
            for kind in range(len(kinds)):
                count = 0
                for word in range(bits.shape[1]):
                    count += count_ones(bits[own, word] & kinds[kind, word])
                sums[column, kind] += values[own] * count
                squares[column, kind] += values[own] ** 2 * count
