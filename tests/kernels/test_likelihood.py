"""The kernels' density and derivatives against the PyMC model's."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy.special import log_softmax

import pymc_dgm as dgm
from pymc_dgm.kernels.indicators import size_odds
from pymc_dgm.model.design import Design
from pymc_dgm.model.network_prior import resolve_prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.pymc_model.marks import marks_of
from pymc_dgm.pymc_model.node import Node, NodeModel
from pymc_dgm.tables.coding import code_table
from tests import exact
from tests.networks import measured, sample

PRIOR = dgm.SpikeSlab(slab_variance=2.0)
ODD_POTTS = dgm.Potts(field=np.cos, coupling=lambda s, t: np.exp(-abs(s - t)))
CASES = {
    "ising": (2, {}),
    "ordinal": ([4, 2, 5, 3, 4, 6], {}),
    "gaps": (3, {"levels": {"x0": [-1, 0, 0.5, 1, 2]}}),
    "scores": ([5, 3, 5, 2, 5, 4], {"scores": {"x0": [0, 1, 2, 6, 7], "x1": [0, 9, 10]}, "covariates": ["x5"]}),
    "scores without the lowest": (3, {"levels": [-1, 0, 1, 2], "scores": {"x0": [0, 3, 4, 9]}}),
    "style in three groups": ([7, 7, 7, 3, 7, 3], {"by": "x5", "response_style": True, "scores": "equal"}),
    "potts": (4, {"family": "potts"}),
    "any potts with a covariate": (3, {"family": ODD_POTTS, "covariates": ["x5"]}),
    "mixed": ([4, 3, 2, 3, 4, 3], {"categorical": ["x0", "x1", "x4"], "covariates": ["x4", "x5"]}),
    "summed out": (
        [4, 3, 2, 4, 4, 3],
        {"gone": 0.2, "categorical": "x1", "covariates": "x4", "by": "x5", "response_style": True},
    ),
    "summed out, potts": (3, {"gone": 0.2, "family": ODD_POTTS}),
    "two groups": (2, {"by": "x5"}),
    "three groups, mixed": ([3, 3, 2, 3, 4, 3], {"by": "x5", "categorical": ["x1"], "covariates": ["x4"]}),
}


def regression_of(levels, options, n=1100):
    options, data = dict(options), sample(6, n, levels=levels)
    data = data.mask((np.random.default_rng(0).random(data.shape) < options.pop("gone", 0)) & (data.columns != "x5"))
    model = dgm.node_model(data, "x0", prior=PRIOR, **options)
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


@pytest.mark.filterwarnings("ignore:A node model holds one imputation")
@pytest.mark.parametrize("missing", ["integrate", "impute"])
def test_rows_where_the_node_is_missing_do_not_count(missing):
    data = sample(3, 500).astype(float)
    holed = pd.concat([data, data.head(70).assign(x0=np.nan)])
    models = [dgm.node_model(table, "x0", prior=PRIOR, missing=missing) for table in (data, holed)]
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


def with_own_terms(regression, rng):
    """Every other neighbour becomes a predictor of the node's own, and each row gets an offset."""
    data, n = regression.data, len(regression.cells)
    moved = np.flatnonzero(data.channel < data.n_channels)[::2]
    column, own = data.column.copy(), rng.normal(size=(len(moved), n)).astype(np.float32)
    column[moved], offsets = np.arange(-len(moved), 0), rng.normal(size=(len(data.basis), n)).astype(np.float32)
    if regression.family.is_discrete:
        rows = {"row_offsets": offsets - offsets[0]}
    else:
        rows = {"row_offsets": offsets[:1], "row_precisions": np.exp(0.2 * offsets[1])}
    return regression.rebuilt(column=column, own=own, scale=np.r_[data.scale, np.full(len(moved), 0.5)], **rows)


@pytest.mark.parametrize("options", [{}, {"scores": {"x0": [0, 1, 5]}}, {"categorical": "x0"}, {"continuous": "x0"}])
def test_own_predictors_and_row_offsets_are_as_the_potential_states(options):
    data, rng = (measured(700) if "continuous" in options else sample(4, 700, levels=3)), np.random.default_rng(0)
    options = options | ({"continuous": "x0:x1"} if "continuous" in options else {})
    parameters = Parameters(code_table(data, **options))
    regression = with_own_terms(Design(parameters, parameters.table.codes).regression(0), rng)
    prior = resolve_prior(PRIOR, parameters.table).for_node(parameters, 0)
    model = NodeModel(parameters, Node(parameters.labels(0), regression, prior, None), reusable=False).model
    (potential,) = model.replace_rvs_by_values([model["pseudolikelihood"]])
    both = model.compile_fn([potential, pt.grad(potential, model.value_vars[1])], mode="FAST_COMPILE")
    theta, everything = rng.normal(0, 0.3, regression.size), np.arange(regression.size)
    for delta in ([1, 1, 1, 1], [1, 0, 1, 0], [1, 0, 0, 0]):
        active, (value, gradient) = regression.coefficients(np.array(delta)), both({"theta": theta, "delta": delta})
        found = regression.log_likelihood(theta, active)
        assert found[0] == pytest.approx(value, rel=1e-6)
        np.testing.assert_allclose(found[1], gradient, atol=2e-3)
    steps = [
        [regression.log_likelihood(theta + sign * step, everything)[1] for step in 0.003 * np.eye(len(theta))]
        for sign in (-1, 1)
    ]
    gradient, information, _, _ = regression.derivatives(theta, everything, everything)
    np.testing.assert_allclose(gradient, regression.log_likelihood(theta, everything)[1], atol=2e-3)
    np.testing.assert_allclose(information, np.subtract(*steps) / 0.006, atol=0.1, rtol=1e-3)
