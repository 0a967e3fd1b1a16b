"""The basis of unordered nodes and covariates."""

import numpy as np


def contrasts(m: int) -> tuple[np.ndarray, np.ndarray]:
    """Helmert contrasts as whole numbers, and the scales that make them orthonormal over √2."""
    steps = np.arange(1, m)
    levels = np.arange(m)[:, None]
    return np.where(levels < steps, -1, np.where(levels == steps, steps, 0)), (2.0 * steps * (steps + 1)) ** -0.5
