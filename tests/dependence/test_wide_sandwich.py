"""Weights and clusters in a table with far more columns than the reference fit can hold."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pymc_dgm as dgm
from tests.networks import fit


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
@pytest.mark.parametrize(
    "options", [{"row_weights": np.linspace(0.999, 1.001, 600)}, {"cluster": np.arange(600) // 10}]
)
def test_those_that_mean_nothing_leave_the_clear_edges(options):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(600, 1500))).add_prefix("s")
    data["y"] = 1 * (rng.random(600) < expit(1.15 * (data.s5 + data.s15 + data.s25 - 1.5)))
    plain, net = (fit(data, nodes=["y"], prior=dgm.SpikeSlab(0.001, 4.0), **own) for own in ({}, options))
    assert sorted(net.edges(0.8).source) == ["s15", "s25", "s5"]
    np.testing.assert_allclose(net.weights.y[["s5", "s15", "s25"]], plain.weights.y[["s5", "s15", "s25"]], atol=0.1)
