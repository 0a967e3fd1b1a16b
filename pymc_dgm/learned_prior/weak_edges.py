"""Whether a sparse selection of edges leaves many weak ones behind.

Each pair that the selection left out has a score, which is standard normal if the pair has no edge. Weak edges show in
two ways: the scores are too large, or their signs are those that the pairs' common neighbours foretell.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc, ndtri

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.surrogate import expand

_LARGEST_SQUARE = 12.0  # Rare answers give a few huge scores, which must not pass for many weak edges.
# These were set on questionnaires, and on sparse, clustered and empty tables.
_LEAST_PAIRS = 20  # Fewer cannot tell what their edges are like.
_LEAST_DEGREE = 0.5  # Without a few clear edges, large scores are likelier to be the fault of the rows.
_LEAST_EXCESS, _LEAST_AGREEMENT = 2.33, 3.0
# Among many pairs, a few clear edges that were missed give an excess too, but they hardly raise the mean.
_LEAST_MEAN_SQUARE = 1.38
_HINT = 1.0  # of excess
_DENSE_DEGREE, _DENSE_SHARE = 4.5, 0.5
_USUAL_DEGREE, _MOST_GROWTH = 8.0, 5.0


class Leftover(NamedTuple):
    """What one node's selection found, and what it left. The arrays have an entry for each column of the table."""

    n_candidates: int  # the neighbours that it could choose from
    n_selected: int
    signs: np.ndarray  # of the selected weights; 0 for any other, and for one without a sign
    scores: np.ndarray  # of the single weights that were left out; 0 for any other
    squares: float  # the sum of the squared scores of all coefficients that were left out
    n_left_out: int  # how many coefficients those are


def leftover(parameters: Parameters, node: int, regression: Regression, prior: Prior, theta: np.ndarray) -> Leftover:
    """``theta`` is the mode of the selected graph."""
    block, p = regression.data.block, parameters.n_nodes
    is_on = (regression.squares(theta) > 0) | (prior.log_odds == np.inf)
    is_candidate = np.zeros(len(is_on), bool)
    is_candidate[:p] = parameters.learnable_neighbors(node)
    left_out = np.flatnonzero((is_candidate & ~is_on)[block])
    scores = np.zeros(regression.size)
    if len(left_out):
        surrogate = expand(regression, prior, theta, is_on)
        # With the selected weights left free, whatever their slab holds back cannot pass for another edge.
        gradient = surrogate.linear - surrogate.linear[surrogate.core] @ surrogate.loadings
        variance = surrogate.band[0] - (surrogate.loadings * surrogate.rows).sum(axis=0)
        # A column that the selected ones explain almost fully has a variance that is mostly rounding.
        variance = np.maximum(variance, 1e-3 * surrogate.band[0] + 1e-9)
        scores[left_out] = gradient[left_out] / np.sqrt(variance[left_out])
    scores = scores.clip(-np.sqrt(_LARGEST_SQUARE), np.sqrt(_LARGEST_SQUARE))
    has_sign, first = is_candidate[:p] & parameters.signed_neighbors(node), regression.data.start[:p]
    return Leftover(
        n_candidates=int(is_candidate.sum()),
        n_selected=int((is_candidate & is_on).sum()),
        signs=np.where(has_sign, np.sign(theta[first]), 0).astype(np.int8),
        scores=np.where(has_sign, scores[first], 0).astype(np.float32),
        squares=float(scores @ scores),
        n_left_out=len(left_out),
    )


class WeakEdges(NamedTuple):
    """The evidence of a whole table. Both directions of a pair have nearly one score, so each counts as a half."""

    n_pairs: float
    degree: float  # selected edges a node
    share: float  # of the pairs, that were selected
    mean_square: float  # of the scores, which is 1 without edges
    excess: float  # how far the scores are too large, as a standard normal deviate
    agreement: float  # how well their signs are foretold, likewise

    @property
    def are_left_out(self) -> bool:
        are_large = self.excess >= _LEAST_EXCESS and self.mean_square >= _LEAST_MEAN_SQUARE
        return (are_large or self.agreement >= _LEAST_AGREEMENT) and self.degree >= _LEAST_DEGREE

    @property
    def warrant_learning(self) -> bool:
        """A small network can also be so dense that too few pairs are left to show it."""
        is_dense = self.degree >= _DENSE_DEGREE and self.share >= _DENSE_SHARE
        return self.n_pairs >= _LEAST_PAIRS and (self.are_left_out or is_dense)

    @property
    def are_hinted_at(self) -> bool:
        """Whether there are some signs of them, but too few to learn from."""
        return self.excess >= _HINT and self.degree >= _LEAST_DEGREE and not self.warrant_learning

    @property
    def expected_degree(self) -> float:
        """A first guess at the true number of edges a node."""
        if not self.are_left_out:
            return max(self.degree, 0.1)
        guess = min(_USUAL_DEGREE, self.degree * _MOST_GROWTH)
        return max(self.degree, guess)


def _agreement(leftovers: Mapping[int, Leftover]) -> float:
    """The scores summed along the cosines between their two ends' signs."""
    signs = csr_array(np.array([own.signs for own in leftovers.values()], float))
    scores = np.array([own.scores[list(leftovers)] for own in leftovers.values()], float)
    shared = (signs @ signs.T).toarray()
    lengths = np.sqrt(shared.diagonal() + 1)
    cosines = np.where(scores != 0, shared / np.outer(lengths, lengths), 0)
    return float((cosines * scores).sum() / np.sqrt(2 * (cosines**2).sum() + 1e-9))


def weigh_leftovers(leftovers: Mapping[int, Leftover]) -> WeakEdges:
    """From all nodes, or from a sample of them."""
    each = leftovers.values()
    n_candidates, n_selected = sum(own.n_candidates for own in each), sum(own.n_selected for own in each)
    squares, n_left_out = sum(own.squares for own in each), sum(own.n_left_out for own in each)
    excess = -ndtri(np.clip(chdtrc(n_left_out / 2, squares / 2), 1e-300, 0.5)) if n_left_out else 0.0
    share, mean_square = n_selected / max(n_candidates, 1), squares / max(n_left_out, 1)
    return WeakEdges(n_candidates / 2, n_selected / len(each), share, mean_square, float(excess), _agreement(leftovers))
