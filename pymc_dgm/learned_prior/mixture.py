"""The prior that one kind of pair has, and the six numbers that are learned for it.

With x the similarity of a pair's two nodes, g the trust in it, and for standardized weights,

    P(edge)       = CEILING · expit(base + lift · x² · (2g − 1))
    weight | edge ~ (1 − share) N(slope · x · g, narrow) + share N(slope · x · g, wide)

Rows can hardly tell a zero from a tiny weight, so left to themselves they would call every pair an edge. The ceiling,
the floor under the variances and the numbers' own normal priors hold that back. They were set on simulated
questionnaires, so that the probabilities of edges are true to their word.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

CEILING = 0.85
_FLOOR = 0.05**2
_MOST_LIFT = 6.0
_STEP = 0.7  # of a full step of Fisher's scoring
BASE, LIFT, SLOPE, LOG_NARROW, LOG_RATIO, LOGIT_SHARE = range(6)
# The six numbers' own priors, in that order.
_CENTRES = np.array([0.0, 6.0, 0.1, np.log(0.06**2), np.log(8), -2.0])
_SPREADS = np.array([0.45, 3.0, 0.12, 1.0, 0.7, 1.0])
_LONGEST_STEPS = np.array([0.9, 6.0, 0.2, 1.0, 1.0, 1.0])


class Clues(NamedTuple):
    """What the rest of the network says of each edge."""

    for_edge: np.ndarray
    for_weight: np.ndarray

    @classmethod
    def of(cls, similarity: np.ndarray, trust: np.ndarray | float) -> "Clues":
        return cls(similarity**2 * (2 * trust - 1), similarity * trust)

    def at(self, edges: np.ndarray) -> "Clues":
        return Clues(self.for_edge[edges], self.for_weight[edges])


class EdgePriors(NamedTuple):
    """An entry for each edge."""

    inclusion: np.ndarray
    mean: np.ndarray
    log_odds: np.ndarray  # (2, edges) of the narrow and the wide slab, against the spike
    variances: np.ndarray  # (2, edges)


class Mixture:
    def __init__(self, odds: float) -> None:
        """``odds`` are those of an edge between unlike nodes, as a first guess."""
        self._centres = _CENTRES.copy()
        self._centres[BASE] = np.log(odds)
        self.numbers = self._centres.copy()

    def _chance(self, clues: Clues) -> np.ndarray:
        return expit(self.numbers[BASE] + np.clip(self.numbers[LIFT] * clues.for_edge, -_MOST_LIFT, _MOST_LIFT))

    def priors(self, clues: Clues) -> EdgePriors:
        numbers, inclusion = self.numbers, CEILING * self._chance(clues)
        log_shares = log_expit(np.array([[-numbers[LOGIT_SHARE]], [numbers[LOGIT_SHARE]]]))
        variances = _FLOOR + np.exp(numbers[LOG_NARROW] + np.array([[0], [numbers[LOG_RATIO]]]))
        log_odds = np.log(inclusion / (1 - inclusion)) + log_shares
        return EdgePriors(
            inclusion, numbers[SLOPE] * clues.for_weight, log_odds, variances.repeat(len(inclusion), axis=1)
        )

    def improve(
        self, clues: Clues, pair: np.ndarray, shares: np.ndarray, by_mean: np.ndarray, by_variance: np.ndarray
    ) -> None:
        """One step towards the numbers' posterior mode. ``pair`` numbers each edge's pair from 0.

        The other three are slabs × edges: the posterior probabilities under `priors`, and the derivatives of the log
        evidence by the slab's mean and variance.
        """
        priors, present = self.priors(clues), shares.sum(axis=0)
        by_odds = (present - priors.inclusion) * (1 - self._chance(clues)) / (1 - priors.inclusion)
        by_log_variance = shares * by_variance * (priors.variances - _FLOOR)
        scores = np.empty((len(self.numbers), len(pair)))
        scores[BASE], scores[LIFT] = by_odds, by_odds * clues.for_edge
        scores[SLOPE] = (shares * by_mean).sum(axis=0) * clues.for_weight
        scores[LOG_NARROW], scores[LOG_RATIO] = by_log_variance.sum(axis=0), by_log_variance[1]
        scores[LOGIT_SHARE] = shares[1] - present * expit(self.numbers[LOGIT_SHARE])
        # A pair's two directions come from the same rows, so together they count once.
        scores = np.array([np.bincount(pair, own) for own in scores]) / np.bincount(pair)
        gradient = scores.sum(axis=1) - (self.numbers - self._centres) / _SPREADS**2
        step = np.linalg.solve(scores @ scores.T + np.diag(_SPREADS**-2), gradient)
        self.numbers += _STEP * step / max(1, np.abs(step / _LONGEST_STEPS).max())
        # With a negative slope, the noise that is left in the similarities could pass for structure.
        bounded = [LIFT, SLOPE, LOG_RATIO]
        self.numbers[bounded] = np.maximum(self.numbers[bounded], 0)
