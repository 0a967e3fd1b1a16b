"""The nodes' partial correlations, before and after allowing for something more.

Two things can go wrong if it is ignored: the correlations move, or their errors are larger than independent rows give.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pymc_dgm.dependence.units import sum_by

MANY_LABELS = 15  # With fewer, the variance over them says too little.
_SHIFT, _INFLATION = 1.0, 1.25  # from which they matter
_FOUND, _GONE, _CLEAR = 3.0, 2.0, 4.0  # in standard errors
_OVERSHOOT = 0.2  # the share of a change that lies beyond 0
_MOST_PAIRS, _SHUFFLES, _BEYOND_CHANCE = 120, 12, 6.0


class Harm(NamedTuple):
    shift: float  # of the pairs, in standard errors: the root mean square beyond what as many random labels give
    inflation: float  # of their variances
    at_stake: int  # edges that would come or go
    n_undone: int  # clear ones among them that nearly vanish
    overshoots: bool = False  # It makes edges of the other sign, as it does to hold fixed a result of the answers.

    @property
    def moves(self) -> bool:
        return self.shift > _SHIFT or self.n_undone > 0

    @property
    def matters(self) -> bool:
        return self.moves or self.inflation > _INFLATION


HARMLESS = Harm(0.0, 1.0, 0, 0)


def harm_of(before: np.ndarray, after: np.ndarray, noise: float = 0.0, inflation: float = 1.0) -> Harm:
    """From each pair's correlation over its error. ``noise`` is the variance of the change if nothing is wrong."""
    change, surer = np.abs(before - after), np.abs(after) / np.sqrt(max(inflation, 1))
    comes_or_goes = (np.maximum(np.abs(before), surer) > _FOUND) & (np.minimum(np.abs(before), surer) < _GONE)
    is_undone = (change > _CLEAR * np.sqrt(max(3 * noise, 1))) & (np.abs(after) < np.abs(before) / 3)
    shift = np.sqrt(max(np.mean(change**2) - 3 * noise, 0))
    if shift > _SHIFT:  # Where most pairs are lifted alike, a learned prior lists faint ones too.
        comes_or_goes |= (np.abs(before) - np.abs(after) > 1) & (np.abs(after) < _GONE)
    size = float(np.linalg.norm(change))
    overshoots = bool(after @ (after - before) > size * max(_CLEAR, _OVERSHOOT * size))
    return Harm(float(shift), inflation, int((comes_or_goes | is_undone).sum()), int(is_undone.sum()), overshoots)


def numbered(*parts: np.ndarray) -> np.ndarray:
    """The distinct combinations of some whole numbers, from 0."""
    labels = np.zeros(len(parts[0]), np.int64)
    for part in parts:
        labels = np.unique(labels * (int(np.ptp(part)) + 1) + (part - part.min()), return_inverse=True)[1]
    return labels


class Sketch:
    """``answers`` are rows × nodes, with NaN for a missing cell.

    Each label of the ``factors`` has means of its own, and each of the ``terms`` (rows × terms) a slope. The errors
    allow for ``clusters``.
    """

    def __init__(
        self, answers: np.ndarray, factors: Sequence[np.ndarray], terms: np.ndarray, clusters: np.ndarray | None
    ) -> None:
        self.answers, self.factors, self.terms, self.clusters = answers, list(factors), terms, clusters
        self.pairs = np.triu_indices(answers.shape[1], 1)
        self.is_known = (~np.isnan(answers)).astype(np.float32)
        self.left = self._left_by(self.factors or [np.zeros(len(answers), int)])
        sizes = sorted(own.max() for own in self.factors)
        n_used = sizes[-1] + sum(own for own in sizes[:-1] if own < sizes[-1] / 4) if sizes else 0
        self.n_free = len(answers) - n_used - terms.shape[1] - answers.shape[1]

    def _left_by(self, factors: list[np.ndarray]) -> np.ndarray:
        p = self.answers.shape[1]
        left = np.hstack([np.nan_to_num(self.answers), self.terms])
        is_known = np.hstack([self.is_known, np.ones(self.terms.shape, np.float32)])
        for labels in factors * (3 if len(factors) > 1 else 1):
            adding = sum_by(labels)
            left = (left - (adding @ left / np.maximum(adding @ is_known, 1))[labels]) * is_known
        left, terms = left[:, :p], left[:, p:]
        if terms.size:
            gram = terms.T @ terms + 1e-6 * len(terms) * np.eye(terms.shape[1])
            left = (left - terms @ np.linalg.solve(gram, terms.T @ left)) * self.is_known
        return np.asarray(left / np.maximum(np.linalg.norm(left, axis=0), 1e-9))

    @cached_property
    def _precision(self) -> np.ndarray:
        return np.linalg.inv(self.left.T @ self.left + 1e-3 * np.eye(self.left.shape[1]))

    @cached_property
    def correlations(self) -> np.ndarray:
        spreads = np.sqrt(self._precision.diagonal())
        return np.asarray(-(self._precision / np.outer(spreads, spreads))[self.pairs])

    @cached_property
    def given_the_rest(self) -> np.ndarray:
        """What the other nodes leave of each, with a length of about 1."""
        return np.asarray(self.left @ (self._precision / np.sqrt(self._precision.diagonal())))

    @cached_property
    def _products(self) -> np.ndarray:
        """Rows × some pairs: what each row adds to their correlations."""
        first, second = (own[:: len(own) // _MOST_PAIRS + 1] for own in self.pairs)
        given = self.given_the_rest.astype(np.float32)
        products = given[:, first] * given[:, second]
        return np.asarray(products - products.mean(axis=0))

    def _variances(self, labels: np.ndarray | None) -> np.ndarray:
        sums = self._products if labels is None else sum_by(labels) @ self._products
        return np.asarray(np.einsum("ij,ij->j", sums, sums) + 1e-20)

    @cached_property
    def _allowed_for(self) -> np.ndarray:
        """The pairs' variances as a fit will state them."""
        by_row = self._variances(None)
        return by_row if self.clusters is None else np.maximum(by_row, self._variances(self.clusters))

    @cached_property
    def _size(self) -> float:
        """The number of independent rows that would give such variances."""
        widening = 1.0 if self.clusters is None else np.mean(self._allowed_for / self._variances(None))
        return float(max(self.n_free, 1) / widening)

    def allowing_for(self, labels: np.ndarray | None = None, terms: np.ndarray | None = None) -> "Sketch":
        factors = self.factors if labels is None else [*self.factors, labels]
        return Sketch(
            self.answers, factors, self.terms if terms is None else np.hstack([self.terms, terms]), self.clusters
        )

    def _harm(self, after: "Sketch", inflation: float = 1.0) -> Harm:
        if after.n_free < max(10, self.n_free / 10):
            return HARMLESS
        before, moved = (own.correlations * np.sqrt(self._size) for own in (self, after))
        return harm_of(before, moved, max(self.n_free / after.n_free - 1, 0), inflation)

    def harm_of_terms(self, terms: np.ndarray) -> Harm:
        return self._harm(self.allowing_for(terms=terms))

    def explained_by(self, labels: np.ndarray) -> float:
        """The largest share of what the other nodes leave of a node that the labels explain, beyond chance."""
        sums = sum_by(labels) @ self.given_the_rest
        return float((sums**2 / np.bincount(labels)[:, None]).sum(axis=0).max() - labels.max() / len(labels))

    def is_one_line(self, labels: np.ndarray) -> bool:
        """Whether the labels' means lie along one line, as those of bands of a score do."""
        sizes = np.linalg.svd(sum_by(labels) @ self.left / np.sqrt(np.bincount(labels))[:, None], compute_uv=False)
        return bool(sizes[0] ** 2 > 0.9 * (sizes @ sizes))

    def _harm_of_labels(self, labels: np.ndarray, may_move: bool) -> Harm:
        inflation = 1.0
        if labels.max() + 1 >= MANY_LABELS:
            inflation = float(np.mean(self._variances(labels) / self._allowed_for))
        return self._harm(self.allowing_for(labels) if may_move else self, inflation)

    def harm_of_labels(self, labels: np.ndarray, may_move: bool = True) -> Harm:
        """Without ``may_move``, only the certainty is judged. What seems to matter must also beat shuffled labels."""
        # Most columns explain so little that no correlation could move, which is quick to see.
        may_move = may_move and self.explained_by(labels) * np.sqrt(self._size) > _SHIFT / 4
        found = self._harm_of_labels(labels, may_move)
        if not found.matters or found.shift > 3 * _SHIFT or found.inflation > 2 * _INFLATION:
            return found
        rng = np.random.default_rng(0)
        chance = np.array([self._harm_of_labels(rng.permutation(labels), may_move)[:2] for _ in range(_SHUFFLES)])
        shift_limit, inflation_limit = chance.mean(axis=0) + _BEYOND_CHANCE * chance.std(axis=0)
        is_shown = (found.moves and found.shift >= shift_limit) or found.inflation > max(inflation_limit, _INFLATION)
        return found if is_shown else HARMLESS
