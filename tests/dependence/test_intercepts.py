import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit, log_expit, logsumexp

from pymc_dgm.dependence.intercepts import mode_with_levels
from pymc_dgm.dependence.levels import _with_terms
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.within import WithinDesign
from pymc_dgm.tables.coding import code_table

PEOPLE, ROWS = 150, 6


def test_the_errors_are_those_of_the_likelihood_with_the_levels_summed_out_on_a_grid():
    """To take the levels as known would make the threshold and the levels' spread look far too sure."""
    rng, person = np.random.default_rng(0), np.arange(PEOPLE).repeat(ROWS)
    x = rng.integers(2, size=len(person))
    y = 1 * (rng.random(len(person)) < expit(-0.5 + x + 1.5 * rng.normal(size=PEOPLE)[person]))
    grid = np.linspace(-6, 6, 61)[:, None]

    def loss(theta):
        threshold, weight, spread = theta
        rows = log_expit((2 * y - 1) * (threshold + weight * x + spread * grid))
        return -logsumexp(rows.reshape(-1, PEOPLE, ROWS).sum(axis=2) - grid**2 / 2, axis=0).sum()

    start = np.array([0.0, 0.0, 1.0])
    best = minimize(loss, start).x
    information = approx_fprime(best, lambda theta: approx_fprime(theta, loss, 1e-4), 1e-4)

    table = code_table(pd.DataFrame({"y": y, "x": x, "person": person}), subject="person")
    regression = _with_terms(WithinDesign(Parameters(table)).regression(0), np.zeros((1, len(person))))
    mode = mode_with_levels(regression, precision=np.zeros(3), active=np.arange(3), theta=start, people=person)
    np.testing.assert_allclose(mode.covariance.diagonal(), np.linalg.inv(information).diagonal(), rtol=0.05)
    np.testing.assert_allclose(mode.theta, best, atol=0.02)
