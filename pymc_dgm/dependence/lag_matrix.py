"""What the previous row predicts of each column, in a linear model.

With people, each has a random level on every column, and the levels are correlated. That is fitted by generalised
least squares. To centre within people would bias the weights of short series (Nickell).
"""

import numpy as np
from scipy.linalg import eigh

_ROUNDS, _RIDGE = 25, 1e-6


def person_means(values: np.ndarray, people: np.ndarray, is_known: np.ndarray | None = None) -> np.ndarray:
    """Columns × people, of columns × rows. A person who has no value gets the mean of all."""
    is_known = np.ones(values.shape, bool) if is_known is None else is_known
    shape = len(values), people.max() + 1
    sums = np.reshape([np.bincount(people, column) for column in np.where(is_known, values, 0)], shape)
    counts = np.reshape([np.bincount(people, column) for column in is_known], shape)
    overall = sums.sum(axis=1, keepdims=True) / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return np.where(counts > 0, sums / np.maximum(counts, 1), overall)


def _solve(gram: np.ndarray, products: np.ndarray) -> np.ndarray:
    return np.linalg.solve(gram + _RIDGE * np.diag(gram.diagonal() + 1e-6), products)


def _scatter(residuals: np.ndarray, degrees: float) -> np.ndarray:
    covariance = residuals @ residuals.T / max(degrees, 1)
    return covariance + 1e-3 * np.diag(covariance.diagonal() + 1e-6)


def lag_matrix(
    now: np.ndarray, lags: np.ndarray, others: np.ndarray, people: np.ndarray | None, row_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes (columns × lags), and the covariance of what is left within people. All are columns × rows."""
    (p, n), terms = now.shape, np.vstack([lags, others, np.ones(now.shape[1])])
    row_weights = row_weights / row_weights.mean()
    roots = np.sqrt(row_weights)  # Rows that are multiplied by these give weighted sums of products.
    if people is None:
        now, terms = now * roots, terms * roots
        slopes = _solve(terms @ terms.T, terms @ now.T).T
        return slopes[:, :p], _scatter(now - slopes @ terms, n - len(terms))
    sizes, mean_now, mean_terms = np.bincount(people), person_means(now, people), person_means(terms, people)
    now, terms = (now - mean_now[:, people]) * roots, (terms - mean_terms[:, people]) * roots
    person_weights = np.bincount(people, row_weights) / sizes
    mean_now, mean_terms = mean_now * np.sqrt(person_weights), mean_terms * np.sqrt(person_weights)
    gram, products = terms @ terms.T, now @ terms.T
    n_constant = int((gram.diagonal() < 1e-8 * n).sum())  # These terms are estimated between people alone.
    between_degrees = max(person_weights.sum() - n_constant, 1)
    # Along the axes, neither the people's levels nor the rows' errors are correlated, so each is a regression of its
    # own. An axis's ratio is the variance of the levels over that of the errors.
    ratios, axes = np.ones(p), np.eye(p)
    for _ in range(_ROUNDS):
        along = []
        for ratio, axis in zip(ratios, axes.T, strict=True):
            trusted = mean_terms * sizes / (1 + max(ratio, 0) * sizes)
            along.append(_solve(gram + trusted @ mean_terms.T, axis @ products + trusted @ (axis @ mean_now)))
        slopes = np.linalg.solve(axes.T, np.array(along))
        within, levels = _scatter(now - slopes @ terms, n - len(sizes)), mean_now - slopes @ mean_terms
        noise = within * np.average(1 / sizes, weights=person_weights)  # what the errors alone add to a person's mean
        ratios, axes = eigh(levels @ levels.T / between_degrees - noise, within)
    return slopes[:, :p], within
