"""The bounded test against the plain one, which reads every row."""

import copy

import numpy as np
import pytest

import pymc_dgm as dgm
from pymc_dgm.fitting.node_chains import NodeChains
from pymc_dgm.kernels.tall import MOST_SLACK, expanded
from pymc_dgm.sampling import moves
from pymc_dgm.sampling.jumps import Jumps
from tests import exact
from tests.networks import fit, sample

N = 20_000
RNG = np.random.default_rng
CASES = {
    "binary": lambda: (sample(5, N), {}),
    "five levels": lambda: (sample(4, N, levels=5), {}),
    "unordered": lambda: (sample(3, N, levels=3), {"categorical": ["x0", "x1"]}),
    "weighted": lambda: (sample(4, N), {"row_weights": RNG(0).uniform(0.3, 2, N)}),
    "missing": lambda: (sample(4, N, levels=3).mask(RNG(0).random((N, 4)) < 0.1), {}),
    "covariate": lambda: (sample(4, N).assign(age=RNG(0).normal(size=N)), {"covariates": "age"}),
    "learned prior": lambda: (sample(5, N), {"prior": "learned"}),
}
WEAK = {
    "rare": lambda: (sample(4, N).assign(x0=lambda d: d.x0 * (d.index < 60)), {}),
    "rare neighbour": lambda: (sample(4, N).assign(rare=lambda d: 1 * (d.index < 40) * (d.x0 | (d.index < 4))), {}),
    "separated": lambda: (sample(4, N).assign(near=lambda d: d.x0 * (d.index % 3 == 0)), {}),
}
pytestmark = pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning", "ignore::pymc_dgm.ConvergenceWarning")


@pytest.fixture(params=CASES | WEAK)
def sampler(request, monkeypatch):
    """That of a real fit's first node, which is kept from turning rough."""
    found, run = [], NodeChains.run
    monkeypatch.setattr(NodeChains, "run", lambda chains: found.append(chains.sampler) or run(chains))
    monkeypatch.setattr(moves, "judge_window", lambda *_: (False, False))
    data, options = (CASES | WEAK)[request.param]()
    fit(data, nodes=["x0"], draws=20, tune=20, chains=1, reruns=0, **options)
    assert found[0].plan.cubic
    return found[0]


def test_the_bound_holds_near_and_far(sampler):
    cubic, rng = sampler.plan.cubic, RNG(0)
    listed = np.flatnonzero(cubic.place >= 0)
    spread = np.linalg.cholesky(np.linalg.inv(cubic.information + np.eye(len(listed))))
    for scale in np.geomspace(0.1, 50, 60):
        theta = np.zeros(len(cubic.place))
        theta[listed] = cubic.reference + scale * spread @ rng.normal(size=len(listed))
        value, slack = expanded(cubic, listed, theta)
        assert abs(value - sampler.regression.log_likelihood(theta, listed)[0]) <= slack


def test_every_decision_is_that_of_the_plain_kernel(sampler, request):
    plan, start, traces = sampler.plan, sampler.chains, []
    plan.cubic.reads[0] = 0
    for cubic in (plan.cubic, None):
        sampler.chains = copy.deepcopy(start)
        sampler.plan = Jumps(sampler.regression, sampler.prior, plan.surrogate, plan.offers, plan.focus.twins, cubic)
        traces += sampler.draw([RNG(1)], 1500)
    bounded, plain = traces
    np.testing.assert_array_equal(bounded.coefficients, plain.coefficients)
    np.testing.assert_allclose(bounded.values, plain.values, atol=1e-6)
    error = np.abs(bounded.statistics[:, -1] - plain.statistics[:, -1]).max()  # of the stored log likelihood
    assert error < MOST_SLACK
    if request.node.callspec.params["sampler"] in CASES:
        assert plan.cubic.reads[0] < 1500 / 4 and error < 0.02


def test_the_posterior_is_exact_where_the_bound_decides_only_some_tests(monkeypatch):
    monkeypatch.setattr(moves, "TALL_ROWS", 0)
    cubics, choose = [], moves.choose_cubic
    monkeypatch.setattr(moves, "choose_cubic", lambda *given: cubics.append(choose(*given)) or cubics[-1])
    data = sample(4, 700, weight=0.45)
    net = fit(data, nodes=["x0"], prior=dgm.SpikeSlab(0.3, 2.0, 0.5, 25.0), draws=10_000)
    codes, row = data.to_numpy(), net.directed.isel(node=0)
    truth = exact.posterior(exact.features(codes, 0), codes[:, 0], np.r_[25.0, 2, 2, 2], exact.bernoulli(0.3), (0,))
    exact.assert_matches(row.inclusion, row["mean"], truth)
    assert 400 < cubics[-1].reads[0] < 30_000


def test_a_continuous_node_and_the_polya_gamma_sampler_read_all_rows(monkeypatch):
    monkeypatch.setattr(moves, "choose_cubic", None)
    data, brief = sample(3, N), {"draws": 4, "tune": 4, "chains": 1, "reruns": 0}
    assert len(fit(data, nodes=["x0"], sampler="pg", **brief).edges()) == 1
    data["z"] = data.x0 + RNG(0).normal(size=N)
    assert len(fit(data, nodes=["z"], continuous="z", **brief).edges()) == 1
