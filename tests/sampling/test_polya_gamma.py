import numpy as np
import pymc as pm
import pytest

import pymc_dgm as dgm
from pymc_dgm.sampling import polya_gamma
from tests.networks import assert_same, fit, sample


def test_the_public_call_stands_in_for_the_c_function(monkeypatch):
    data, options = sample(3, 60), {"sampler": "pg", "nodes": ["x1"]}
    direct = fit(data, **options)
    monkeypatch.setattr(polya_gamma, "_library_function", lambda: None)
    assert_same(direct, fit(data, **options))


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
        means.append(sampler.draw([rng], 4000, thin=1 + 9 * (scale > 1))[0].theta.mean(axis=0))
    np.testing.assert_allclose(*means, atol=0.06)
