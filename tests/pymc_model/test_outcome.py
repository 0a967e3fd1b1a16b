"""Counts, unordered outcomes and shared indicators in `spike_slab_regression`, and the doubts about a guess."""

import subprocess
import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.linalg import helmert
from scipy.special import softmax
from scipy.stats import norm, poisson

import pymc_dgm as dgm
from tests import exact

QUICK = {"chains": 1, "cores": 1, "quiet": True, "random_seed": 0, "compute_convergence_checks": False}
X = np.random.default_rng(0).normal(size=(300, 4))


def mean_of(idata, name):
    return idata.posterior[name].mean(("chain", "draw")).values


def classes(logits, seed=1):
    return (logits + np.random.default_rng(seed).gumbel(size=logits.shape)).argmax(axis=1)


@pytest.mark.parametrize("jumps", [True, False])
def test_counts_have_the_exact_posterior(jumps):
    rng, x = np.random.default_rng(1), X[:25, 0]
    exposure = rng.uniform(0.5, 3, 25)
    y = rng.poisson(exposure * np.exp(0.3 + 0.3 * x))
    with pm.Model():
        options = {"inclusion": 0.4, "slab_variance": 0.5, "spike_variance": 0.1, "intercept_variance": 4.0}
        dgm.spike_slab_regression("y", x[:, None], y, family="poisson", offset=np.log(exposure), **options)
        idata = pm.sample(8000, tune=200, step=dgm.SparseMALA(jumps=jumps), **QUICK)
    level, slope = np.meshgrid(np.linspace(-1, 1.5, 120), np.r_[0, np.linspace(-1.5, 1.5, 120)])
    prior = np.where(slope == 0, 0.6, 0.4 * norm.pdf(slope, 0, 0.5**0.5) * 3 / 119) * norm.pdf(level, 0, 2)
    means = exposure * np.exp(level[..., None] + slope[..., None] * x)
    masses = softmax(poisson.logpmf(y, means).sum(axis=-1) + np.log(prior))
    expected = [(masses * part).sum() for part in (slope != 0, slope, level)]
    assert 0.1 < expected[0] < 0.9
    found = [mean_of(idata, f"y_{name}")[0] for name in ("delta", "weight", "intercept")]
    np.testing.assert_allclose(found, expected, atol=0.02 if jumps else 0.05)


def test_large_counts_find_their_slope_and_can_be_drawn_from_the_prior():
    y = np.random.default_rng(1).poisson(np.exp(9 + 0.5 * X[:, 2]))
    with pm.Model():
        dgm.spike_slab_regression("y", X, y, family="poisson")
        assert pm.sample_prior_predictive(200, random_seed=0).prior_predictive["y"].min() >= 0
        np.testing.assert_allclose(mean_of(pm.sample(200, tune=100, **QUICK), "y_weight"), [0, 0, 0.5, 0], atol=0.003)


def test_an_unordered_outcome_with_shared_indicators_has_the_exact_posterior():
    design, basis = X[:70], helmert(3).T / np.sqrt(2)
    y = classes(np.outer(design[:, 0], [0, 0.9, 0]) + np.outer(design[:, 3], [0.7, 0, 0]))
    with pm.Model() as model:
        options = {"inclusion": [0.5, 0.4, 0.3], "slab_variance": [0.5, 1.0, 2.0], "intercept_variance": 4.0}
        labels = np.array(["bus", "car", "walk"])[y]
        dgm.spike_slab_regression("y", design, labels, family="categorical", groups=list("abac"), **options)
        idata = pm.sample(6000, tune=200, **QUICK)
    blocks = [np.einsum("su,iv->isvu", basis, design[:, own]).reshape(70, 3, -1) for own in ([0, 2], [1], [3])]
    fields = np.tile(np.eye(3)[:, 1:], (70, 1, 1))
    on, evidence, moments = exact.graphs([*blocks, fields], y, [0.5, 1.0, 2.0, 4.0], (3,))
    masses = softmax(evidence + [exact.bernoulli([0.5, 0.4, 0.3])(graph) for graph in on])
    np.testing.assert_allclose(mean_of(idata, "y_delta"), masses @ on, atol=0.025)
    # SciPy's contrasts have the opposite sign.
    np.testing.assert_allclose(
        -mean_of(idata, "y_weight")[[0, 1, 3]] @ basis[:, 0] * -2, (masses @ moments[:, 1])[:3], atol=0.03
    )
    assert model.coords["y_group"] == ("a", "b", "c") and model.coords["y_category"] == ("bus", "car", "walk")


@pytest.mark.filterwarnings("ignore:The counts vary")
@pytest.mark.parametrize("family", ["binary", "ordinal", "categorical", "normal", "poisson"])
def test_the_kernels_have_the_model_s_density(family):
    rng, frame = np.random.default_rng(2), pd.DataFrame(X[:40], columns=list("abcd"))
    y, offset = (
        np.arange(40) % (2 if family == "binary" else 3),
        rng.normal(size=(40, 3) if family == "categorical" else 40),
    )
    with pm.Model() as model:
        options = {"sigma": 1.0} if family == "normal" else {}
        rows = dgm.spike_slab_regression(
            "y", frame, y, family=family, groups={"g": ["b", "d"]}, offset=offset, **options
        )
        step, point = dgm.SparseMALA(), model.initial_point()
    point = {
        name: np.array([0, 1, 1]) if "delta" in name else rng.normal(size=own.shape) for name, own in point.items()
    }
    (target,), (sampler,) = step._targets, step.make_samplers(point)
    active = sampler.regression.coefficients(target.indicators(point))
    found = sampler.regression.log_likelihood(target.theta(point), active)[0]
    assert found == pytest.approx(model.compile_logp([rows])(point), rel=1e-5)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.random.default_rng(1).poisson(np.exp(0.5 * X[:, 0])), "ordinal, but it looks like counts"),
        (np.random.default_rng(1).poisson(np.exp(2 + 0.5 * X[:, 0])), "normal, but it looks like counts"),
        (classes(np.outer(X[:, 1], [0, 2, 0])), "does not rise or fall"),
        (pd.Series(np.arange(300) % 3, dtype="category"), "without an order"),
    ],
)
def test_a_doubtful_guess_is_warned_of(y, message):
    with pm.Model(), pytest.warns(dgm.DataWarning, match=message):
        dgm.spike_slab_regression("y", X, y)


def test_counts_that_vary_too_much_are_warned_of():
    with pm.Model(), pytest.warns(dgm.DataWarning, match="times as much as a Poisson's"):
        dgm.spike_slab_regression("y", X, np.random.default_rng(1).negative_binomial(2, 0.3, 300), family="poisson")


@pytest.mark.filterwarnings("error::pymc_dgm.DataWarning")
@pytest.mark.parametrize("seed", range(8))
def test_a_rating_scale_and_a_measure_are_not(seed):
    measure = 2 * X[:, 0] + np.random.default_rng(seed + 1).normal(size=300)
    with pm.Model():
        dgm.spike_slab_regression("rating", X, np.digitize(measure, [-1, 0, 2, 3]))
        dgm.spike_slab_regression("measure", X, measure)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (X[:, 0], {"family": "poisson"}, "must hold counts"),
        (np.arange(300) % 3, {"family": "poisson", "offset": np.arange(300.0)}, "exposure's log"),
        (np.arange(300) % 3, {"family": "categorical", "offset": pd.DataFrame(X[:, :3], columns=[2, 0, 1])}, "orders"),
        (np.arange(300) % 3, {"family": "binary"}, "has 3 values"),
        (np.arange(300) % 3, {"family": "poisson", "sigma": 1.0}, "contradicts"),
        (np.arange(300) % 3, {"family": "gamma"}, "family must be one of"),
        (np.arange(300) % 3, {"family": "categorical", "offset": X[:, 0]}, "each of the 3 categories"),
        (np.arange(300) % 2, {"groups": {"g": [0, 7]}}, "no column of X"),
        (np.arange(300) % 2, {"groups": {"g": [0, 1], "h": [1]}}, "two groups"),
        (np.arange(300) % 2, {"groups": list("aabb"), "inclusion": [0.5] * 4}, "one per group"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pm.Model(), pytest.raises(dgm.InputError, match=message):
        dgm.spike_slab_regression("y", X, y, **options)


@pytest.mark.long
def test_the_way_that_we_advise_for_weights_that_are_used_elsewhere_works():
    y = np.random.default_rng(1).logistic(1.5 * X[:, 0] + 0.3 * X[:, 1]) > 0
    with pm.Model():
        weight = pm.Bernoulli("y_delta", 0.3, shape=4) * pm.Normal("size", 0, 1, shape=4)
        pm.Bernoulli("y", logit_p=pm.Normal("level", 0, 2) + X @ pm.Deterministic("y_weight", weight), observed=y)
        plain = pm.sample(2000, tune=500, nuts={"target_accept": 0.99}, **QUICK | {"chains": 2})
    with pm.Model():
        dgm.spike_slab_regression("y", X, y, inclusion=0.3, slab_variance=1.0, intercept_variance=4.0)
        ours = pm.sample(2000, tune=200, **QUICK)
    assert not plain.sample_stats["diverging"].any() and az.rhat(plain, var_names="y_weight")["y_weight"].max() < 1.05
    np.testing.assert_allclose(mean_of(plain, "y_delta"), mean_of(ours, "y_delta"), atol=0.08)


MANY = """
import os, threading, time
import numpy as np, psutil, pymc as pm, pymc_dgm as dgm

def watch():
    while psutil.Process().memory_info().rss < 1.5e9:
        time.sleep(0.02)
    os._exit(3)

threading.Thread(target=watch, daemon=True).start()
rng = np.random.default_rng(0)
cells = rng.integers(2, size=(100, 30))
with pm.Model() as model:
    a, b = pm.Normal("a"), pm.Normal("b")
    for j in range(30):
        inclusion = pm.math.sigmoid(a + b * rng.random(29))
        dgm.spike_slab_regression(f"y{j}", np.delete(cells, j, 1), cells[:, j], inclusion=inclusion)
model.logp()
"""


@pytest.mark.long
def test_thirty_regressions_on_one_expression_take_little_memory():
    assert subprocess.run([sys.executable, "-c", MANY], timeout=300).returncode == 0
