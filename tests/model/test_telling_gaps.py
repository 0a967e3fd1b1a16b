"""A neighbour whose cells go missing by the node's own answer, against the fit of the complete table."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.networks import fit

N = 15_000
pytestmark = pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")


def records(kind, rng):
    """The node y is rare or skewed. Its neighbours are b, and a third column that bears on both."""
    a = 1 * (rng.random(N) < 0.3)
    latent = 0.6 * a + rng.normal(size=N)
    y = {"binary": 1 * (latent > 1.3), "ordinal": np.digitize(latent, [0.5, 1.3, 2]), "continuous": latent}[kind]
    b = 1 * (rng.random(N) < expit(-1 + 1.2 * a + 0.4 * (y - y.mean()) / y.std()))
    return pd.DataFrame({"a": a, "y": y, "b": b}), latent > 1.3


def own_row(data, kind):
    net = fit(data, nodes=["y"], prior="sparse", scores="equal", continuous="y" if kind == "continuous" else None)
    return net.directed.isel(node=0)


@pytest.mark.parametrize("kind", ["binary", "ordinal", "continuous"])
@pytest.mark.parametrize("cause", ["high", "low", "another column"])
def test_the_weights_are_those_of_the_complete_table(cause, kind):
    data, is_high = records(kind, rng := np.random.default_rng(0))
    chance = {"high": 0.1 + 0.6 * is_high, "low": 0.5 - 0.45 * is_high, "another column": 0.1 + 0.6 * data.a}[cause]
    whole, found = own_row(data, kind), own_row(data.assign(b=data.b.mask(rng.random(N) < chance)), kind)
    # The rows that were lost make the only difference, which is smaller than the error that remains.
    np.testing.assert_array_less(np.abs(found["mean"] - whole["mean"]), 2.5 * found.sd)
