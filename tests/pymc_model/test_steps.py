import arviz as az
import numpy as np
import pymc as pm
import pytest
from pymc.sampling.mcmc import assign_step_methods

import pymc_dgm as dgm
from tests import exact
from tests.networks import sample

QUIET = {"progressbar": False, "compute_convergence_checks": False, "cores": 1, "random_seed": 0}


def test_pm_sample_picks_our_step_for_a_node_model_only():
    model = dgm.node_model(sample(), "x1")
    assert [potential.name for potential in model.potentials] == ["pseudolikelihood"]
    assert list(assign_step_methods(model)[1]) == [dgm.SparseMALA]
    with pm.Model() as other:
        pm.Normal("theta", shape=3)
        pm.Bernoulli("delta", 0.5, shape=3)
        assert dgm.SparseMALA not in assign_step_methods(other)[1]
        with pytest.raises(dgm.InputError, match="has none"):
            dgm.SparseMALA()


@pytest.mark.parametrize("jumps", [True, False])
@pytest.mark.parametrize("step", [dgm.SparseMALA, dgm.SparsePG])
def test_pm_sample_meets_the_exact_posterior(step, jumps):
    data = sample(3, 80, weight=1.0)
    with dgm.node_model(data, "x1", prior=dgm.SpikeSlab(0.4, 2.0, 0.6, 9.0)):
        idata = pm.sample(4000, tune=200, chains=2, step=step(jumps=jumps), **QUIET)
    theta, delta = idata.posterior.theta.values, idata.posterior.delta.values
    answer = exact.posterior(
        exact.features(data.to_numpy(), 1), data.x1.to_numpy(), [2, 9, 2], exact.bernoulli(0.4), [1]
    )
    exact.assert_matches(delta.mean(axis=(0, 1)), (theta * delta).mean(axis=(0, 1)), answer)
    assert theta[delta == 0].var() == pytest.approx(0.6, rel=0.1)
    assert (idata.sample_stats.n_edges == delta.sum(axis=-1) - 1).all()
    assert 0.3 < idata.sample_stats.acceptance_rate.mean() <= 1


def test_chains_share_no_state_and_match_across_processes():
    with dgm.node_model(sample(levels=3), "x1"):
        runs = [pm.sample(40, tune=60, chains=2, **QUIET | {"cores": cores}) for cores in (1, 2)]
    np.testing.assert_array_equal(runs[0].posterior.theta, runs[1].posterior.theta)
    assert not np.allclose(*runs[0].posterior.theta)
    assert "theta[x1[2]]" in az.summary(runs[0]).index


def test_initvals_are_honoured():
    start = {"delta": np.ones(5, int), "theta": np.full(5, 3.0)}
    with dgm.node_model(sample(), "x0", prior=dgm.SpikeSlab.paper()):
        first = pm.sample(1, tune=0, chains=1, initvals=start, step=dgm.SparseMALA(jumps=False), **QUIET)
    assert first.posterior.delta.values.all()


def test_sampling_state_restores_a_chain():
    with dgm.node_model(sample(), "x1") as model:
        step = dgm.SparseMALA(rng=0)
    point = step.step(model.initial_point())[0]
    state, expected = step.sampling_state, step.step(point)[0]
    step.step(expected)
    step.sampling_state = state
    np.testing.assert_array_equal(step.step(point)[0]["theta"], expected["theta"])


def test_polya_gamma_refuses_more_than_two_levels():
    with dgm.node_model(sample(levels=3), "x0"), pytest.raises(dgm.InputError, match=r"3 levels.*SparseMALA"):
        dgm.SparsePG()
    with pytest.raises(dgm.InputError, match=r"'x0'.*mala"):
        dgm.fit(sample(levels=3), sampler="pg")


@pytest.mark.parametrize("prior", [None, dgm.SpikeSlab(0.2)])
def test_a_copy_of_a_node_model_gives_the_same_draws(prior):
    model = dgm.node_model(sample(levels=3), "x1", prior=prior)
    first, second = (pm.sample(50, tune=50, chains=1, model=m, **QUIET).posterior for m in (model, model.copy()))
    np.testing.assert_array_equal(first.theta, second.theta)
    assert second.weight.dims == ("chain", "draw", "parameter")
    np.testing.assert_array_equal(second.weight, second.theta * second.delta.values[..., [0, 1, 1, 2, 3, 4]])
