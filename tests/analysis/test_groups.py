import numpy as np
import pytest

import pymc_dgm as dgm

GROUPS = {"x0": "a", "x1": "a", "x2": "b", "x3": "b", "x4": "b", "x5": "c"}


def test_phi_is_the_mean_inclusion(binary_net):
    phi, inclusion = dgm.group_matrix(binary_net, GROUPS).phi.to_pandas(), binary_net.inclusion.to_numpy()
    assert [phi.loc["a", "b"], phi.loc["b", "a"]] == pytest.approx([inclusion[:2, 2:5].mean()] * 2)
    assert phi.loc["b", "b"] == pytest.approx(inclusion[2:5, 2:5].sum() / 6)
    assert np.isnan(phi.loc["c", "c"])


def test_ward_heights_follow_the_d2_recurrence(binary_net):
    distance = 1 / dgm.group_matrix(binary_net, GROUPS).phi.to_pandas()
    clusters = dgm.cluster_groups(binary_net, GROUPS)
    assert clusters.members[0] == ("b", "c") and clusters.support[-1] == 1
    last = np.sqrt((2 * distance.a.b**2 + 2 * distance.a.c**2 - distance.b.c**2) / 3)
    np.testing.assert_allclose(clusters.linkage[:, 2], [distance.b.c, last], rtol=1e-4)


def test_unlinked_groups_cluster_finitely_and_without_support(empty_net):
    clusters = dgm.cluster_groups(empty_net, str)
    assert np.isfinite(clusters.linkage).all() and clusters.support[0] < 0.5


def test_a_node_without_a_group_is_named(binary_net):
    with pytest.raises(dgm.InputError, match="'x1'"):
        dgm.group_matrix(binary_net, {"x0": "a"})
