"""Draws of the whole network, from the nodes' separate draws."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pymc_dgm.errors import InputError
from pymc_dgm.results.directions import Turns
from pymc_dgm.results.posterior import Posterior


class NetworkDraws(NamedTuple):
    n_nodes: int
    source: np.ndarray  # (pairs,) of those that any draw has
    target: np.ndarray
    weights: csr_array  # (draws, pairs)

    def graphs(self) -> Iterator[csr_array]:
        """Each draw's absolute weights, above the diagonal."""
        for low, high in zip(self.weights.indptr, self.weights.indptr[1:], strict=False):
            pairs = self.weights.indices[low:high]
            ends = self.source[pairs].astype(np.int32), self.target[pairs].astype(np.int32)
            yield csr_array((np.abs(self.weights.data[low:high]), ends), shape=(self.n_nodes,) * 2)


def network_draws(posterior: Posterior, factors: np.ndarray, count: int | None = None) -> NetworkDraws:
    """All draws, or about ``count`` of them. ``factors`` are those of a scale."""
    p, turns, parts = len(factors), Turns(posterior), []
    step = 1 if count is None else max(1, posterior.size // count) | 1  # odd, so that every order has its turn
    for node in posterior.nodes:
        entries = posterior.weights(node).tocoo()
        taken = turns.are_taken(node, entries.col, entries.row) & (entries.row % step == 0)
        other = entries.col[taken].astype(np.int64)
        pair = np.minimum(node, other) * p + np.maximum(node, other)
        parts.append((entries.data[taken] * factors[node] * factors[other], entries.row[taken] // step, pair))
    values, draws, numbers = map(np.concatenate, zip(*parts, strict=True))
    pairs, place = np.unique(numbers, return_inverse=True)
    weights = csr_array((values, (draws, place)), shape=(-(-posterior.size // step), len(pairs)))
    return NetworkDraws(p, *np.divmod(pairs, p), weights)


def require_whole(posterior: Posterior, what: str) -> None:
    if not posterior.is_fitted.all():
        raise InputError(f"{what} need every node's regression. Fit again without nodes=.")
