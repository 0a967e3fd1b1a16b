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
    sums, counts = (
        np.reshape([np.bincount(people, row) for row in part], (-1, people.max() + 1))
        for part in (values * is_known, is_known)
    )
    overall = sums.sum(axis=1, keepdims=True) / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return np.where(counts > 0, sums / np.maximum(counts, 1), overall)


def _solve(gram: np.ndarray, products: np.ndarray) -> np.ndarray:
    return np.linalg.solve(gram + _RIDGE * np.diag(gram.diagonal() + 1e-6), products)


def _scatter(residuals: np.ndarray, degrees: float) -> np.ndarray:
    covariance = residuals @ residuals.T / max(degrees, 1)
    return covariance + 1e-3 * np.diag(covariance.diagonal() + 1e-6)


def lag_matrix(
    now: np.ndarray, lags: np.ndarray, others: np.ndarray, people: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The weights (columns × lags), and the covariance of what is left within people. All are columns × rows."""
    (p, n), terms = now.shape, np.vstack([lags, others, np.ones(now.shape[1])])
    if people is None:
        weights = _solve(terms @ terms.T, terms @ now.T).T
        return weights[:, :p], _scatter(now - weights @ terms, n - len(terms))
    sizes, mean_now, mean_terms = np.bincount(people), person_means(now, people), person_means(terms, people)
    now, terms = now - mean_now[:, people], terms - mean_terms[:, people]
    gram, products = terms @ terms.T, now @ terms.T
    between_degrees = max(len(sizes) - int((gram.diagonal() < 1e-8 * n).sum()), 1)
    ratios, axes = np.ones(p), np.eye(p)
    for _ in range(_ROUNDS):  # along these axes, neither the people's levels nor the rows' errors are correlated
        trusted = (mean_terms * sizes / (1 + max(ratio, 0) * sizes) for ratio in ratios)
        along = [
            _solve(gram + own @ mean_terms.T, axis @ products + own @ (axis @ mean_now))
            for own, axis in zip(trusted, axes.T, strict=True)
        ]
        weights = np.linalg.solve(axes.T, np.array(along))
        within, levels = _scatter(now - weights @ terms, n - len(sizes)), mean_now - weights @ mean_terms
        ratios, axes = eigh(levels @ levels.T / between_degrees - within * np.mean(1 / sizes), within)
    return weights[:, :p], within
