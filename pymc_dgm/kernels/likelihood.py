"""The log likelihood and its gradient, over rows or over the distinct patterns of the active columns."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.compilation import inner, kernel
from pymc_dgm.kernels.intrinsics import count_ones, exp, log, lowest_one
from pymc_dgm.kernels.layout import FIELD, Data

TILE = 512  # rows at a time, so that intermediate results stay in the first-level cache
MAX_PATTERNS = 128  # beyond this, counting patterns costs more than visiting the rows
MAX_GATHERED = 256
MAX_TICKS = 32
_SAFE_LOGIT = 300.0


class Scratch(NamedTuple):
    """Working memory of `log_likelihood`."""

    terms: np.ndarray  # (3, terms): design column, coefficient, row of the array that is read
    slopes: np.ndarray  # (2, terms): multiplier, and the sum that its gradient needs
    bounds: np.ndarray  # (channels + 1,) first term of each channel
    tile: np.ndarray  # (channels + levels + 3, TILE)
    levels: np.ndarray  # (3, ticks or levels): field, expected count, polynomial coefficient
    sets: np.ndarray  # (MAX_PATTERNS, words)
    counts: np.ndarray  # (MAX_PATTERNS,)
    gathered: np.ndarray  # (MAX_GATHERED, MAX_PATTERNS)


def allocate_scratch(data: Data) -> Scratch:
    n_levels, n_terms = len(data.basis), int(data.terms.sum()) + 4 * data.n_channels
    return Scratch(
        np.zeros((3, n_terms), np.int64),
        np.zeros((2, n_terms)),
        np.zeros(data.n_channels + 1, np.int64),
        np.zeros((data.n_channels + n_levels + 3, TILE)),
        np.zeros((3, max(n_levels, MAX_TICKS + 1))),
        np.zeros((MAX_PATTERNS, len(data.row_bits)), np.uint64),
        np.zeros(MAX_PATTERNS),
        np.zeros((MAX_GATHERED, MAX_PATTERNS), np.float32),
    )


@inner
def _list_terms(data: Data, scratch: Scratch, active: np.ndarray, theta: np.ndarray) -> int:
    """List the active terms by channel, each channel padded to a multiple of four."""
    terms, slopes = scratch.terms, scratch.slopes
    count = 0
    for channel in range(data.n_channels):
        for a in active:
            offset = channel - data.channel[a]
            if 0 <= offset < data.terms[a]:
                column = data.column[a] + offset
                terms[0, count], terms[1, count] = column, a
                slopes[0, count] = theta[a] * data.scale[column]
                count += 1
        while count % 4:
            terms[0, count], terms[1, count], slopes[0, count] = 0, -1, 0.0
            count += 1
        scratch.bounds[channel + 1] = count
    for t in range(count):
        terms[2, t], slopes[1, t] = terms[0, t], 0.0
    return count


@inner
def _collapse(data: Data, scratch: Scratch, active: np.ndarray, n_terms: int) -> int:
    """Gather one row for each pattern of the active columns. Returns their number, or 0 if too many."""
    possible = 1
    for a in active:
        group = data.group[a]
        if a == data.start[group] and data.bit_count[group] != FIELD:
            possible *= data.bit_count[group]
            if possible == 0 or possible > MAX_PATTERNS:
                return 0
    if n_terms > MAX_GATHERED or 4 * possible > len(data.weights):
        return 0

    sets, words = scratch.sets, len(data.row_bits)
    for w in range(words):
        sets[0, w] = data.row_bits[w]
    count = 1
    for a in active:
        group = data.group[a]
        if a == data.start[group] and data.bit_count[group] != FIELD:
            # Level 0 comes last because it overwrites the sets being split.
            for level in range(data.bit_count[group] - 1, -1, -1):
                members = data.bits[data.bit_start[group] + level]
                for parent in range(count):
                    child = level * count + parent
                    for w in range(words):
                        sets[np.uint64(child), w] = sets[parent, w] & members[w]
            count *= data.bit_count[group]

    found = 0
    for pattern in range(count):
        size = 0
        for w in range(words):
            size += count_ones(sets[pattern, w])
        if size:
            w = 0
            while sets[pattern, w] == 0:
                w += 1
            row = 64 * w + lowest_one(sets[pattern, w])
            for t in range(n_terms):
                scratch.gathered[t, found] = data.values[scratch.terms[0, t], row]
            scratch.counts[found] = size
            found += 1
    for t in range(n_terms):
        scratch.terms[2, t] = t
    return found


@inner
def _grid_normalisers(
    ticks: np.ndarray, step: float, weights: np.ndarray, tile: np.ndarray, levels: np.ndarray, origin: float
) -> float:
    """`_normalisers` for scores ``origin + step * ticks``: one exp a row, then a polynomial in it."""
    size, top = len(weights), ticks[-1]
    predictor, ratio, share = tile[0], tile[1], tile[2]
    polynomial = levels[2]
    total = 0.0
    for i in range(size):
        ratio[i] = exp(step * predictor[i])
        share[i] = polynomial[top]
        total += weights[i] * predictor[i] * origin
    for tick in range(top - 1, -1, -1):
        coefficient = polynomial[tick]
        for i in range(size):
            share[i] = share[i] * ratio[i] + coefficient
    for i in range(size):
        total += weights[i] * log(share[i])
    for i in range(size):
        share[i] = weights[i] / share[i]
        predictor[i] = 0.0
    level = 0
    for tick in range(top + 1):
        coefficient, score, expected = polynomial[tick], origin + step * tick, 0.0
        for i in range(size):
            probability = coefficient * share[i]
            expected += probability
            predictor[i] += score * probability
            share[i] *= ratio[i]
        if ticks[level] == tick:
            levels[1, level] += expected
            level += 1
    return total


@inner
def _normalisers(
    basis: np.ndarray, n_channels: int, weights: np.ndarray, tile: np.ndarray, levels: np.ndarray
) -> float:
    """Sum the rows' log normalisers, and replace each channel's predictor by its expected score."""
    size, n_levels = len(weights), len(basis)
    highest, share = tile[n_channels], tile[n_channels + 1]
    first = n_channels + 2
    for i in range(size):
        highest[i], share[i] = -np.inf, 0.0
    for level in range(n_levels):
        logit, field = tile[first + level], levels[0, level]
        for i in range(size):
            logit[i] = field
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
        levels[1, level] += expected
        for channel in range(n_channels):
            predictor, score = tile[channel], basis[level, channel]
            for i in range(size):
                predictor[i] += score * probability[i]
    return total


@inner
def log_likelihood(
    data: Data, scratch: Scratch, active: np.ndarray, theta: np.ndarray, gradient: np.ndarray
) -> float:
    """Log likelihood of ``theta[active]``. Fills ``gradient[active]``, unless that array is empty."""
    n_levels, n_channels = len(data.basis), data.n_channels
    levels, tile, slopes, source = scratch.levels, scratch.tile, scratch.slopes, scratch.terms[2]
    total = 0.0
    for level in range(n_levels):
        levels[0, level], levels[1, level] = 0.0, 0.0
    for a in active:
        total += theta[a] * data.totals[a]
        if data.channel[a] >= n_channels:
            for level in range(n_levels):
                levels[0, level] += theta[a] * data.basis[level, data.channel[a]]

    on_grid, step, origin = len(data.ticks) > 0, 0.0, data.basis[0, 0]
    if on_grid:
        step = (data.basis[-1, 0] - origin) / data.ticks[-1]
        for tick in range(data.ticks[-1]):
            levels[2, tick] = 0.0
        for level in range(n_levels):
            on_grid &= abs(levels[0, level]) < _SAFE_LOGIT
            levels[2, data.ticks[level]] = exp(levels[0, level])
    limit = _SAFE_LOGIT / abs(data.basis[-1, 0] - origin)

    n_terms = _list_terms(data, scratch, active, theta)
    n_patterns = _collapse(data, scratch, active, n_terms)
    values = scratch.gathered if n_patterns else data.values
    weights = scratch.counts[:n_patterns] if n_patterns else data.weights

    for low in range(0, len(weights), TILE):
        size = min(TILE, len(weights) - low)
        for channel in range(n_channels):
            predictor = tile[channel]
            for i in range(size):
                predictor[i] = 0.0
            for t in range(scratch.bounds[channel], scratch.bounds[channel + 1], 4):
                x0, x1 = values[source[t], low:], values[source[t + 1], low:]
                x2, x3 = values[source[t + 2], low:], values[source[t + 3], low:]
                b0, b1, b2, b3 = slopes[0, t], slopes[0, t + 1], slopes[0, t + 2], slopes[0, t + 3]
                for i in range(size):
                    predictor[i] += b0 * x0[i] + b1 * x1[i] + b2 * x2[i] + b3 * x3[i]

        unsafe = 0
        for i in range(size):
            unsafe += abs(tile[0, i]) > limit
        if on_grid and unsafe == 0:
            total -= _grid_normalisers(data.ticks, step, weights[low : low + size], tile, levels, origin)
        else:
            total -= _normalisers(data.basis, n_channels, weights[low : low + size], tile, levels)

        for channel in range(n_channels if len(gradient) else 0):
            score = tile[channel]
            for t in range(scratch.bounds[channel], scratch.bounds[channel + 1], 4):
                x0, x1 = values[source[t], low:], values[source[t + 1], low:]
                x2, x3 = values[source[t + 2], low:], values[source[t + 3], low:]
                b0 = b1 = b2 = b3 = 0.0
                for i in range(size):
                    b0 += score[i] * x0[i]
                    b1 += score[i] * x1[i]
                    b2 += score[i] * x2[i]
                    b3 += score[i] * x3[i]
                slopes[1, t] += b0
                slopes[1, t + 1] += b1
                slopes[1, t + 2] += b2
                slopes[1, t + 3] += b3

    if len(gradient):
        for a in active:
            gradient[a] = data.totals[a]
            if data.channel[a] >= n_channels:
                for level in range(n_levels):
                    gradient[a] -= levels[1, level] * data.basis[level, data.channel[a]]
        for t in range(n_terms):
            if scratch.terms[1, t] >= 0:
                gradient[scratch.terms[1, t]] -= slopes[1, t] * data.scale[scratch.terms[0, t]]
    return total


@kernel
def evaluate(
    data: Data, scratch: Scratch, active: np.ndarray, theta: np.ndarray, gradient: np.ndarray
) -> float:
    """`log_likelihood` for callers in Python."""
    return log_likelihood(data, scratch, active, theta, gradient)
