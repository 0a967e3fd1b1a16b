"""Weights, clusters and people, against answers that are worked out another way."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_expit, logsumexp

import pymc_dgm as dgm
from benchmarks import dependent_tables as draw
from tests.networks import assert_same, chain, changed, compare, fit

FLAT = {"prior": dgm.SpikeSlab(inclusion=1.0, slab_variance=1e4), "nodes": "x0", "draws": 2000}
TRIPLE = np.array([[-1, 1.2, 0.5], [1.2, -1, 0], [0.5, 0, -0.3]])


def own_weights(net):
    own = net.directed.sel(node="x0", neighbor=["x1", "x2"])
    return own["mean"].to_numpy(), own.sd.to_numpy()


def logistic_sandwich(data, weights, units):
    x, b = np.c_[np.ones(len(data)), data[["x1", "x2"]]], np.zeros(3)
    for _ in range(20):
        chance = expit(x @ b)
        bread = np.linalg.inv(x.T * (weights * chance * (1 - chance)) @ x)
        scores = x * (weights * (data.x0.to_numpy() - chance))[:, None]
        b += bread @ scores.sum(axis=0)
    influence = pd.DataFrame(scores @ bread).groupby(units).sum().to_numpy()
    return b[1:], np.sqrt((influence**2).sum(axis=0))[1:], np.sqrt(bread.diagonal())[1:]


def test_each_edge_is_as_wide_as_its_own_sandwich():
    data = draw.clustered(TRIPLE, np.array([0.6, 0.6, 0]), np.random.default_rng(0), 300, 20)
    mode, errors, plain = logistic_sandwich(data, np.ones(len(data)), data.school)
    assert errors[0] > 1.7 * plain[0] and errors[1] < 1.15 * plain[1]
    means, deviations = own_weights(fit(data, cluster="school", **FLAT))
    assert means == pytest.approx(mode, abs=0.01)
    assert deviations == pytest.approx(np.maximum(errors, plain), rel=0.06)


def test_weights_that_go_with_the_answers_widen_their_edges():
    data = draw.undersampled(TRIPLE - 2 * np.eye(3), np.random.default_rng(0), 30_000)
    kish = data.weight.to_numpy() * data.weight.sum() / (data.weight**2).sum()
    mode, errors, plain = logistic_sandwich(data, kish, data.index)
    assert (errors > 1.2 * plain).all()
    means, deviations = own_weights(fit(data, row_weights="weight", **FLAT))
    assert means == pytest.approx(mode, abs=0.03) and deviations == pytest.approx(errors, rel=0.1)


def test_two_rare_symptoms_of_heavy_rows_are_no_edge_for_never_meeting():
    data = pd.DataFrame(0, range(3000), ["x0", "x1"]).assign(weight=np.where(np.arange(3000) < 60, 8, 1))
    data.loc[:29, "x0"], data.loc[30:59, "x1"] = 1, 1
    assert fit(data, row_weights="weight").edges(0).bayes_factor[0] < 10


@pytest.mark.parametrize("option", ["cluster", "subject"])
def test_polya_gamma_agrees(option):
    data = draw.repeated(TRIPLE, 40, 20, np.random.default_rng(0), levels=2)
    both = [own_weights(fit(data, sampler=sampler, **{option: "person"}, **FLAT)) for sampler in ("mala", "pg")]
    np.testing.assert_allclose(*both, atol=0.02)


def test_copies_of_a_row_count_once_as_a_cluster():
    data = draw.clustered(TRIPLE, np.zeros(3), np.random.default_rng(0), 600, 1)
    once = own_weights(fit(data, exclude="school", **FLAT))
    copied = own_weights(fit(data.assign(n=5), cluster="school", frequencies="n", **FLAT))
    np.testing.assert_allclose(copied, once, rtol=0.08)


def test_pairing_narrows_a_difference_and_widens_what_is_shared():
    data = draw.two_waves(chain(4), changed(chain(4), 0, 1, 0), np.random.default_rng(0), 1500, 0.97)
    options = {"by": "wave", "difference_inclusion": 0.99}
    paired, apart = compare(data, cluster="person", **options), compare(data.drop(columns="person"), **options)
    widths = [own.differences(0).set_index(["source", "target"]).eval("upper - lower") for own in (paired, apart)]
    assert (widths[0] / widths[1]).max() < 1 and (widths[0] / widths[1])["x2", "x3"] < 0.75
    totals = [own.overall().iloc[-1] for own in (paired, apart)]
    assert totals[0].lower < 1.5 < totals[0].upper
    assert totals[0].upper - totals[0].lower < 0.9 * (totals[1].upper - totals[1].lower)
    assert "the comparison is paired" in repr(paired)


def predictors(data):
    others = data[["x1", "x2"]]
    means = others.groupby(data.person).transform("mean")
    return np.c_[np.ones(len(data)), others, (means - means.mean()) / means.std(ddof=0)]


def test_two_rows_a_person_match_a_likelihood_summed_on_a_grid():
    data = draw.repeated(TRIPLE, 1500, 2, np.random.default_rng(0), levels=2)
    x, signs, grid = predictors(data), 2 * data.x0.to_numpy() - 1, np.linspace(-6, 6, 61)

    def loss(b):
        rows = log_expit(signs * (x @ b[1:] + b[0] * grid[:, None]))
        return -logsumexp(rows.reshape(len(grid), -1, 2).sum(axis=2) - grid[:, None] ** 2 / 2, axis=0).sum()

    mode, steps = minimize(loss, np.r_[1.0, np.zeros(5)]).x, 1e-3 * np.eye(6)
    bends = [
        [loss(mode + a + b) - loss(mode + a - b) - loss(mode - a + b) + loss(mode - a - b) for a in steps]
        for b in steps
    ]
    means, deviations = own_weights(fit(data, subject="person", **FLAT))
    assert means == pytest.approx(mode[2:4], abs=0.02)
    assert deviations == pytest.approx(np.sqrt(np.linalg.inv(np.array(bends) / 4e-6).diagonal()[2:4]), rel=0.07)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The table has only 19")
def test_people_match_nuts_on_the_full_random_intercept_model():
    data = draw.repeated(TRIPLE, 19, 25, np.random.default_rng(0), levels=2)
    with pm.Model():
        b, levels = pm.Normal("b", 0, 5, shape=5), pm.HalfNormal("spread", 5) * pm.Normal("z", shape=19)
        pm.Bernoulli("x0", logit_p=predictors(data) @ b + levels[data.person.to_numpy()], observed=data.x0)
        options = {"chains": 1, "progressbar": False, "random_seed": 0, "compute_convergence_checks": False}
        exact = pm.sample(1500, tune=500, target_accept=0.9, **options).posterior["b"].to_numpy()[0, :, 1:3]
    means, deviations = own_weights(fit(data, subject="person", **FLAT))
    assert means == pytest.approx(exact.mean(axis=0), abs=0.05)
    assert deviations == pytest.approx(exact.std(axis=0), rel=0.1)


def test_continuous_nodes_have_their_partial_correlation_within_people():
    precision = np.array([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 1]])
    data = draw.gaussian_series(np.zeros((3, 3)), precision, 2000, 2, np.random.default_rng(0)).drop(columns="beep")
    edges = fit(data, subject="person", continuous="x*").edges(scale="standardized")
    assert edges[["source", "target"]].to_numpy().tolist() == [["x0", "x1"]]
    assert edges.weight[0] == pytest.approx(0.5, abs=0.04)


@pytest.fixture(scope="module")
def gappy():
    rng = np.random.default_rng(0)
    data = draw.repeated(2.5 * chain(4), 40, 25, rng).assign(age=rng.normal(size=1000))
    return data.mask((rng.random(data.shape) < 0.1) & (data.columns != "person")).assign(arm=lambda d: d.person % 2)


@pytest.mark.parametrize(
    "options",
    [
        {"subject": "person"},
        {"subject": "person", "response_style": True},
        {"cluster": "person", "categorical": "x3"},
        {"cluster": "person", "row_weights": np.resize([1, 3], 1000), "imputations": 8, "covariates": None},
    ],
)
def test_it_works_with_the_other_options_and_survives_saving(options, gappy, tmp_path):
    options = {"columns": "x*", "covariates": "age", "checkpoint": tmp_path / "checkpoint"} | options
    fit(gappy, nodes="x1", **options)
    net = fit(gappy, **options)
    assert {("x0", "x1"), ("x1", "x2"), ("x2", "x3")} <= set(zip(net.edges().source, net.edges().target, strict=True))
    assert_same(net, fit(gappy, **options | {"checkpoint": None}))
    loaded = dgm.load(net.save(tmp_path / "network.nc"))
    assert loaded.edges(scale="standardized").equals(net.edges(scale="standardized")) and repr(loaded) == repr(net)
    with pytest.raises(dgm.CheckpointError, match="clusters or people"):
        fit(gappy.assign(person=gappy.person // 2).drop(columns="arm"), **options)


def test_groups_can_be_compared_within_people(gappy):
    comparison = compare(gappy, "arm", subject="person", columns="x*")
    total = comparison.overall(scale="standardized").iloc[-1]
    assert comparison.differences().empty and abs(total["mean"]) < total.upper - total.lower < 0.6
    assert len(comparison.network(0).edges()) == 3


def test_the_node_model_states_the_corrected_likelihood():
    data = draw.repeated(TRIPLE, 50, 10, np.random.default_rng(0), levels=2)
    model = dgm.node_model(data, "x0", subject="person", prior=FLAT["prior"])
    logp = model.compile_logp()
    mode = minimize(lambda theta: -logp({"delta": np.ones(3, int), "theta": theta}), np.zeros(3)).x
    assert mode[1:] == pytest.approx(own_weights(fit(data, subject="person", **FLAT))[0], abs=0.03)
