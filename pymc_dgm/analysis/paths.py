"""Closeness and betweenness. An edge's length is one over its absolute weight, as in qgraph."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

_CELLS = 2_000_000  # sources × nodes that are held at once


def _from_sources(lengths: csr_array, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each source's sum of inverse distances, and how many of their shortest paths pass through each node.

    Lengths are real-valued draws, so no two paths tie, and a source's paths form a tree.
    """
    distance, parent = dijkstra(lengths, directed=False, indices=sources, return_predecessors=True)
    rows = np.arange(len(sources))
    # For each node, how many lie beyond it in the tree. The last column stands for the parent of those that have none.
    beyond = np.zeros((len(sources), lengths.shape[0] + 1))
    parent[parent < 0] = lengths.shape[0]
    for node in np.argsort(distance, axis=1).T[np.isfinite(distance).sum(axis=1).max() - 1 :: -1]:
        beyond[rows, parent[rows, node]] += 1 + beyond[rows, node]
    beyond[rows, sources] = 0
    distance[rows, sources] = np.inf
    return (1 / distance).sum(axis=1), beyond[:, :-1].sum(axis=0)


def closeness_and_betweenness(weights: csr_array) -> np.ndarray:
    """Of a graph whose edges are each given once. Closeness is harmonic, since a draw is often not connected."""
    p = weights.shape[0]
    lengths = csr_array((1 / weights.data, weights.indices, weights.indptr), shape=(p, p))
    found = [_from_sources(lengths, part) for part in np.array_split(np.arange(p), math.ceil(p * p / _CELLS))]
    return np.stack([np.concatenate([near for near, _ in found]) / (p - 1), sum(paths for _, paths in found) / 2])
