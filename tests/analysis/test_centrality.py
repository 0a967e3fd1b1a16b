import numpy as np
import pytest

import pymc_dgm as dgm
from tests.networks import share_of_draws


def test_means_agree_with_the_matrices(any_net):
    found, signed = dgm.centrality(any_net), any_net.signed
    np.testing.assert_allclose(found.degree, share_of_draws(any_net).sum(axis=0), atol=1e-6)
    influence = (any_net.weights * signed).sum().where(signed.any())
    np.testing.assert_allclose(found.expected_influence, influence, atol=1e-5)
    assert (found.strength >= any_net.weights.abs().sum() - 1e-5).all()
    assert ((found.strength_lower <= found.strength) & (found.strength <= found.strength_upper)).all()


def test_intervals_are_as_wide_as_one_regressions(binary_net):
    own = np.abs(binary_net.node("x2", sparsified=True).posterior.theta.drop_sel(parameter="x2")).sum("parameter")
    found = dgm.centrality(binary_net).loc["x2"]
    assert abs((found.strength_upper - found.strength_lower) / np.ptp(np.quantile(own, [0.025, 0.975])) - 1) < 0.15


def test_bridges_and_paths_along_a_chain(binary_net):
    found = dgm.centrality(binary_net, measures="all", groups={"low": ["x0", "x1"], "high": "x2:x5"})
    across = binary_net.weights.iloc[:2, 2:]
    np.testing.assert_allclose(found.bridge_expected_influence, np.r_[across.sum(axis=1), across.sum()], atol=1e-5)
    assert list(found.index[found.bridge_strength > 0.5]) == ["x1", "x2"]
    np.testing.assert_allclose(found.betweenness, [0, 4, 6, 6, 4, 0], atol=0.1)
    assert found.closeness_lower["x0"] < 1.5 * (1 / np.arange(1, 6)).mean() < found.closeness_upper["x0"]


@pytest.mark.parametrize(("measures", "message"), [("bridge_strength", "groups="), ("power", "'strength'")])
def test_measures_that_cannot_be_given_are_refused(measures, message, binary_net):
    with pytest.raises(dgm.InputError, match=message):
        dgm.centrality(binary_net, measures=measures)


def test_a_measure_may_be_named_second_as_in_ranking(binary_net):
    assert dgm.centrality(binary_net, "strength").equals(dgm.centrality(binary_net, measures="strength"))
