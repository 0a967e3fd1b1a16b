import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit, log_expit, logsumexp

from pymc_dgm.dependence.intercepts import mode_with_levels
from pymc_dgm.dependence.levels import _with_terms
from pymc_dgm.dependence.units import PersonEffects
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
    mode = mode_with_levels(
        regression, precision=np.zeros(3), active=np.arange(3), theta=start, effects=table.dependence.effects
    )
    np.testing.assert_allclose(mode.covariance.diagonal(), np.linalg.inv(information).diagonal(), rtol=0.05)
    np.testing.assert_allclose(mode.theta, best, atol=0.02)


def test_a_trend_of_ones_own_is_summed_out_as_on_a_grid():
    rng, person, time = np.random.default_rng(0), np.arange(80).repeat(20), np.tile(np.linspace(-1.6, 1.6, 20), 80)
    x, (levels, trends) = rng.integers(2, size=1600), rng.normal(size=(2, 80))[:, person]
    y = 1 * (rng.random(1600) < expit(-0.5 + x + levels + 0.7 * trends * time))
    first, second = (own.reshape(-1, 1) for own in np.meshgrid(*[np.linspace(-4, 4, 21)] * 2))

    def loss(theta):
        rows = log_expit((2 * y - 1) * (theta[0] + theta[1] * x + theta[2] * first + theta[3] * second * time))
        return -logsumexp(rows.reshape(-1, 80, 20).sum(axis=2) - (first**2 + second**2) / 2, axis=0).sum()

    start = np.array([0.0, 0.0, 1.0, 1.0])
    table = code_table(pd.DataFrame({"y": y, "x": x, "person": person}), subject="person")
    regression = _with_terms(WithinDesign(Parameters(table)).regression(0), np.zeros((2, 1600)))
    mode = mode_with_levels(regression, np.zeros(4), np.arange(4), start, PersonEffects(table.dependence.people, time))
    np.testing.assert_allclose(mode.theta, minimize(loss, start, tol=1e-2).x, atol=0.03)
