import numpy as np
import polyagamma
import pymc as pm
import pytest
from scipy.special import softmax

import pymc_dgm as dgm
from pymc_dgm.pymc_model.marks import marks_of
from pymc_dgm.sampling import polya_gamma
from pymc_dgm.sampling.sampler import Sampler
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


@pytest.mark.parametrize("polya_gamma", [True, False])
def test_an_own_predictor_and_row_offsets_give_the_posterior_by_quadrature(polya_gamma):
    rng, data = np.random.default_rng(0), sample(2, 150)
    marks = marks_of(dgm.node_model(data, "x0", prior=dgm.SpikeSlab(1.0, 4.0, field_variance=4.0))["theta"])
    own, offsets = (rng.normal(size=(2, 1, 150)) + 2 * data.x0.to_numpy() * [[[0.5]], [[-1]]]).astype(np.float32)
    plain = marks.regression()
    changes = {
        "column": np.array([0, -1]),
        "scale": np.r_[plain.data.scale, 1],
        "own": own,
        "row_offsets": np.r_[0 * offsets, offsets],
    }
    sampler = Sampler(plain.rebuilt(**changes), marks.prior(), jumps=True, polya_gamma=polya_gamma)
    sampler.start("forward", [rng])
    sampler.tune([rng], 100)
    draws = sampler.draw([rng], 4000)[0].matrix(2).toarray()
    grid = np.stack(np.meshgrid(*[np.linspace(-3, 4, 100)] * 2), axis=-1).reshape(-1, 2)
    logits = grid[:, :1] + grid[:, 1:] * own + offsets
    weights = softmax(logits @ data.x0 - np.logaddexp(0, logits).sum(axis=1) - (grid**2).sum(axis=1) / 8)
    np.testing.assert_allclose(draws.mean(axis=0), weights @ grid, atol=0.03)
    np.testing.assert_allclose(draws.std(axis=0), np.sqrt(weights @ grid**2 - (weights @ grid) ** 2), rtol=0.08)
