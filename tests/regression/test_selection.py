import numpy as np
import pytest
from scipy.special import digamma

import pymc_dgm as dgm
from pymc_dgm.pymc_model.marks import marks_of
from pymc_dgm.regression.lasso import lasso
from pymc_dgm.regression.selection import forward_selection
from pymc_dgm.sampling.sampler import Sampler
from tests.networks import chain, fit, sample


@pytest.fixture(scope="module")
def target():
    marks = marks_of(dgm.node_model(sample(40, 1500), "x7")["theta"])
    return marks.regression(), marks.prior()


@pytest.mark.parametrize("estimate", [forward_selection, lasso])
def test_estimates_find_the_neighbours(estimate, target):
    theta = estimate(*target)
    assert set(np.flatnonzero(np.abs(theta) > 0.3)) - {7} == {6, 8}
    assert theta[6] > 0 > theta[8]
    assert np.count_nonzero(theta) <= 5


@pytest.mark.parametrize("init", ["forward", "lasso", "empty", "full"])
def test_chains_start_apart(init, target):
    sampler = Sampler(*target, jumps=True, polya_gamma=False)
    sampler.start(init, np.random.default_rng(0).spawn(4))
    assert len({chain.theta[7] for chain in sampler.chains}) == 4
    graphs = {chain.delta.tobytes() for chain in sampler.chains}
    assert len(graphs) == 4 or init != "forward"
    assert {"empty": 1, "full": 40}.get(init) in (None, sampler.chains[0].delta.sum())


@pytest.mark.parametrize("weight", [1.0, 3.0])
def test_the_slab_is_learned_at_the_size_of_the_weights(weight):
    net = fit(sample(40, 1500, weight=weight), nodes=["x0"])
    assert net.slab_variance == pytest.approx(weight**2, rel=0.35)


def test_a_lone_strong_edge_is_not_shrunk_by_many_weak_ones():
    theta = np.zeros((62, 62))
    theta[:60, :60], theta[60:, 60:] = chain(60, 0.7), chain(2, 7.0)
    data = dgm.simulate(theta, 1000, random_seed=0)
    table = np.histogram2d(data.x60, data.x61, 2)[0]
    log_odds_ratio = (digamma(table) * [[1, -1], [-1, 1]]).sum()  # its posterior mean under a flat prior
    assert fit(data, nodes=["x60"]).weights.loc["x60", "x61"] == pytest.approx(log_odds_ratio, abs=0.2)
