import numpy as np
import polyagamma
import pymc as pm
import pytest

import pymc_dgm as dgm
from pymc_dgm.sampling import polya_gamma
from tests import exact
from tests.networks import fit, sample


@pytest.mark.parametrize("route", ["library", "public"])
def test_each_route_to_the_library_meets_the_exact_posterior(route, monkeypatch):
    calls, real = [], polyagamma.random_polyagamma
    monkeypatch.setattr(polyagamma, "random_polyagamma", lambda *a, **k: calls.append(1) or real(*a, **k))
    if route == "public":
        monkeypatch.setattr(polya_gamma, "_library_function", lambda: None)
    elif polya_gamma._library_function() is None:
        pytest.skip("this polyagamma does not export its C function")
    data = sample(3, 60)
    prior = dgm.SpikeSlab(0.4, 2.0, 0.6, 9.0)
    row = fit(data, sampler="pg", jumps=False, nodes=["x1"], prior=prior, draws=5000).directed.isel(node=0)
    answer = exact.posterior(
        exact.features(data.to_numpy(), 1), data.x1.to_numpy(), [2, 9, 2], exact.bernoulli(0.4), [1]
    )
    exact.assert_matches(row.inclusion, row["mean"], answer)
    assert bool(calls) == (route == "public")


@pytest.mark.parametrize("scale", [1, 300])
def test_huge_predictors_are_sampled_as_mala_samples_them(scale):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 1))
    y = rng.random(200) < 1 / (1 + np.exp(-x[:, 0]))
    x[:20] = scale * (2 * y[:20, None] - 1)  # |predictor| beyond 178, where the default method is wrong
    means = []
    for step in (dgm.SparseMALA, dgm.SparsePG):
        with pm.Model():
            dgm.spike_slab_regression("y", x, y, inclusion=1.0)
            sampler = step().make_samplers({})[0]
        sampler.start("forward", [rng])
        sampler.tune([rng], 200)
        means.append(
            sampler.draw([rng], 4000, thin=1 + 9 * (scale > 1))[0].matrix(sampler.regression.size).mean(axis=0)
        )
    np.testing.assert_allclose(*means, atol=0.06)
