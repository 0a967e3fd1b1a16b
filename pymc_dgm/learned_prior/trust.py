"""Whether a pair's similarity speaks for an edge or against one.

The items of a scale are alike and are joined. Nodes that hang on the same hubs are alike too, but are not joined. What
tells the two apart is whether each end of the pair has weight on the nodes that most resemble the other end. Those
weights are estimated almost freely, or a prior that expects them would find its own expectation in them.
"""

import numpy as np
from scipy.special import expit

from pymc_dgm.learned_prior.propagation import Propagation

_RIDGE = 10.0  # the prior precision of a standardized weight, which is slight beside that of the rows
_SHARPNESS = 5  # Only the nodes that are most like the other end should count.
_SLOPE, _LEEWAY = 0.15, 0.25  # the usual weight of joined nodes for a similarity of 1, and its relative spread
_PRIOR_LOG_ODDS = 2.0


class Trust:
    """Of the edges that are marked as ``signed``, among ``p`` nodes."""

    def __init__(self, propagation: Propagation, signed: np.ndarray, p: int) -> None:
        self._ends, self._signed, self._p = (propagation.node[signed], propagation.neighbor[signed]), signed, p
        self._free = []
        for own, curvature, linear in zip(propagation.places, propagation.curvatures, propagation.linears, strict=True):
            edges = propagation.edge_of[own]
            covariance, chosen = np.linalg.inv(curvature + _RIDGE * np.eye(len(linear))), signed[edges]
            neighbors, weights = propagation.neighbor[edges[chosen]], (covariance @ linear)[chosen]
            self._free.append((neighbors, weights, covariance[np.ix_(chosen, chosen)]))

    def of(self, similarity: np.ndarray) -> np.ndarray:
        """For each edge, the probability that pairs like it are joined."""
        cosines, support = np.zeros((2, self._p, self._p))
        cosines[self._ends] = similarity[self._signed]
        resemblance = cosines**_SHARPNESS
        for node, (neighbors, weights, covariance) in enumerate(self._free):
            # Each row adds up the node's weights on the nodes that resemble one neighbour.
            sums, usual = resemblance[np.ix_(neighbors, neighbors)], _SLOPE * cosines[node, neighbors]
            found, foretold = sums @ weights, sums @ (usual - _RIDGE * covariance @ usual)
            if_apart = ((sums @ covariance) * sums).sum(axis=1) + 1e-12
            if_joined = if_apart + (_LEEWAY * foretold) ** 2
            squares = found**2 / if_apart - (found - foretold) ** 2 / if_joined
            support[node, neighbors] = (squares - np.log(if_joined / if_apart)) / 2
        trust = np.ones(len(similarity))
        trust[self._signed] = expit(_PRIOR_LOG_ODDS + (support + support.T)[self._ends])
        return trust
