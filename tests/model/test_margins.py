import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.results.result import draws_of
from tests.networks import fit, sample


def shares(data):
    return data.apply(lambda column: column.value_counts(normalize=True)).fillna(0).sort_index()


def skewed_scale(n, seed=0):
    """Closely related items that our model did not draw."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame(np.digitize(rng.normal(size=(n, 8)) + 1.2 * rng.normal(size=(n, 1)), [0.7, 1.8, 2.4]))


def test_simulated_margins_are_the_datas_where_the_joined_regressions_stray():
    data, rng = skewed_scale(600), np.random.default_rng(0)
    net = fit(data, scores="equal", prior="sparse")
    start = data.to_numpy().repeat(4, axis=0), None, np.empty((2400, 0))
    plain = [pd.DataFrame(draws_of(net).joint(draw).resample(*start, 60, rng)) for draw in range(0, 1200, 100)]
    assert np.mean([(shares(own) - shares(data)).abs().max(axis=None) for own in plain]) > 0.06
    np.testing.assert_allclose(shares(dgm.simulate(net, 4000, sweeps=40, random_seed=0)), shares(data), atol=0.03)


def test_the_margins_follow_weights_and_covariates():
    data = skewed_scale(1500).iloc[:, :4].add_prefix("x")
    weights = np.where(data.x3 > 0, 3.0, 1.0)
    drawn = dgm.simulate(fit(data, covariates="x3", row_weights=weights), 6000, sweeps=20, random_seed=0)
    np.testing.assert_allclose((drawn.round() == 0).mean(), np.average(data == 0, axis=0, weights=weights), atol=0.025)


def test_margins_that_cannot_be_matched_are_warned_of():
    data = sample(3, 1000, levels=3, thresholds=[[2, 0]] * 3)
    net = fit(data, family="potts")
    for call in (lambda: dgm.simulate(net, 10), lambda: dgm.predictive_check(net, ci_prob=0.5, replicates=3)):
        with pytest.warns(dgm.DataWarning, match="stray from the data in 3 of 3 columns: level 1"):
            call()
