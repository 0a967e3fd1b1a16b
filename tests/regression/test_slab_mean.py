"""Every sampler under a slab with a mean, against enumeration."""

from functools import cache

import numpy as np
import pymc as pm
import pytest
from scipy.special import logit
from scipy.stats import norm

import pymc_dgm as dgm
from pymc_dgm.fitting import prior_learning
from pymc_dgm.model.network_prior import PairPriors
from pymc_dgm.priors import PRIORS
from tests import exact
from tests.forced_moves import make_rough, put_outside
from tests.networks import fit, sample

TABLES = {"binary": lambda: sample(4, 90, weight=1.2), "ordinal": lambda: sample(4, 120, levels=[4, 3, 2, 5])}
# Those of the first node's edges. One mean agrees with the rows, one opposes them, and one has no support.
INCLUSION, MEANS, VARIANCES = (
    np.array([0.5, 0.3, 0.6, 0.4]),
    np.array([0, 1.0, -0.9, 0.7]),
    np.array([1, 0.5, 0.3, 0.2]),
)


@pytest.fixture(autouse=True)
def known_prior(monkeypatch):
    def symmetric(row):
        table = np.tile(row, (4, 1))
        table[:, 0] = row
        return table

    variances = np.where(np.eye(4), np.nan, symmetric(VARIANCES))
    monkeypatch.setattr(
        prior_learning, "learn_pairs", lambda *_: PairPriors(symmetric(INCLUSION), symmetric(MEANS), variances)
    )


@cache
def enumerated(case):
    codes = TABLES[case]().to_numpy()
    variances = np.r_[100.0**2, VARIANCES[1:]]
    return exact.posterior(
        exact.features(codes, 0), codes[:, 0], variances, exact.bernoulli(INCLUSION[1:]), (0,), centres=MEANS
    )


def first_node(case, **options):
    return fit(TABLES[case](), prior="learned", nodes=["x0"], scores="equal", draws=10_000, tune=250, **options)


@pytest.mark.parametrize("moves", ["jumps", "rough", "exact flips", pytest.param("flips", marks=pytest.mark.long)])
@pytest.mark.parametrize(("case", "sampler"), [("binary", "mala"), ("binary", "pg"), ("ordinal", "mala")])
def test_the_posterior_is_exact(case, sampler, moves, monkeypatch):
    options = {}
    if moves == "rough":
        make_rough(monkeypatch)
    elif moves == "exact flips":
        put_outside(monkeypatch, slice(None))
    elif moves == "flips":
        # The spike proposes new edges, so it must be wide enough to reach the slabs.
        options = {"jumps": False, "thin": 4}
        monkeypatch.setitem(PRIORS, "learned", dgm.SpikeSlab(spike_variance=0.5, learn_inclusion=True))
    row = first_node(case, sampler=sampler, **options).directed.isel(node=0)
    exact.assert_matches(row.inclusion, row["mean"], enumerated(case))


def test_a_bayes_factor_leaves_out_the_pairs_prior_odds():
    edges = first_node("binary").edges(0).set_index("target").loc[["x1", "x2", "x3"]]
    np.testing.assert_allclose(edges.prior_inclusion, INCLUSION[1:])
    expected = logit(enumerated("binary")[0][1:]) - logit(INCLUSION[1:])
    np.testing.assert_allclose(np.log(edges.bayes_factor), expected, atol=0.15)


def test_the_stored_log_likelihood_is_that_of_the_rows_alone():
    idata = fit(TABLES["binary"](), prior="learned").node("x0")
    by_row = idata["log_likelihood"]["pseudolikelihood"].sum("row")
    np.testing.assert_allclose(idata["sample_stats"]["log_likelihood"], by_row, rtol=1e-4)


def test_the_node_model_states_the_prior_and_plain_pm_sample_meets_it():
    model = dgm.node_model(TABLES["binary"](), "x0", prior="learned")
    point = {"theta": np.array([0.2, 0.4, -0.1, 0.9]), "delta": np.ones(4, int)}
    stated = model.compile_logp([model["theta"], model["delta"]], mode="FAST_COMPILE")(point)
    slabs = norm.logpdf(point["theta"], MEANS, np.sqrt(np.r_[100.0**2, VARIANCES[1:]]))
    assert stated == pytest.approx(slabs.sum() + np.log(INCLUSION[1:]).sum())
    with model.copy():
        idata = pm.sample(6000, tune=200, chains=1, random_seed=0, progressbar=False, compute_convergence_checks=False)
    means = idata["posterior"].mean(["chain", "draw"])
    exact.assert_matches(means["delta"], means["weight"], enumerated("binary"))
