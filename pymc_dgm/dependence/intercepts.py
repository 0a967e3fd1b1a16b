"""A node's mode when each person has a level of their own, and perhaps a trend. They are normal, and integrated out.

Each such effect is a standard normal times a spread, which every group has of its own. The spreads are the last
coefficients, and the normals stand in their columns. The integral is by adaptive quadrature, and the information is
Louis's: that of known effects, less the scores' variance.
"""

from itertools import product
from typing import NamedTuple, cast

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import logsumexp

from pymc_dgm.dependence.correction import Mode
from pymc_dgm.dependence.units import PersonEffects, sum_by
from pymc_dgm.families.node_family import NodeFamily
from pymc_dgm.regression.likelihood import Regression

_LONG_SERIES = 15  # rows, from which a person's level is nearly normal and needs few points
_NEWTON_STEPS, _HALVINGS, _ROUNDING, _SETTLED = 50, 10, 1e-3, 4e-3


class _Points(NamedTuple):
    log_likelihood: float
    places: np.ndarray  # (points, effects, people)
    shares: np.ndarray  # (points, people) the posterior probability of each


class _Quadrature:
    """A heavy person stands for many others, whose levels are no better known than theirs.

    So the one weight that all of a person's rows have multiplies their whole likelihood, outside the integral.
    """

    def __init__(self, regression: Regression, effects: PersonEffects) -> None:
        row_weights, people = regression.data.weights, effects.units.labels
        totals, counts = np.bincount(people, row_weights), np.bincount(people, row_weights > 0)
        self.person_weights = np.divide(totals, counts, out=np.ones(len(counts)), where=counts > 0)
        regression = regression.rebuilt(weights=(row_weights > 0).astype(np.float32))
        self.regression, self.people, self.sum, data = regression, people, sum_by(people), regression.data
        self.shapes, self.in_group = (
            effects.shapes,
            np.eye(len(data.segments) - 1).repeat(np.diff(data.segments), axis=1),
        )
        self.columns = data.own[: len(self.shapes) * len(self.in_group)][::-1]
        self.modes = np.zeros((len(self.shapes), people.max() + 1))
        is_normal = not regression.family.is_discrete or len(people) >= _LONG_SERIES * self.modes.shape[1]
        n_points = 7 if effects.trend is None else 4
        line, masses = hermegauss(3 if is_normal else n_points)
        grid = np.array(list(product(range(len(line)), repeat=len(self.shapes))))
        self.abscissae, self.log_masses = line[grid], (np.log(masses / masses.sum()) + line**2 / 2)[grid].sum(axis=1)
        self.observed = regression.channels(data.basis[:, 0]) * data.weights
        self.statistics = regression.blended(np.eye(len(data.basis))).T

    def place(self, normals: np.ndarray) -> None:
        """Write each person's standard normals (effects × people) into the spreads' columns."""
        by_row = self.shapes * normals[:, self.people]
        self.columns[:] = (by_row[:, None] * self.in_group).reshape(self.columns.shape)

    def _loadings(self, theta: np.ndarray) -> np.ndarray:
        """Effects × rows: what a standard normal of 1 adds."""
        return np.asarray(theta[-len(self.columns) :].reshape(len(self.shapes), -1) @ self.in_group * self.shapes)

    def _by_person(self, values: np.ndarray) -> np.ndarray:
        return np.asarray((self.sum @ values.T).T)

    def _centre(self, theta: np.ndarray) -> np.ndarray:
        """Move each person to their mode. Returns the curvatures there.

        A trend is about the middle of its person's time, so it hardly bears on their level.
        """
        family, loadings, last = self.regression.family, self._loadings(theta), np.zeros_like(self.modes)
        spreads = np.sqrt(self._by_person(loadings**2) / np.bincount(self.people))
        reach = 3 / (spreads + 1e-9) if family.is_discrete else np.full(last.shape, np.inf)
        for _ in range(_NEWTON_STEPS):
            self.place(self.modes)
            means, covariance = family.moments(self.regression.data, theta[None])
            curvatures = 1 + self._by_person(loadings**2 * covariance[0, 0])
            step = (self._by_person(loadings * (self.observed - means[0])) - self.modes) / curvatures
            reach[step * last < 0] /= 2  # Newton's steps can swing to and fro across a flat tail.
            last = np.clip(step, -reach, reach)
            self.modes += last
            if np.abs(step * np.sqrt(curvatures)).max() < 0.05:
                break
        return curvatures

    def points(self, theta: np.ndarray) -> _Points:
        regression, family = self.regression, cast(NodeFamily, self.regression.family)
        self.columns[:] = 0
        natural = regression.natural(theta)
        if not (family.is_discrete or natural[1].min() > 0):
            return _Points(-np.inf, natural, natural)
        curvatures = self._centre(theta)
        places = self.modes + self.abscissae[..., None] / np.sqrt(curvatures)
        added = (places[..., self.people] * self._loadings(theta)).sum(axis=1, keepdims=True)
        each = family.normalise(natural + regression.data.basis[:, :1] * added)
        if family.is_discrete:
            rows = (each * self.statistics).sum(axis=1)
        else:
            rows = family.log_density(each, regression.cells)
        logs = self._by_person(rows * regression.data.weights)
        logs += self.log_masses[:, None] - (places**2 + np.log(curvatures)).sum(axis=1) / 2
        totals = logsumexp(logs, axis=0)
        return _Points((totals * self.person_weights).sum(), places, np.exp(logs - totals))

    def derivatives(self, theta: np.ndarray, active: np.ndarray, points: _Points) -> tuple[np.ndarray, np.ndarray]:
        """Each person's score, and the information."""
        information, scores = np.zeros((len(active),) * 2), []
        masses = points.shares * self.person_weights
        for places, shares in zip(points.places, masses, strict=True):
            self.place(places)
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
    regression: Regression, precision: np.ndarray, active: np.ndarray, theta: np.ndarray, effects: PersonEffects
) -> Mode:
    """Damped Newton steps from ``theta``. The last columns are left holding each person's expected effects."""
    quadrature = _Quadrature(regression, effects)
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
    quadrature.place((points.places * points.shares[:, None]).sum(axis=0))
    return Mode(theta, covariance, scores)
