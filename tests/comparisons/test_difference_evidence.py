import numpy as np

from pymc_dgm.comparisons.difference_evidence import independent_scores
from pymc_dgm.model.design import Design
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.tables import row_weights
from pymc_dgm.tables.coding import code_table
from tests.networks import sample


def test_a_row_with_a_frequency_adds_as_much_variance_as_that_many_rows(monkeypatch):
    monkeypatch.setattr(row_weights, "_EXPANDED_CELLS", 0)  # as in a table too large to repeat the rows
    data = sample(3, 200)
    table = code_table(data.value_counts().rename("count").reset_index(), frequencies="count")
    regression = Design(Parameters(table), table.codes).regression(0)
    scores = independent_scores(table, regression, theta=np.zeros(3), active=np.arange(3))
    # At θ = 0 each answer has a probability of ½, so each of the 200 rows has a residual of ±½.
    x = np.c_[np.ones(200), data[["x1", "x2"]]]
    np.testing.assert_allclose(scores @ scores.T, x.T @ x / 4, rtol=1e-5)
