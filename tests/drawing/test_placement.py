import networkx as nx
import numpy as np
import pytest
from scipy.optimize import approx_fprime, linprog
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist, pdist

from pymc_dgm.drawing import placement
from tests.networks import clustered


def place(theta, codes=None):
    return placement.place_nodes(csr_array(np.abs(theta) / (np.abs(theta).max() or 1)), codes)


def purity(points, codes):
    """The share of each node's three nearest neighbours that are in its cluster."""
    return np.mean(codes[cdist(points, points).argsort(axis=1)[:, 1:4]] == codes[:, None])


def can_be_parted(first, second):
    """By a straight line."""
    rows = np.vstack([np.c_[first, np.ones(len(first))], -np.c_[second, np.ones(len(second))]])
    return linprog(np.zeros(3), rows, -np.ones(len(rows)), bounds=(None, None)).success


def test_clusters_show_unasked_and_better_than_under_springs():
    rng, ours, springs = np.random.default_rng(0), [], []
    for count, size in [(5, 5), (5, 10), (3, 12), (10, 8), (16, 6)]:
        theta, codes = clustered(count, size, rng)
        ours.append(purity(place(theta), codes))
        springs.append(purity(np.array(list(nx.spring_layout(nx.from_numpy_array(theta**2), seed=0).values())), codes))
    assert np.mean(ours) > max(0.85, np.mean(springs))


@pytest.mark.parametrize("shares", [[0.5, 0.5], [0.7, 0.2, 0.05, 0.05], [0.125] * 8])
def test_each_group_is_one_region_even_against_the_edges(shares):
    rng = np.random.default_rng(0)
    codes = rng.permutation(np.repeat(np.arange(len(shares)), (40 * np.array(shares)).astype(int)))
    points = place(clustered(5, 8, rng)[0], codes)
    assert all(can_be_parted(points[codes == a], points[codes == b]) for a in set(codes) for b in range(a))


@pytest.mark.parametrize(("p", "density"), [(1, 0), (2, 1), (3, 1), (40, 0), (40, 0.03), (40, 1), (700, 0.003)])
def test_nodes_are_apart_and_fill_the_drawing(p, density):
    rng = np.random.default_rng(0)
    theta = np.triu(rng.random((p, p)) * (rng.random((p, p)) < density), 1)
    points = place(theta + theta.T)
    assert pdist(points).min(initial=1) == pytest.approx(1) and np.ptp(points, axis=0).max() < 1.9 * np.sqrt(p)


def test_the_energys_gradient_is_its_slope():
    rng = np.random.default_rng(0)
    theta, codes = clustered(2, 5, rng)
    start, sizes = rng.normal(0, 1.2, 20), np.abs(theta) / np.abs(theta).max()
    energy = placement._Energy(start.view(complex), csr_array(sizes), sizes, np.full((10, 10), 1.5), codes)
    at = start + rng.normal(0, 0.2, 20)
    np.testing.assert_allclose(energy(at, True)[1], approx_fprime(at, lambda x: energy(x, True)[0]), atol=1e-3)
