import numpy as np
import pytest

from pymc_dgm.dependence.lag_matrix import lag_matrix
from pymc_dgm.dependence.units import PersonEffects, Units


def test_short_panels_have_no_nickell_bias():
    rng, people, truth = np.random.default_rng(0), 60_000, np.array([[0.4, 0.2], [0.0, 0.3]])
    levels = np.array([[1, 0], [0.8, 0.6]]) @ rng.normal(size=(2, people))
    waves = [levels + rng.normal(size=levels.shape)]
    for _ in range(3):
        waves.append(levels + truth @ waves[-1] + np.array([[1, 0], [-0.5, 1]]) @ rng.normal(size=levels.shape))
    cells = np.hstack(waves[1:]), np.hstack(waves[:-1]), np.tile(waves[0], 3)
    weights, covariance = lag_matrix(
        *cells, PersonEffects(Units("id", np.tile(np.arange(people), 3))), np.ones(3 * people)
    )
    assert weights == pytest.approx(truth, abs=0.03)
    assert covariance == pytest.approx(np.array([[1, -0.5], [-0.5, 1.25]]), abs=0.05)
    assert (
        np.abs(lag_matrix(*cells, None, np.ones(3 * people))[0] - truth).max() > 0.1
    )  # which is what ignoring the people gives


def test_peoples_own_trends_bias_the_slopes_neither_way():
    rng, n, t, truth = np.random.default_rng(0), 3000, 12, np.array([[0.4, 0.2], [0.0, 0.3]])
    levels, trends, time = *rng.normal(size=(2, 2, n)), np.linspace(-1, 1, t)
    waves = [rng.normal(size=(2, n))]
    for when in time:
        waves.append(levels + 0.5 * when * trends + truth @ waves[-1] + rng.normal(size=(2, n)))
    cells, people = (
        (np.hstack(waves[1:]), np.hstack(waves[:-1]), np.empty((0, n * t))),
        Units("id", np.tile(range(n), t)),
    )
    found, ignored = (
        lag_matrix(*cells, PersonEffects(people, own), np.ones(n * t))[0] for own in (time.repeat(n), None)
    )
    assert found == pytest.approx(truth, abs=0.02) and np.abs(ignored - truth).max() > 0.05
