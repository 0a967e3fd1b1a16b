"""Cholesky factors of matrices so small that a LAPACK call would cost more than the work."""

import numpy as np

from pymc_dgm.kernels.compilation import inner


@inner
def factorise(matrix: np.ndarray, size: int) -> None:
    """Replace the lower triangle of ``matrix[:size, :size]`` by its factor."""
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(total) if i == j else total / matrix[j, j]


@inner
def solve_lower(factor: np.ndarray, size: int, vector: np.ndarray) -> None:
    for i in range(size):
        total = vector[i]
        for k in range(i):
            total -= factor[i, k] * vector[k]
        vector[i] = total / factor[i, i]


@inner
def solve_upper(factor: np.ndarray, size: int, vector: np.ndarray) -> None:
    for i in range(size - 1, -1, -1):
        vector[i] /= factor[i, i]
        for k in range(i):
            vector[k] -= factor[i, k] * vector[i]
