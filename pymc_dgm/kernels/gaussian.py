"""The rows' log normalisers for a continuous response, in the manner of `normalisers`."""

import numpy as np

from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.curvature import add_scaled
from pymc_dgm.kernels.layout import Data
from pymc_dgm.kernels.normalisers import EXPECTED, FIELDS

VARIANCES = 2  # where their sum is kept, after the two expected statistics


@inner
def normalise(data: Data, low: int, weights: np.ndarray, predictor: np.ndarray, levels: np.ndarray) -> float:
    """The sum of η²/(2λ) − ½ log λ; infinite unless λ is positive. The logs of the rows' own factors are left out."""
    intercept, precision = levels[FIELDS, 0], levels[FIELDS, 1]
    if not precision > 0.0:
        return np.inf
    if len(data.row_offsets):
        add_scaled(predictor[: len(weights)], 1.0, data.row_offsets[0, low:])
    counted, means, squares, spread, variance, factors = 0.0, 0.0, 0.0, 0.0, 1.0 / precision, data.row_precisions[low:]
    for i in range(len(weights)):
        mean, weight = (intercept + predictor[i]) * variance, weights[i] / factors[i] if len(factors) else weights[i]
        predictor[i] = weight * mean
        counted += weights[i]
        spread += weight
        means += predictor[i]
        squares += predictor[i] * mean
    levels[EXPECTED, 0] += means
    levels[EXPECTED, 1] -= 0.5 * (squares + counted * variance)
    levels[EXPECTED, VARIANCES] += spread * variance
    return 0.5 * (precision * squares - counted * np.log(precision))
