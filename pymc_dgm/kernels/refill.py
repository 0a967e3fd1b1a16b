"""Change some cells of a design in place."""

import numpy as np

from pymc_dgm.kernels.compilation import kernel


@kernel
def refill(
    codes: np.ndarray,
    values: np.ndarray,
    bits: np.ndarray,
    first_column: np.ndarray,
    first_set: np.ndarray,
    predictors: np.ndarray,
    rows: np.ndarray,
    nodes: np.ndarray,
    levels: np.ndarray,
) -> None:
    """Give each cell (``rows``, ``nodes``) its new level. ``predictors[c, s]`` is design column c at level s."""
    for cell in range(len(rows)):
        row, node, level = rows[cell], nodes[cell], levels[cell]
        if first_set[node + 1] == first_set[node]:  # a real-valued predictor has no sets
            codes[row, node] = values[first_column[node], row] = level
        elif level != codes[row, node]:
            bit = np.uint64(1) << np.uint64(row % 64)
            bits[first_set[node] + int(codes[row, node]), row // 64] ^= bit
            bits[first_set[node] + int(level), row // 64] ^= bit
            for column in range(first_column[node], first_column[node + 1]):
                values[column, row] = predictors[column, int(level)]
            codes[row, node] = level
