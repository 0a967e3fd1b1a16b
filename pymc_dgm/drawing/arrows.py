"""Turn edges into arrows: loops, a bend that parts two opposite ones, and heads. Points are complex numbers here."""

import numpy as np

_ALONG = np.linspace(0, 1, 201)
_BERNSTEIN = np.array([1, 3, 3, 1]) * _ALONG[:, None] ** np.arange(4) * (1 - _ALONG[:, None]) ** np.arange(3, -1, -1)
_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)
_LOOP_OPENING = 0.62  # radians to each side
_BESIDE_NAME = 1.9  # radians that a loop keeps from its node's name
_PARTING = 0.11  # of its length, by which an arrow bends to its left if another runs against it


def loop_directions(places: np.ndarray, ends: np.ndarray, sides: np.ndarray, radius: float) -> np.ndarray:
    """For each node, the way in which it has most room: from its edges, its name, other nodes and the middle."""
    found = []
    both = np.vstack([ends, ends[:, ::-1]])
    for node, place in enumerate(places):
        others = np.delete(places, node) - place
        taken = places[both[(both[:, 0] == node) & (both[:, 1] != node), 1]] - place
        angles = np.angle(_DIRECTIONS[:, None] * np.conj(taken[taken != 0]))
        crowding = np.exp(-((np.abs(2.5 * radius * _DIRECTIONS[:, None] - others) / (2.5 * radius)) ** 2)).sum(axis=1)
        costs = np.exp(-((angles / 0.7) ** 2)).sum(axis=1) + 4 * crowding
        if sides[node] != 0:  # Its name stands beside it.
            costs[np.abs(np.angle(_DIRECTIONS * np.conj(sides[node]))) < _BESIDE_NAME] += 3
        found.append(
            _DIRECTIONS[np.argmin(costs - 0.1 * np.cos(np.angle(_DIRECTIONS * np.conj(place - places.mean()))))]
        )
    return np.array(found)


def _up_to(curve: np.ndarray, share: float) -> np.ndarray:
    """The first part of a Bézier curve, by de Casteljau's rule."""
    first = [curve[0]]
    while len(curve) > 1:
        curve = curve[:-1] + share * np.diff(curve)
        first.append(curve[0])
    return np.array(first)


def as_arrows(
    curves: np.ndarray, ends: np.ndarray, loops: np.ndarray, radius: float, lengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Curves that stop at their heads, and those heads' corners. ``lengths`` are the heads'."""
    curves = curves @ [1, 1j]
    heads = np.zeros((len(ends), 3), complex)
    pairs = set(map(tuple, ends.tolist()))
    for edge, (source, target) in enumerate(ends.tolist()):
        curve = curves[edge]
        way = curve[3] - curve[0]
        if source == target:
            reach = (1.3 * radius + 1.5 * lengths[edge]) / (0.75 * np.cos(_LOOP_OPENING))
            curve[1:3] = curve[0] + reach * loops[source] * np.exp([1j * _LOOP_OPENING, -1j * _LOOP_OPENING])
        else:
            curve[1:3] = np.where(np.isnan(curve[1:3]), curve[0] + way * np.array([1, 2]) / 3, curve[1:3])
            if (target, source) in pairs:
                curve[1:3] += 1j * way / max(abs(way), 1e-12) * max(_PARTING * abs(way), 1.2 * radius)
        points = _BERNSTEIN @ curve
        tip = np.flatnonzero(np.abs(points - curve[3]) >= radius).max(initial=0)
        base = np.flatnonzero(np.abs(points[:tip] - points[tip]) >= lengths[edge]).max(initial=0)
        heads[edge] = points[tip], *(points[base] + 0.45j * (points[tip] - points[base]) * np.array([1, -1]))
        curves[edge] = _up_to(curve, _ALONG[base])
    return np.stack([curves.real, curves.imag], axis=-1), np.stack([heads.real, heads.imag], axis=-1)
