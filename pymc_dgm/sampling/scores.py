"""Learn how far apart the levels of ordinal columns lie.

A scale of ``span`` steps has as many gaps, measured in equal gaps. A column's gaps are 1 + common + own, both normal.
The common part is shared by the columns of one scale. Their standard deviations are averaged over, 0 included.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import logsumexp, softmax

from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.tables.variables import Column

_LEAST_GAP = 0.05
_SPREADS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.8)
_EVIDENCE = 2.0  # the log Bayes factor from which a scale's spacing is taken to be unequal
_LOPSIDED = 0.15  # how far from the middle of its scale a column's mean is when it leans fully to one end


class GapEvidence(NamedTuple):
    """A node's log likelihood in d = gaps − 1, as linear·d − d·(curvature)d/2."""

    curvature: np.ndarray
    linear: np.ndarray


def gaps_to_scores(column: Column) -> np.ndarray:
    """Levels × gaps."""
    return (np.arange(column.span) < np.array(column.ticks)[:, None]) / column.span


def _products(probability: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted sum of the rows' covariances of the level indicators."""
    weighted = probability * weights
    return np.diag(weighted.sum(axis=1)) - weighted @ probability.T


def gap_evidence(regression: Regression, theta: np.ndarray, column: Column, gaps: np.ndarray) -> GapEvidence:
    """The sum over the node's neighbours is held fixed. Its thresholds and its overall slope are profiled out."""
    data, m = regression.data, regression.family.size
    sloped = np.flatnonzero((theta != 0) & (data.channel == 0))
    total = (theta[sloped] * data.scale[data.column[sloped]]) @ data.predictors(data.column[sloped])
    above = regression.family.moments(data, theta[None])[0][data.n_channels :] / np.maximum(data.weights, 1e-30)
    probability = np.vstack([1 - above.sum(axis=0, dtype=float), above])
    residual = (regression.channels(np.eye(m)).T - probability) * data.weights
    curvature, gradient = np.zeros((m, m)), np.zeros(m)
    for rows in map(slice, data.segments[:-1], data.segments[1:]):
        weights, own = data.weights[rows], probability[:, rows]
        centred = total[rows] - np.average(total[rows], weights=weights)
        plain, cross, square = (_products(own, weights * centred**power) for power in range(3))
        shift = np.linalg.solve(plain + 1e-3 * np.eye(m), cross)
        curvature += square - cross @ shift
        gradient += residual[:, rows] @ centred - residual[:, rows].sum(axis=1) @ shift
    basis = gaps_to_scores(column)
    curvature, gradient = basis.T @ curvature @ basis, gradient @ basis
    pull = curvature @ gaps / (gaps @ curvature @ gaps + 1e-9)
    curvature, gradient = curvature - np.outer(pull, curvature @ gaps), gradient - pull * (gradient @ gaps)
    centring = np.eye(len(gaps)) - 1 / len(gaps)  # The gaps always add up to the whole scale.
    return GapEvidence(centring @ curvature @ centring, centring @ (gradient + curvature @ (gaps - 1)))


def _loadings(means: np.ndarray, span: int) -> np.ndarray:
    """Columns × gaps × the common part. Its lopsided half follows each column's lean, and so its reverse scoring."""
    same, mirrored = np.eye(span), np.eye(span)[::-1]
    lean = np.clip((0.5 - means) / _LOPSIDED, -1, 1)
    return (same + mirrored) / 2 + lean[:, None, None] * (same - mirrored) / 2


class Gaps(NamedTuple):
    """Of the columns of one scale."""

    mean: np.ndarray  # (columns, gaps)
    covariance: np.ndarray  # (columns, gaps, gaps)


def _given_spreads(evidence: GapEvidence, loadings: np.ndarray, own: float) -> list[tuple[float, Gaps]]:
    """For each spread of the common part, the log marginal likelihood and the posterior of d."""
    (curvature, linear), eye, found = evidence, np.eye(loadings.shape[1]), []
    kept = np.linalg.inv(eye + own**2 * curvature)
    pulled, passed = np.einsum("pab,pb->pa", kept, linear), kept @ loadings
    apart = np.linalg.slogdet(kept)[1].sum() + own**2 * (linear * pulled).sum()
    pooled = (loadings.transpose(0, 2, 1) @ curvature @ passed).sum(axis=0)
    total = np.einsum("pab,pa->b", loadings, pulled)
    for common in _SPREADS:
        widened = eye + common**2 * pooled
        log_determinant = np.linalg.slogdet(widened)[1]
        covariance = common**2 * np.linalg.inv(widened)
        shared = covariance @ total
        gaps = Gaps(own**2 * pulled + passed @ shared, own**2 * kept + passed @ covariance @ passed.transpose(0, 2, 1))
        found.append(((apart - log_determinant + shared @ total) / 2, gaps))
    return found


def _above_floor(gaps: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The likeliest gaps that keep the scores rising. Merely to raise one would move all the levels above it."""
    if gaps.min() >= _LEAST_GAP:
        return gaps
    whiten = np.linalg.inv(np.linalg.cholesky(covariance + 1e-9 * np.eye(len(gaps))))
    return _LEAST_GAP + nnls(whiten, whiten @ (gaps - _LEAST_GAP))[0]


def learn_gaps(evidence: list[GapEvidence], means: np.ndarray) -> Gaps | None:
    """``means`` are the columns' own, from 0 to 1. None if the rows give no reason to leave equal spacing."""
    stacked = GapEvidence(*map(np.array, zip(*evidence, strict=True)))
    loadings = _loadings(means, stacked.linear.shape[1])
    candidates = [item for own in _SPREADS for item in _given_spreads(stacked, loadings, own)]
    # The first has both spreads at 0. That is equal spacing, against which the others are weighed.
    logs, posteriors = zip(*candidates[1:], strict=True)
    if logsumexp(logs) - np.log(len(logs)) < _EVIDENCE:
        return None
    weights, (each, within) = softmax(logs), map(np.array, zip(*posteriors, strict=True))
    mean = np.tensordot(weights, each, 1)
    covariance = np.tensordot(weights, within + (each - mean)[..., None] * (each - mean)[..., None, :], 1)
    centring = np.eye(mean.shape[1]) - 1 / mean.shape[1]
    gaps = np.array([_above_floor(*own) for own in zip(1 + mean, covariance, strict=True)])
    return Gaps(gaps / gaps.mean(axis=1, keepdims=True), centring @ covariance @ centring)


def unit_error(column: Column, margin: np.ndarray, gaps: np.ndarray, covariance: np.ndarray) -> float:
    """The standard error of the log of the scores' standard deviation, by which a weight between extremes scales."""
    basis = gaps_to_scores(column)
    centred = basis - margin @ basis
    slope = (margin * (centred @ gaps)) @ centred / (margin @ (centred @ gaps) ** 2) - 1 / column.span
    return float(np.sqrt(max(slope @ covariance @ slope, 0)))
