from itertools import product

import arviz as az
import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pymc.model.transform.optimization import freeze_dims_and_data
from pymc.sampling.mcmc import assign_step_methods
from scipy.special import expit, roots_hermitenorm, softmax
from scipy.stats import bernoulli, multivariate_normal

import pymc_dgm as dgm
from tests import exact

QUIET = {"progressbar": False, "compute_convergence_checks": False, "cores": 1, "random_seed": 0}
RNG = np.random.default_rng(0)
X = RNG.normal(size=(80, 3))
Y = (RNG.random(80) < expit(X @ [1.2, -0.5, 0])).astype(int)
GRADES = np.digitize(X[:, 1] + RNG.normal(size=80), [-0.5, 0.7])


@pytest.mark.long
def test_hyperpriors_go_to_nuts_and_the_posterior_is_exact():
    with pm.Model() as model:
        q, log_slab = pm.Beta("q", 2, 3), pm.Normal("log_slab", 0, 1)
        dgm.spike_slab_regression("y", X, Y, inclusion=q, slab_variance=pm.math.exp(log_slab), intercept_variance=4.0)
        steps = {step: {v.name for v in values} for step, values in assign_step_methods(model)[1].items()}
        idata = pm.sample(3000, tune=400, chains=2, **QUIET)
    draws, nuts, ours = idata.posterior, idata.sample_stats.acceptance_rate, idata.sample_stats.sparse_acceptance_rate
    assert abs(np.corrcoef(nuts[0], ours[0])[0, 1]) < 0.5 and float(nuts.mean()) == pytest.approx(0.8, abs=0.15)
    assert steps == {pm.NUTS: {"q_logodds__", "log_slab"}, dgm.SparseMALA: {"y_theta", "y_delta", "y_intercept"}}

    blocks = [np.outer(column, [0, 1])[..., None] for column in (np.ones(80), *X.T)]
    points, weights = roots_hermitenorm(7)
    parts = [exact.posterior(blocks, Y, [4, *[np.exp(s)] * 3], exact.beta_bernoulli(2, 3), [0]) for s in points]
    share = softmax(np.log(weights) + [part[3] for part in parts])
    truth = np.tensordot(share, [part[:3] for part in parts], 1)[:, 1:]
    exact.assert_matches(draws.y_delta.mean(("chain", "draw")), draws.y_weight.mean(("chain", "draw")), truth)
    assert float(draws.log_slab.mean()) == pytest.approx(share @ points, abs=0.07)
    assert float(draws.q.mean()) == pytest.approx((2 + truth[0].sum()) / 8, abs=0.015)


def test_two_regressions_work_with_the_rest_of_pymc():
    frame = pd.DataFrame(X, columns=["a", "b", "c"])
    with pm.Model() as model:
        dgm.spike_slab_regression("ill", frame, np.where(Y, "yes", "no"), dims=("person", "gene"))
        dgm.spike_slab_regression("grade", frame, GRADES, inclusion=0.3, dims=("person", "gene"))
        idata = pm.sample(300, tune=100, chains=2, **QUIET | {"cores": 2})
        prior = pm.sample_prior_predictive(1500, random_seed=0).prior
        predicted = pm.sample_posterior_predictive(idata, progressbar=False, random_seed=0).posterior_predictive
        pm.compute_log_likelihood(idata, progressbar=False)
    assert idata.posterior.ill_delta.sel(gene="a").mean() > 0.9 < idata.posterior.grade_delta.sel(gene="b").mean()
    assert float(prior.ill_delta.mean()) == pytest.approx(2 / 5, abs=0.03)
    assert predicted.grade.dims == ("chain", "draw", "person")
    assert float(predicted.grade.mean()) == pytest.approx(GRADES.mean(), abs=0.05)
    assert "grade_delta" in pm.model_to_graphviz(model).source
    kernel_total = idata.sample_stats.log_likelihood
    np.testing.assert_allclose(
        (idata.log_likelihood.ill + idata.log_likelihood.grade).sum("person"), kernel_total, rtol=1e-5
    )


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_prefers_the_model_with_the_true_predictor():
    fits = {}
    for name, design in (("with", X), ("without", X[:, 1:])):
        with pm.Model():
            dgm.spike_slab_regression("y", design, Y, slab_variance=2.0)
            fits[name] = pm.sample(400, tune=100, chains=2, **QUIET)
            pm.compute_log_likelihood(fits[name], progressbar=False)
    assert az.compare(fits).index[0] == "with"


def test_set_data_reaches_the_step():
    with pm.Model():
        dgm.spike_slab_regression("y", pm.Data("X", X), pm.Data("observed", Y), intercept=False)
        step = dgm.SparseMALA()
        pm.set_data({"observed": 1 - Y})
        assert pm.sample(200, tune=50, chains=1, step=step, **QUIET).posterior.y_weight[..., 0].mean() < -0.5


@pytest.mark.parametrize(
    "intrude",
    [
        lambda model: pm.Normal("other", model["y_theta"][0], observed=1.0),
        lambda model: pm.Potential("other", -model["y_delta"].sum()),
        lambda model: pm.Normal("other", model["y_weight"].sum() + model["y_intercept"][0]),
    ],
)
def test_a_model_that_would_be_sampled_wrongly_is_refused(intrude):
    with pm.Model() as model:
        dgm.spike_slab_regression("y", X, Y)
        intrude(model)
        with pytest.raises(dgm.InputError, match=r"'other'.*plain PyMC"):
            pm.sample(**QUIET)


def answer(design=X, response=Y, slab=2.0, log_prior=None, intercept=None):
    """The exact inclusion, mean and sd of the weights."""
    blocks = [np.outer(column, [0, 1])[..., None] for column in (np.ones(len(design)), *design.T)]
    log_prior = log_prior or exact.beta_bernoulli(2, 3)
    if intercept is None:
        return np.array(exact.posterior(blocks, response, [4, *[slab] * 3], log_prior, [0])[:3])[:, 1:]
    offsets = np.array([0, intercept])
    return np.array(exact.posterior(blocks[1:], response, [slab] * 3, log_prior, offsets=offsets)[:3])


GRAPH = np.array([0, 1, 1])
CHANGES = {
    "copy": (lambda model: model.copy(), {}),
    "pickle": (lambda model: cloudpickle.loads(cloudpickle.dumps(model)), {}),
    "freeze": (freeze_dims_and_data, {}),
    "new outcomes": (lambda model: pm.observe(model, {"y": 1 - Y}), {"response": 1 - Y}),
    "new predictors": (lambda model: pm.do(model, {"X": X[:, ::-1].copy()}), {"design": X[:, ::-1]}),
    "new slab": (lambda model: pm.do(model, {"slab": 0.1}), {"slab": 0.1}),
    "fixed intercept": (lambda model: pm.do(model, {"y_intercept": np.array([2.0])}), {"intercept": 2.0}),
    "observed intercept": (lambda model: pm.observe(model, {"y_intercept": np.array([2.0])}), {"intercept": 2.0}),
    "fixed graph": (
        lambda model: pm.do(model, {"y_delta": GRAPH}),
        {"log_prior": lambda on: 0 if (on == GRAPH).all() else -np.inf},
    ),
}


@pytest.mark.filterwarnings("ignore:RV y is already observed")
@pytest.mark.parametrize(
    ("change", "step"), [*((change, None) for change in CHANGES), ("fixed intercept", dgm.SparsePG)]
)
@pytest.mark.long
def test_a_transformed_model_is_sampled_exactly(change, step):
    with pm.Model() as model:
        dgm.spike_slab_regression("y", pm.Data("X", X), Y, slab_variance=pm.Data("slab", 2.0), intercept_variance=4.0)
    with CHANGES[change][0](model):
        draws = pm.sample(5000, tune=100, chains=1, step=step and step(), **QUIET)
    weights = draws.posterior.y_weight.values[0]
    assert "jump_rate" in draws.sample_stats
    exact.assert_matches((weights != 0).mean(axis=0), weights.mean(axis=0), answer(**CHANGES[change][1]))


def test_a_fixed_hyperprior_reaches_the_step():
    with pm.Model() as model:
        dgm.spike_slab_regression("y", X, Y, inclusion=pm.Beta("q", 1, 1), slab_variance=2.0, intercept_variance=4.0)
    with pm.observe(model, {"q": 0.8}):
        weights = pm.sample(15_000, tune=100, chains=1, **QUIET).posterior.y_weight.values[0]
    exact.assert_matches((weights != 0).mean(axis=0), weights.mean(axis=0), answer(log_prior=exact.bernoulli(0.8)))


def test_an_intervention_on_the_outcome_leaves_the_prior():
    with pm.Model() as model:
        dgm.spike_slab_regression("y", X, Y, slab_variance=2.0)
    with pm.do(model, {"y": Y}):
        weights = pm.sample(5000, tune=100, chains=1, **QUIET).posterior.y_weight.values
    assert (weights != 0).mean() == pytest.approx(2 / 5, abs=0.03)
    assert weights[weights != 0].var() == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("name", ["y_theta", "y_weight"])
def test_an_intervention_that_the_step_cannot_follow_is_refused(name):
    with pm.Model() as model:
        dgm.spike_slab_regression("y", X, Y)
    with pm.do(model, {name: np.ones(3)}), pytest.raises(dgm.InputError, match="plain PyMC"):
        pm.sample(**QUIET)


def test_labels_in_another_order_are_refused():
    frame, outcome = pd.DataFrame(X, columns=["a", "b", "c"]), pd.Series(Y)
    with pm.Model():
        with pytest.raises(dgm.InputError, match=r"rows of X and y.*y.loc"):
            dgm.spike_slab_regression("y", frame, outcome.sort_values())
        with pytest.raises(dgm.InputError, match="labels of inclusion"):
            dgm.spike_slab_regression("y", frame, outcome, inclusion=pd.Series([0.1, 0.2, 0.3], ["c", "b", "a"]))
        with pytest.warns(dgm.DataWarning, match="paired by position"):
            dgm.spike_slab_regression("y", frame, outcome.set_axis(range(0, 160, 2)), dims=("person", "gene"))
        with pytest.raises(dgm.InputError, match="'gene' and the columns"):
            dgm.spike_slab_regression("z", frame[["b", "a", "c"]], outcome, dims=("person", "gene"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": X[:5]}, "shape"),
        ({"X": np.where(X > 2, np.nan, X)}, "row"),
        ({"X": X + 1e9}, "Centre"),
        ({"y": X[:, 0], "continuous": False}, "continuous=True"),
        ({"offset": np.ones(3)}, "offset must be"),
        ({"y": X[:, 0], "sigma": 0}, "sigma must be"),
        ({"y": np.zeros(80)}, "two values"),
        ({"inclusion": 2}, "probability"),
        ({"slab_variance": -1}, "positive"),
    ],
)
def test_bad_arguments(arguments, message):
    with pm.Model(), pytest.raises(dgm.InputError, match=message):
        dgm.spike_slab_regression("y", **{"X": X, "y": Y} | arguments)


@pytest.mark.parametrize("is_known", [True, pytest.param(False, marks=pytest.mark.long)])
def test_a_measure_with_an_offset_has_the_conjugate_posterior(is_known):
    rng = np.random.default_rng(1)
    offset = 30 * rng.normal(size=80)
    y = 100 + offset + X @ [6, 2.5, 0] + 10 * rng.normal(size=80)
    with pm.Model():
        prior = {
            "inclusion": 0.4,
            "slab_variance": 30.0,
            "intercept_variance": 1.0,
            "sigma": 10.0 if is_known else None,
        }
        dgm.spike_slab_regression("y", X, y, offset=offset, **prior)
        draws = pm.sample(1500, tune=300, chains=2, **QUIET).posterior.mean(("chain", "draw"))
    design, cases = np.c_[np.ones(80), X], []
    for sigma, delta in product([10.0] if is_known else np.arange(6, 15, 0.25), product([0, 1], repeat=3)):
        variances = np.r_[np.mean(y**2), 30.0 * np.array(delta)]
        covariance = design * variances @ design.T + sigma**2 * np.eye(80)
        log_prior = bernoulli.logpmf(delta, 0.4).sum() - sigma**2 / (2 * y.var())
        means = variances * (design.T @ np.linalg.solve(covariance, y - offset))
        cases.append([multivariate_normal.logpdf(y - offset, cov=covariance) + log_prior, *delta, *means, sigma])
    truth = softmax(np.array(cases)[:, 0]) @ np.array(cases)[:, 1:]
    np.testing.assert_allclose(draws.y_delta, truth[:3], atol=0.04)
    np.testing.assert_allclose(np.r_[draws.y_intercept, draws.y_weight], truth[3:7], atol=0.15)
    assert is_known or float(draws.y_sigma) == pytest.approx(truth[7], abs=0.1)


@pytest.mark.long
def test_an_offset_from_the_model_is_sampled_along_with_it():
    known = X[:, 0] + np.random.default_rng(1).normal(size=80) / 2
    with pm.Model():
        slope = pm.Normal("slope", 0, 1)
        dgm.spike_slab_regression(
            "y", X[:, 1:], Y, offset=slope * known, inclusion=0.5, slab_variance=1.0, intercept_variance=4.0
        )
        draws = pm.sample(2000, tune=300, chains=2, **QUIET).posterior.mean(("chain", "draw"))
    blocks = [np.outer(column, [0, 1])[..., None] for column in (np.ones(80), known, *X[:, 1:].T)]
    truth = np.array(exact.posterior(blocks, Y, [4, 1, 1, 1], lambda _: 0.0, [0, 1])[:3])
    exact.assert_matches(draws.y_delta, draws.y_weight, truth[:, 2:])
    assert float(draws.slope) == pytest.approx(truth[1, 1], abs=0.03)
