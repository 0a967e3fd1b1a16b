import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.tables import row_weights
from tests import exact
from tests.networks import assert_same, chain, fit, sample

DATA = sample(3, 150, levels=[2, 3, 2], weight=1.0)
DISTINCT = DATA.value_counts().rename("count").reset_index()
WEIGHTS = np.random.default_rng(0).uniform(0.2, 3, 150)


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("jumps", [False, True])
def test_frequencies_give_the_posterior_of_the_expanded_table(is_large, jumps, monkeypatch):
    monkeypatch.setattr(row_weights, "_EXPANDED_CELLS", 0 if is_large else 10**6)
    net = fit(
        DISTINCT, frequencies="count", prior=dgm.SpikeSlab(0.4, 2.0, 0.5, 9.0), draws=10_000, nodes=["x0"], jumps=jumps
    )
    answer = exact.posterior(
        exact.features(DATA.to_numpy(), 0), DATA.x0.to_numpy(), [9, 2, 2], exact.bernoulli(0.4), [0]
    )
    exact.assert_matches(net.directed.inclusion[0], net.directed["mean"][0], answer)
    assert "from 150 rows" in repr(net) and dgm.predict(net, "x0").index.equals(DISTINCT.index)


def test_each_occurrence_of_an_incomplete_row_is_imputed_by_itself(tmp_path):
    distinct = pd.concat([DISTINCT, pd.DataFrame({"x0": [0, 1], "x2": [1, 1], "count": [9, 0]})], ignore_index=True)
    net = dgm.load(fit(distinct, frequencies="count").save(tmp_path / "n.nc"))
    assert_same(net, fit(distinct.loc[distinct.index.repeat(distinct["count"])].drop(columns="count")))
    assert "1 row of weight 0" in net.notes[0] and len(dgm.predict(net, "x0")) == len(distinct) - 1


def test_the_weights_scale_changes_nothing(tmp_path):
    net = dgm.load(fit(DATA.assign(w=WEIGHTS), row_weights="w").save(tmp_path / "n.nc"))
    assert_same(net, fit(DATA, row_weights=WEIGHTS * 1234.5))
    assert f"effective sample size is {WEIGHTS.sum() ** 2 / (WEIGHTS @ WEIGHTS):.0f} of 150" in repr(net)
    assert_same(fit(DATA, row_weights=np.full(150, 7.0)), fit(DATA))
    fit(DATA, row_weights=WEIGHTS, checkpoint=tmp_path)
    with pytest.raises(dgm.CheckpointError, match="weights"):
        fit(DATA, row_weights=WEIGHTS[::-1], checkpoint=tmp_path)


@pytest.mark.parametrize("gone", [0, 0.1])
@pytest.mark.long
def test_weights_undo_a_biased_sample(gone):
    population, rng = sample(5, 40_000), np.random.default_rng(0)
    chance = np.where(population.sum(axis=1) >= 3, 1, 0.2)
    taken = rng.random(40_000) < chance
    data, weights = population[taken].mask(rng.random((taken.sum(), 5)) < gone), 1 / chance[taken]
    net, truth = fit(data, row_weights=weights, imputations=8), chain(5) - np.diag(np.diag(chain(5)))
    np.testing.assert_allclose(net.weights, truth, atol=0.15)
    assert np.abs(fit(data, imputations=8).weights - truth).max(axis=None) > 0.3
    np.testing.assert_allclose(
        dgm.simulate(net, 20_000, random_seed=0, sweeps=30).mean(), population.mean(), atol=0.025
    )
    np.testing.assert_allclose(
        dgm.predictive_check(net, random_seed=0).margins.observed[1::2], population.mean(), atol=0.015
    )
    np.testing.assert_allclose(dgm.predictability(net).baseline, 0.5, atol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"row_weights": np.r_[1, -1, WEIGHTS[2:]]}, "negative in row 2"),
        ({"row_weights": np.r_[1, 1, np.nan, WEIGHTS[3:]]}, "missing.*row 3"),
        ({"row_weights": 0 * WEIGHTS}, "above 0"),
        ({"row_weights": WEIGHTS[1:]}, "each of the 150 rows"),
        ({"row_weights": pd.Series(WEIGHTS).sort_values()}, "different orders"),
        ({"row_weights": "w"}, "no column 'w'"),
        ({"frequencies": WEIGHTS}, "whole number.*row_weights="),
        ({"frequencies": "x0", "row_weights": "x1"}, "not both"),
        ({"row_weights": WEIGHTS, "sampler": "pg", "nodes": "x0"}, "mala"),
    ],
)
def test_bad_weights(options, message):
    with pytest.raises(dgm.InputError, match=message):
        fit(DATA, **options)
