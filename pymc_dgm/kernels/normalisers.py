"""The rows' log normalisers, given their linear predictors.

The routines also prepare the gradient: they replace each predictor by the row's weighted expected
score, and add the expected count of each level to ``levels[EXPECTED]``. ``low`` is the tile's first row.
"""

import numpy as np

from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.curvature import add_scaled
from pymc_dgm.kernels.intrinsics import exp, exp32, log, log32
from pymc_dgm.kernels.layout import Data

FIELDS, EXPECTED, ODDS, SUMMED = range(4)  # rows of `levels`; the last adds up EXPECTED over segments
SAFE_LOGIT = 80.0  # single precision ends at e^88


@inner
def fill_odds(basis: np.ndarray, ticks: np.ndarray, reference: float, levels: np.ndarray) -> float:
    """Set each tick's odds against the likeliest at the predictor ``reference``; without ticks, each level's.

    Returns that one's logit, or NaN if the odds are beyond single precision.
    """
    highest = -np.inf
    for level in range(len(basis)):
        highest = max(highest, levels[FIELDS, level] + basis[level, 0] * reference)
    for tick in range(ticks[-1] if len(ticks) else 0):
        levels[ODDS, tick] = 0.0
    for level in range(len(basis)):
        logit = levels[FIELDS, level] + basis[level, 0] * reference - highest
        if logit < -SAFE_LOGIT:
            return np.nan
        levels[ODDS, ticks[level] if len(ticks) else level] = np.exp(logit)
    return highest


@inner
def on_grid(
    basis: np.ndarray,
    ticks: np.ndarray,
    weights: np.ndarray,
    tile: np.ndarray,
    levels: np.ndarray,
    highest: float,
    for_gradient: bool,
) -> float:
    """For one channel of evenly spaced scores: one exp a row, and a polynomial in it.

    The tile is single precision and holds the predictors less the reference of `fill_odds`.
    """
    size, top = len(weights), ticks[-1]
    origin, step = basis[0, 0], (basis[-1, 0] - basis[0, 0]) / top
    predictor, ratio, share = tile[0], tile[1], tile[2]
    leading, following = np.float32(levels[ODDS, top]), np.float32(levels[ODDS, top - 1])
    for i in range(size):
        ratio[i] = exp32(np.float32(step) * predictor[i])
    for i in range(size):
        share[i] = leading * ratio[i] + following
    for tick in range(top - 2, -1, -1):
        coefficient = np.float32(levels[ODDS, tick])
        for i in range(size):
            share[i] = share[i] * ratio[i] + coefficient
    counted = np.float32(0.0)
    for i in range(size):
        predictor[i] = weights[i] * (log32(share[i]) + np.float32(origin) * predictor[i])
        counted += weights[i]
    total = highest * float(counted)
    for i in range(size):
        total += predictor[i]
    if not for_gradient:
        return total

    for i in range(size):
        share[i] = weights[i] / share[i]
        predictor[i] = 0.0
    level = 0
    for tick in range(top + 1):
        coefficient, expected = np.float32(levels[ODDS, tick]), np.float32(0.0)
        score = np.float32(origin + step * tick)
        for i in range(size):
            probability = coefficient * share[i]
            expected += probability
            predictor[i] += score * probability
            share[i] *= ratio[i]
        if ticks[level] == tick:
            levels[EXPECTED, level] += expected
            level += 1
    return total


@inner
def on_two_levels(
    data: Data, low: int, weights: np.ndarray, tile: np.ndarray, levels: np.ndarray, highest: float
) -> float:
    """For a binary response with one channel, in a single pass. The tile is as for `on_grid`."""
    predictor, origin, rise = tile[0], np.float32(data.basis[0, 0]), np.float32(data.basis[1, 0] - data.basis[0, 0])
    first, second, has_offsets = np.float32(levels[ODDS, 0]), np.float32(levels[ODDS, 1]), len(data.row_offsets) > 0
    offsets, total = data.row_offsets[1, low:] if has_offsets else weights, 0.0
    counted, expected, is_offset = np.float32(0.0), np.float32(0.0), np.float32(has_offsets)
    for i in range(len(weights)):
        term = second * exp32(rise * predictor[i] + is_offset * offsets[i])
        total += weights[i] * (log32(first + term) + origin * predictor[i])
        probability = weights[i] * term / (first + term)
        predictor[i] = origin * weights[i] + rise * probability
        counted, expected = counted + weights[i], expected + probability
    levels[EXPECTED, 0] += counted - expected
    levels[EXPECTED, 1] += expected
    return total + highest * float(counted)


@inner
def on_scores(
    data: Data,
    low: int,
    weights: np.ndarray,
    tile: np.ndarray,
    levels: np.ndarray,
    highest: float,
    for_gradient: bool,
) -> float:
    """For any scores: one exp for each level but the first. The tile is as for `on_grid`."""
    basis, n_channels = data.basis, data.n_channels
    size, share, first = len(weights), tile[n_channels], np.float32(levels[ODDS, 0])
    origin = basis[0, 0]  # the other channels are 0 there
    for i in range(size):
        share[i] = first
    for level in range(1, len(basis)):
        term, odds, score = (
            tile[n_channels + level],
            np.float32(levels[ODDS, level]),
            np.float32(basis[level, 0] - origin),
        )
        predictor = tile[0]
        for i in range(size):
            term[i] = score * predictor[i]
        if len(data.row_offsets):
            offsets = data.row_offsets[level, low:]
            for i in range(size):
                term[i] += offsets[i]
        for channel in range(1, n_channels):
            predictor, score = tile[channel], np.float32(basis[level, channel])
            for i in range(size if score else 0):
                term[i] += score * predictor[i]
        for i in range(size):
            term[i] = odds * exp32(term[i])
            share[i] += term[i]
    predictor, counted = tile[0], np.float32(0.0)
    for i in range(size):
        predictor[i] = weights[i] * (log32(share[i]) + np.float32(origin) * predictor[i])
        counted += weights[i]
    total = highest * float(counted)
    for i in range(size):
        total += predictor[i]
    if not for_gradient:
        return total

    expected = np.float32(0.0)
    for i in range(size):
        share[i] = weights[i] / share[i]
        expected += share[i]
    levels[EXPECTED, 0] += first * expected
    for channel in range(n_channels):
        predictor, score = tile[channel], np.float32(basis[0, channel])
        for i in range(size):
            predictor[i] = score * weights[i]
    for level in range(1, len(basis)):
        term, predictor, score = tile[n_channels + level], tile[0], np.float32(basis[level, 0] - origin)
        expected = np.float32(0.0)
        for i in range(size):
            probability = term[i] * share[i]
            expected += probability
            predictor[i] += score * probability
        levels[EXPECTED, level] += expected
        for channel in range(1, n_channels):
            predictor, score = tile[channel], np.float32(basis[level, channel])
            for i in range(size if score else 0):
                predictor[i] += score * term[i] * share[i]
    return total


@inner
def in_general(data: Data, low: int, weights: np.ndarray, tile: np.ndarray, levels: np.ndarray) -> float:
    """For any basis and any size of predictor, in double precision."""
    basis, n_channels, size, n_levels = data.basis, data.n_channels, len(weights), len(data.basis)
    highest, share = tile[n_channels], tile[n_channels + 1]
    first = n_channels + 2
    for i in range(size):
        highest[i], share[i] = -np.inf, 0.0
    for level in range(n_levels):
        logit, field = tile[first + level], levels[FIELDS, level]
        for i in range(size):
            logit[i] = field
        if len(data.row_offsets):
            add_scaled(logit[:size], 1.0, data.row_offsets[level, low:])
        for channel in range(n_channels):
            predictor, score = tile[channel], basis[level, channel]
            for i in range(size):
                logit[i] += score * predictor[i]
        for i in range(size):
            highest[i] = logit[i] if logit[i] > highest[i] else highest[i]
    for level in range(n_levels):
        logit = tile[first + level]
        for i in range(size):
            logit[i] = exp(logit[i] - highest[i])
            share[i] += logit[i]
    total = 0.0
    for i in range(size):
        total += weights[i] * (highest[i] + log(share[i]))
    for i in range(size):
        share[i] = weights[i] / share[i]
    for channel in range(n_channels):
        for i in range(size):
            tile[channel, i] = 0.0
    for level in range(n_levels):
        probability, expected = tile[first + level], 0.0
        for i in range(size):
            probability[i] *= share[i]
            expected += probability[i]
        levels[EXPECTED, level] += expected
        for channel in range(n_channels):
            predictor, score = tile[channel], basis[level, channel]
            for i in range(size):
                predictor[i] += score * probability[i]
    return total
