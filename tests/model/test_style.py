from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammaln, softmax

import pymc_dgm as dgm
from pymc_dgm.model.joint import JointModel
from pymc_dgm.results.result import draws_of
from tests import exact
from tests.networks import chain, compare, fit, sample

P, M, GAMMA = 6, 5, 0.8
STATES = np.array(list(product(range(M), repeat=P)))
CLASSES = np.minimum(np.arange(M), np.arange(M)[::-1])


def probabilities():
    """Of every row, under the joint model whose conditionals have the style term."""
    x = STATES / (M - 1)
    members = (CLASSES[STATES][..., None] == np.arange(3)).sum(axis=1)
    theta = chain(P, 2.0)
    energy = ((x @ (theta - np.diag(theta.diagonal()))) * x).sum(axis=1) / 2 + x @ theta.diagonal()
    return softmax(energy + GAMMA * gammaln(members + 1).sum(axis=1))


def rows(n, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).choice(STATES, n, p=probabilities())).add_prefix("x")


@pytest.fixture(scope="module")
def net():
    return fit(rows(4000), response_style=True)


def test_the_posterior_is_exact():
    codes = rows(150).to_numpy()[:, :4]
    blocks = exact.features(codes, 0)
    blocks[0] = np.concatenate([blocks[0], exact.style_feature(codes, 0, M)[..., None]], axis=-1)
    known = exact.posterior(blocks, codes[:, 0], [25.0, 2, 2, 2], exact.beta_bernoulli(1, 3), (0,))
    prior = dgm.SpikeSlab(dgm.BetaBernoulli(1, 3), 2.0, field_variance=25.0)
    row = fit(codes, nodes="x0", prior=prior, response_style=True, scores="equal", draws=10_000).directed.isel(node=0)
    exact.assert_matches(row.inclusion, row["mean"], known)


def test_the_coefficient_and_the_weights_are_recovered_and_saved(net, tmp_path):
    loaded = dgm.load(net.save(tmp_path / "n.nc"))
    np.testing.assert_allclose(loaded.idata.posterior["response_style"].mean(("chain", "draw")), GAMMA, atol=0.15)
    np.testing.assert_allclose(loaded.weights, chain(P, 2.0) - np.diag(chain(P, 2.0).diagonal()), atol=0.4)
    assert loaded.fields.shape == (P, M - 1) and "coefficient of response style" in repr(loaded)


def test_gibbs_draws_from_the_joint_model():
    scores, theta = np.linspace(0, 1, M), chain(P, 2.0)
    edges = {(j, j + 1): theta[j, j + 1] * np.outer(scores, scores) for j in range(P - 1)}
    style = np.tile(CLASSES, (P, 1)), np.full(P, GAMMA)
    joint = JointModel(np.full(P, M), np.outer(theta.diagonal(), scores), edges, style=style)
    drawn = joint.resample(np.zeros((8000, P)), None, np.empty((8000, 0)), 25, np.random.default_rng(0))
    expected = np.bincount((CLASSES[STATES] == 0).sum(axis=1), probabilities())
    np.testing.assert_allclose(np.bincount((CLASSES[drawn] == 0).sum(axis=1)) / 8000, expected, atol=0.015)


def test_simulated_people_have_styles(net):
    spreads = [
        data.isin([0, M - 1]).sum(axis=1).std()
        for data in (rows(4000), dgm.simulate(net, 2000, sweeps=20, random_seed=0))
    ]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.05)


@pytest.mark.parametrize(
    ("row", "tolerance"), [([0, 4, 0, 4, 0], 0.03), ([2, 2, 1, 2, 3], 0.03), ([np.nan, 0, 4, np.nan, 0], 0.06)]
)
def test_predictions_are_the_true_conditionals(row, tolerance, net):
    agrees = ((STATES[:, 1:] == row) | np.isnan(row)).all(axis=1)
    expected = np.bincount(STATES[agrees, 0], probabilities()[agrees])
    found = dgm.predict(net, "x0", pd.DataFrame([[np.nan, *row]]).add_prefix("x"))["probability"].iloc[0]
    np.testing.assert_allclose(found, expected / expected.sum(), atol=tolerance)


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning")
def test_each_group_has_its_own_style_beside_other_kinds_and_missing_cells():
    rng = np.random.default_rng(0)
    data = pd.concat([rows(700), sample(P, 700, weight=2.0, levels=M)], ignore_index=True)
    data = data.mask(rng.random(data.shape) < 0.05).assign(
        short=rng.integers(3, size=1400), yes=rng.integers(2, size=1400), real=rng.normal(size=1400)
    )
    comparison = compare(data, np.repeat(["a", "b"], 700), response_style=True, continuous="real", imputations=4)
    found = comparison.idata.posterior["response_style"]
    assert found["item"].to_numpy().tolist() == list(data)[:P] and comparison.differences().empty
    np.testing.assert_allclose(found.mean(("chain", "draw", "item")), [GAMMA, 0], atol=0.15)
    assert "No other column has as many levels as 'short'" in repr(comparison)
    assert draws_of(comparison.network("b")).joint(None).style[0] == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        (2, {}, "at least two ordinal"),
        (4, {"family": "potts"}, "Leave out family="),
        (4, {"prior": dgm.SpikeSlab.paper()}, "another prior"),
    ],
)
def test_what_cannot_have_style_is_refused(levels, options, message):
    with pytest.raises(dgm.InputError, match=message):
        fit(sample(3, 100, levels=levels), response_style=True, **options)
