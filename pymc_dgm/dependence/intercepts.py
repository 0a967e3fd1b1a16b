"""A node's mode when each person has a level of their own, which is normal and is integrated out.

The level is the last coefficient times a standard normal, which stands in the first of the node's own columns. The
integral is by adaptive quadrature, and the information is Louis's: that of known levels, less the scores' variance.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import logsumexp

from pymc_dgm.dependence.correction import Mode
from pymc_dgm.dependence.units import sum_by
from pymc_dgm.regression.likelihood import Regression

_LONG_SERIES = 15  # rows, from which a person's level is nearly normal and needs few points
_NEWTON_STEPS, _HALVINGS, _ROUNDING, _SETTLED = 50, 10, 1e-3, 4e-3


class _Points(NamedTuple):
    log_likelihood: float
    places: np.ndarray  # (points, people)
    shares: np.ndarray  # the posterior probability of each


class _Quadrature:
    """A heavy person stands for many others, whose levels are no better known than theirs.

    So the one weight that all of a person's rows have multiplies their whole likelihood, outside the integral.
    """

    def __init__(self, regression: Regression, people: np.ndarray) -> None:
        row_weights = regression.data.weights
        totals, counts = np.bincount(people, row_weights), np.bincount(people, row_weights > 0)
        self.person_weights = np.divide(totals, counts, out=np.ones(len(counts)), where=counts > 0)
        regression = regression.rebuilt(weights=(row_weights > 0).astype(np.float32))
        self.regression, self.people, self.sum, data = regression, people, sum_by(people), regression.data
        self.level, self.modes = data.own[0], np.zeros(people.max() + 1)
        is_normal = not regression.family.is_discrete or len(people) >= _LONG_SERIES * len(self.modes)
        self.abscissae, masses = hermegauss(3 if is_normal else 7)
        self.log_masses = np.log(masses / masses.sum()) + self.abscissae**2 / 2
        self.observed = regression.channels(data.basis[:, 0]) * data.weights
        self.statistics = regression.blended(np.eye(len(data.basis))).T

    def _centre(self, theta: np.ndarray) -> np.ndarray:
        """Move each person to their mode. Returns the curvatures there."""
        family, spread, last = self.regression.family, theta[-1], np.zeros_like(self.modes)
        reach = np.full(len(last), 3 / (abs(spread) + 1e-9) if family.is_discrete else np.inf)
        for _ in range(_NEWTON_STEPS):
            self.level[:] = self.modes[self.people]
            means, covariance = family.moments(self.regression.data, theta[None])
            curvatures = 1 + spread**2 * (self.sum @ covariance[0, 0])
            step = (spread * (self.sum @ (self.observed - means[0])) - self.modes) / curvatures
            reach[step * last < 0] /= 2  # Newton's steps can swing to and fro across a flat tail.
            last = np.clip(step, -reach, reach)
            self.modes += last
            if np.abs(step * np.sqrt(curvatures)).max() < 0.05:
                break
        return curvatures

    def points(self, theta: np.ndarray) -> _Points:
        regression, family = self.regression, self.regression.family
        self.level[:] = 0
        natural = regression.natural(theta)
        if not (family.is_discrete or natural[1].min() > 0):
            return _Points(-np.inf, natural, natural)
        curvatures = self._centre(theta)
        places = self.modes + self.abscissae[:, None] / np.sqrt(curvatures)
        each = family.normalise(natural + theta[-1] * regression.data.basis[:, :1] * places[:, None, self.people])
        if family.is_discrete:
            rows = (each * self.statistics).sum(axis=1)
        else:
            rows = family.log_density(each, regression.cells)
        logs = (self.sum @ (rows * regression.data.weights).T).T
        logs += self.log_masses[:, None] - places**2 / 2 - np.log(curvatures) / 2
        totals = logsumexp(logs, axis=0)
        return _Points((totals * self.person_weights).sum(), places, np.exp(logs - totals))

    def derivatives(self, theta: np.ndarray, active: np.ndarray, points: _Points) -> tuple[np.ndarray, np.ndarray]:
        """Each person's score, and the information."""
        information, scores = np.zeros((len(active),) * 2), []
        masses = points.shares * self.person_weights
        for places, shares in zip(points.places, masses, strict=True):
            self.level[:] = places[self.people]
            information += self.regression.derivatives(theta, active, active, shares=shares[self.people]).information
            scores.append(self.sum @ self.regression.row_scores(theta, active).T)
        mean = np.einsum("kp,kpa->pa", points.shares, np.array(scores))
        apart = ((np.array(scores) - mean) * np.sqrt(masses)[..., None]).reshape(-1, len(active))
        return mean.T * self.person_weights, information - apart.T @ apart


def _inverse(information: np.ndarray) -> np.ndarray:
    """Away from the mode the likelihood need not be concave."""
    spread = np.sqrt(np.abs(information.diagonal()))
    units = np.outer(spread, spread)
    values, axes = np.linalg.eigh(information / units)
    return (axes / np.maximum(np.abs(values), 1e-8)) @ axes.T / units


def mode_with_levels(
    regression: Regression, precision: np.ndarray, active: np.ndarray, theta: np.ndarray, people: np.ndarray
) -> Mode:
    """Damped Newton steps from ``theta``. The levels' column is left holding each person's expected one."""
    quadrature = _Quadrature(regression, people)
    points = quadrature.points(theta)
    for _ in range(_NEWTON_STEPS):
        scores, information = quadrature.derivatives(theta, active, points)
        covariance = _inverse(information + np.diag(precision[active]))
        gradient = scores.sum(axis=1) - (precision * theta)[active]
        step = covariance @ gradient
        if step @ gradient < _SETTLED:
            break
        value, longest = points.log_likelihood - precision @ theta**2 / 2, max(4, np.abs(theta[active]).max())
        for size in 0.5 ** np.arange(_HALVINGS) * min(1, longest / np.abs(step).max()):
            trial = theta.copy()
            trial[active] += size * step
            found = quadrature.points(trial)
            if found.log_likelihood - precision @ trial**2 / 2 > value - _ROUNDING:
                theta, points = trial, found
                break
        else:
            break
    quadrature.level[:] = (points.places * points.shares).sum(axis=0)[people]
    return Mode(theta, covariance, scores)
