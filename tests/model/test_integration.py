"""Missing cells that are summed out, against sums by enumeration and against imputation."""

from itertools import product

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import expit, logsumexp
from scipy.stats import norm

import pymc_dgm as dgm
from pymc_dgm.model.integration import IntegratedDesign, pilot_networks
from pymc_dgm.model.joint import as_sparse
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.pymc_model.marks import marks_of
from pymc_dgm.tables.coding import code_table
from tests.networks import assert_same, chain, compare, fit, grouped, measured, sample

TREE = np.zeros((6, 6))
TREE[[0, 0, 1, 1, 3], [1, 2, 3, 4, 5]] = [3, -2, 2.5, 1.5, -3]
TREE += TREE.T


def holed(data, share, seed=0):
    return data.mask(np.random.default_rng(seed).random(data.shape) < share)


def under(data, theta, fields, **options):
    """The design whose pilot is the truth, and each node's true θ."""
    parameters = Parameters(code_table(data, scores="equal", **options))
    thetas = [np.r_[row[:node], fields[node], row[node + 1 :]] for node, row in enumerate(theta)]
    return IntegratedDesign(parameters, parameters, pilot_networks(parameters, list(map(as_sparse, thetas)))), thetas


@pytest.mark.parametrize("node", [0, 1, 5])
def test_on_a_tree_the_likelihood_is_the_sum_over_the_missing_cells(node):
    levels = [3, 2, 4, 3, 2, 2]
    fields = [-np.linspace(0, 1, m)[1:] * total / 2 for m, total in zip(levels, TREE.sum(axis=1), strict=True)]
    data = holed(dgm.simulate(TREE, 200, levels=levels, thresholds=fields, random_seed=0, sweeps=30), 0.23)
    design, thetas = under(data, TREE, fields)
    states = np.array(list(product(*map(range, levels))))
    scores = states / (np.array(levels) - 1)
    energy = (scores @ TREE * scores).sum(axis=1) / 2 + sum(np.r_[0, own][states[:, j]] for j, own in enumerate(fields))
    expected = 0.0
    for row in data.dropna(subset=f"x{node}").to_numpy():
        agrees = (states == row) | np.isnan(row)
        expected += logsumexp(energy[agrees.all(axis=1)]) - logsumexp(energy[np.delete(agrees, node, 1).all(axis=1)])
    found = design.regression(node).log_likelihood(thetas[node], np.arange(len(thetas[node])))[0]
    assert found == pytest.approx(expected, abs=0.01)


def test_on_a_tree_of_continuous_nodes_it_is_the_normal_conditional():
    covariance = np.linalg.inv(np.eye(6) - TREE / 7)
    correlation = covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2))
    data = holed(pd.DataFrame(np.random.default_rng(0).multivariate_normal(np.zeros(6), correlation, 200)), 0.2)
    data, precision = (data - data.mean()) / data.std(ddof=0), np.linalg.inv(correlation).round(12)
    design, thetas = under(data, -precision, [[0, own - 1] for own in precision.diagonal()], continuous="*")
    expected = 0.0
    for row in data.dropna(subset=[0]).to_numpy():
        known = 1 + np.flatnonzero(~np.isnan(row[1:]))
        slopes = np.linalg.solve(correlation[np.ix_(known, known)], correlation[known, 0])
        expected += norm.logpdf(row[0], slopes @ row[known], np.sqrt(1 - slopes @ correlation[known, 0]))
    assert design.regression(0).log_likelihood(thetas[0], np.arange(7))[0] == pytest.approx(expected, abs=0.01)


def test_a_nodes_answers_do_not_leak_into_its_predictors():
    data, fields = holed(sample(5, 400, weight=2), 0.24), chain(5, 2).diagonal()[:, None]
    shuffled = data.copy()
    shuffled.loc[data.x2.notna(), "x2"] = np.random.default_rng(0).permutation(data.x2.dropna())
    first, second = (under(rows, chain(5, 2), fields)[0].regression(2).data for rows in (data, shuffled))
    np.testing.assert_allclose(*(own.predictors(own.column) * own.weights for own in (first, second)), atol=1e-6)
    np.testing.assert_allclose(first.row_offsets, second.row_offsets, atol=1e-6)


def test_a_node_of_a_wide_table_has_few_columns_of_its_own():
    model = dgm.node_model(holed(sample(120, 300, weight=2), 0.2), "x60")
    assert 2 <= len(marks_of(model["theta"]).regression().data.own) <= 12


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (lambda: sample(5, 1500, levels=[2, 4, 3, 5, 3], weight=2.5), {"categorical": "x2", "scores": "equal"}),
        (lambda: measured(1500), {"continuous": "x0:x1", "row_weights": 1 + np.arange(1500) % 3}),
    ],
)
def test_it_agrees_with_imputation(data, options):
    rows = holed(data(), 0.2)
    summed, imputed = (
        fit(rows, **options, **how).edges(0.9).set_index(["source", "target"]) for how in ({}, {"imputations": 24})
    )
    widths = (imputed.upper - imputed.lower)[summed.index]
    assert ((summed.weight - imputed.weight).abs() / widths).max(skipna=False) < 0.15
    np.testing.assert_allclose((summed.upper - summed.lower) / widths, 1, atol=0.2)


def test_seeds_nodes_and_samplers_share_one_posterior():
    data = holed(sample(5, 300), 0.2)
    net = fit(data, draws=2000)
    assert "summed out" in net.notes[0] and "imputations" not in repr(net) and "filled" not in repr(net)
    for options in ({"random_seed": 2}, {"sampler": "pg"}):
        other = fit(data, draws=2000, **options)
        assert other.slab_variance == net.slab_variance
        np.testing.assert_allclose(other.inclusion, net.inclusion, atol=0.03)
        np.testing.assert_allclose(other.weights, net.weights, atol=0.05)
    assert fit(data, draws=2000, nodes="x3").directed.equals(net.directed.isel(node=[3]))


@pytest.mark.long
def test_a_node_model_has_that_posterior_too():
    data = holed(sample(4, 300), 0.2)
    with dgm.node_model(data, "x1"):
        idata = pm.sample(1500, tune=200, chains=1, random_seed=0, progressbar=False, compute_convergence_checks=False)
    expected = fit(data, nodes="x1", draws=2000).directed["mean"][0]
    np.testing.assert_allclose(idata.posterior["weight"].mean(("chain", "draw")), expected, atol=0.06)


def test_giving_imputations_imputes():
    data = holed(sample(3, 300), 0.05)
    assert_same(net := fit(data, imputations=4), fit(data, missing="impute", imputations=4))
    assert "imputed from the network" in net.notes[0]
    assert "with 4 imputations" in repr(compare(data, np.arange(300) % 2, imputations=4))


def test_each_group_has_its_own_pilot():
    data = grouped([chain(4, 2), -chain(4, 2)], 1200)
    rows = holed(data.drop(columns="group"), 0.24)
    summed, imputed = (compare(rows, data.group, **how).differences() for how in ({}, {"imputations": 24}))
    assert len(summed) == 3
    np.testing.assert_allclose(
        summed[["difference", "lower", "upper"]], imputed[["difference", "lower", "upper"]], atol=0.2
    )


def test_a_pair_is_as_doubtful_as_its_shared_rows_leave_it():
    data = sample(4, 2000).astype(float)
    data.loc[100:1049, "x1"] = data.loc[1050:, "x2"] = np.nan
    with pytest.warns(dgm.DataWarning, match="Few rows have both"):
        nets = [fit(rows, prior=dgm.SpikeSlab(1.0, 4.0)) for rows in (data, data[:100])]
    widths = [net.directed["sd"].sel(node="x1", neighbor="x2") for net in nets]
    assert 0.75 < widths[0] / widths[1] < 1.1


def confounded(n, rng):
    age, site = rng.normal(size=n), rng.integers(3, size=n)
    answers = pd.DataFrame(1 * (rng.random((n, 6)) < expit(1.5 * age + 1.5 * (site == 1) - 0.5)[:, None]))
    covariates = pd.DataFrame({"age": 40 + 10 * age, "site": np.array(list("abc"))[site]})
    return answers.add_prefix("x").join(holed(covariates, 0.3))


def test_a_covariate_with_missing_cells_is_still_adjusted_for(tmp_path):
    data, options = confounded(5000, np.random.default_rng(0)), {"covariates": ["age", "site"]}
    assert len(fit(data.fillna({"age": 40, "site": "a"}), **options).edges()) > 5
    net = dgm.load(fit(data, checkpoint=tmp_path / "kept", **options).save(tmp_path / "n.nc"))
    assert net.edges().empty and net.columns.missing["age"] == data.age.isna().sum()
    effects = net.idata.posterior["covariate"].mean(("chain", "draw")).to_series()
    assert effects.filter(like="age").mean() == pytest.approx(1.5, abs=0.1)
    assert "Covariate 'site' is missing in" in repr(net)
    (tmp_path / "kept/node-2.npz").unlink()
    assert_same(fit(data, checkpoint=tmp_path / "kept", **options), net)
    drawn = dgm.simulate(net, 2000, sweeps=5, random_seed=0)
    assert drawn.age.std() == pytest.approx(10, rel=0.1) and drawn.site.value_counts().max() < 800


def test_such_a_covariate_in_a_comparison_and_under_other_priors():
    data, options = confounded(800, np.random.default_rng(1)), {"covariates": ["age", "site"]}
    assert compare(data, np.arange(800) % 2, **options).differences().empty
    assert fit(data, prior=dgm.SpikeSlab(np.full((6, 6), 0.1)), **options).edges().empty
    with pytest.warns(dgm.DataWarning, match="'age' is missing in .* set to its mean"):
        fit(data, family="potts", nodes="x0", **options)


@pytest.mark.parametrize(
    ("weight", "share", "message"), [(1.5, 0.6, "More than half of the cells"), (5, 0.35, "'x0'–'x1'.*very closely")]
)
def test_it_warns_where_it_stops_being_accurate(weight, share, message):
    data = holed(sample(3, 1000, weight=weight), share)
    with pytest.warns(dgm.DataWarning, match=message):
        dgm.check(data)
    if share < 0.5:
        dgm.check(data, missing="impute")
    else:
        with pytest.warns(dgm.DataWarning, match="some edges may be false.$"):
            dgm.check(data, missing="impute")
    dgm.check(holed(sample(3, 1000, weight=weight), 0.2))
