"""Draws of the whole network, from the nodes' separate draws."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pymc_dgm.errors import InputError
from pymc_dgm.messages import worded
from pymc_dgm.results.directions import Turns
from pymc_dgm.results.posterior import Posterior


class Entries(NamedTuple):
    """Some edges' draws, with an entry for each draw that has the edge."""

    draw: np.ndarray
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    size: np.ndarray  # what the weight adds to a strength

    def take(self, chosen: np.ndarray) -> "Entries":
        return Entries(*(part[chosen] for part in self))

    def scaled(self, factors: np.ndarray) -> "Entries":
        """``factors`` are those of a scale, or have a row for each draw."""
        if factors.ndim == 1:
            units = factors[self.source] * factors[self.target]
        else:
            units = factors[self.draw, self.source] * factors[self.draw, self.target]
        return self._replace(weight=self.weight * units, size=self.size * units)


def own_entries(posterior: Posterior, node: int) -> Entries:
    """Those of a node's regression, which is their source."""
    draw, neighbor, value = posterior.entries(node)
    return Entries(draw.astype(np.int32), np.full(len(draw), node), neighbor, value, np.abs(value))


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


def odd_step(least: int) -> int:
    """A step by which to thin draws. An edge's two directions take turns, so an even step would keep only one."""
    return least if least % 2 else least + 1


def gather(parts: Iterable[Entries], p: int, n_draws: int, count: int | None = None) -> NetworkDraws:
    """All draws, or about ``count`` of them, of entries that have each pair in one direction."""
    step = 1 if count is None else odd_step(n_draws // count)
    kept = (part.take(part.draw % step == 0)[:4] for part in parts)
    draws, source, target, values = map(np.concatenate, zip(*kept, strict=True))
    pairs, place = np.unique(np.minimum(source, target) * p + np.maximum(source, target), return_inverse=True)
    weights = csr_array((values, (draws // step, place)), shape=(math.ceil(n_draws / step), len(pairs)))
    return NetworkDraws(p, *np.divmod(pairs, p), weights)


def network_draws(posterior: Posterior, factors: np.ndarray, count: int | None = None) -> NetworkDraws:
    """``factors`` are those of a scale, and ``count`` is as in `gather`."""
    turns = Turns(posterior)
    each = ((node, own_entries(posterior, node)) for node in posterior.nodes)
    taken = (own.take(turns.are_taken(node, own.target, own.draw)).scaled(factors) for node, own in each)
    return gather(taken, factors.shape[-1], posterior.size, count)


def require_whole(posterior: Posterior, what: str) -> None:
    if not posterior.is_whole:
        raise InputError(f"{what} need every node's regression. " + worded("Fit again without {nodes=}."))
