"""Evenly spaced places for nodes, and who gets which."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

_MOST_AT_ONCE = 600
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def even_spots(count: int) -> np.ndarray:
    """A sunflower's seeds, about 1 apart, filled out towards a square. Unlike a lattice, it has no three in a line."""
    angles = _GOLDEN_ANGLE * np.arange(count)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    return 0.56 * np.sqrt(np.arange(count) + 0.5)[:, None] * directions / np.linalg.norm(directions, 3, 1, True)


def nearest_spots(points: np.ndarray, spots: np.ndarray) -> np.ndarray:
    """A spot for each point, with the least sum of squared moves. Many points are halved first."""
    if len(points) <= _MOST_AT_ONCE:
        return spots[linear_sum_assignment(cdist(points, spots, "sqeuclidean"))[1]]
    axis = spots.std(axis=0).argmax()
    found = np.empty_like(spots)
    for own, theirs in zip(*(np.array_split(part[:, axis].argsort(), 2) for part in (points, spots)), strict=True):
        found[own] = nearest_spots(points[own], spots[theirs])
    return found


def centres(points: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """For each node, the middle of its domain."""
    return (np.column_stack([np.bincount(codes, part) for part in points.T]) / np.bincount(codes)[:, None])[codes]


def spots_by_domain(points: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Moving each domain from a single point gives it a convex cell, which a few rounds make compact."""
    spots = even_spots(len(points))
    middles = centres(points, codes)
    within = 1e-3 * (points - middles) / points.std()
    for _ in range(8):
        found = nearest_spots(middles + within, spots)
        middles = centres(found, codes)
    return found


def swap_to_shorten(points: np.ndarray, ties: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Let two nodes of one domain trade places for as long as that shortens the ties."""
    points = points.copy()
    lengths = np.sqrt(cdist(points, points))
    costs = ties @ lengths
    may_trade = codes[:, None] == codes
    for _ in range(3 * len(points)):
        moving = costs - costs.diagonal()[:, None]
        change = np.where(may_trade, moving + moving.T + 2 * ties * lengths, 0)
        i, j = np.unravel_index(change.argmin(), change.shape)
        if change[i, j] > -1e-6:
            break
        costs += np.outer(ties[:, i] - ties[:, j], lengths[j] - lengths[i])
        for array in (points, lengths, lengths.T, costs.T):
            array[[i, j]] = array[[j, i]]
    return points
