"""The log likelihood and its gradient, over rows or over the distinct patterns of the active columns."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels import gaussian, normalisers, poisson
from pymc_dgm.kernels.columns import column_of
from pymc_dgm.kernels.compilation import inlined, inner, kernel, pasted
from pymc_dgm.kernels.layout import GAUSSIAN, POISSON, SCORED, Data
from pymc_dgm.kernels.normalisers import EXPECTED, FIELDS, SAFE_LOGIT, SUMMED
from pymc_dgm.kernels.patterns import Patterns, allocate_patterns, collapse

TILE = 512  # rows at a time, so that intermediate results stay in the first-level cache
MAX_TICKS = 32
# Single precision puts about 1e-8 a row into the log likelihood, which must stay far below 1.
MAX_SINGLE_ROWS = 200_000


class Scratch(NamedTuple):
    """Working memory of `log_likelihood`."""

    terms: np.ndarray  # (3, terms): design column, coefficient, row of the array that is read
    slopes: np.ndarray  # (2, terms): multiplier, and the sum that its gradient needs
    bounds: np.ndarray  # (channels + 1,) first term of each channel
    tile: np.ndarray  # (channels + levels + 3, TILE)
    single_tile: np.ndarray  # the same in float32
    levels: np.ndarray  # (4, ticks or levels)
    patterns: Patterns
    scores: np.ndarray  # (channels, rows or patterns) float32: weighted expected scores, from the last gradient


def allocate_scratch(data: Data) -> Scratch:
    n_levels, n_terms = len(data.basis), int(data.terms.sum()) + 4 * data.n_channels
    patterns = allocate_patterns(data)
    return Scratch(
        np.zeros((3, n_terms), np.int64),
        np.zeros((2, n_terms)),
        np.zeros(data.n_channels + 1, np.int64),
        np.zeros((data.n_channels + n_levels + 3, TILE)),
        np.zeros((data.n_channels + n_levels + 3, TILE), np.float32),
        np.zeros((4, max(n_levels, MAX_TICKS) + 1)),
        patterns,
        np.empty((data.n_channels, max(len(data.weights), len(patterns.counts))), np.float32),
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
    return count


@inner
def _predict(
    data: Data, values: np.ndarray, scratch: Scratch, channel: int, low: int, initial: float, out: np.ndarray
) -> None:
    """A channel's linear predictor from row ``low`` on, in the precision of ``out``."""
    source, slopes, cast = scratch.terms[2], scratch.slopes[0], out.dtype.type
    for i in range(len(out)):
        out[i] = initial
    for t in range(scratch.bounds[channel], scratch.bounds[channel + 1], 4):
        x0, x1 = column_of(values, data.own, source[t])[low:], column_of(values, data.own, source[t + 1])[low:]
        x2, x3 = column_of(values, data.own, source[t + 2])[low:], column_of(values, data.own, source[t + 3])[low:]
        b0, b1, b2, b3 = cast(slopes[t]), cast(slopes[t + 1]), cast(slopes[t + 2]), cast(slopes[t + 3])
        for i in range(len(out)):
            out[i] += b0 * x0[i] + b1 * x1[i] + b2 * x2[i] + b3 * x3[i]


@inner
def _correlate(data: Data, values: np.ndarray, scratch: Scratch, channel: int, low: int, score: np.ndarray) -> None:
    """Add to each of a channel's terms its column's product with the expected scores."""
    source, sums, kept = scratch.terms[2], scratch.slopes[1], scratch.scores[channel, low:]
    for i in range(len(score)):
        kept[i] = score[i]
    for t in range(scratch.bounds[channel], scratch.bounds[channel + 1], 4):
        x0, x1 = column_of(values, data.own, source[t])[low:], column_of(values, data.own, source[t + 1])[low:]
        x2, x3 = column_of(values, data.own, source[t + 2])[low:], column_of(values, data.own, source[t + 3])[low:]
        s0 = s1 = s2 = s3 = score.dtype.type(0.0)
        for i in range(len(score)):
            s0 += score[i] * x0[i]
            s1 += score[i] * x1[i]
            s2 += score[i] * x2[i]
            s3 += score[i] * x3[i]
        sums[t] += s0
        sums[t + 1] += s1
        sums[t + 2] += s2
        sums[t + 3] += s3


@inlined
def _field_scale(data: Data, a: int, segment: int) -> float:
    return data.values[data.column[a], data.segments[segment]] * data.scale[data.column[a]]


@pasted
def _ticks(data: Data) -> np.ndarray:
    """Offsets put a row's logits off the grid."""
    return data.ticks[: 0 if len(data.row_offsets) else len(data.ticks)]


@inlined
def _count_beyond(values: np.ndarray, limit: float) -> np.float32:
    count = np.float32(0.0)
    for i in range(len(values)):
        count += np.float32(0.0) if abs(values[i]) < np.float32(limit) else np.float32(1.0)
    return count


@inlined
def _predict_safely(
    data: Data, scratch: Scratch, values: np.ndarray, low: int, size: int, reference: float, limit: float
) -> bool:
    """Fill the single-precision tile. Returns whether all of it is within the ``limit``."""
    tile, unsafe = scratch.single_tile, np.float32(0.0)
    for channel in range(data.n_channels):
        _predict(data, values, scratch, channel, low, 0.0 if channel else -reference, tile[channel, :size])
        unsafe += _count_beyond(tile[channel, :size], limit)
    for level in range(1, len(data.row_offsets)):
        unsafe += _count_beyond(data.row_offsets[level, low : low + size], limit)
    return not unsafe


@inner
def _in_single(
    data: Data, scratch: Scratch, values: np.ndarray, weights: np.ndarray, low: int, last: int, for_gradient: bool
) -> tuple[float, int]:
    """As `_in_double`, up to the first tile that is beyond single precision. Also returns where that begins."""
    levels, tile, is_binary = scratch.levels, scratch.single_tile, len(data.basis) == 2 and data.n_channels == 1
    total = reference = 0.0
    for t in range(scratch.bounds[1]):
        reference += scratch.slopes[0, t] * column_of(values, data.own, scratch.terms[2, t])[low]
    reference, ticks = np.float64(np.float32(reference)), _ticks(data)
    highest = normalisers.fill_odds(data.basis, ticks[:0] if is_binary else ticks, reference, levels)
    limit = SAFE_LOGIT / (abs(data.basis[-1, 0] - data.basis[0, 0]) if len(ticks) else data.n_channels + 1)
    while low < last and not np.isnan(highest):
        counted = weights[low : min(low + TILE, last)]
        if not _predict_safely(data, scratch, values, low, len(counted), reference, limit):
            break
        if is_binary:
            total += normalisers.on_two_levels(data, low, counted, tile, levels, highest)
        elif len(ticks):
            total += normalisers.on_grid(data.basis, ticks, counted, tile, levels, highest, for_gradient)
        else:
            total += normalisers.on_scores(data, low, counted, tile, levels, highest, for_gradient)
        for channel in range(data.n_channels if for_gradient else 0):
            _correlate(data, values, scratch, channel, low, tile[channel, : len(counted)])
        low += len(counted)
    return total, low


@inner
def _in_double(
    data: Data, scratch: Scratch, values: np.ndarray, weights: np.ndarray, first: int, last: int, for_gradient: bool
) -> float:
    """The log normalisers' sum over the rows or patterns of one segment, whose fields are in ``scratch.levels``."""
    total, tile = 0.0, scratch.tile
    for low in range(first, last, TILE):
        counted = weights[low : min(low + TILE, last)]
        for channel in range(data.n_channels):
            _predict(data, values, scratch, channel, low, 0.0, tile[channel, : len(counted)])
        if data.normaliser == GAUSSIAN:
            total += gaussian.normalise(data, low, counted, tile[0], scratch.levels)
        elif data.normaliser == POISSON:
            total += poisson.normalise(data, low, counted, tile[0], scratch.levels)
        else:
            total += normalisers.in_general(data, low, counted, tile, scratch.levels)
        for channel in range(data.n_channels if for_gradient else 0):
            _correlate(data, values, scratch, channel, low, tile[channel, : len(counted)])
    return total


@inner
def log_likelihood(data: Data, scratch: Scratch, active: np.ndarray, theta: np.ndarray, gradient: np.ndarray) -> float:
    """Log likelihood of ``theta[active]``. Fills ``gradient[active]``, unless that array is empty."""
    n_levels, n_channels, for_gradient = len(data.basis), data.n_channels, len(gradient) > 0
    levels, terms, slopes, patterns = scratch.levels, scratch.terms, scratch.slopes, scratch.patterns
    total = data.offset_total
    for a in active:
        total += theta[a] * data.totals[a]
        if for_gradient:
            gradient[a] = data.totals[a]

    n_terms = _list_terms(data, scratch, active, theta)
    is_merged = collapse(data, patterns, active, terms[0, :n_terms]) > 0
    values, weights = (patterns.values, patterns.counts) if is_merged else (data.values, data.weights)
    segments = patterns.segments if is_merged else data.segments
    is_single = (len(_ticks(data)) > 0 or data.normaliser == SCORED) and data.total_weight <= MAX_SINGLE_ROWS
    for t in range(n_terms):
        terms[2, t], slopes[1, t] = t if is_merged else terms[0, t], 0.0
        if is_single and terms[1, t] >= 0:
            # The sufficient statistics must see the same rounded slope, or the error grows with n.
            rounded = np.float32(slopes[0, t])
            if terms[0, t] == data.column[terms[1, t]]:
                total += (rounded - slopes[0, t]) * data.totals[terms[1, t]] / data.scale[terms[0, t]]
            slopes[0, t] = rounded

    for segment in range(len(segments) - 1):
        for level in range(n_levels):
            levels[FIELDS, level] = data.offsets[level]
        for level in range(n_levels + 1):
            levels[EXPECTED, level] = 0.0
        for a in active:
            for level in range(n_levels if data.channel[a] >= n_channels else 0):
                levels[FIELDS, level] += theta[a] * _field_scale(data, a, segment) * data.basis[level, data.channel[a]]
        first, last = segments[segment], segments[segment + 1]
        if is_single and first < last:
            part, first = _in_single(data, scratch, values, weights, first, last, for_gradient)
            total -= part
        if first < last:
            total -= _in_double(data, scratch, values, weights, first, last, for_gradient)
        if for_gradient:
            for a in active:
                for level in range(n_levels if data.channel[a] >= n_channels else 0):
                    expected = levels[EXPECTED, level] * data.basis[level, data.channel[a]]
                    gradient[a] -= expected * _field_scale(data, a, segment)
            for level in range(n_levels + 1):
                levels[SUMMED, level] = levels[EXPECTED, level] + (levels[SUMMED, level] if segment else 0.0)

    for t in range(n_terms if for_gradient else 0):
        if terms[1, t] >= 0:
            gradient[terms[1, t]] -= slopes[1, t] * data.scale[terms[0, t]]
    return total


@inner
def spread(data: Data, scratch: Scratch) -> float:
    """The channels' variance, summed over rows, at the point of the last gradient. It falls near separation."""
    if data.normaliser in (GAUSSIAN, POISSON):
        return scratch.levels[SUMMED, gaussian.VARIANCES]
    n_patterns, total = scratch.patterns.found[0], 0.0
    weights = scratch.patterns.counts[:n_patterns] if n_patterns else data.weights
    for channel in range(data.n_channels):
        for level in range(len(data.basis)):
            total += scratch.levels[SUMMED, level] * data.basis[level, channel] ** 2
        score = scratch.scores[channel]
        for i in range(len(weights)):
            total -= score[i] * score[i] / (weights[i] + np.float32(1e-30))
    return max(total, 0.0)


@kernel
def evaluate(data: Data, scratch: Scratch, active: np.ndarray, theta: np.ndarray, gradient: np.ndarray) -> float:
    """`log_likelihood` for callers in Python."""
    return log_likelihood(data, scratch, active, theta, gradient)
