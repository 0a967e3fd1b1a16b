import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit

import pymc_dgm as dgm
from pymc_dgm.pymc_model.marks import marks_of
from pymc_dgm.regression.mode import posterior_mode
from tests.networks import sample


def test_the_mode_is_that_of_a_logistic_regression_with_a_ridge():
    data, variance = sample(3, 100, weight=3), 0.2
    marks = marks_of(dgm.node_model(data, "x0", prior=dgm.SpikeSlab(0.5, variance, field_variance=variance))["theta"])
    x, signs = np.c_[np.ones(100), data[["x1", "x2"]]], 2 * data.x0.to_numpy(float) - 1
    expected = minimize(
        lambda theta: theta @ theta / (2 * variance) - log_expit(signs * (x @ theta)).sum(), np.zeros(3)
    )
    found = posterior_mode(marks.regression(), marks.prior(), delta=np.ones(3, bool), start=np.zeros(3))
    np.testing.assert_allclose(found, expected.x, atol=0.01)
