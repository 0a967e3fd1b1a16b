"""Find a design column among the shared ones or a node's own."""

import numpy as np

from pymc_dgm.kernels.compilation import pasted


@pasted
def column_of(values: np.ndarray, own: np.ndarray, column: int) -> np.ndarray:
    return (own if column < 0 else values)[column]
