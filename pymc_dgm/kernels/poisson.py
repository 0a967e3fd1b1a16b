"""The rows' log normalisers for counts, in the manner of `gaussian`."""

import numpy as np

from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.gaussian import VARIANCES
from pymc_dgm.kernels.intrinsics import exp
from pymc_dgm.kernels.layout import Data
from pymc_dgm.kernels.normalisers import EXPECTED, FIELDS


@inner
def normalise(data: Data, low: int, weights: np.ndarray, predictor: np.ndarray, levels: np.ndarray) -> float:
    """The sum of the rows' means, which are also their variances. There must be a row of offsets."""
    intercept, offsets, total = levels[FIELDS, 0], data.row_offsets[0, low:], 0.0
    for i in range(len(weights)):
        predictor[i] = weights[i] * exp(intercept + predictor[i] + offsets[i])
        total += predictor[i]
    levels[EXPECTED, 0] += total
    levels[EXPECTED, VARIANCES] += total
    return total
