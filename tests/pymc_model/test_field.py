"""A network as a term of a user's model: its density, its draws, and the step for its weights."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import log_softmax, logsumexp, softmax
from scipy.stats import norm

import pymc_dgm as dgm
from benchmarks.fields import with_hyperpriors
from tests.networks import sample

QUICK = {"chains": 1, "cores": 1, "quiet": True, "random_seed": 0, "compute_convergence_checks": False}
LEVELS = np.array([2, 4, 3])
THRESHOLDS = np.array([[0.4, 9, 9], [0.5, -0.2, -0.6], [-0.3, 0.2, 9]])


def log_pseudo(cells, weights, thresholds, n_levels, centre):
    """Any leading axes of the weights, then rows."""
    pairs, total = list(combinations(range(len(n_levels)), 2)), 0.0
    centred = cells / (n_levels - 1) - centre
    thresholds = np.broadcast_to(thresholds, (len(cells), *thresholds.shape[-2:]))
    for j, m in enumerate(n_levels):
        pull = sum(weights[..., [e]] * centred[:, sum(pair) - j] for e, pair in enumerate(pairs) if j in pair)
        logits = np.pad(thresholds[:, j, : m - 1], ((0, 0), (1, 0))) + pull[..., None] * np.linspace(0, 1, m)
        total = total + log_softmax(logits, axis=-1)[..., np.arange(len(cells)), cells[:, j]]
    return total


def mixed_rows(n, seed=0):
    rows = dgm.MarkovField.dist([2.0, 0.0, -1.5], THRESHOLDS, levels=LEVELS, centre=0.5, size=n)
    return pm.draw(rows, random_seed=seed)


def test_the_density_is_the_stated_one():
    cells, rng = mixed_rows(40), np.random.default_rng(0)
    weights, by_row = rng.normal(size=3), rng.normal(size=(40, 3, 3))
    with pm.Model() as model:
        dgm.MarkovField("rows", weights, by_row, observed=cells, power=0.7)
    expected = 0.7 * log_pseudo(cells, weights, by_row, LEVELS, (cells / (LEVELS - 1)).mean(axis=0))
    np.testing.assert_allclose(model.compile_logp(sum=False)({})[0], expected, rtol=1e-10)


def test_its_draws_follow_the_joint_distribution():
    states = np.array(list(product(*map(range, LEVELS))))
    centred = states / (LEVELS - 1) - 0.5
    energies = np.pad(THRESHOLDS, ((0, 0), (1, 0)))[np.arange(3), states].sum(axis=1)
    energies += 2 * centred[:, 0] * centred[:, 1] - 1.5 * centred[:, 1] * centred[:, 2]
    shares = np.bincount(np.ravel_multi_index(mixed_rows(40_000).T, LEVELS)) / 40_000
    np.testing.assert_allclose(shares, softmax(energies), atol=0.005)


def test_a_network_with_two_modes_gives_each_its_share():
    p, on = 12, np.arange(13)
    rows = pm.draw(dgm.MarkovField.dist(np.full(66, 0.8), 0.1, centre=0.5, size=4000), random_seed=0)
    counts = np.cumsum(np.r_[0, np.log((p - on[:-1]) / on[1:])])
    exact = softmax(counts + 0.1 * on + 0.4 * (on - p / 2) ** 2)
    assert (rows.sum(axis=1) > p / 2).mean() == pytest.approx(exact[7:].sum(), abs=0.05)


def by_quadrature(log_likelihood, inclusion, sigma):
    """The three weights' inclusion, mean and mean square. The grid's first point stands for exactly 0."""
    grid = np.r_[0, np.linspace(-6, 6, 36)]
    points = np.stack(np.meshgrid(grid, grid, grid), axis=-1).reshape(-1, 3)
    prior = np.where(points == 0, 1 - inclusion, inclusion * norm.pdf(points, 0, sigma) * 12 / 35)
    log_masses = log_likelihood(points) + np.log(prior).sum(axis=1)
    return np.array([softmax(log_masses) @ part for part in (points != 0, points, points**2)]), logsumexp(log_masses)


def moments(idata):
    draws = idata.posterior["weights"].values.reshape(-1, 3)
    return np.array([part.mean(axis=0) for part in (draws != 0, draws, draws**2)])


def test_the_step_is_exact_for_two_tables_that_share_their_weights():
    first, second, inclusion, sigma = (
        mixed_rows(40),
        mixed_rows(30, 1),
        np.array([0.3, 0.5, 0.6]),
        np.array([2, 1, 1.5]),
    )
    by_row = THRESHOLDS + np.random.default_rng(0).normal(0, 0.5, (30, 3, 3))
    with pm.Model():
        weights = dgm.SparseWeights("weights", inclusion, sigma)
        dgm.MarkovField("first", weights, THRESHOLDS, observed=first, levels=LEVELS, centre=0.5)
        dgm.MarkovField("second", weights, by_row, observed=second, levels=LEVELS, centre=0.2, power=0.8)
        idata = pm.sample(20_000, tune=50, **QUICK)

    def log_likelihood(points):
        one, other = log_pseudo(first, points, THRESHOLDS, LEVELS, 0.5), log_pseudo(second, points, by_row, LEVELS, 0.2)
        return 0.5 * one.sum(axis=1) + 0.8 * other.sum(axis=1)

    found, exact = moments(idata), by_quadrature(log_likelihood, inclusion, sigma)[0]
    assert 0.15 < exact[0].min() < 0.8
    np.testing.assert_allclose(found[:2], exact[:2], atol=0.02)
    np.testing.assert_allclose(found[2], exact[2], rtol=0.05)


@pytest.mark.long
def test_with_nuts_it_is_exact_for_a_hyperprior_and_a_threshold():
    cells, two = sample(3, 50).to_numpy(), np.full(3, 2)
    with pm.Model():
        weights = dgm.SparseWeights("weights", pm.Beta("share", 2, 2), 2.0, shape=3)
        dgm.MarkovField("rows", weights, pm.Normal("level"), observed=cells, centre=0.3)
        idata = pm.sample(10_000, tune=500, **QUICK)
    patterns, counts = np.unique(cells, axis=0, return_counts=True)
    found, masses, grid = [], [], list(product(np.linspace(0.05, 0.95, 10), np.linspace(-1.2, 1.2, 13)))
    for share, level in grid:
        own = by_quadrature(
            lambda points, level=level: 0.5 * log_pseudo(patterns, points, np.full((3, 1), level), two, 0.3) @ counts,
            share,
            2.0,
        )
        found.append(own[0])
        masses.append(own[1] + np.log(share * (1 - share)) + norm.logpdf(level))
    np.testing.assert_allclose(moments(idata)[:2], np.tensordot(softmax(masses), found, 1)[:2], atol=0.03)
    means = [idata.posterior[name].mean() for name in ("share", "level")]
    np.testing.assert_allclose(means, softmax(masses) @ grid, atol=0.015)


@pytest.mark.parametrize("tune", [0, 100])
def test_strong_edges_are_reached_and_forced_ones_are_kept(tune):
    cells = sample(3, 3000, weight=4.0)
    with pm.Model():
        weights = dgm.SparseWeights("weights", [0.1, 1.0, 0.0], 5.0)
        dgm.MarkovField("rows", weights, 0.0, observed=cells, centre=0.5)
        draws = pm.sample(1500, tune=tune, **QUICK).posterior["weights"].values[0]
    assert draws[-300:, 0].mean() == pytest.approx(4, abs=0.5) and draws[:, 1].all() and not draws[:, 2].any()


def labelled_model(data):
    pairs = [f"{a} - {b}" for a, b in combinations(data.columns, 2)]
    with pm.Model(coords={"row": data.index, "node": data.columns, "pair": pairs}) as model:
        weights = dgm.SparseWeights("weights", pm.Beta("share", 1, 3), 2.0, dims="pair")
        thresholds, cells = pm.Normal("thresholds", 0, 2, dims="node"), pm.Data("cells", data, dims=("row", "node"))
        dgm.MarkovField("rows", weights, thresholds, observed=cells, dims=("row", "node"))
    return model


def test_the_workflow_of_a_copied_model():
    with labelled_model(data := sample(4, 300, weight=2.0)).copy():
        assert pm.sample_prior_predictive(5, random_seed=0).prior_predictive["rows"].shape == (1, 5, 300, 4)
        idata = pm.sample(100, tune=100, **QUICK)
        assert pm.compute_log_likelihood(idata, progressbar=False).log_likelihood["rows"].shape == (1, 100, 300)
        pm.set_data({"cells": data[["x1", "x3", "x2", "x0"]].to_numpy()})
        moved = pm.sample(100, tune=100, **QUICK)
        rows = pm.sample_posterior_predictive(idata, progressbar=False, random_seed=0).posterior_predictive["rows"]
    likely = [(own.posterior["weights"] != 0).mean(("chain", "draw")).to_series() > 0.5 for own in (idata, moved)]
    assert likely[0].index[likely[0]].tolist() == ["x0 - x1", "x1 - x2", "x2 - x3"]
    assert likely[1].index[likely[1]].tolist() == ["x0 - x2", "x0 - x3", "x1 - x2"]
    np.testing.assert_allclose(np.corrcoef(rows.values.reshape(-1, 4).T), data.corr(), atol=0.1)
    assert "log_likelihood" not in idata.sample_stats


@pytest.mark.long
def test_several_processes_give_what_one_does():
    with labelled_model(sample(3, 100)):
        one, two = (pm.sample(30, tune=30, **QUICK | {"chains": 2, "cores": cores}).posterior for cores in (1, 2))
    np.testing.assert_allclose(one["weights"], two["weights"], atol=1e-6)


@pytest.mark.long
def test_a_horseshoe_runs_under_nuts():
    with pm.Model():
        scale = pm.HalfStudentT("scale", 3, 1, shape=6)
        weights = pm.Deterministic("weights", 0.5 * scale * pm.Normal("unit", shape=6))
        dgm.MarkovField("rows", weights, pm.Normal("thresholds", shape=(4, 2)), observed=sample(4, 1500, levels=3))
        found = pm.sample(200, tune=300, **QUICK).posterior["weights"].mean(("chain", "draw"))
    np.testing.assert_allclose(found, [1.5, 0, 0, -1.5, 0, 1.5], atol=0.45)


DATA = sample(3, 60)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observed": DATA.mask(DATA.index.to_series() == 4, axis=0)}, "'x0' is missing in row 5"),
        ({"observed": DATA + 1}, "data - 1"),
        ({"observed": 2 * DATA - 1}, "has -1 in row"),
        ({"observed": DATA.assign(x1="yes")}, "'x1' of observed does not hold numbers"),
        ({"observed": sample(4, 60)}, "4 columns, which make 6 pairs"),
        ({"observed": 2 * DATA, "levels": 2}, "can only be 0 to 1"),
        ({"observed": sample(3, 60, levels=3)}, r"shape \(3, 2\)"),
        ({"thresholds": np.zeros((59, 3))}, "59 rows"),
        ({"weights": np.zeros((3, 3))}, "one entry for each pair"),
        ({"thresholds": pd.Series(0.0, DATA.columns[::-1])}, "different orders"),
        ({"power": 0}, "power"),
        ({"dims": ("row", "backwards")}, "different orders"),
    ],
)
def test_bad_input_is_named(options, message):
    given = {"weights": np.zeros(3), "thresholds": np.zeros(3), "observed": DATA} | options
    with (
        pm.Model(coords={"row": DATA.index, "backwards": DATA.columns[::-1]}),
        pytest.raises(dgm.InputError, match=message),
    ):
        dgm.MarkovField("rows", **given)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda w: dgm.MarkovField("rows", 2 * w, 0.0, observed=DATA), "as it is"),
        (lambda w: dgm.MarkovField("rows", w, w, observed=DATA), "as it is"),
        (lambda w: pm.Normal("other", w.sum(), observed=1.0), "also enters 'other'"),
        (lambda w: pm.Potential("other", -w.sum()), "also enters 'other'"),
        (lambda w: dgm.MarkovField("rows", np.zeros(3), 0.0, shape=(5, 3)), "nothing observed"),
    ],
)
def test_a_model_that_the_step_would_get_wrong_is_refused(build, message):
    with pm.Model():
        build(dgm.SparseWeights("weights", 0.5, shape=3))
        with pytest.raises(dgm.InputError, match=message):
            pm.sample(5, tune=5, **QUICK)


def test_nuts_cannot_take_the_sparse_weights():
    with labelled_model(DATA), pytest.raises(Exception, match="grad"):
        pm.NUTS()


@pytest.mark.parametrize("count", [60, 20])
def test_a_trait_for_each_row_or_small_site_is_warned_of_and_large_sites_are_not(count):
    with pm.Model():
        dgm.MarkovField("a", np.zeros(3), pm.Normal("site", shape=(6, 3))[np.arange(60) % 6], observed=DATA)
        with pytest.warns(dgm.DataWarning, match="'trait' seems to give each row"):
            dgm.MarkovField(
                "b",
                np.zeros(3),
                pm.Normal("trait", shape=count)[np.arange(60) % count, None] + np.zeros(3),
                observed=DATA,
            )


def test_fields_that_share_a_variable_share_their_centre_and_the_order_of_their_columns():
    other = DATA.assign(x1=1 * (DATA.index < 6))
    with pm.Model() as model:
        weights = pm.Deterministic("named", dgm.SparseWeights("weights", 0.5, shape=3))
        dgm.MarkovField("first", weights, 0.0, observed=DATA)
        second = dgm.MarkovField("second", weights, 0.0, observed=other)
        with pytest.raises(dgm.InputError, match="different orders"):
            dgm.MarkovField("third", weights, 0.0, observed=other[["x1", "x0", "x2"]])
        pm.sample(5, tune=5, **QUICK)
    expected = log_pseudo(other.to_numpy(), np.ones(3), np.zeros((3, 1)), np.full(3, 2), DATA.mean().to_numpy())
    assert model.compile_logp([second])({"weights": np.ones(3)}) == pytest.approx(0.5 * expected.sum())


def test_labelled_inclusions_must_follow_the_pairs():
    with pm.Model(coords={"pair": list("abc")}), pytest.raises(dgm.InputError, match="different orders"):
        dgm.SparseWeights("weights", pd.Series(0.5, list("cba")), dims="pair")


def test_a_level_that_nobody_chose_is_warned_of():
    with pm.Model(), pytest.warns(dgm.DataWarning, match="'x2' has levels that nobody chose"):
        dgm.MarkovField("rows", np.zeros(3), 0.0, observed=pd.concat([DATA, DATA.head(1).assign(x2=9)]))


@pytest.mark.long
def test_a_learned_share_of_edges_finds_nothing_in_unrelated_columns():
    cells = np.random.default_rng(0).integers(2, size=(250, 20))
    draws = pm.sample(700, tune=300, model=with_hyperpriors(cells), **QUICK).posterior["weights"]
    assert ((draws != 0).mean(("chain", "draw")) > 0.5).sum() <= 1 and (draws != 0).mean() < 0.1
