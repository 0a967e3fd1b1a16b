import numpy as np
import pytest

import pymc_dgm as dgm
from tests.networks import share_of_draws

GROUPS = {"x0": "a", "x1": "a", "x2": "b", "x3": "b", "x4": "b", "x5": "c"}


def test_phi_is_the_mean_inclusion(binary_net):
    phi, inclusion = dgm.group_matrix(binary_net, GROUPS).phi.to_pandas(), share_of_draws(binary_net)
    assert [phi.loc["a", "b"], phi.loc["b", "a"]] == pytest.approx([inclusion[:2, 2:5].mean()] * 2)
    assert phi.loc["b", "b"] == pytest.approx(inclusion[2:5, 2:5].sum() / 6)
    assert np.isnan(phi.loc["c", "c"])


def test_ward_heights_follow_the_d2_recurrence(binary_net):
    distance = 1 / dgm.group_matrix(binary_net, GROUPS).phi.to_pandas()
    clusters = dgm.cluster_groups(binary_net, GROUPS)
    assert clusters.members[0] == ("b", "c")
    last = np.sqrt((2 * distance.a.b**2 + 2 * distance.a.c**2 - distance.b.c**2) / 3)
    np.testing.assert_allclose(clusters.linkage[:, 2], [distance.b.c, last], rtol=1e-4)


def test_unlinked_groups_cluster_finitely_and_without_support(empty_net):
    clusters = dgm.cluster_groups(empty_net, str)
    assert np.isfinite(clusters.linkage).all() and clusters.support[0] < 0.5


def test_a_node_without_a_group_is_named(binary_net):
    with pytest.raises(dgm.InputError, match="'x1'"):
        dgm.group_matrix(binary_net, {"x0": "a"})


def test_support_is_the_share_of_draws_with_the_cluster(binary_net):
    # Along a path, b is as close to a as to c only where both are single nodes.
    clear = dgm.cluster_groups(binary_net, {"x0": "a", "x1": "b", "x2": "c", "x3": "c", "x4": "c", "x5": "c"})
    tied = dgm.cluster_groups(binary_net, {"x0": "a", "x1": "b", "x2": "c", "x3": "d", "x4": "d", "x5": "d"})
    assert clear.members[0] == ("a", "b") and clear.support[0] == 1
    assert tied.members[0] in [("a", "b"), ("b", "c")] and 0.25 < tied.support[0] < 0.75
