"""Bend the edges that would run under a third node, where they would read as two edges that do not exist."""

import numpy as np

_REACH = 2.0  # of a control point from the straight line, where neighbours are 1 apart
_MOST_ROUTED = 6000
_OFFSETS = np.linspace(-1, 1, 21)
_SHAPES = np.array([(first, second) for first in _OFFSETS for second in _OFFSETS])
_COSTS = (_SHAPES**2).sum(axis=1) + 2 * np.diff(_SHAPES).ravel() ** 2  # an arc looks calmer than an S


def _bend(along: np.ndarray, aside: np.ndarray, length: float, clearance: float, must: bool) -> np.ndarray:
    """The gentlest cubic that misses nodes at these shares of the way along an edge and distances from it."""
    shapes = _SHAPES * min(_REACH if must else 0.6 * _REACH, 0.45 * length)
    rest = 1 - along
    height = shapes @ [3 * along * rest**2, 3 * along**2 * rest]
    slope = shapes @ [3 * rest * (1 - 3 * along), 3 * along * (2 - 3 * along)] / length
    depth = np.maximum(clearance - np.abs(aside - height) / np.hypot(1, slope), 0).sum(axis=1)
    best = np.argmin(_COSTS + 1000 * depth)
    return shapes[best] if must or depth[best] < 0.1 * clearance else np.zeros(2)


def control_points(points: np.ndarray, ends: np.ndarray, clearances: np.ndarray, must: np.ndarray) -> np.ndarray:
    """Edges × 4 × 2: a cubic Bézier curve for each row of ``ends``, with NaN for the inner points of a straight one.

    An edge that ``must`` keep clear bends as far as it needs to, and any other only if a little is enough.
    """
    places = points @ [1, 1j]
    curves = np.full((len(ends), 4), complex(np.nan, np.nan))
    curves[:, [0, 3]] = places[ends]
    for edge in np.argsort(-clearances, kind="stable")[:_MOST_ROUTED]:
        start = curves[edge, 0]
        way = curves[edge, 3] - start
        length = abs(way)
        if length == 0:
            continue
        seen = (places - start) / way
        seen = seen[(np.abs(seen.real - 0.5) < 0.499) & (np.abs(seen.imag) * length < _REACH + clearances[edge])]
        if (np.abs(seen.imag) * length < clearances[edge]).any():
            offsets = _bend(seen.real, seen.imag * length, length, clearances[edge], must[edge])
            if offsets.any():
                curves[edge, 1:3] = start + way * (np.array([1, 2]) / 3 + 1j * offsets / length)
    return np.stack([curves.real, curves.imag], axis=-1)


def polyline(curve: np.ndarray) -> np.ndarray:
    if np.isnan(curve[1, 0]):
        return curve[[0, 3]]
    t = np.linspace(0, 1, 25)[:, None]
    return np.array([1, 3, 3, 1]) * t ** np.arange(4) * (1 - t) ** np.arange(3, -1, -1) @ curve
