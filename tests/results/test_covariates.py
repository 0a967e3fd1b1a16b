import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from tests.networks import fit


def test_effects_are_those_that_made_the_rows():
    rng, n = np.random.default_rng(0), 6000
    age, site = rng.normal(40, 10, n), rng.integers(3, size=n)
    z = (age - age.mean()) / age.std()

    def levels(logits):
        return (softmax(logits, axis=1).cumsum(axis=1) < rng.random((n, 1))).sum(axis=1)

    measure = 0.5 * z + 1.0 * (site == 2) + rng.normal(size=n)
    data = pd.DataFrame({"ill": 1 * (rng.random(n) < expit(0.8 * z - 0.6 * (site == 1))), "measure": measure})
    data["rating"], data["colour"] = levels(np.outer(-1.2 * z, [0, 0.5, 1])), levels(np.outer(z, [0, 1, -0.5]))
    data = data.assign(age=age, site=np.array(["a", "b", "c"])[site])
    net = fit(data, covariates=["age", "site"], continuous="measure", categorical="colour", scores="equal")
    effects, spread = net.covariate_effects(), measure.std()
    truth = [0.8, -0.6, 0, 0.5 / spread, 0, 1 / spread, -1.2, 0, 0, 1, -0.5, 0, 0, 0, 0]
    assert effects.node.tolist() == [*np.repeat(["ill", "measure", "rating"], 3), *["colour"] * 6]
    assert (abs(effects.effect - truth) < effects.upper - effects.lower).all()
    assert (effects.upper - effects.lower).max() < 0.45
    assert effects.contrast[1] == "'b' against 'a'" and "standard deviation" in effects.contrast[0]


def test_without_covariates_there_are_none(binary_net):
    assert binary_net.covariate_effects().empty
