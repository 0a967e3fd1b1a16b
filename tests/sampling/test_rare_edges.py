"""Bayes factors of edges that the draws hardly ever have, against enumeration."""

import numpy as np
import pytest

import pymc_dgm as dgm
from tests import exact
from tests.networks import fit, sample

PRIOR = dgm.SpikeSlab(0.002, 2.0, 0.5, 25.0)


def near_copy():
    """The last column could take the place of x1."""
    data = sample(4, 1500)
    return data.assign(copy=np.where(np.random.default_rng(0).random(1500) < 0.06, 1 - data.x1, data.x1))


@pytest.mark.parametrize("table", [lambda: sample(5, 800), lambda: sample(5, 600, levels=4), near_copy])
@pytest.mark.parametrize(
    ("inclusion", "log_prior"),
    [(0.002, exact.bernoulli(0.002)), (dgm.BetaBernoulli(1, 800), exact.beta_bernoulli(1, 800))],
)
def test_they_are_those_of_the_exact_posterior(table, inclusion, log_prior):
    codes = (data := table()).to_numpy()
    edges = (
        fit(data, nodes=["x0"], prior=dgm.SpikeSlab(inclusion, 2.0, 0.5, 25.0))
        .edges(0)
        .set_index("target")
        .loc[data.columns[1:]]
    )
    variances = np.r_[25.0, np.full(len(edges), 2.0)]
    truth = exact.log_bayes_factors(exact.features(codes, 0), codes[:, 0], variances, log_prior, (0,))
    is_rare = truth < -0.3
    assert is_rare.sum() >= 2 and not edges.is_bound[is_rare].any()
    np.testing.assert_allclose(np.log(edges.bayes_factor[is_rare]), truth[is_rare], atol=0.15)


def test_two_seeds_call_the_same_pairs_absent(tmp_path):
    data, prior = sample(30, 2000), dgm.SpikeSlab(dgm.BetaBernoulli(1, 600), 4.0)
    nets = [fit(data, prior=prior, random_seed=seed) for seed in (0, 1)]
    first, second = (dgm.classify_edges(net).query("evidence == 'absent'") for net in nets)
    assert len(first) > 100 and len(first.merge(second, on=["source", "target"])) > 0.95 * len(first)
    assert dgm.load(nets[0].save(tmp_path / "network.nc")).edges(0).equals(nets[0].edges(0))


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_a_rare_column_keeps_its_bound():
    data = sample(4, 800).assign(rare=lambda d: 1 * (d.index < 12))
    edges = fit(data, prior=PRIOR).edges(0)
    assert edges[edges.target == "rare"].is_bound.all()
