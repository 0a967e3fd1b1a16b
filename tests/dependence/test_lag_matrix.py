import numpy as np
import pytest

from pymc_dgm.dependence.lag_matrix import lag_matrix


def test_short_panels_have_no_nickell_bias():
    rng, people, truth = np.random.default_rng(0), 60_000, np.array([[0.4, 0.2], [0.0, 0.3]])
    levels = np.array([[1, 0], [0.8, 0.6]]) @ rng.normal(size=(2, people))
    waves = [levels + rng.normal(size=levels.shape)]
    for _ in range(3):
        waves.append(levels + truth @ waves[-1] + np.array([[1, 0], [-0.5, 1]]) @ rng.normal(size=levels.shape))
    cells = np.hstack(waves[1:]), np.hstack(waves[:-1]), np.tile(waves[0], 3)
    weights, covariance = lag_matrix(*cells, np.tile(np.arange(people), 3), np.ones(3 * people))
    assert weights == pytest.approx(truth, abs=0.03)
    assert covariance == pytest.approx(np.array([[1, -0.5], [-0.5, 1.25]]), abs=0.05)
    assert (
        np.abs(lag_matrix(*cells, None, np.ones(3 * people))[0] - truth).max() > 0.1
    )  # which is what ignoring the people gives
