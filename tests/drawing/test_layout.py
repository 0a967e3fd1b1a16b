import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import pymc_dgm as dgm
from tests import drawings

SPOTS = {f"x{k}": (k % 3 * 10.0, k // 3 * 10.0) for k in range(6)}


def test_a_layout_is_that_of_the_plot_whatever_is_drawn(binary_net):
    assert dgm.layout(binary_net) == drawings.places(dgm.plot_network(binary_net, min_weight=1.5, min_inclusion=0.1))


def test_one_layout_serves_all_networks(comparison, mixed_net):
    shared = dgm.layout(comparison)
    assert shared == dgm.layout(*map(comparison.network, "ab"))
    lengths = [np.linalg.norm(np.subtract(shared[i], shared[j])) for i, j in (("x0", "x1"), ("x2", "x5"))]
    assert max(lengths) < np.median(pdist(list(shared.values())))  # each is an edge of one group alone
    assert list(dgm.layout(comparison, mixed_net)) == [*shared, *mixed_net.weights]
    with pytest.raises(dgm.InputError, match="one or more networks"):
        dgm.layout([mixed_net])


@pytest.mark.parametrize(
    "positions", [SPOTS, pd.DataFrame(SPOTS).T[::-1], pd.DataFrame(SPOTS, ["x", "y"]).T.assign(z=1)[["z", "y", "x"]]]
)
def test_given_positions_are_kept(positions, binary_net):
    assert drawings.places(dgm.plot_network(binary_net, positions=positions)) == SPOTS


def test_a_circle_and_a_circle_for_each_group(binary_net):
    def are_round(points):
        return np.ptp(np.linalg.norm(points - points.mean(axis=0), axis=1)) < 1e-9

    assert are_round(drawings.points(dgm.plot_network(binary_net, positions="circle")))
    first, second = drawings.points(dgm.plot_network(binary_net, positions="groups", groups=list("ababab"))).reshape(
        2, 3, 2
    )
    assert are_round(first) and are_round(second) and np.linalg.norm(first[:, None] - second, axis=2).min() > 1.5


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        ("spring", "cannot be 'spring'.*'circle'"),
        ("groups", "needs groups="),
        ({"x0": (0, 0)}, "no place for 'x1'"),
        (SPOTS | {"x2": (np.nan, 1)}, "'x2' must be two finite numbers"),
        (SPOTS | {"x3": "left"}, "'x3' must be two finite numbers"),
        (pd.DataFrame(np.zeros((6, 2))), "no place for 'x0'"),
        (np.zeros((6, 2)), "cannot be"),
    ],
)
def test_wrong_positions_are_refused(positions, message, binary_net):
    with pytest.raises(dgm.InputError, match=message):
        dgm.plot_network(binary_net, positions=positions)
