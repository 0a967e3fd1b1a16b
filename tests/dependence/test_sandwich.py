import numpy as np
import pytest
from scipy import stats

from pymc_dgm.dependence.correction import Mode
from pymc_dgm.dependence.sandwich import sandwich_ratios


@pytest.mark.parametrize("n_units", [4, 10, 50])
def test_the_widened_normal_interval_of_a_mean_is_students(n_units):
    """The model takes the values' variance to be 1, so the mean's is 1/n and each score is a residual."""
    values = np.linspace(-3, 5, n_units)
    mode = Mode(np.array([values.mean()]), np.array([[1 / n_units]]), (values - values.mean())[None])
    (ratio,) = sandwich_ratios(mode, blocks=np.array([0]))
    found = stats.norm.interval(0.95, values.mean(), np.sqrt(ratio / n_units))
    assert found == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval(0.95)), rel=1e-5)
