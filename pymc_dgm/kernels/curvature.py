"""Sums over rows that first and second derivatives need.

``means[u, i]`` is the weighted mean of channel u under row i's probabilities, and ``covariance[u, v, i]``
the weighted covariance of u and v. They only shape proposals, so single precision will do.
"""

import numpy as np

from pymc_dgm.kernels.columns import column_of
from pymc_dgm.kernels.compilation import inlined, inner, kernel
from pymc_dgm.kernels.intrinsics import exp32
from pymc_dgm.kernels.layout import Data

_TILE, _PANEL = 512, 64  # rows of the table, and of the information, that stay in the cache together
_NEGLIGIBLE = -40.0  # a log probability; far less would leave denormal numbers, which are slow
RIDGE = 40  # rounding units that are added to the information's diagonal, to keep it positive definite


@inner
def dot(x: np.ndarray, y: np.ndarray) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@inner
def add_scaled(target: np.ndarray, factor: float, x: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += factor * x[i]


@kernel
def project(data: Data, scores: np.ndarray, coefficients: np.ndarray, out: np.ndarray) -> None:
    """Add to ``out`` some coefficients' sums over rows, given a score for each channel and row."""
    for a in coefficients:
        for t in range(data.terms[a]):
            column = data.column[a] + t
            out[a] += data.scale[column] * dot(scores[data.channel[a] + t], column_of(data.values, data.own, column))


@inner
def _fill_probabilities(
    data: Data, theta: np.ndarray, active: np.ndarray, low: int, size: int, work: np.ndarray
) -> None:
    n_levels, n_channels = data.basis.shape
    highest, total, predictors = work[-1, :size], work[-2, :size], work[n_levels:]
    for u in range(n_channels):
        for i in range(size):
            predictors[u, i] = 0.0
    for a in active:
        for t in range(data.terms[a]):
            column = data.column[a] + t
            x = column_of(data.values, data.own, column)[low:]
            add_scaled(predictors[data.channel[a] + t, :size], theta[a] * data.scale[column], x)
    for s in range(n_levels):
        logit = work[s, :size]
        for i in range(size):
            logit[i] = data.offsets[s]
        if len(data.row_offsets):
            add_scaled(logit, 1.0, data.row_offsets[s, low:])
        for u in range(n_channels):
            if data.basis[s, u]:
                add_scaled(logit, data.basis[s, u], predictors[u])
        for i in range(size):
            highest[i] = logit[i] if s == 0 or logit[i] > highest[i] else highest[i]
    for i in range(size):
        total[i] = 0.0
    for s in range(n_levels):
        for i in range(size):
            below = work[s, i] - highest[i]
            work[s, i] = exp32(np.float32(below if below > _NEGLIGIBLE else _NEGLIGIBLE))
        add_scaled(total, 1.0, work[s])
    for i in range(size):
        total[i] = 1.0 / total[i]
    for s in range(n_levels):
        for i in range(size):
            work[s, i] *= total[i]


@kernel
def fill_moments(data: Data, points: np.ndarray, means: np.ndarray, covariance: np.ndarray) -> None:
    """Add the moments of a node with levels, averaged over ``points`` (a θ in each row)."""
    (n_levels, n_channels), n = data.basis.shape, len(data.weights)
    work = np.empty((n_levels + n_channels + 2, _TILE))
    for theta in points:
        active = np.flatnonzero(theta)
        for low in range(0, n, _TILE):
            size = min(_TILE, n - low)
            _fill_probabilities(data, theta, active, low, size, work)
            weights, entry, share = data.weights[low:], work[-1, :size], 1.0 / len(points)
            for u in range(n_channels):
                mean, target = work[n_levels + u, :size], means[u, low:]
                for i in range(size):
                    mean[i] = 0.0
                for s in range(n_levels):
                    if data.basis[s, u]:
                        add_scaled(mean, data.basis[s, u], work[s])
                for i in range(size):
                    target[i] += share * weights[i] * mean[i]
                for v in range(u + 1):
                    other, target, mirrored = work[n_levels + v], covariance[u, v, low:], covariance[v, u, low:]
                    for i in range(size):
                        entry[i] = -mean[i] * other[i]
                    for s in range(n_levels):
                        if data.basis[s, u] * data.basis[s, v]:
                            add_scaled(entry, data.basis[s, u] * data.basis[s, v], work[s])
                    for i in range(size):
                        target[i] += share * weights[i] * entry[i]
                    for i in range(size if v < u else 0):
                        mirrored[i] = target[i]


@inlined
def _four_by_two(weighted: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Eight products in one pass, because loads are the bottleneck."""
    w0, w1, w2, w3 = weighted[0], weighted[1], weighted[2], weighted[3]
    x0 = x1 = x2 = x3 = y0 = y1 = y2 = y3 = weighted.dtype.type(0.0)
    for i in range(len(x)):
        x0, x1, x2, x3 = x0 + w0[i] * x[i], x1 + w1[i] * x[i], x2 + w2[i] * x[i], x3 + w3[i] * x[i]
        y0, y1, y2, y3 = y0 + w0[i] * y[i], y1 + w1[i] * y[i], y2 + w2[i] * y[i], y3 + w3[i] * y[i]
    return (x0, x1, x2, x3), (y0, y1, y2, y3)


@inlined
def _add_band(data: Data, covariance: np.ndarray, a: int, channel: int, low: int, high: int, band: np.ndarray) -> None:
    first = data.column[a] + channel - data.channel[a]
    x = column_of(data.values, data.own, first)[low:high]
    for b in range(a, min(a + len(band), data.start[data.block[a] + 1])):
        for t in range(data.terms[b]):
            second, total = data.column[b] + t, covariance.dtype.type(0.0)
            y, variance = column_of(data.values, data.own, second)[low:], covariance[channel, data.channel[b] + t, low:]
            for i in range(len(x)):
                total += variance[i] * x[i] * y[i]
            band[b - a, a] += data.scale[first] * data.scale[second] * total


@inner
def _weigh_rows(data: Data, covariance: np.ndarray, rows: np.ndarray, low: int, size: int, out: np.ndarray) -> None:
    for k, a in enumerate(rows):
        for i in range(size):
            out[k, i] = 0.0
        for t in range(data.terms[a]):
            column = data.column[a] + t
            x, scale = column_of(data.values, data.own, column)[low:], out.dtype.type(data.scale[column])
            variance = covariance[data.channel[a] + t, low:]
            for i in range(size):
                out[k, i] += scale * x[i] * variance[i]


@inner
def _reconcile(
    data: Data, rows: np.ndarray, places: np.ndarray, ridge: float, information: np.ndarray, band: np.ndarray
) -> None:
    """Give every entry that was summed twice one value, and add the ridge."""
    for k, place in enumerate(places):
        information[k, place] *= 1.0 + ridge
        for j in range(k):
            information[k, places[j]] = information[j, place]
    if len(band):
        for a in range(band.shape[1]):
            band[0, a] *= 1.0 + ridge
        for k, a in enumerate(rows):
            for b in range(a, min(a + len(band), data.start[data.block[a] + 1])):
                band[b - a, a] = information[k, places[k] + b - a]


@kernel
def fill_derivatives(
    data: Data,
    means: np.ndarray,
    covariance: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    out: np.ndarray,
    band: np.ndarray,
) -> None:
    """In one pass over the design, put the gradient in ``out[0]`` and the information's ``rows`` below it.

    ``out`` is zeros, with a place for each of ``columns`` and a multiple of four rows. Both lists ascend,
    and the first is among the second. ``band`` is empty, or else zeros that become as in `Surrogate` at the
    ``columns``, which must then be whole blocks.
    """
    n, is_square = len(data.weights), len(rows) == len(columns)
    weighted, users = np.zeros((len(out), _TILE + 16), means.dtype), np.empty(len(columns) + 1, np.int64)
    for v in range(len(means)):
        count = 0
        for position, b in enumerate(columns):
            users[count] = position
            count += 0 <= v - data.channel[b] < data.terms[b]
        users[count] = users[max(count - 1, 0)]
        for low in range(0, n if count else 0, _TILE):
            high = min(low + _TILE, n)
            for i in range(high - low):
                weighted[0, i] = means[v, low + i]
            _weigh_rows(data, covariance[v], rows, low, high - low, weighted[1:])
            for top in range(0, len(out), _PANEL):
                for pair in range(0, count, 2):
                    left, right = users[pair], users[pair + 1]
                    a, b = columns[left], columns[right]
                    first, second = data.column[a] + v - data.channel[a], data.column[b] + v - data.channel[b]
                    x = column_of(data.values, data.own, first)[low:high]
                    y = column_of(data.values, data.own, second)[low:high]
                    for k in range(top, min(top + _PANEL, right + 2 if is_square else len(out)), 4):
                        with_x, with_y = _four_by_two(weighted[k:], x, y)
                        for j in range(4):
                            out[k + j, left] += data.scale[first] * with_x[j]
                            out[k + j, right] += data.scale[second] * with_y[j] * (right != left)
                    for user in range(pair, min(pair + 2, count) if len(band) and not top else 0):
                        _add_band(data, covariance, columns[users[user]], v, low, high, band)
    for position, b in enumerate(columns):
        out[0, position] = data.totals[b] - out[0, position]
    places = np.empty(len(rows), np.int64)
    for k in range(len(rows)):
        places[k] = places[k - 1] if k else 0
        while columns[places[k]] != rows[k]:
            places[k] += 1
    _reconcile(data, rows, places, RIDGE * np.finfo(means.dtype).eps, out[1:], band)
