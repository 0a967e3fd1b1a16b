"""A node model with an observed variable."""

import arviz as az
import numpy as np
import pymc as pm
import pytest

import pymc_dgm as dgm
from tests.networks import sample

QUICK = {"chains": 2, "cores": 1, "quiet": True, "random_seed": 0, "compute_convergence_checks": False}
PRIOR = dgm.SpikeSlab(0.3, 4.0)


def mixed():
    data, rng = sample(3, 120, levels=3), np.random.default_rng(0)
    data = data.assign(yes=1 * (data.x0 + rng.normal(size=120) > 1), score=50 + 5 * (data.x1 + rng.normal(size=120)))
    return data.assign(kind=rng.choice(list("abc"), 120), age=rng.normal(40, 9, 120), site=rng.choice(list("uvw"), 120))


@pytest.mark.parametrize("node", ["x1", "yes", "score", "kind"])
def test_its_density_is_that_of_the_potential_and_the_step_reads_new_rows(node):
    options = {"continuous": "score", "categorical": "kind", "covariates": ["age", "site"], "prior": PRIOR}
    plain, model = (dgm.node_model(data := mixed(), node, observed=observed, **options) for observed in (False, True))
    point = {
        "delta": np.ones(8, int),
        "theta": np.random.default_rng(0).normal(0, 0.2, model.dim_lengths["parameter"].eval()),
    }
    by_row = model.compile_logp([model["pseudolikelihood"]], sum=False)(point)[0]
    unit = np.log(data.score.std(ddof=0)) if node == "score" else 0
    assert (by_row + unit).sum() == pytest.approx(plain.compile_logp(plain.potentials)(point), rel=1e-4)
    with model:
        pm.set_data({name: model[name].get_value()[40:] for name in ("X", "y")})
        regression = dgm.SparseMALA().make_samplers({})[0].regression
    found = regression.log_likelihood(point["theta"], np.arange(regression.size))[0]
    assert found == pytest.approx((by_row[40:] + unit).sum(), rel=1e-4)


def test_models_are_ranked_rightly_and_predict_new_rows():
    data, fits = sample(3, 300, weight=2.0), {}
    for name, columns in (("without", ["x1", "x2"]), ("with", ["x0", "x1", "x2"])):
        with dgm.node_model(data[columns], "x1", observed=True) as model:
            fits[name] = pm.compute_log_likelihood(pm.sample(200, tune=50, **QUICK), progressbar=False)
    assert az.compare(fits).index[0] == "with" and "log_likelihood" not in fits["with"].sample_stats
    with model:
        pm.set_data({"X": [[1, 0, 0], [0, 0, 1]], "y": [0, 0]})
        drawn = pm.sample_posterior_predictive(fits["with"], predictions=True, progressbar=False, random_seed=0)
        np.testing.assert_allclose(
            drawn.predictions["pseudolikelihood"].mean(("chain", "draw")), [0.88, 0.12], atol=0.1
        )
        pm.set_data({"X": [[2, 0, 0], [0, 0, 1]]})
        with pytest.raises(AssertionError, match="count from 0"):
            pm.sample_posterior_predictive(fits["with"], predictions=True, progressbar=False)


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_rows_that_are_no_plain_draws_are_refused():
    data = sample(3, 200)
    with pytest.raises(dgm.InputError, match="no missing cells"):
        dgm.node_model(data.mask(np.eye(200, 3) > 0), "x1", observed=True)
    with pytest.raises(dgm.InputError, match="clusters"):
        dgm.node_model(data, "x1", observed=True, cluster=np.arange(200) // 5)


def test_a_node_model_within_another_is_warned_of():
    with pm.Model(), pytest.warns(dgm.DataWarning, match="adds nothing to the one that is open"):
        dgm.node_model(sample(3, 100), "x1")
