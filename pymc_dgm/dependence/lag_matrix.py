"""What the previous row predicts of each column, in a linear model.

With people, each has a random level on every column, and perhaps a trend. The levels are correlated. That is fitted
by generalised least squares. To centre within people would bias the weights of short series (Nickell).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, cg

from pymc_dgm.dependence.units import PersonEffects, sum_by

_ROUNDS, _SETTLED, _RIDGE = 60, 1e-5, 1e-6


def person_means(values: np.ndarray, people: np.ndarray, is_known: np.ndarray | None = None) -> np.ndarray:
    """Columns × people, of columns × rows. A person who has no value gets the mean of all."""
    is_known = np.ones(values.shape, bool) if is_known is None else is_known
    shape = len(values), people.max() + 1
    sums = np.reshape([np.bincount(people, column) for column in np.where(is_known, values, 0)], shape)
    counts = np.reshape([np.bincount(people, column) for column in is_known], shape)
    overall = sums.sum(axis=1, keepdims=True) / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return np.where(counts > 0, sums / np.maximum(counts, 1), overall)


def own_slopes(values: np.ndarray, people: np.ndarray, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each person's slope of each column on ``shape`` (columns × people), and the sums of its squares."""
    sizes = np.maximum(np.bincount(people, shape**2), 1e-9)
    return (sum_by(people) @ (values * shape).T).T / sizes, sizes


class _Between(NamedTuple):
    """People's levels, or their trends: those of the columns now, and those of the terms."""

    now: np.ndarray
    terms: np.ndarray
    sizes: np.ndarray  # (people,) An error of variance 1 gives each a variance of one over this.

    def trust(self, ratios: np.ndarray) -> np.ndarray:
        """Axes × people: how much each counts, where the true ones vary so many times as much as the errors."""
        return np.asarray(self.sizes / (1 + np.maximum(ratios, 0)[:, None] * self.sizes))

    def excess(self, slopes: np.ndarray, within: np.ndarray, weights: np.ndarray, degrees: float) -> np.ndarray:
        """The covariance of the true ones."""
        # A trend that rests on one or two close rows is nearly all noise.
        is_used = self.sizes >= min(1, np.median(self.sizes))
        left = (self.now - slopes @ self.terms)[:, is_used]
        noise = within * np.average(1 / self.sizes[is_used], weights=weights[is_used])
        return np.asarray(left @ left.T / max(degrees - weights[~is_used].sum(), 1) - noise)


def _with_ridge(gram: np.ndarray) -> np.ndarray:
    return gram + _RIDGE * np.diag(gram.diagonal() + 1e-6)


def _solve_along_axes(
    gram: np.ndarray, parts: list[_Between], trusts: list[np.ndarray], products: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Axes × terms. The axes' equations differ only in their trust, so one inverse helps to solve them all."""
    typical = gram + sum(
        own.terms * np.median(trust, axis=0) @ own.terms.T for own, trust in zip(parts, trusts, strict=True)
    )
    ridged = _with_ridge(typical)
    gram, inverse = gram + ridged - typical, np.linalg.inv(ridged)

    def multiply(flat: np.ndarray) -> np.ndarray:
        slopes = flat.reshape(products.shape)
        between = sum((slopes @ own.terms * trust) @ own.terms.T for own, trust in zip(parts, trusts, strict=True))
        return np.ravel(slopes @ gram + between)

    shape = (products.size, products.size)
    helper = LinearOperator(shape, lambda flat: np.ravel(flat.reshape(products.shape) @ inverse), dtype=float)
    found = cg(
        LinearOperator(shape, multiply, dtype=float), products.ravel(), start.ravel(), rtol=1e-8, maxiter=100, M=helper
    )[0]
    return np.reshape(found, products.shape)


def _scatter(residuals: np.ndarray, degrees: float) -> np.ndarray:
    covariance = residuals @ residuals.T / max(degrees, 1)
    return covariance + 1e-3 * np.diag(covariance.diagonal() + 1e-6)


def lag_matrix(
    now: np.ndarray, lags: np.ndarray, others: np.ndarray, effects: PersonEffects | None, row_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes (columns × lags), and the covariance of what is left within people. All are columns × rows."""
    (p, n), terms = now.shape, np.vstack([lags, others, np.ones(now.shape[1])])
    row_weights = row_weights / row_weights.mean()
    roots = np.sqrt(row_weights)  # Rows that are multiplied by these give weighted sums of products.
    if effects is None:
        now, terms = now * roots, terms * roots
        slopes = np.linalg.solve(_with_ridge(terms @ terms.T), terms @ now.T).T
        return slopes[:, :p], _scatter(now - slopes @ terms, n - len(terms))
    people, parts = effects.units.labels, []
    person_weights = np.bincount(people, row_weights) / np.bincount(people)
    for shape in effects.shapes:
        (of_now, sizes), of_terms = own_slopes(now, people, shape), own_slopes(terms, people, shape)[0]
        now, terms = now - of_now[:, people] * shape, terms - of_terms[:, people] * shape
        parts.append(_Between(of_now * np.sqrt(person_weights), of_terms * np.sqrt(person_weights), sizes))
    now, terms = now * roots, terms * roots
    gram, products = terms @ terms.T, now @ terms.T
    n_constant = int((gram.diagonal() < 1e-8 * n).sum())  # These terms are estimated between people alone.
    # Along the axes, neither the people's levels nor the rows' errors are correlated, so each is a regression of its
    # own. An axis's ratio is the variance of the levels, or of the trends, over that of the errors.
    ratios, axes, slopes = np.ones((len(parts), p)), np.eye(p), np.zeros(products.shape)
    for _ in range(_ROUNDS):
        trusts = [own.trust(ratio) for own, ratio in zip(parts, ratios, strict=True)]
        between = sum((axes.T @ own.now * trust) @ own.terms.T for own, trust in zip(parts, trusts, strict=True))
        along = _solve_along_axes(gram, parts, trusts, axes.T @ products + between, axes.T @ slopes)
        earlier, slopes = slopes, np.linalg.solve(axes.T, along)
        within = _scatter(now - slopes @ terms, n - len(parts) * len(person_weights))
        if np.abs(slopes - earlier)[:, :p].max() < _SETTLED:
            break
        levels = parts[0].excess(slopes, within, person_weights, person_weights.sum() - n_constant)
        ratios[0], axes = eigh(levels, within)
        for place, own in enumerate(parts[1:], 1):
            ratios[place] = np.diag(axes.T @ own.excess(slopes, within, person_weights, person_weights.sum()) @ axes)
    return slopes[:, :p], within
