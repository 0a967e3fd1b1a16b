"""Expand a discrete node's log likelihood to third order, in double precision."""

import numpy as np

from pymc_dgm.kernels.layout import SCORED, SOFTMAX, Data
from pymc_dgm.kernels.likelihood import MAX_SINGLE_ROWS
from pymc_dgm.kernels.tall import Cubic

_CELLS = 2**15  # of rows × levels × coefficients at a time, which stay in the cache
_FEWEST_ROWS = 512
_SINGLE_ERROR, _DOUBLE_ERROR = 1e-7, 1e-12  # of a pass over the rows, for each row and each unit of its logits


def has_cubic(data: Data) -> bool:
    """The cumulants of a measure or a count have no such bound, and a Potts coefficient has several predictors."""
    return data.normaliser in (SOFTMAX, SCORED) and bool((data.terms == 1).all())


def _predictors(data: Data, coefficients: np.ndarray, rows: slice) -> np.ndarray:
    columns = data.column[coefficients]
    values = np.array([(data.own if column < 0 else data.values)[column, rows] for column in columns.tolist()], float)
    return np.asarray(values * data.scale[columns, None])


def expand_to_cubic(data: Data, coefficients: np.ndarray, theta: np.ndarray) -> Cubic:
    k, reference = len(coefficients), theta[coefficients]
    effects = np.ascontiguousarray(data.basis[:, data.channel[coefficients]], float)
    value, gradient = data.offset_total + reference @ data.totals[coefficients], data.totals[coefficients]
    information, cumulants = np.zeros((k, k)), np.zeros((k, k, k))
    lowest, highest = np.full(k, np.inf), np.full(k, -np.inf)
    magnitude = 0.0
    length = max(_FEWEST_ROWS, _CELLS // effects.size)
    for first in range(0, len(data.weights), length):
        rows = slice(first, first + length)
        x, weights = _predictors(data, coefficients, rows), data.weights[rows].astype(float)
        lowest, highest = np.minimum(lowest, x.min(axis=1)), np.maximum(highest, x.max(axis=1))
        logits = (effects * reference) @ x + data.offsets[:, None]
        if len(data.row_offsets):
            logits += data.row_offsets[:, rows]
        top = logits.max(axis=0)
        magnitude += weights @ (1 + top - logits.min(axis=0)) / 2
        masses = np.exp(logits - top)
        total = masses.sum(axis=0)
        chances = masses / total
        means = effects.T @ chances
        value -= weights @ (top + np.log(total))
        gradient -= (means * x) @ weights
        # What each coefficient adds to each level of each row, less its mean over the levels.
        centred = ((effects.T[:, :, None] - means[:, None]) * x[:, None]).reshape(k, -1)
        weighted = centred * (chances * weights).ravel()
        information += weighted @ centred.T
        for a in range(k):
            cumulants[a, a:, a:] += (centred[a:] * weighted[a]) @ centred[a:].T
    a, b, c = np.indices(cumulants.shape)
    orders = np.select([a == c, (a == b) | (b == c)], [1, 3], 6)  # in which the same three can be written
    place = np.full(len(theta), -1)
    place[coefficients] = np.arange(k)
    rounding = float(magnitude) * (_SINGLE_ERROR if data.total_weight <= MAX_SINGLE_ROWS else _DOUBLE_ERROR)
    expansion = reference, float(value), gradient, information, -cumulants * orders / 6
    return Cubic(place, *expansion, effects, lowest, highest, rounding, np.empty(k), np.zeros(1, np.int64))
