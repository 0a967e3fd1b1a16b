import numpy as np
import pandas as pd

from pymc_dgm.model.design import Design
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.tables.coding import code_table


def test_a_level_that_one_group_lacks_counts_there_as_half_a_row():
    """Otherwise that group's threshold would run off to infinity."""
    rows = np.arange(400)
    data = pd.DataFrame({"item": np.r_[rows[:200] % 4 % 3, rows[200:] % 2], "other": rows // 7 % 2})
    table = code_table(data.assign(group=np.repeat(["a", "b"], 200)), by="group")
    levels = Design(Parameters(table), table.codes).regression(0).blended(np.eye(3))
    np.testing.assert_allclose(levels[:200].mean(axis=0), np.array([100, 50, 50]) / 200)
    np.testing.assert_allclose(levels[200:].mean(axis=0), np.array([100, 100, 0.5]) / 200.5)
