"""Learned scores, from the table to the result."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pymc_dgm as dgm
from benchmarks.tables import spaced
from pymc_dgm.fitting import preparation
from pymc_dgm.sampling.scores import _SPREADS, GapEvidence, learn_gaps
from tests import exact
from tests.networks import assert_same, chain, compare, fit, sample

SCORES = np.array([[0, 0.55, 0.75, 0.9, 1]] * 4 + [[0, 0.1, 0.2, 0.5, 1], [0, 0.25, 0.5, 0.75, 1]])


@pytest.fixture(scope="module")
def uneven():
    return spaced(chain(6, 4), SCORES, 2500, np.random.default_rng(0))


@pytest.fixture(scope="module")
def net(uneven):
    return fit(uneven)


def scores_of(data, **options):
    return fit(data, nodes=[0], **options).scores


def test_the_true_scores_and_weights_are_found(net):
    np.testing.assert_allclose(net.scores, SCORES, atol=0.09)
    edges = net.edges()
    assert len(edges) == 5 and ((edges.weight.abs() - 4).abs() < edges.upper - edges.lower).all()
    assert "not equally spaced" in repr(net)


def test_equal_spacing_gives_the_draws_of_equal_scores():
    data = sample(6, 800, weight=3, levels=[5, 5, 5, 3, 3, 2])
    assert_same(learned := fit(data), fit(data, scores="equal"))
    assert learned.scores.loc["x3"].tolist()[:3] == [0, 0.5, 1]


def test_equal_scores_and_potts_learn_nothing(uneven):
    assert (scores_of(uneven, scores="equal") == np.linspace(0, 1, 5)).all(axis=None)
    assert scores_of(uneven, family="potts").empty


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning")
@pytest.mark.parametrize("missing", ["integrate", "impute", "marginal"])
def test_scores_depend_on_neither_the_seed_nor_the_nodes(missing, uneven):
    data = uneven.mask(np.random.default_rng(0).random(uneven.shape) < 0.15)
    options = {"missing": missing} | ({"imputations": 2} if missing == "impute" else {})
    first, second = (fit(data, nodes=[seed], random_seed=seed, **options).scores for seed in (0, 3))
    assert first.equals(second)
    np.testing.assert_allclose(first, SCORES, atol=0.11)


def test_reverse_scoring_mirrors_the_scores_and_the_order_of_columns_is_immaterial(uneven, net):
    found = scores_of(uneven.assign(x0=4 - uneven.x0, x3=9 - uneven.x3).iloc[:, ::-1]).loc[net.scores.index]
    found.loc[["x0", "x3"]] = 1 - found.loc[["x0", "x3"]].to_numpy()[:, ::-1]
    np.testing.assert_allclose(found, net.scores, atol=0.005)


def test_columns_of_different_lengths_and_unchosen_levels(uneven):
    merged = uneven.assign(x1=uneven.x1.clip(upper=2), x2=1 * (uneven.x2 > 0), x4=uneven.x4.replace(1, 0))
    found = scores_of(merged)
    assert found.notna().sum(axis=1).tolist() == [5, 3, 2, 5, 4, 5] and np.isnan(found.loc["x4", 1])
    assert found.loc["x1", 1] == pytest.approx(0.55 / 0.88, abs=0.1)
    assert found.loc["x4", 3] == pytest.approx(0.47, abs=0.1)
    assert scores_of(merged, scores=found).equals(found)


def test_rows_count_by_their_weights(uneven, net):
    other = sample(6, 2500, weight=4, levels=5)
    found = scores_of(pd.concat([uneven, other]), row_weights=np.repeat([1, 1e-4], 2500))
    np.testing.assert_allclose(found, net.scores, atol=0.01)


def test_groups_share_their_scores(uneven, net):
    comparison = compare(uneven, np.arange(2500) % 2)
    np.testing.assert_allclose(comparison.scores, net.scores, atol=0.02)
    assert comparison.network(0).scores.equals(comparison.network(1).scores) and comparison.differences().empty


def test_scores_are_saved_and_checkpointed(uneven, net, tmp_path, monkeypatch):
    fit(uneven, nodes="x0:x2", checkpoint=tmp_path / "kept")
    monkeypatch.delattr(preparation, "run_pilot")
    resumed = dgm.load(fit(uneven, checkpoint=tmp_path / "kept").save(tmp_path / "n.nc"))
    assert_same(resumed, net)
    assert resumed.scores.equals(net.scores)
    for options, what in (({"scores": "equal"}, "the scores"), ({"response_style": True}, "response_style")):
        with pytest.raises(dgm.CheckpointError, match=what):
            fit(uneven, checkpoint=tmp_path / "kept", **options)


def test_intervals_allow_for_the_doubt_in_learned_scores(uneven, net):
    fixed = fit(uneven, scores=net.scores)
    assert fixed.directed.equals(net.directed)
    for table in (
        lambda n: n.edges()[["lower", "upper"]],
        lambda n: dgm.centrality(n)[["strength_lower", "strength_upper"]],
    ):
        ratio = np.ptp(table(net).to_numpy(), axis=1) / np.ptp(table(fixed).to_numpy(), axis=1)
        assert ratio.min() > 1 and ratio.max() < 1.5
    assert (np.sign(net.edges(0)[["lower", "upper"]]) == np.sign(fixed.edges(0)[["lower", "upper"]])).all(axis=None)


def test_other_scores_alone_make_no_difference(uneven, net):
    squeezed = fit(uneven, scores={"x0": [0, 0.3, 0.4, 0.5, 1]})
    assert abs(squeezed.weights.x0.x1 - net.weights.x0.x1) > 0.4
    found = dgm.difference(net, squeezed, min_inclusion=0.9)
    assert found.difference.abs().max() < 0.4 and (found.lower < 0).all() and (found.upper > 0).all()


def test_correlations_are_those_of_the_answers(uneven, net):
    pairs = dgm.predictive_check(net, ci_prob=0.5, replicates=3, random_seed=0).associations
    np.testing.assert_allclose(pairs.observed, uneven.corr().to_numpy()[np.triu_indices(6, 1)], atol=1e-5)


def test_given_scores_match_the_exact_posterior():
    data, scores = sample(4, 120, levels=[4, 3, 2, 5]), {0: [0, 0.6, 0.7, 1], 1: [0, 0.2, 1], 3: [0, 0.1, 0.2, 0.9, 1]}
    blocks = exact.features(data.to_numpy(), 0, scores=scores)
    known = exact.posterior(blocks, data.x0.to_numpy(), [25.0, 2, 2, 2], exact.beta_bernoulli(1, 3), (0,))
    prior = dgm.SpikeSlab(dgm.BetaBernoulli(1, 3), 2.0, field_variance=25.0)
    row = fit(data, nodes="x0", prior=prior, scores=scores, draws=10_000).directed.isel(node=0)
    exact.assert_matches(row.inclusion, row["mean"], known)


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        ("free", "'learned' or 'equal'"),
        ({"x0": [0, 1]}, "'x0' a rising number for each of its 3 levels"),
        ({"x0": [0, 2, 1]}, "rising"),
        ({"x0": ["a", "b", "c"]}, "rising"),
        ({"x1": [0, 1]}, "no ordinal node"),
        ({"y": [0, 1]}, "no column 'y'"),
    ],
)
def test_wrong_scores_are_refused(scores, message):
    with pytest.raises(dgm.InputError, match=message):
        dgm.check(sample(2, 100, levels=[3, 2]), scores=scores)


def test_the_plot_puts_each_level_at_its_score(net):
    ax = dgm.plot_scores(net, nodes="x3:x4")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x4", "x3"]
    np.testing.assert_allclose(ax.collections[-1].get_offsets()[:, 0], net.scores.loc[["x4", "x3"]].to_numpy().ravel())


def test_the_doubt_in_the_gaps_includes_that_in_how_unequal_they_may_be():
    """One column of two gaps, which are 1 + d and 1 − d. Its prior is a mixture of normals, summed here on a grid."""
    estimate, error, apart = 0.3, 0.1, np.array([1.0, -1.0])
    # A column that leans fully to one end takes all of the common part.
    learned = learn_gaps(
        [GapEvidence(np.outer(apart, apart) / 4 / error**2, apart * estimate / 2 / error**2)], np.zeros(1)
    )
    d = np.linspace(-1, 1, 2001)
    spreads = [np.hypot(own, common) / np.sqrt(2) for own in _SPREADS for common in _SPREADS if own or common]
    density = sum(norm.pdf(d, 0, spread) for spread in spreads) * norm.pdf(estimate, d, error)
    mean = np.average(d, weights=density)
    assert learned.mean[0] == pytest.approx(1 + mean * apart, abs=1e-4)
    assert learned.covariance[0, 0, 0] == pytest.approx(np.average((d - mean) ** 2, weights=density), rel=1e-3)
