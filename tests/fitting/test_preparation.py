import numpy as np
import pytest

import pymc_dgm as dgm
from tests.networks import assert_same, chain, fit, sample

THETA = chain(24)
TRUE = np.triu(THETA, 1) != 0


def slope(net):
    return net.weights.to_numpy()[TRUE] @ THETA[TRUE] / (THETA[TRUE] @ THETA[TRUE])


@pytest.fixture(scope="module")
def data():
    return sample(24, 2500)


@pytest.mark.parametrize("depends", [False, True])
def test_imputation_leaves_weights_unshrunk(data, depends):
    chance = np.full(data.shape, 0.2)
    if depends:  # odd columns go missing by the value of their fully observed neighbour
        chance[:, ::2], chance[:, 1::2] = 0, 0.1 + 0.4 * data.to_numpy()[:, ::2]
    net = fit(data.mask(np.random.default_rng(0).random(data.shape) < chance))
    assert slope(net) == pytest.approx(1, abs=0.05)
    assert dgm.edge_f1(net, THETA) >= 0.95
    assert net.converged


def test_the_papers_way_shrinks_weights(data):
    net = fit(data.mask(np.random.default_rng(0).random(data.shape) < 0.2), missing="marginal")
    assert slope(net) < 0.7
    assert "margin" in net.notes[0]


def test_listwise_deletion_is_a_fit_of_the_complete_rows():
    data = sample(4, 500)
    holed = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    net = fit(holed, missing="drop")
    assert_same(net, fit(holed.dropna()))
    assert f"in {holed.isna().any(axis=1).sum()} of 500 rows" in net.notes[0]
