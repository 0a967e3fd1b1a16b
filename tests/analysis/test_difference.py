import numpy as np
import pytest

import pymc_dgm as dgm
from tests.networks import chain, fit, sample


@pytest.fixture(scope="module")
def first():
    return fit(sample(20, 1500))


def test_two_samples_of_one_network_hardly_differ(first):
    found = dgm.difference(first, fit(sample(20, 1500, seed=1).iloc[:, ::-1], draws=250))
    assert len(found) >= 19
    assert ((found.lower > 0) | (found.upper < 0)).sum() <= 3  # of 190 pairs; one is expected


def test_a_changed_edge_is_found(first):
    theta = chain(20)
    theta[4, 5] = theta[5, 4] = 0.3
    top = dgm.difference(first, fit(dgm.simulate(theta, 1500, random_seed=1, sweeps=40))).iloc[0]
    assert (top.source, top.target) == ("x4", "x5")
    assert top.p_positive > 0.99 and top.difference == pytest.approx(1.2, abs=0.45)


def test_a_network_does_not_differ_from_itself(any_net):
    found = dgm.difference(any_net, any_net)
    np.testing.assert_allclose(found.difference, 0, atol=1e-6)
    assert (found.lower[found["first"].abs() > 1] < 0).all()


def test_networks_on_other_scales_are_refused(binary_net, first):
    with pytest.raises(dgm.InputError, match="'x10'"):
        dgm.difference(binary_net, first)
    with pytest.raises(dgm.InputError, match=r"'x0'.*levels="):
        dgm.difference(binary_net, fit(sample(6, levels=[3, 2, 2, 2, 2, 2])))
