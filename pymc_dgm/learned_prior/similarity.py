"""How alike two nodes' weights to all other nodes are.

Two items with the same neighbours are likelier to be joined, and the sign of their edge can be foreseen. To reverse an
item's scoring only flips signs, so this needs neither keys nor subscales.
"""

import numpy as np

from pymc_dgm.learned_prior.propagation import Propagation

_SQUARED_FLOOR = 0.03  # It is added to the squared lengths, so that two nodes without edges are not alike by chance.
_RIDGE = 0.1  # It keeps a weight finite that the rows say nothing about.
_RELATED = 0.2  # how far two correlated neighbours count as the same one


class Similarity:
    """Of the edges that are marked as ``signed``, among ``p`` nodes."""

    def __init__(self, propagation: Propagation, signed: np.ndarray, p: int) -> None:
        self._propagation, self._signed, self._p = propagation, signed, p
        self._chosen = [np.flatnonzero(signed[propagation.edge_of[own]]) for own in propagation.places]
        self._neighbors = [
            propagation.neighbor[propagation.edge_of[own][chosen]]
            for own, chosen in zip(propagation.places, self._chosen, strict=True)
        ]
        self._metric = ((1 - _RELATED) * np.eye(p) + _RELATED * self._correlations()).astype(np.float32)

    def _correlations(self) -> np.ndarray:
        """The nodes' correlations as predictors, which each regression's curvature holds."""
        totals, counts = np.zeros((2, self._p, self._p))
        for curvature, chosen, others in zip(self._propagation.curvatures, self._chosen, self._neighbors, strict=True):
            own = curvature[np.ix_(chosen, chosen)]
            spread = np.sqrt(np.maximum(own.diagonal(), 1e-12))
            totals[np.ix_(others, others)] += own / np.outer(spread, spread)
            counts[np.ix_(others, others)] += 1
        return totals / np.maximum(counts, 1)

    def _weights_beside(self) -> np.ndarray:
        """At [i, j], node i's weights to all others, as they would be if its weight to j were fitted freely.

        To leave that weight out is not enough. Whatever its prior holds back passes into the weights of the columns
        that are related to j, so a pair's own noise would come back as evidence for it.
        """
        propagation, weights = self._propagation, np.zeros((self._p,) * 3, np.float32)
        for node, (chosen, others) in enumerate(zip(self._chosen, self._neighbors, strict=True)):
            places = propagation.places[node].start + chosen
            means, covariance = propagation.means[places], propagation.covariances[node][np.ix_(chosen, chosen)]
            free = propagation.cavity_linear[places] / (propagation.cavity_precision[places] + _RIDGE)
            moved = means + ((free - means) / covariance.diagonal())[:, None] * covariance
            np.fill_diagonal(moved, 0)
            weights[node][np.ix_(others, others)] = moved
        return weights

    def cosines(self) -> np.ndarray:
        """One for each edge, at the latest posterior; 0 for an edge without a sign."""
        weights, propagation, signed = self._weights_beside(), self._propagation, self._signed
        spread = weights @ self._metric
        squares = np.maximum(np.einsum("ijk,ijk->ij", spread, weights), 0) + _SQUARED_FLOOR
        products = np.einsum("ijk,jik->ij", spread, weights).astype(float)
        cosines = (products + products.T) / 2 / np.sqrt(squares * squares.T)
        found = np.zeros(len(signed))
        found[signed] = cosines[propagation.node[signed], propagation.neighbor[signed]].clip(-1, 1)
        return found
