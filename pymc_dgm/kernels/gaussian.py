"""The rows' log normalisers for a continuous response, in the manner of `normalisers`."""

import numpy as np

from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.normalisers import EXPECTED, FIELDS

VARIANCES = 2  # where their sum is kept, after the two expected statistics


@inner
def normalise(weights: np.ndarray, predictor: np.ndarray, levels: np.ndarray) -> float:
    """The sum of η²/(2λ) − ½ log λ; infinite unless λ is positive."""
    intercept, precision = levels[FIELDS, 0], levels[FIELDS, 1]
    if not precision > 0.0:
        return np.inf
    counted, means, squares, variance = 0.0, 0.0, 0.0, 1.0 / precision
    for i in range(len(weights)):
        mean = (intercept + predictor[i]) * variance
        predictor[i] = weights[i] * mean
        counted += weights[i]
        means += predictor[i]
        squares += predictor[i] * mean
    levels[EXPECTED, 0] += means
    levels[EXPECTED, 1] -= 0.5 * (squares + counted * variance)
    levels[EXPECTED, VARIANCES] += counted * variance
    return 0.5 * (precision * squares - counted * np.log(precision))
