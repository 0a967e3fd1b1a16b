import numpy as np
import pytest

import pymc_dgm as dgm
from tests.networks import changed, fit


def test_two_triangles_and_a_node_between_them():
    theta = np.kron(np.eye(2), 1.5 - 1.5 * np.eye(3))
    theta = changed(changed(np.pad(theta, (0, 2)), 6, 0, 1.2), 6, 3, 1.2)
    data = dgm.simulate(theta - np.diag(theta.sum(axis=1) / 2), 3000, random_seed=0, sweeps=40)
    net = fit(data.assign(x1=1 - data.x1))  # a reverse-keyed item stays with its scale
    found = dgm.communities(net)
    assert sorted(found.membership[:6]) == [1, 1, 1, 2, 2, 2] and found.membership["x7"] == 3
    assert found.together.x0[["x1", "x2"]].min() > 0.95 and found.together.x1.x4 < 0.05
    assert found.together.x6[["x1", "x4"]].sum() == pytest.approx(1, abs=0.05)
    assert found.stability["x6"] < found.stability[:6].min()
    assert dgm.centrality(net, groups=found.membership).bridge_strength.nlargest(2).min() > 0.9


def test_without_edges_each_node_is_alone(empty_net):
    found = dgm.communities(empty_net)
    assert found.membership.is_unique and (found.together == np.eye(4)).all(axis=None)


def test_a_part_of_a_network_is_refused(binary_data):
    with pytest.raises(dgm.InputError, match="without nodes="):
        dgm.communities(fit(binary_data, nodes=["x0"]))
