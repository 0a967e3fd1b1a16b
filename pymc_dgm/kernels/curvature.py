"""Sums over rows that first and second derivatives need.

``covariance[u, v, i]`` is the weighted covariance of channels u and v under row i's probabilities.
"""

import numpy as np

from pymc_dgm.kernels.compilation import inner, kernel
from pymc_dgm.kernels.intrinsics import exp
from pymc_dgm.kernels.layout import Data

_TILE = 512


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
def project(data: Data, scores: np.ndarray, out: np.ndarray) -> None:
    """Add to ``out`` each coefficient's sum over rows, given a score for each channel and row."""
    for a in range(len(out)):
        for t in range(data.terms[a]):
            column = data.column[a] + t
            out[a] += data.scale[column] * dot(scores[data.channel[a] + t], data.values[column])


@kernel
def fill_covariance(data: Data, theta: np.ndarray, work: np.ndarray, covariance: np.ndarray) -> None:
    """``work`` is zeros of shape (levels + channels + 2, rows)."""
    n_levels, n_channels = data.basis.shape
    n = len(data.weights)
    highest, total, means = work[-1], work[-2], work[n_levels:]
    for a in range(len(theta)):
        for t in range(data.terms[a] if theta[a] else 0):
            column = data.column[a] + t
            add_scaled(means[data.channel[a] + t], theta[a] * data.scale[column], data.values[column])
    for s in range(n_levels):
        add_scaled(work[s], data.offsets[s], data.values[0])
        for u in range(n_channels):
            add_scaled(work[s], data.basis[s, u], means[u])
        for i in range(n):
            highest[i] = work[s, i] if s == 0 or work[s, i] > highest[i] else highest[i]
    for s in range(n_levels):
        for i in range(n):
            work[s, i] = exp(work[s, i] - highest[i])
            total[i] += work[s, i]
    for s in range(n_levels):
        for i in range(n):
            work[s, i] /= total[i]
    for u in range(n_channels):
        for i in range(n):
            means[u, i] = 0.0
        for s in range(n_levels):
            add_scaled(means[u], data.basis[s, u], work[s])
        for v in range(u + 1):
            entry = covariance[u, v]
            for i in range(n):
                entry[i] = -means[u, i] * means[v, i]
            for s in range(n_levels):
                if data.basis[s, u] * data.basis[s, v]:
                    add_scaled(entry, data.basis[s, u] * data.basis[s, v], work[s])
            for i in range(n):
                entry[i] *= data.weights[i]
            for i in range(n):
                covariance[v, u, i] = entry[i]


@kernel
def fill_rows(data: Data, covariance: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """Add the information matrix at ``rows`` × ``columns`` to ``out``, which has room for 3 more rows.

    If the two have equal length they are taken to be the same, and only the upper triangle is complete.
    """
    n, is_square = len(data.weights), len(rows) == len(columns)
    weighted = np.empty((len(rows) + 3, _TILE))
    for low in range(0, n, _TILE):
        size = min(_TILE, n - low)
        for v in range(len(covariance)):
            for k in range(len(weighted)):
                for i in range(size):
                    weighted[k, i] = 0.0
            for k, a in enumerate(rows):
                for t in range(data.terms[a]):
                    x, scale = data.values[data.column[a] + t, low:], data.scale[data.column[a] + t]
                    variance = covariance[data.channel[a] + t, v, low:]
                    for i in range(size):
                        weighted[k, i] += scale * x[i] * variance[i]
            for k in range(0, len(rows), 4):
                first = k if is_square else 0
                _add_four_rows(data, weighted[k : k + 4], v, low, size, columns[first:], out[k : k + 4, first:])


@inner
def _add_four_rows(
    data: Data, weighted: np.ndarray, channel: int, low: int, size: int, columns: np.ndarray, out: np.ndarray
) -> None:
    for position, b in enumerate(columns):
        offset = channel - data.channel[b]
        if 0 <= offset < data.terms[b]:
            x, scale = data.values[data.column[b] + offset, low:], data.scale[data.column[b] + offset]
            s0 = s1 = s2 = s3 = 0.0
            for i in range(size):
                s0 += weighted[0, i] * x[i]
                s1 += weighted[1, i] * x[i]
                s2 += weighted[2, i] * x[i]
                s3 += weighted[3, i] * x[i]
            out[0, position] += scale * s0
            out[1, position] += scale * s1
            out[2, position] += scale * s2
            out[3, position] += scale * s3


@kernel
def fill_band(data: Data, covariance: np.ndarray, band: np.ndarray) -> None:
    """Add the information matrix within groups: ``band[o, a]`` is the entry (a, a + o)."""
    for a in range(band.shape[1]):
        for b in range(a, min(a + len(band), data.start[data.group[a] + 1])):
            for s in range(data.terms[a]):
                for t in range(data.terms[b]):
                    first, second = data.column[a] + s, data.column[b] + t
                    x, y = data.values[first], data.values[second]
                    variance = covariance[data.channel[a] + s, data.channel[b] + t]
                    total = 0.0
                    for i in range(len(x)):
                        total += variance[i] * x[i] * y[i]
                    band[b - a, a] += data.scale[first] * data.scale[second] * total
