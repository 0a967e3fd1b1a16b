"""Two columns that are nearly alike, and matter only by their difference."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import expit, softmax

import pymc_dgm as dgm
from pymc_dgm.regression.twins import Twins
from tests import exact
from tests.networks import fit

pytestmark = pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")


def opposed(size, n=3000, p=300):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(n, p))).add_prefix("s")
    twin = np.where(rng.random(n) < 0.03, 1 - data.s7, data.s7)
    return data.assign(twin=twin, y=1 * (rng.random(n) < expit(size * (data.s7 - twin))))


@pytest.mark.parametrize("options", [{}, {"cluster": np.arange(3000) // 10}])
@pytest.mark.parametrize(("size", "expected"), [(3.0, 1), (0.0, 0)])
def test_a_fit_finds_both_if_they_matter(size, expected, options):
    net = fit(opposed(size), nodes=["y"], prior="sparse", **options)
    assert net.converged and net.inclusion.y[["s7", "twin"]].tolist() == pytest.approx([expected] * 2, abs=0.05)


def test_so_does_a_regression_in_a_model():
    data = opposed(3.0)
    with pm.Model():
        dgm.spike_slab_regression("y", data.drop(columns="y"), data.y)
        delta = pm.sample(100, tune=50, chains=1, quiet=True, random_seed=0).posterior["y_delta"]
    assert delta.sel(y_predictor=["s7", "twin"]).mean() > 0.95


def test_the_pairs_are_those_with_a_large_correlation_of_either_sign():
    values = np.random.default_rng(0).normal(size=(600, 300)).astype(np.float32)
    values[400], values[599], values[9] = values[3] + 0.3 * values[400], 0.5 * values[599] - values[500], 1
    pairs, correlations = Twins(values, 1000 + np.arange(600), np.arange(600)).pairs
    assert pairs.tolist() == [[1003, 1400], [1500, 1599]]
    np.testing.assert_allclose(correlations, [np.corrcoef(values[pair - 1000])[0, 1] for pair in pairs], rtol=1e-5)


def test_a_doubtful_pair_has_its_exact_probability():
    codes = (data := opposed(1.0, n=6000, p=8)[["s7", "twin", "y"]]).to_numpy()
    on, evidence, _ = exact.graphs(exact.features(codes, 2), codes[:, 2], [9.0, 9.0, 25.0], (2,))
    inclusion = float(expit((evidence[0] - evidence[-1] + 1) / 2))  # That gives the pair odds of e.
    masses = softmax(evidence + [exact.bernoulli(inclusion)(graph) for graph in on])
    assert masses[1:3].sum() < 0.005
    net = fit(data, nodes=["y"], prior=dgm.SpikeSlab(inclusion, 9.0, 0.5, 25.0), draws=3000)
    np.testing.assert_allclose(net.inclusion.y[["s7", "twin"]], masses @ on, atol=0.02)
