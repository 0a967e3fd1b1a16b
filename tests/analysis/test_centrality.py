import numpy as np

import pymc_dgm as dgm


def test_means_agree_with_the_matrices(any_net):
    found, signed = dgm.centrality(any_net), any_net.signed
    np.testing.assert_allclose(found.degree, any_net.inclusion.sum(), atol=1e-6)
    influence = (any_net.weights * signed).sum().where(signed.any())
    np.testing.assert_allclose(found.expected_influence, influence, atol=1e-5)
    assert (found.strength >= any_net.weights.abs().sum() - 1e-5).all()
    assert ((found.strength_lower <= found.strength) & (found.strength <= found.strength_upper)).all()


def test_intervals_are_as_wide_as_one_regressions(binary_net):
    own = np.abs(binary_net.node("x2", sparsified=True).posterior.theta.drop_sel(parameter="x2")).sum("parameter")
    found = dgm.centrality(binary_net).loc["x2"]
    assert abs((found.strength_upper - found.strength_lower) / np.ptp(np.quantile(own, [0.025, 0.975])) - 1) < 0.15
