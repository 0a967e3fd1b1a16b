"""The kernels' density and derivatives against the PyMC model's."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import log_softmax

import pymc_dgm as dgm
from pymc_dgm.kernels.indicators import size_odds
from pymc_dgm.pymc_model.marks import marks_of
from tests import exact
from tests.networks import sample

PRIOR = dgm.SpikeSlab(slab_variance=2.0)
ODD_POTTS = dgm.Potts(field=np.cos, coupling=lambda s, t: np.exp(-abs(s - t)))
CASES = {
    "ising": (2, {}),
    "ordinal": ([4, 2, 5, 3, 4, 6], {}),
    "gaps": (3, {"levels": {"x0": [-1, 0, 0.5, 1, 2]}}),
    "potts": (4, {"family": "potts"}),
    "any potts with a covariate": (3, {"family": ODD_POTTS, "covariates": ["x5"]}),
    "mixed": ([4, 3, 2, 3, 4, 3], {"categorical": ["x0", "x1", "x4"], "covariates": ["x4", "x5"]}),
    "two groups": (2, {"by": "x5"}),
    "three groups, mixed": ([3, 3, 2, 3, 4, 3], {"by": "x5", "categorical": ["x1"], "covariates": ["x4"]}),
}


def regression_of(levels, options, n=1100):
    model = dgm.node_model(sample(6, n, levels=levels), "x0", prior=PRIOR, **options)
    return model, marks_of(model["theta"]).regression()


@pytest.mark.parametrize("case", CASES)
def test_density_and_gradient_equal_the_models(case):
    model, regression = regression_of(*CASES[case])
    prior, rng = marks_of(model["theta"]).prior(), np.random.default_rng(0)
    logp, dlogp = model.compile_logp(mode="FAST_COMPILE"), model.compile_dlogp([model["theta"]], mode="FAST_COMPILE")
    offsets = []
    # Few active columns are collapsed to patterns, many take single precision, and huge θ double again.
    for share, scale in [(0, 1), (0.3, 1), (0.6, 2), (1, 1), (1, 10), (1, 300)]:
        delta = ((rng.random(len(regression.sizes)) < share) | np.isinf(prior.log_odds)).astype(int)
        theta, active = rng.normal(0, scale, regression.size), regression.coefficients(delta)
        variance = np.where(delta[regression.data.block], 1 / prior.precision, prior.spike)
        theta[delta[regression.data.block] == 0] *= np.sqrt(prior.spike) / scale
        value, gradient = regression.log_likelihood(theta, active)
        free = np.isfinite(prior.log_odds) & (np.arange(len(delta)) < prior.n_pooled)
        log_prior_apart = (prior.log_odds[prior.n_pooled :][delta[prior.n_pooled :] == 1]).clip(max=0).sum()
        log_prior = log_prior_apart - 0.5 * (theta**2 / variance + np.log(variance)).sum()
        log_prior += sum(np.log(size_odds(prior, k, free.sum())) for k in range(delta[free].sum()))
        point = {"theta": theta, "delta": delta}
        offsets.append((logp(point) - value - log_prior, abs(value)))
        np.testing.assert_allclose(gradient - theta / variance, dlogp(point), rtol=1e-5, atol=1e-3)
    for offset, size in offsets:  # only the normalising constant is left
        assert offset == pytest.approx(offsets[0][0], abs=3e-7 * size)


@pytest.mark.parametrize("unordered", [(), (0, 2)])
def test_density_equals_the_documented_formula(unordered):
    data = sample(4, 300, levels=[3, 2, 4, 3])
    model = dgm.node_model(data, "x0", prior=PRIOR, categorical=[f"x{j}" for j in unordered])
    regression = marks_of(model["theta"]).regression()
    theta = np.random.default_rng(1).normal(size=regression.size)
    # SciPy's Helmert contrasts have the opposite sign, which a block of two cancels.
    signs = [1 if j == 0 or (0 in unordered) == (j in unordered) else -1 for j in range(4)]
    blocks = [sign * block for sign, block in zip(signs, exact.features(data.to_numpy(), 0, unordered), strict=True)]
    expected = log_softmax(np.concatenate(blocks, axis=-1) @ theta, axis=1)[np.arange(300), data.x0].sum()
    assert regression.log_likelihood(theta, np.arange(regression.size))[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_information_is_the_gradients_derivative(case):
    _, regression = regression_of(*CASES[case], n=600)
    everything, theta = np.arange(regression.size), np.random.default_rng(2).normal(0, 0.5, regression.size)
    slopes = [
        regression.log_likelihood(theta - step, everything)[1] - regression.log_likelihood(theta + step, everything)[1]
        for step in 0.01 * np.eye(regression.size)
    ]
    expected = np.array(slopes) / 0.02
    for rows in (everything, everything[1::2]):
        gradient, information, band, _ = regression.derivatives(theta, rows, everything, 1)
        np.testing.assert_allclose(gradient, regression.log_likelihood(theta, everything)[1], atol=1e-3)
        np.testing.assert_allclose(information, expected[rows], atol=0.03)
        np.testing.assert_allclose(band[0], np.diag(expected), atol=0.03)
        np.testing.assert_array_equal(information[:, rows], information[:, rows].T)
        np.testing.assert_array_equal(information[:, rows].diagonal(), band[0, rows])


def test_information_stays_positive_definite_when_columns_add_up_to_a_constant():
    data = sample(3, 150_000).assign(opposite=lambda d: 1 - d.x1, twin=lambda d: d.x2)
    with pytest.warns(dgm.DataWarning):
        regression = marks_of(dgm.node_model(data, "x0", prior=PRIOR)["theta"]).regression()
    for field in np.linspace(-3, 3, 13):
        information = regression.derivatives(np.array([field, 0, 0, 0, 0]), np.arange(5), np.arange(5)).information
        assert np.linalg.eigvalsh(information).min() > 0


def test_rows_where_the_node_is_missing_do_not_count():
    data = sample(3, 500).astype(float)
    holed = pd.concat([data, data.head(70).assign(x0=np.nan)])
    with pytest.warns(dgm.DataWarning, match="one imputation"):
        models = [dgm.node_model(table, "x0", prior=PRIOR) for table in (data, holed)]
    values = [marks_of(m["theta"]).regression().log_likelihood(np.ones(3), np.arange(3))[0] for m in models]
    assert values[0] == pytest.approx(values[1])


@pytest.mark.parametrize("seed", range(4))
def test_patterns_of_rare_columns_give_the_sum_over_rows(seed):
    rng = np.random.default_rng(seed)
    codes = (rng.random((3000, 14)) < rng.choice([0.005, 0.02, 0.99], 14)) * 1
    codes[:, 1] = rng.integers(3, size=3000)
    model = dgm.node_model(pd.DataFrame(codes).add_prefix("x"), "x0", prior=PRIOR)
    merged = marks_of(model["theta"]).regression()
    by_row, used = merged.rebuilt(row_bits=merged.data.row_bits[:0]), []
    for size in (3, 3, 6, 9, 12, 15):
        theta, active = rng.normal(size=merged.size), rng.permutation(merged.size)[:size]
        for _ in range(2):  # the second time, the patterns are known
            (value, gradient), expected = merged.log_likelihood(theta, active), by_row.log_likelihood(theta, active)
            assert value == pytest.approx(expected[0], rel=1e-6, abs=1e-3)
            np.testing.assert_allclose(gradient, expected[1], atol=0.01)
        used.append(merged.scratch.patterns.found[0] > 0)
    assert all(used[:4])


@pytest.mark.parametrize("case", CASES)
def test_row_scores_add_up_to_the_gradient(case):
    _, regression = regression_of(*CASES[case], n=300)
    everything, theta = np.arange(regression.size), np.random.default_rng(3).normal(0, 0.5, regression.size)
    gradient = regression.log_likelihood(theta, everything)[1]
    np.testing.assert_allclose(regression.row_scores(theta, everything).sum(axis=1), gradient, atol=2e-3)
