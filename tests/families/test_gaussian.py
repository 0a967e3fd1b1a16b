from itertools import product

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import logsumexp, softmax

import pymc_dgm as dgm
from pymc_dgm.pymc_model.marks import marks_of
from tests import exact
from tests.forced_moves import make_rough, put_outside
from tests.networks import MEASURED, assert_same, fit, measured
from tests.optional_data import optional

REAL = {"continuous": ["x0", "x1"]}
PRIOR = dgm.SpikeSlab(0.4, 1.0, 0.5, 9.0)


def standardised(data):
    return data.assign(
        **{name: (data[name] - data[name].mean()) / data[name].std(ddof=0) for name in REAL["continuous"]}
    )


def scores(data):
    return standardised(data).assign(x3=data.x3 / 2).to_numpy()


def normal_posterior(y, design, variance):
    """Given λ the weights integrate out, and λ is summed on a grid. Returns inclusion, mean and sd."""
    grid, rows = np.linspace(0.01, 8, 800), []
    for on in product([0, 1], repeat=design.shape[1] - 1):
        chosen = np.flatnonzero([1, *on])
        x = design[:, chosen]
        precision = x.T @ x / grid[:, None, None] + np.diag(1 / variance[chosen])
        covariance = np.linalg.inv(precision)
        mean = covariance @ (x.T @ y)
        log = len(y) / 2 * np.log(grid) - grid * (y @ y) / 2 - (grid - 1) ** 2 / 18 + mean @ (x.T @ y) / 2
        log -= (np.linalg.slogdet(precision)[1] + np.log(variance[chosen]).sum()) / 2
        moments = np.zeros((3, design.shape[1]))
        moments[:, chosen] = (
            np.ones(len(chosen)),
            softmax(log) @ mean,
            softmax(log) @ (mean**2 + np.einsum("gii->gi", covariance)),
        )
        rows.append((logsumexp(log) + exact.bernoulli(0.4)(on), moments))
    inclusion, mean, square = np.tensordot(softmax([row[0] for row in rows]), [row[1] for row in rows], 1)
    return inclusion, mean, np.sqrt(square - mean**2)


@pytest.fixture(scope="module")
def small():
    data = measured(70)
    t, variance = scores(data), np.array([9.0, 1, 1, 1])
    normal = normal_posterior(t[:, 0], np.c_[np.ones(70), t[:, 1:]], variance)
    blocks = [np.outer(np.ones(70) if j == 2 else t[:, j], [0, 1])[..., None] for j in range(4)]
    return data, normal, exact.posterior(blocks, data.x2.to_numpy(), [1, 1, 9, 1], exact.bernoulli(0.4), [2])


@pytest.mark.parametrize("moves", ["jumps", "flips", "rough", "outside"])
def test_fit_meets_the_exact_posterior(small, moves, monkeypatch):
    (data, *answers), jumps = small, moves != "flips"
    if moves == "rough":
        make_rough(monkeypatch)
    if moves == "outside":
        put_outside(monkeypatch, slice(None))
    directed = fit(
        data, prior=PRIOR, nodes=["x0", "x2"], draws=10_000, jumps=jumps, thin=4 - 3 * jumps, **REAL
    ).directed
    for row, answer in enumerate(answers):
        exact.assert_matches(directed.inclusion[row], directed["mean"][row], answer)
        np.testing.assert_allclose(directed.sd[row], answer[2], atol=0.02)


def test_pm_sample_meets_the_exact_posterior(small):
    with dgm.node_model(small[0], "x0", prior=PRIOR, **REAL):
        draws = pm.sample(8000, tune=200, chains=1, random_seed=0, progressbar=False, compute_convergence_checks=False)
    weights = draws.posterior.weight.drop_sel(parameter="x0[precision - 1]").values[0]
    exact.assert_matches((weights != 0).mean(axis=0), weights.mean(axis=0), small[1])


@pytest.mark.parametrize("node", ["x0", "x3"])
def test_the_kernel_has_the_models_density_and_derivatives(node):
    data = measured(600).assign(site=np.arange(600) % 3, age=np.arange(600), weight=1 + np.arange(600) % 4)
    model = dgm.node_model(data, node, prior=PRIOR, categorical="site", covariates="age", row_weights="weight", **REAL)
    regression = marks_of(model["theta"]).regression()
    theta, everything = np.random.default_rng(0).normal(0, 0.3, regression.size), np.arange(regression.size)
    point = {"theta": theta, "delta": np.ones(6, int)}
    value, gradient = regression.log_likelihood(theta, everything)
    assert value == pytest.approx(model.compile_logp([model["pseudolikelihood"]], mode="FAST_COMPILE")(point), rel=1e-6)
    prior_pull = theta * marks_of(model["theta"]).prior().precision
    np.testing.assert_allclose(
        gradient - prior_pull, model.compile_dlogp([model["theta"]], mode="FAST_COMPILE")(point), atol=2e-3
    )
    slopes = [
        np.subtract(*(regression.log_likelihood(theta + s * step, everything)[1] for s in (-1, 1)))
        for step in 0.002 * np.eye(len(theta))
    ]
    information = regression.derivatives(theta, everything, everything).information
    np.testing.assert_allclose(information, np.array(slopes) / 0.004, atol=0.1)


def test_unit_and_origin_change_nothing():
    data = measured(400)
    first, second = fit(data, **REAL), fit(data.assign(x0=data.x0 * 1024 + 2**20), **REAL)
    np.testing.assert_allclose(second.weights, first.weights, atol=0.01)
    np.testing.assert_allclose(dgm.predict(second, "x0"), dgm.predict(first, "x0") * 1024 + 2**20, atol=30)


@pytest.fixture(scope="module")
def holed():
    data = measured(3000)
    return data.mask(np.random.default_rng(0).random(data.shape) < 0.15)


@pytest.fixture(scope="module")
def net(holed):
    return fit(holed, imputations=16, **REAL)


def test_imputation_leaves_the_weights_unshrunk(net):
    spread = measured(3000).std(ddof=0).where(lambda s: s.index < "x2", 1)
    np.testing.assert_allclose(net.weights / np.outer(spread, spread), MEASURED - np.diag(np.diag(MEASURED)), atol=0.15)
    assert net.fields[2]["x0"] == pytest.approx(spread.x0**2, rel=0.1)


def test_simulated_tables_are_like_the_data(net):
    rows, data = dgm.simulate(net, 20_000, random_seed=0, sweeps=30), measured(3000)
    np.testing.assert_allclose(rows.cov(), data.cov(), atol=0.15)
    np.testing.assert_allclose(rows.mean(), data.mean(), atol=0.1)
    margins, associations = dgm.predictive_check(net, random_seed=0)
    assert margins.inside.mean() > 0.8 and associations.inside.mean() > 0.8


def test_nearly_collinear_columns_keep_their_weight_and_can_be_simulated():
    x, noise, other = np.random.default_rng(0).normal(size=(3, 500))
    data = pd.DataFrame({"a": x, "b": x + 0.15 * noise, "c": other})
    net = fit(data, continuous="*", draws=1000)
    assert net.weights.loc["a", "b"] == pytest.approx(-np.linalg.inv(data.corr())[0, 1], rel=0.1)
    for seed in range(10):
        assert 0.6 < dgm.simulate(net, 300, random_seed=seed, sweeps=500).a.std() < 2.5


def test_predictions_are_those_of_the_true_model(net):
    new = measured(2000, seed=1)
    truth = MEASURED[0, 0] + new.assign(x0=0, x3=new.x3 / 2) @ MEASURED[0]
    np.testing.assert_allclose(dgm.predict(net, "x0", new)["mean"], truth, atol=0.2)
    assert dgm.predictability(net, new).r2["x0"] == pytest.approx(1 - 1 / new.x0.var(), abs=0.04)
    found = dgm.pseudo_log_likelihood(net, new).loc["x0"]
    assert (found.log_likelihood - found.baseline) / 2000 == pytest.approx(np.log(new.x0.std()), abs=0.04)


def test_missing_neighbours_are_averaged_over(net):
    rows = measured(40_000, seed=2)
    asked = pd.DataFrame({"x0": np.nan, "x1": np.nan, "x2": [0, 1], "x3": np.nan})
    np.testing.assert_allclose(dgm.predict(net, "x0", asked)["mean"], rows.groupby("x2").x0.mean(), atol=0.1)
    shares = pd.crosstab(rows.x2, rows.x3, normalize="index")
    np.testing.assert_allclose(dgm.predict(net, "x3", asked)["probability"], shares, atol=0.04)


def test_saving_checkpoints_and_results(net, holed, tmp_path):
    fit(holed, imputations=16, nodes=["x0"], checkpoint=tmp_path, **REAL)
    loaded = dgm.load(fit(holed, imputations=16, checkpoint=tmp_path, **REAL).save(tmp_path / "n.nc"))
    assert_same(loaded, net)
    assert loaded.interactions("x0", "x3")["mean"].tolist() == pytest.approx(
        net.weights.x0["x3"] * np.array([0, 0.5, 1])
    )
    assert "partial correlation" in loaded.report(tmp_path / "r.html").read_text("utf-8")
    assert (dgm.difference(loaded, net).difference.abs() < 1e-6).all()


def test_loo_of_a_continuous_node():
    idata = fit(measured(200), **REAL).node("x0")
    np.testing.assert_allclose(
        idata.log_likelihood.pseudolikelihood.sum("row"), idata.sample_stats.log_likelihood, rtol=1e-4
    )
    assert az.loo(idata, pointwise=True).pareto_k.max() < 0.7


def test_each_kind_of_edge_has_its_own_slab():
    theta = np.kron(np.eye(8), [[0, 0.25, 0, 0], [0.25, 0, 0.8, 0], [0, 0.8, -1.5, 3], [0, 0, 3, -1.5]])
    real = [j for j in range(32) if j % 4 < 2]
    data = dgm.simulate(theta, 1500, continuous=real, random_seed=0, sweeps=40)
    found = fit(data, continuous=real, nodes=[0])._posterior.prior
    assert found.continuous_variance < 0.2 < 0.5 < found.mixed_variance < 1.5 < 5 < found.slab_variance


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "pg"}, "binary"),
        ({"prior": dgm.SpikeSlab.paper()}, "bins="),
        ({"family": "potts"}, "family="),
        ({"categorical": "x0"}, "only one of"),
    ],
)
def test_what_cannot_go_with_continuous_nodes_is_refused(options, message):
    with pytest.raises(dgm.InputError, match=message):
        fit(measured(100), **REAL, **options)


@pytest.mark.long
def test_recovery_of_mixed_networks():
    scores = []
    for k in range(3):
        net = fit(optional(f"data/simulated/mixed_n500_s{k}.csv"), continuous="c*", draws=1000, tune=250)
        scores.append(
            dgm.edge_f1(net, np.loadtxt(optional(f"data/simulated/mixed_n500_s{k}_theta.csv"), delimiter=","))
        )
    assert np.mean(scores) >= 0.92


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_a_real_mixed_table():
    net = fit(optional("data/autism.csv"), continuous=["IQ", "Workinghours", "Satisfaction*"])
    assert net.converged and net.inclusion.loc["Workinghours", "Integration in Society"] > 0.99
