"""Points in the plane whose near neighbours are a network's strong ties, by t-SNE on its squared weights."""

import numpy as np
from scipy.sparse import csr_array, diags_array

_STEPS = 300
_REPELLING = 400  # nodes, drawn afresh at each step if there are more


def sum_by_node(nodes: np.ndarray, forces: np.ndarray, p: int) -> np.ndarray:
    """`numpy.bincount` for complex numbers."""
    return np.bincount(nodes, forces.real, p) + 1j * np.bincount(nodes, forces.imag, p)


def affinities(sizes: csr_array) -> csr_array:
    """Symmetric, with about 1 in each row, so that a weakly tied node still stays near its strongest tie."""
    squares = sizes.power(2)
    shares = diags_array(1 / np.maximum(squares.sum(axis=1), 1e-30)) @ squares
    return csr_array(shares + shares.T) / 2


def _smooth_start(ties: csr_array, rng: np.random.Generator) -> np.ndarray:
    """Noise that has diffused along the ties: near the spectral layout, and defined for a graph in pieces."""
    points = rng.normal(size=(ties.shape[0], 2))
    totals = ties.sum(axis=1)[:, None]
    for _ in range(200):
        points = (points + ties @ points) / (1 + totals)
    points = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0] * np.sqrt(len(points))
    return points + rng.normal(0, 0.05, points.shape)


def embed(ties: csr_array, rng: np.random.Generator) -> np.ndarray:
    p = ties.shape[0]
    points = _smooth_start(ties, rng) @ [1, 1j]
    entries = ties.tocoo()
    speed = np.zeros(p, complex)
    first, second, shares = entries.row, entries.col, entries.data
    for step in range(_STEPS):
        along = points[second] - points[first]
        pulls = along * shares / (1 + np.abs(along) ** 2)
        pull = sum_by_node(first, pulls, p)
        others = points if p <= _REPELLING else rng.choice(points, _REPELLING)
        nearness = 1 / (1 + (points.real[:, None] - others.real) ** 2 + (points.imag[:, None] - others.imag) ** 2)
        total = nearness.sum() - len(others)
        nearness = nearness**2
        push = (points * nearness.sum(axis=1) - nearness @ others.real - 1j * (nearness @ others.imag)) * p / total
        # The push starts weak, so that clusters form before they spread.
        speed = 0.8 * speed + 0.3 * (pull + push * min(1, 0.25 + 1.5 * step / _STEPS))
        points = points + speed
    return np.column_stack([points.real, points.imag])
