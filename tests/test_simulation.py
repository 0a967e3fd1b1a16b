from itertools import product

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import chisquare

import pymc_dgm as dgm
from tests.networks import MEASURED, measured

THETA = np.array([[-0.5, 1.5, -1.0], [1.5, 0.3, 0.7], [-1.0, 0.7, 0.2]])


@pytest.mark.parametrize(
    ("options", "field", "coupling"),
    [
        ({"levels": [2, 2, 2]}, lambda s: s, lambda s, t: s * t),
        ({"levels": [3, 2, 4]}, lambda s: s, lambda s, t: s * t),
        ({"levels": [3, 3, 3], "family": "potts"}, lambda s: s**2, lambda s, t: s * t),
        ({"levels": [3, 3, 3], "family": dgm.Potts(coupling=np.eye(3))}, lambda s: s**2, lambda s, t: s == t),
        ({"levels": [3, 3, 3], "family": "categorical"}, lambda s: s, lambda s, t: (s == t) / np.sqrt(8)),
    ],
)
def test_rows_follow_the_enumerated_distribution(options, field, coupling):
    levels = np.array(options["levels"])
    scores = np.array(list(product(*map(range, levels)))) / (levels - 1)
    energy = field(scores) @ np.diag(THETA)
    energy += sum(THETA[i, j] * coupling(scores[:, i], scores[:, j]) for i in range(3) for j in range(i))
    rows = dgm.simulate(THETA, 20_000, random_seed=0, sweeps=30, **options).to_numpy(int)
    counts = np.bincount(np.ravel_multi_index(rows.T, levels), minlength=len(scores))
    assert chisquare(counts, 20_000 * softmax(energy)).pvalue > 1e-3


def test_thresholds_set_the_margins():
    rows = dgm.simulate(np.zeros((2, 2)), 20_000, levels=[3, 2], thresholds=[[1, -1], [0]], random_seed=0, sweeps=1)
    np.testing.assert_allclose(np.bincount(rows.x0) / 20_000, softmax([0, 1, -1]), atol=0.01)


def test_a_fitted_network_gives_tables_like_its_own(mixed_net, mixed_data):
    rows = dgm.simulate(mixed_net, 4000, random_seed=0, sweeps=40)
    assert dgm.check(rows, covariates=["age"])[["kind", "levels"]].equals(mixed_net.columns[["kind", "levels"]])
    numeric = mixed_data.select_dtypes("number").columns
    np.testing.assert_allclose(rows[numeric].corr(), mixed_data[numeric].corr(), atol=0.15)


@pytest.mark.parametrize(
    ("theta", "options", "message"),
    [
        (np.triu(THETA), {}, "symmetric"),
        (np.ones(3), {}, "shape"),
        (THETA, {"continuous": [0, 1]}, "too large"),
        (THETA, {"family": "ising", "levels": 3}, "2 levels"),
    ],
)
def test_bad_arguments(theta, options, message):
    with pytest.raises(dgm.InputError, match=message):
        dgm.simulate(theta, 10, **options)


def test_continuous_nodes_follow_the_mixture_of_normals():
    levels = np.array(list(product([0, 1], [0, 0.5, 1])))
    covariance = np.linalg.inv([[1, -MEASURED[0, 1]], [-MEASURED[0, 1], 1]])
    shifts = np.diag(MEASURED)[:2] + levels @ MEASURED[2:, :2]
    energy = np.einsum("si,ij,sj->s", levels, np.triu(MEASURED[2:, 2:], 1), levels) + levels @ np.diag(MEASURED)[2:]
    shares = softmax(energy + np.einsum("si,ij,sj->s", shifts, covariance, shifts) / 2)
    groups = measured(60_000).groupby(["x2", "x3"])
    np.testing.assert_allclose(groups.size() / 60_000, shares, atol=0.006)
    np.testing.assert_allclose(groups.mean(), shifts @ covariance, atol=0.05)
    np.testing.assert_allclose(groups.cov(), np.tile(covariance, (6, 1)), atol=0.08)
