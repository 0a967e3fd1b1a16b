from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pymc_dgm as dgm
from tests.networks import chain, fit, sample

NEW = sample(6, 3000, seed=5)


def true_probability(node):
    row = chain(6)[node]
    return expit(NEW.to_numpy() @ np.where(np.arange(6) == node, 0, row) + row[node])


def test_predictions_average_the_draws(binary_net):
    theta = binary_net.node("x2", sparsified=True).posterior.theta.values.reshape(-1, 6)
    draws = expit(theta @ NEW.assign(x2=1).to_numpy().T)
    found = dgm.predict(binary_net, "x2", NEW.drop(columns="x2").iloc[:, ::-1], draws=1200)
    np.testing.assert_allclose(found["probability"][1], draws.mean(axis=0), atol=1e-5)
    np.testing.assert_allclose(found["upper"][1], np.quantile(draws, 0.975, axis=0), atol=1e-5)


def test_scores_are_near_those_of_the_true_model(binary_net):
    truth = np.array([np.where(NEW[f"x{j}"], true_probability(j), 1 - true_probability(j)) for j in range(6)])
    held_out, quality = dgm.pseudo_log_likelihood(binary_net, NEW), dgm.predictability(binary_net, NEW)
    np.testing.assert_allclose(held_out.log_likelihood, np.log(truth).sum(axis=1), rtol=0.01)
    np.testing.assert_allclose(quality.accuracy, np.heaviside(truth - 0.5, 0.5).mean(axis=1), atol=0.02)
    np.testing.assert_allclose(quality.r2, 1 - held_out.log_likelihood / held_out.baseline, atol=0.005)


@pytest.mark.long
def test_imputed_neighbours_do_not_give_the_answer_away(binary_net):
    scores = dgm.pseudo_log_likelihood(binary_net, NEW.assign(x1=np.nan))
    assert scores.rows["x1"] == 0
    # Without x1, x0 has only its faint link to x2 left, worth under 0.01 a row.
    assert (scores.log_likelihood - scores.baseline)["x0"] / 3000 < 0.01


def test_every_kind_of_network_predicts(any_net):
    quality = dgm.predictability(any_net)
    assert (quality.r2 > -0.01).all() and ((quality.r2 > 0.05) == (any_net.inclusion.sum() > 0.5)).all()
    for name in quality.index:
        found = dgm.predict(any_net, name, draws=50)["probability"]
        counts = np.array(any_net.columns.counts[name].split(","), float)
        np.testing.assert_allclose(found.mean(), counts / counts.sum(), atol=0.02)


def test_bad_new_rows_are_named(binary_net):
    with pytest.raises(dgm.InputError, match=r"lack 'x3'"):
        dgm.predict(binary_net, "x0", NEW.drop(columns="x3"))
    with pytest.raises(dgm.InputError, match="'x3' has 7"):
        dgm.predict(binary_net, "x0", NEW.assign(x3=7))


def enumerated(theta, row, node):
    """P(node = 1 | the row's other known cells) under a true network."""
    free = sorted({node, *np.flatnonzero(np.isnan(row))})
    states = np.tile(row, (2 ** len(free), 1))
    states[:, free] = list(product([0, 1], repeat=len(free)))
    weights = np.exp(np.einsum("si,ij,sj->s", states, np.triu(theta), states))
    return weights @ states[:, node] / weights.sum()


@pytest.mark.parametrize("gone", [[1], [1, 3], [0, 1, 3, 4], list(range(1, 14))], ids=["one", "two", "four", "sampled"])
def test_missing_neighbours_are_averaged_over(gone):
    theta = chain(16, 3.0)
    net, rows = fit(dgm.simulate(theta, 20_000, random_seed=0, sweeps=60)), sample(16, 40).astype(float)
    rows.iloc[:, gone] = np.nan
    found = dgm.predict(net, "x2", pd.concat([rows, rows]))
    truth = [enumerated(theta, row, 2) for row in rows.to_numpy()]
    np.testing.assert_allclose(found["probability"][1], truth * 2, atol=0.02)
    np.testing.assert_allclose(found[:40], found[40:], atol=1e-6)
    if 2 not in gone:
        score = np.log(np.where(rows.x2, truth, 1 - np.array(truth)))
        one_by_one = [dgm.pseudo_log_likelihood(net, rows[k : k + 1]).log_likelihood["x2"] for k in range(4)]
        np.testing.assert_allclose(np.exp(one_by_one), np.exp(score[:4]), atol=0.02)


def test_averages_over_mixed_columns_are_the_simulated_shares(mixed_net):
    # Each seed simulates from one posterior draw, and a prediction averages over them.
    rows = pd.concat([dgm.simulate(mixed_net, 500, random_seed=k, sweeps=30) for k in range(60)], ignore_index=True)
    names, first = list(rows), rows.iloc[:, 0]
    asked = pd.DataFrame({name: [np.nan] * 2 for name in names}).assign(**{names[0]: [0, 1], "age": 40})
    for name in names[1:4]:
        shares = pd.crosstab(first, rows[name], normalize="index")
        np.testing.assert_allclose(dgm.predict(mixed_net, name, asked)["probability"], shares, atol=0.05)


def test_a_fit_of_some_nodes_averages_over_margins(binary_data):
    net = fit(binary_data, nodes=["x0"])
    known = [dgm.predict(net, "x0", NEW[:1].assign(x1=value))["probability"][1].item() for value in (0, 1, np.nan)]
    assert known[2] == pytest.approx(np.average(known[:2], weights=np.bincount(binary_data.x1)), abs=0.002)


def test_a_covariates_missing_code_is_no_value(tmp_path):
    data = sample(3).assign(age=np.arange(400) % 50 + 20)
    net = dgm.load(fit(data, covariates="age", na_values=-99).save(tmp_path / "n.nc"))
    with pytest.warns(dgm.DataWarning, match="'age' is missing in some of the new rows"):
        found = dgm.predict(net, "x0", data.iloc[[0, 0]].assign(age=[data.age.mean(), -99]))
    np.testing.assert_allclose(*found.to_numpy(), atol=1e-5)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(400),
        pd.Index([f"p{k}" for k in range(400)], name="id"),
        pd.date_range("2020-03-01", periods=400, tz="Europe/Paris"),
        pd.period_range("2020-03", periods=400, freq="M"),
        pd.MultiIndex.from_product([["a", "b"], np.arange(200) / 2], names=["site", None]),
    ],
)
def test_fitted_rows_keep_their_labels(index, tmp_path):
    data = sample(3).set_axis(index).sort_values("x1").iloc[20:]
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    net = dgm.load(fit(data, missing="drop").save(tmp_path / "n.nc"))
    pd.testing.assert_frame_equal(dgm.predict(net, "x0"), dgm.predict(net, "x0", data.dropna()))


def test_the_figures_of_mgm_are_those_of_a_plain_regression_and_a_cross_table():
    data = sample(3, 4000, levels=[5, 5, 2], weight=6)
    net = fit(data)
    found = dgm.predictability(net)
    explained = data.groupby("x1").x0.transform("mean").var() / data.x0.var()
    assert found.explained_variance["x0"] == pytest.approx(explained, abs=0.01) and found.r2["x0"] < 0.7 * explained
    assert found.rmse["x0"] == pytest.approx(np.sqrt(1 - explained), abs=0.01)
    right, commonest = pd.crosstab(data.x1, data.x2).max(axis=1).sum(), data.x2.value_counts().max()
    assert found.normalized_accuracy["x2"] == pytest.approx((right - commonest) / (4000 - commonest), abs=0.01)
    ax = dgm.plot_network(net, predictability=True)
    filled = [(ring.theta2 - ring.theta1) / 360 for ring in ax.patches[1::2]]
    assert filled == pytest.approx([*found.explained_variance[:2], found.normalized_accuracy["x2"]])
    assert "R² of a scale, or normalized accuracy" in [text.get_text() for text in ax.get_legend().texts]


def test_an_unordered_node_has_no_explained_variance(mixed_net):
    found = dgm.predictability(mixed_net)
    assert list(found.index[found.explained_variance.isna()]) == ["a/b"] and found.normalized_accuracy.notna().all()
