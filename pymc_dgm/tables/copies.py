"""Rows that are in a table twice."""

import pandas as pd

from pymc_dgm.tables.table import Table

_MANY_COLUMNS, _MANY_COPIES, _BEYOND_CHANCE = 10, 0.05, 6


def count_copies(table: Table) -> int:
    """How many rows repeat another, if that is far more than chance would give; otherwise 0.

    Common patterns do recur, but then most rows stand alone or in crowds. Copies come in twos.
    """
    if table.weighting == "frequency" or table.dependence.cases or len(table.columns) < _MANY_COLUMNS:
        return 0
    patterns = pd.util.hash_pandas_object(pd.DataFrame(table.codes), index=False).value_counts()
    lone, twos, threes = (int((patterns == count).sum()) for count in (1, 2, 3))
    # Whatever the patterns' probabilities, chance gives 2·twos² ≤ 3·lone·threes.
    is_beyond_chance = twos**2 > _BEYOND_CHANCE * (lone + 1) * (threes + 1)
    return twos if is_beyond_chance and twos >= max(10, _MANY_COPIES * len(table.codes)) else 0
