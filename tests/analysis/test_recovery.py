import numpy as np
import pytest

import pymc_dgm as dgm
from tests.networks import chain


def test_the_papers_measures_are_per_draw_and_node(binary_net):
    truth = chain(6)
    draws = np.array(
        [binary_net.node(name, sparsified=True).posterior.theta.values.reshape(-1, 6) for name in binary_net.weights]
    )
    errors = np.linalg.norm(draws - truth[:, None], axis=-1) / np.linalg.norm(truth, axis=1)[:, None]
    found, true = draws != 0, truth[:, None] != 0
    assert dgm.relative_error(binary_net, truth) == pytest.approx(errors.mean())
    assert dgm.relative_error(binary_net, truth, squared=True) == pytest.approx((errors**2).mean())
    assert dgm.draw_f1(binary_net, truth) == pytest.approx(
        (2 * (found & true).sum(-1) / (found.sum(-1) + true.sum(-1))).mean()
    )


def test_edge_f1_counts_misses(binary_net):
    truth = chain(6)
    truth[0, 5] = truth[5, 0] = 1
    assert dgm.edge_f1(binary_net, truth) == pytest.approx(10 / 11)
