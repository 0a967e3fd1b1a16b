"""From a network's weights to where its nodes stand.

An embedding says who belongs near whom. The nodes then take evenly spaced spots, so that they can be drawn
large. Last they settle: strangers move apart, and nodes step out of the way of strong edges.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, triu
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pymc_dgm.drawing.embedding import affinities, embed, sum_by_node
from pymc_dgm.drawing.spots import centres, even_spots, nearest_spots, spots_by_domain, swap_to_shorten

_FAINT = 0.1  # of the largest weight
_CLEARANCE = 0.52  # between a node's centre and a strong edge, where neighbours are 1 apart
_GAP = 0.9  # by which strangers stand further apart than neighbours
_BORDER = 1.3  # between two domains
_MOST_SETTLED = 500


def _borders(points: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes × domains: the direction to each other domain, and how far a node may go that way."""
    domains = np.arange(codes.max() + 1)
    middles = sum_by_node(codes, points, len(domains)) / np.bincount(codes)
    normals = np.exp(1j * np.angle(middles - middles[:, None]))
    reach = np.array([(points[codes == code, None] * normals[code].conj()).real.max(axis=0) for code in domains])
    return normals[codes], np.where(domains[:, None] == domains, np.inf, (reach - reach.T - _BORDER) / 2)[codes]


class _Energy:
    """Of positions as complex numbers. Each term gives its value and its gradient."""

    def __init__(
        self, start: np.ndarray, sizes: csr_array, ties: np.ndarray, distances: np.ndarray, codes: np.ndarray
    ) -> None:
        self.start, self.distances = start, distances
        self.p = len(start)
        self.normals, self.limits = _borders(start, codes)
        edges = triu(sizes, format="coo")
        self.ends = edges.row, edges.col
        self.pulls = ties[edges.row, edges.col]
        strongest = np.argsort(-edges.data, kind="stable")[: max(2 * self.p, 60)]
        strongest = strongest[edges.data[strongest] >= _FAINT]
        self.notable = edges.row[strongest], edges.col[strongest]
        self.importance = edges.data[strongest]

    def _pairs(self, first: np.ndarray, second: np.ndarray, forces: np.ndarray) -> np.ndarray:
        return sum_by_node(first, forces, self.p) - sum_by_node(second, forces, self.p)

    def _pulling(self, points: np.ndarray) -> tuple[float, np.ndarray]:
        along = points[self.ends[0]] - points[self.ends[1]]
        astray = points - self.start
        lengths = np.abs(along) + 1e-9
        value = self.pulls @ lengths + 0.1 * np.sum(np.abs(astray) ** 2)
        return value, self._pairs(*self.ends, self.pulls * along / lengths) + 0.2 * astray

    def _crowding(self, points: np.ndarray) -> tuple[float, np.ndarray]:
        first, second = KDTree(points.view(float).reshape(-1, 2)).query_pairs(1 + _GAP, output_type="ndarray").T
        along = points[first] - points[second]
        lengths = np.abs(along) + 1e-9
        soft, hard = np.maximum(self.distances[first, second] - lengths, 0), np.maximum(1 - lengths, 0)
        forces = -(6 * soft + 200 * hard) * along / lengths
        return 3 * soft @ soft + 100 * hard @ hard, self._pairs(first, second, forces)

    def _trespassing(self, points: np.ndarray) -> tuple[float, np.ndarray]:
        depth = np.maximum((points[:, None] * self.normals.conj()).real - self.limits, 0)
        return 20 * np.sum(depth**2), 40 * np.sum(depth * self.normals, axis=1)

    def _blocking(self, points: np.ndarray) -> tuple[float, np.ndarray]:
        source, target = self.notable
        along = points[target] - points[source] + 1e-9
        seen = (points - points[source, None]) * (1 / along)[:, None]  # each edge runs from 0 to 1
        edge, node = np.nonzero((abs(seen.real - 0.5) < 0.499) & (abs(seen.imag) < _CLEARANCE / abs(along)[:, None]))
        seen, along = seen[edge, node], along[edge]
        weight = 25 * self.importance[edge]
        depth = _CLEARANCE - np.abs(seen.imag * along)
        forces = -2 * weight * depth * np.sign(seen.imag) * 1j * along / np.abs(along)
        gradient = self._pairs(node, source[edge], forces * (1 - seen.real))
        return weight @ depth**2, gradient + self._pairs(node, target[edge], forces * seen.real)

    def __call__(self, flat: np.ndarray, clears: bool) -> tuple[float, np.ndarray]:
        chosen = [self._pulling, self._crowding, self._trespassing]
        if clears:
            chosen.append(self._blocking)
        terms = [term(flat.view(complex)) for term in chosen]
        return sum(value for value, _ in terms), np.sum([slope for _, slope in terms], axis=0).view(float)


def _kinship(embedded: np.ndarray) -> np.ndarray:
    """From 1 for near neighbours down to 0 for strangers."""
    distances = cdist(embedded, embedded)
    usual = np.median(np.sort(distances, axis=1)[:, min(3, len(embedded) - 1)])
    return 1 / (1 + (distances / (1.5 * usual)) ** 6)


def _attempt(sizes: csr_array, codes: np.ndarray, seed: int) -> tuple[float, np.ndarray]:
    ties = affinities(sizes)
    has_domains = codes.any()
    embedded = embed(ties, np.random.default_rng(seed))
    points = spots_by_domain(embedded, codes) if has_domains else nearest_spots(embedded, even_spots(len(codes)))
    if len(points) > _MOST_SETTLED:
        return 0.0, points + 0.1 * centres(points, codes)
    kinship = (codes[:, None] == codes).astype(float) if has_domains else _kinship(embedded)
    pulls = ties.toarray() + 0.5 * sizes.power(2).toarray()
    points = swap_to_shorten(points, pulls + 0.5 * (kinship - np.eye(len(points))), codes)
    points = points + 0.42 * kinship @ points / kinship.sum(axis=1, keepdims=True)  # kin move outwards together
    energy = _Energy(points @ [1, 1j], sizes, pulls, 1 + _GAP * (1 - kinship), codes)
    for clears in (False, True):
        found = minimize(energy, points.ravel(), (clears,), "L-BFGS-B", jac=True, options={"maxiter": 100})
        points = found.x.reshape(-1, 2)
    return found.fun, points


@lru_cache(maxsize=1)
def _best_points(sizes: tuple[tuple[float, ...], ...], codes: tuple[int, ...]) -> np.ndarray:
    """Kept, since a figure and then a report of one network ask for the same."""
    p = len(codes)
    matrix = csr_array(tuple(map(np.array, sizes)), shape=(p, p))
    attempts = [_attempt(matrix, np.array(codes), seed) for seed in range(int(np.clip(150 // p, 1, 4)))]
    return min(attempts, key=lambda attempt: attempt[0])[1]


def place_nodes(sizes: csr_array, codes: np.ndarray | None = None) -> np.ndarray:
    """Nodes × 2, the nearest two 1 apart. ``sizes`` is symmetric, up to 1. Each domain of ``codes`` gets a region."""
    p = sizes.shape[0]
    if p <= 2:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[:p]
    parts = tuple(tuple(part.tolist()) for part in (sizes.data, sizes.indices, sizes.indptr))
    points = _best_points(parts, (0,) * p if codes is None else tuple(codes.tolist()))
    return (points - points.mean(axis=0)) / KDTree(points).query(points, 2)[0][:, 1].min()
