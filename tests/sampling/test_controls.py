"""The control variate of inclusion probabilities, against enumeration and between seeds."""

import numpy as np
import pytest

import pymc_dgm as dgm
from tests import exact
from tests.networks import fit, sample

DATA = sample(6, 120, weight=0.9)
SEEDS = 24


def estimates(inclusion):
    """Seeds × neighbours of x2: as reported, as the draws alone say, and the stated error."""
    found = []
    for seed in range(SEEDS):
        net = fit(DATA, nodes=["x2"], prior=dgm.SpikeSlab(inclusion, 2.0, 0.5, 25.0), random_seed=seed)
        edges, draws = net.edges(0).sort_values(["source", "target"]), net.node("x2").posterior["delta"]
        found.append([edges.inclusion, np.delete(draws.mean(("chain", "draw")).values, 2), edges.inclusion_mcse])
    return np.swapaxes(found, 0, 1)


@pytest.mark.parametrize(
    ("inclusion", "log_prior"), [(0.2, exact.bernoulli(0.2)), (dgm.BetaBernoulli(2, 6), exact.beta_bernoulli(2, 6))]
)
def test_it_is_right_and_more_precise_than_the_draws_and_says_how_precise(inclusion, log_prior):
    (reported, plain, errors), codes = estimates(inclusion), DATA.to_numpy()
    variances = np.where(np.arange(6) == 2, 25.0, 2.0)
    on, evidence, _ = exact.graphs(exact.features(codes, 2), codes[:, 2], variances, (2,))
    weights = np.exp(evidence - evidence.max() + [log_prior(graph) for graph in on])
    np.testing.assert_allclose(reported.mean(axis=0), weights @ on / weights.sum(), atol=0.006)
    assert reported.var(axis=0).sum() < 0.6 * plain.var(axis=0).sum()
    assert 0.5 < reported.var(axis=0, ddof=1).sum() / (errors**2).mean(axis=0).sum() < 1.6


def test_the_bayes_factors_and_a_saved_network_agree_with_it(tmp_path):
    net = fit(DATA, nodes=["x2"], prior=dgm.SpikeSlab(0.2, 2.0, 0.5, 25.0))
    edges = net.edges(0)
    doubtful = edges[edges.inclusion.between(0.03, 0.97)]
    assert net._posterior.nodes[2].controlled and len(doubtful) > 1
    np.testing.assert_allclose(doubtful.bayes_factor, 4 * doubtful.inclusion / (1 - doubtful.inclusion), rtol=1e-6)
    assert dgm.load(net.save(tmp_path / "network.nc")).edges(0).equals(edges)
