"""What a linear model leaves of a diary's answers, and whether something more would explain part of it."""

import numpy as np
from scipy.linalg import eigh

from pymc_dgm.dependence.units import sum_by

SHOWN = 3.3  # Chance gives more evidence than this once in a thousand tables.
_NEW_SHARE = 1e-3  # the mean square, of a term of about unit size, that other terms must leave unexplained


def evidence(explained: np.ndarray, n_terms: int, total: np.ndarray, n_free: int) -> float:
    """How far the largest share that some terms explain of any sum of the columns lies beyond chance.

    This is Roy's largest root, on the scale of the Tracy-Widom law (Johnstone, 2008). Both matrices are sums of
    products, and ``total`` has ``n_free`` degrees of freedom.
    """
    p = len(total)
    if n_terms < 1 or n_free - n_terms <= 2 * p:
        return -np.inf
    share = eigh(explained, total + 1e-9 * n_free * np.eye(p), eigvals_only=True)[-1].clip(1e-12, 1 - 1e-12)
    small, large = 2 * np.arcsin(np.sqrt((np.sort([p, n_terms]) - 0.5) / (n_free - 1)))
    centre = 2 * np.log(np.tan((small + large) / 2))
    spread = (16 / (n_free - 1) ** 2 / (np.sin(small + large) ** 2 * np.sin(small) * np.sin(large))) ** (1 / 3)
    return float((np.log(share / (1 - share)) - centre) / spread)


class Residuals:
    """Rows × columns, less each unit's means and less what the terms that were added explain."""

    def __init__(self, answers: np.ndarray, units: np.ndarray) -> None:
        self._units, self._sum = units, sum_by(units)
        self._basis = np.empty((len(units), 0))
        self._values = self._centred(answers)

    @property
    def _n_free(self) -> int:
        return len(self._units) - self._sum.shape[0] - self._basis.shape[1]

    def _centred(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values - (self._sum @ values / np.bincount(self._units)[:, None])[self._units])

    def _new_directions(self, terms: np.ndarray) -> tuple[np.ndarray, list[int]]:
        """An orthonormal basis of what the terms add, and the places of those that add anything."""
        left = self._centred(terms)
        left -= self._basis @ (self._basis.T @ left)
        gram = left.T @ left
        rest, kept = gram.copy(), []
        for place in range(len(gram)):
            if rest[place, place] > _NEW_SHARE * len(left):
                kept.append(place)
                rest -= np.outer(rest[place], rest[place]) / rest[place, place]
        return left[:, kept] @ np.linalg.inv(np.linalg.cholesky(gram[np.ix_(kept, kept)])).T, kept

    def add(self, terms: np.ndarray) -> np.ndarray:
        """Returns those of the terms that were not implied by earlier ones."""
        directions, kept = self._new_directions(terms)
        self._values = self._values - directions @ (directions.T @ self._values)
        self._basis = np.hstack([self._basis, directions])
        return terms[:, kept]

    def _evidence(self, projections: np.ndarray, n_terms: int) -> float:
        return evidence(projections.T @ projections, n_terms, self._values.T @ self._values, self._n_free)

    def evidence_of(self, terms: np.ndarray) -> float:
        """For terms whose effects all rows share."""
        directions = self._new_directions(terms)[0]
        return self._evidence(directions.T @ self._values, directions.shape[1])

    def evidence_of_levels(self, parts: np.ndarray) -> float:
        """For a level in each of these parts of the units."""
        sizes = np.bincount(parts)
        return self._evidence(sum_by(parts) @ self._values / np.sqrt(sizes)[:, None], len(sizes) - self._sum.shape[0])

    def evidence_of_means(self, labels: np.ndarray) -> float:
        """For a mean at each of very many labels that cut across the units."""
        sizes = np.bincount(labels)
        return self._evidence(sum_by(labels) @ self._values / np.sqrt(sizes)[:, None], len(sizes) - 1)

    def evidence_of_slopes(self, term: np.ndarray) -> float:
        """For an effect of this term that each unit has of its own."""
        term = self._centred(term[:, None])
        squares = (self._sum @ term**2)[:, 0]
        varies = squares > 1e-9
        projections = (self._sum @ (term * self._values))[varies] / np.sqrt(squares[varies])[:, None]
        return self._evidence(projections, int(varies.sum()) - 1)
