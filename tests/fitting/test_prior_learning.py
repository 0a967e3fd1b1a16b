"""When the default learns its prior, what that finds, and how it works with everything else."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_dgm as dgm
from benchmarks import dependent_tables, nulls, questionnaires
from benchmarks.tables import scattered
from pymc_dgm.cli import main
from pymc_dgm.learned_prior import learning
from pymc_dgm.report.methods import methods_paragraph
from pymc_dgm.results.result import convergence_of, draws_of
from pymc_dgm.studies import quick_fit
from tests.networks import assert_same, compare, fit, sample
from tests.optional_data import optional

QUIET = {"random_seed": 0, "progressbar": False}
# Two scales of six items, whose partial correlations are all about 0.16.
TRUTH = questionnaires.bridged(np.random.default_rng(0))[0][:12, :12]
IS_EDGE = TRUTH != 0
IS_ABSENT = ~IS_EDGE & ~np.eye(12, dtype=bool)


def answers(n=200, kind="even", seed=0):
    return questionnaires.answers(TRUTH, kind, n, np.random.default_rng(seed))


def pairs_of(result):
    return draws_of(result).prior.pairs


def f1(net):
    is_listed = net.inclusion.to_numpy()[:12, :12] >= 0.5
    return 2 * (is_listed & IS_EDGE).sum() / (is_listed.sum() + IS_EDGE.sum())


@pytest.fixture(scope="module")
def learned():
    return fit(answers())


def test_the_default_finds_the_edges_of_a_questionnaire_that_the_sparse_prior_misses(learned):
    sparse = fit(answers(), prior="sparse")
    assert (learned.prior, sparse.prior) == ("learned", "sparse")
    assert f1(learned) > 0.9 and f1(sparse) < 0.8
    pairs = pairs_of(learned)
    assert pairs.inclusion[IS_EDGE].mean() > 2 * pairs.inclusion[IS_ABSENT].mean() and (pairs.mean[IS_EDGE] > 0).all()


def test_a_sparse_table_gets_the_sparse_priors_very_draws():
    data = sample(10, 600)
    holed = data.mask(np.random.default_rng(0).random(data.shape) < 0.03)
    for table, options in ((data, {}), (holed, {"imputations": 8})):
        net = fit(table, **options)
        assert net.prior == "sparse" and "The sparse prior was used" in repr(net)
        assert_same(net, fit(table, prior=dgm.SpikeSlab(), **options))


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
@pytest.mark.parametrize("name", ["merged_twice", "extreme_responders", "heavy_tails"])
def test_faults_of_the_rows_are_not_taken_for_weak_edges(name):
    data, options, *_ = nulls.DESIGNS[name](np.random.default_rng(0))
    assert fit(data, nodes=[0], **options).prior == "sparse"


@pytest.mark.parametrize("times", [2, 3, 5])
def test_rows_that_were_copied_any_number_of_times_keep_the_sparse_prior(times):
    with pytest.warns(dgm.DataWarning, match=f"{200 * (times - 1)} rows repeat another"):
        assert fit(pd.concat([answers()] * times, ignore_index=True), nodes=[0]).prior == "sparse"


def test_nodes_that_only_share_hubs_are_not_joined():
    data, options, is_edge, _ = nulls.DESIGNS["shared_hubs"](np.random.default_rng(0))
    net = fit(data, **options)
    is_listed = net.inclusion.to_numpy() >= 0.5
    assert net.prior == "learned" and is_listed[is_edge].mean() > 0.9 and is_listed[~is_edge].mean() < 0.05


def test_an_edge_of_the_sign_that_was_not_expected_is_not_called_absent():
    truth = 0.125 * (np.kron(np.eye(2), np.ones((8, 8))) - np.eye(16))
    truth[0, 1] = truth[1, 0] = truth[8, 9] = truth[9, 8] = -0.12
    opposed = []
    for seed in range(4):
        rows = np.random.default_rng(seed).multivariate_normal(np.zeros(16), np.linalg.inv(np.eye(16) - truth), 200)
        pairs = dgm.classify_edges(fit(pd.DataFrame(rows).add_prefix("x"), continuous="*"))
        opposed.append(pairs.set_index(["source", "target"]).loc[[("x0", "x1"), ("x8", "x9")]])
    opposed = pd.concat(opposed)
    assert (opposed.bayes_factor < 0.1).any() and not (opposed.evidence == "absent").any()


def test_the_learned_prior_finds_nothing_in_noise():
    assert fit(sample(20, 500, weight=0), prior="learned").edges().empty


@pytest.mark.parametrize("missing", ["integrate", "impute"])
def test_it_depends_on_neither_the_seed_nor_the_order_nor_the_keying(missing):
    data, rng = answers(300, "skewed"), np.random.default_rng(1)
    data = data.mask(rng.random(data.shape) < 0.05)
    order, signs = rng.permutation(12), rng.choice([-1, 1], 12)
    options = {"nodes": ["x0"], "missing": missing, "imputations": 8 if missing == "impute" else None}
    plain = pairs_of(fit(data, **options))
    turned = pairs_of(fit((data * signs + 4 * (signs < 0)).iloc[::-1, order], random_seed=2, **options))
    chosen = np.ix_(order, order)
    np.testing.assert_allclose(turned.inclusion, plain.inclusion[chosen], atol=0.005)
    np.testing.assert_allclose(turned.mean, (plain.mean * np.outer(signs, signs))[chosen], atol=0.02)
    np.testing.assert_allclose(turned.variance, plain.variance[chosen], rtol=0.03)


def _with_gaps(data):
    return data.mask(np.random.default_rng(2).random(data.shape) < 0.1)


OPTIONS = {
    "missing cells": lambda data: (_with_gaps(data), {}),
    "imputation": lambda data: (_with_gaps(data), {"imputations": 32, "draws": 600}),
    "response style": lambda data: (data, {"response_style": True}),
    "a covariate": lambda data: (data.assign(age=_with_gaps(data.index.to_series() % 37)), {"covariates": "age"}),
    "continuous nodes": lambda data: (data, {"continuous": "x0:x3"}),
    "weights": lambda data: (data, {"row_weights": 1 + data.index % 2}),
    "clusters": lambda data: (data, {"cluster": data.index % 60}),
    "people": lambda data: (data, {"subject": data.index % 25}),
    "Pólya-Gamma": lambda data: ((data > 1).astype(int), {"sampler": "pg"}),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_it_works_with_each_other_option(name):
    data, options = OPTIONS[name](answers(300))
    net = fit(data, **options)
    assert net.prior == "learned" and f1(net) > 0.85


def test_an_unordered_column_learns_no_sign_and_its_labels_play_no_part():
    data = answers(300).assign(x0=lambda rows: rows.x0.clip(1, 3), x6=lambda rows: rows.x6.clip(1, 3))
    relabelled = data.assign(x0=data.x0.map({1: 2, 2: 3, 3: 1}))
    first, second = (pairs_of(fit(own, categorical=["x0", "x6"], nodes="x0")) for own in (data, relabelled))
    assert not first.mean[[0, 6]].any() and first.mean[1, 2] > 0
    assert np.ptp(first.inclusion[0, 1:]) < 1e-12
    np.testing.assert_allclose(second.inclusion, first.inclusion, atol=1e-3)
    np.testing.assert_allclose(second.variance, first.variance, rtol=0.01)


def test_an_edge_far_stronger_than_the_others_is_not_shrunk():
    data = answers(300).astype(float)
    data["twin"] = data.x0 + np.random.default_rng(0).normal(0, 0.1, 300)
    learned, free = (
        fit(data, continuous="*", prior=own).weights.x0.twin for own in ("learned", dgm.SpikeSlab(0.5, 1e6))
    )
    assert learned == pytest.approx(free, rel=0.02)


def test_a_comparison_learns_the_prior_of_its_shared_weights(tmp_path):
    comparison = compare(answers(300), np.arange(300) % 2)
    assert comparison.prior == comparison.network(0).prior == "learned"
    assert comparison.differences().empty and f1(comparison.network(0)) > 0.9
    total = comparison.overall().iloc[-1]
    assert abs(total["mean"]) < total.upper - total.lower
    group = dgm.load(comparison.network(1).save(tmp_path / "group.nc"))
    assert group.edges(0).equals(comparison.network(1).edges(0))


def test_a_temporal_fit_learns_that_arrows_are_rarer_than_edges(tmp_path):
    lags = 0.3 * np.eye(12)
    lags[0, 7] = 0.4
    data = dependent_tables.gaussian_series(lags, np.eye(12) - TRUTH, 25, 14, np.random.default_rng(0))
    result = dgm.fit_temporal(data, "beep", "person", continuous="x*", draws=300, **QUIET)
    arrows = result.edges(0)
    is_loop = arrows.source == arrows.target
    assert result.prior == result.contemporaneous.prior == "learned" and f1(result.contemporaneous) > 0.9
    assert (arrows.prior_inclusion[is_loop] == 0.5).all() and arrows.prior_inclusion[~is_loop].max() < 0.2
    assert result.inclusion.x7.x0 > 0.9 and (arrows.inclusion[~is_loop] >= 0.5).sum() <= 3
    assert dgm.load(result.save(tmp_path / "temporal.nc")).edges(0).equals(arrows)


def test_it_survives_a_checkpoint_and_saving(learned, tmp_path):
    part = fit(answers(), nodes=["x1"], checkpoint=tmp_path / "checkpoint")
    xr.testing.assert_equal(part.directed, learned.directed.isel(node=[1]))
    loaded = dgm.load(fit(answers(), checkpoint=tmp_path / "checkpoint").save(tmp_path / "network.nc"))
    assert_same(loaded, learned)
    assert repr(loaded) == repr(learned)
    with pytest.raises(dgm.CheckpointError, match="whether the prior is the default"):
        fit(answers(), prior="sparse", checkpoint=tmp_path / "checkpoint")


def test_every_output_names_the_prior_and_marks_what_rests_on_it(learned, tmp_path):
    edges = learned.edges(0)
    assert (
        edges.rests_on_prior.equals((edges.inclusion >= 0.5) & (edges.bayes_factor < 1)) and edges.rests_on_prior.any()
    )
    odds = edges.inclusion / (1 - edges.inclusion) * (1 - edges.prior_inclusion) / edges.prior_inclusion
    is_doubtful = edges.inclusion.between(0.1, 0.9)
    np.testing.assert_allclose(edges.bayes_factor[is_doubtful], odds[is_doubtful], rtol=0.15)
    for text in (repr(learned), " ".join(learned.report(tmp_path / "report.html").read_text("utf-8").split())):
        assert "The prior was learned, as the table has many weak edges" in text
        assert "listed only because of the prior" in text
    assert "learned from the data by empirical Bayes" in methods_paragraph(convergence_of(learned), "extremes")
    for table in (learned.summary(), pd.read_csv(learned.to_csv(tmp_path / "edges.csv"))):
        assert table.columns[-1] == "rests_on_prior" and table.rests_on_prior.sum() == edges.rests_on_prior.sum()


@pytest.mark.parametrize(
    ("flags", "prior"), [([], "learned"), (["--prior", "sparse"], "sparse"), (["--inclusion", "0.3"], "given")]
)
@pytest.mark.filterwarnings("ignore:This network seems to have many weak edges")
def test_the_command_line_has_the_same_default(flags, prior, tmp_path):
    answers().to_csv(tmp_path / "table.csv", index=False)
    assert main(["fit", str(tmp_path / "table.csv"), "--out", str(tmp_path / "out"), "--draws", "300", *flags]) == 0
    assert dgm.load(tmp_path / "out/network.nc").prior == prior


def test_a_table_that_is_too_wide_falls_back_and_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(learning, "MOST_NODES", 11)
    net = fit(answers())
    assert net.prior == "sparse" and "too wide" in repr(net) and "too wide" in " ".join(net.notes)
    assert_same(net, fit(answers(), prior="sparse"))
    with pytest.warns(dgm.DataWarning, match="too wide"):
        assert fit(answers(), prior="learned", nodes="x0", checkpoint=tmp_path).prior == "sparse"


@pytest.mark.parametrize("prior", ["default", "sparse"])
def test_the_studies_use_the_fits_own_kind_of_prior(prior, monkeypatch):
    net, used, real = fit(answers(), prior=prior), [], quick_fit.learn_prior

    def spy(*arguments):
        used.append(real(*arguments))
        return used[-1]

    monkeypatch.setattr(quick_fit, "learn_prior", spy)
    dgm.stability(net, "strength", subsamples=1, **QUIET)
    dgm.sample_size(net, [100], tables=2, **QUIET)
    assert len(used) == 12 and {own.pairs is not None for own, _ in used} == {prior == "default"}
    if prior == "default":  # Each subsample learns from its own rows alone.
        assert max(np.abs(own.pairs.inclusion - pairs_of(net).inclusion).max() for own, _ in used[:10]) > 0.05


def test_other_priors_keep_the_learned_order_of_the_pairs(learned):
    table = dgm.prior_sensitivity(learned, [1, 4], inclusion=[0.1], progressbar=False)
    own, wider = (table[(table.factor == factor) & table.prior_inclusion.isna()] for factor in (1, 4))
    rarer = table[table.prior_inclusion == 0.1]
    assert max(rarer.inclusion.sum(), wider.inclusion.sum()) < own.inclusion.sum()
    assert (rarer.inclusion >= 0.5).sum() > (fit(answers(), prior=dgm.SpikeSlab(0.1)).inclusion >= 0.5).sum().sum() / 2


@pytest.mark.parametrize(("n_edges", "size"), [(95, 0.5), (19, 1.2)])
def test_with_a_given_slab_one_probability_is_learned(n_edges, size):
    rng = np.random.default_rng(0)
    data = dgm.simulate(scattered(20, rng.normal(0, size, n_edges), rng), 4000, random_seed=rng, sweeps=40)
    net = fit(data, prior=dgm.SpikeSlab(slab_variance=size**2, learn_inclusion=True), nodes=["x0"])
    assert net.slab_variance == size**2 and "prior probability of" in net.notes[-1]
    assert net.edges(0).prior_inclusion.unique() == pytest.approx([n_edges / 190], rel=0.25)


def test_the_default_finds_more_of_many_weak_edges_that_form_no_scales():
    net = fit(optional("data/simulated/dense_n1000_s0.csv"), draws=1000)
    assert dgm.edge_f1(net, np.loadtxt(optional("data/simulated/dense_n1000_s0_theta.csv"), delimiter=",")) >= 0.74


@pytest.mark.long
def test_it_runs_on_all_items_of_16pf():
    net = fit(optional("data/16pf_imputed.csv"), nodes=["A1"])
    edges = net.edges(0).set_index("target")
    assert net.prior == "learned" and net.converged
    assert edges.prior_inclusion.filter(regex="^A").mean() > 2 * edges.prior_inclusion.filter(regex="^B").mean()
