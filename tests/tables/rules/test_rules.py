"""What holds for every rule."""

import pickle

import numpy as np
import pytest

from pymc_dgm.tables import rules
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import TableOptions
from tests.networks import sample


@pytest.fixture(scope="module")
def coding():
    rows = np.arange(400)
    data = sample(4, levels=3).assign(total=lambda d: d.x0, box=np.where(rows % 3, "x", ""), same=1, skewed=1.03**rows)
    data = data.assign(site=np.resize(["north", "south", "Don't know"], 400), once=np.where(rows, rows % 2, 2))
    return code_frame(data, TableOptions(continuous="skewed", by=rows < 10, row_weights=1 + rows % 2))


def test_no_rule_changes_the_table_or_depends_on_another(coding):
    before, every = pickle.dumps((coding.table.columns, coding.declarations)), rules.ON_COLUMNS + rules.ON_ROWS
    found = {rule: list(rule(coding)) for rule in every}
    assert sum(map(bool, found.values())) >= 10
    coding.findings.clear()
    assert {rule: list(rule(coding)) for rule in reversed(every)} == found
    assert pickle.dumps((coding.table.columns, coding.declarations)) == before
