import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pymc.sampling.mcmc import assign_step_methods
from scipy.special import expit, roots_hermitenorm, softmax

import pymc_dgm as dgm
from pymc_dgm.model.block import block_of
from tests import exact

QUIET = {"progressbar": False, "compute_convergence_checks": False, "cores": 1, "random_seed": 0}
RNG = np.random.default_rng(0)
X = RNG.normal(size=(80, 3))
Y = (RNG.random(80) < expit(X @ [1.2, -0.5, 0])).astype(int)
GRADES = np.digitize(X[:, 1] + RNG.normal(size=80), [-0.5, 0.7])


def test_hyperpriors_go_to_nuts_and_the_posterior_is_exact():
    with pm.Model() as model:
        q, log_slab = pm.Beta("q", 2, 3), pm.Normal("log_slab", 0, 1)
        dgm.spike_slab_regression("y", X, Y, inclusion=q, slab_variance=pm.math.exp(log_slab), intercept_variance=4.0)
        steps = {step: {v.name for v in values} for step, values in assign_step_methods(model)[1].items()}
        draws = pm.sample(3000, tune=400, chains=2, **QUIET).posterior
    assert steps == {pm.NUTS: {"q_logodds__", "log_slab"}, dgm.SparseMALA: {"y_theta", "y_delta", "y_intercept"}}

    blocks = [np.outer(column, [0, 1])[..., None] for column in (np.ones(80), *X.T)]
    points, weights = roots_hermitenorm(7)
    parts = [exact.posterior(blocks, Y, [4, *[np.exp(s)] * 3], exact.beta_bernoulli(2, 3), [0]) for s in points]
    share = softmax(np.log(weights) + [part[3] for part in parts])
    answer = np.tensordot(share, [part[:3] for part in parts], 1)[:, 1:]
    exact.assert_matches(draws.y_delta.mean(("chain", "draw")), draws.y_weight.mean(("chain", "draw")), answer)
    assert float(draws.log_slab.mean()) == pytest.approx(share @ points, abs=0.07)
    assert float(draws.q.mean()) == pytest.approx((2 + answer[0].sum()) / 8, abs=0.015)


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
        with pytest.raises(dgm.InputError, match=r"'other'.*BinaryGibbsMetropolis"):
            pm.sample(**QUIET)


def test_a_transformed_model_is_left_to_pymc():
    with pm.Model() as model:
        dgm.spike_slab_regression("y", X, Y, inclusion=0.5)
    changed = pm.do(model, {"y_intercept": np.zeros(1)})
    assert block_of(changed["y_theta"]) is None
    assert dgm.SparseMALA not in assign_step_methods(changed)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": X[:5]}, "shape"),
        ({"X": np.where(X > 2, np.nan, X)}, "row"),
        ({"X": X + 1e9}, "Centre"),
        ({"y": X[:, 0]}, "discrete"),
        ({"y": np.zeros(80)}, "two values"),
        ({"inclusion": 2}, "probability"),
        ({"slab_variance": -1}, "positive"),
    ],
)
def test_bad_arguments(arguments, message):
    with pm.Model(), pytest.raises(dgm.InputError, match=message):
        dgm.spike_slab_regression("y", **{"X": X, "y": Y} | arguments)
